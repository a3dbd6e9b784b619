"""One self-contained HTML page."""

import base64
import json
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2
import xarray as xr
import yaml

from csoc.analysis.labels import is_landau
from csoc.report import derived, gauge, measured, recorded
from csoc.report.claim import Claim, Verdict
from csoc.tables import actions

_CHECKS: dict[str, Callable[[xr.Dataset], Iterable[Claim]]] = {
    "action_table": measured.action_table,
    "stability": measured.stability,
    "local_optimality": measured.local_optimality,
    "path": recorded.path,
}


def _judgeable(ds: xr.Dataset) -> bool:
    return "sample" in ds.dims or ds.sizes["trajectory"] >= measured.FEWEST


def measured_claims(results: Mapping[str, xr.Dataset]) -> list[Claim]:
    """What the Landau experiments say; the paper simulates no other background."""
    return [
        claim._replace(source=name)
        for name, ds in results.items()
        if is_landau(ds) and _judgeable(ds) and ds.attrs["kind"] in _CHECKS
        for claim in _CHECKS[ds.attrs["kind"]](ds)
    ]


def render(
    results: Mapping[str, xr.Dataset],
    figures: Sequence[tuple[str, Path, str]],
    tables: Sequence[str],
    config: Mapping[str, Any],
) -> str:
    """The page for some datasets, their (experiment, PNG, caption), and those with a table."""
    gauges = gauge.gauges({name: ds for name, ds in results.items() if _judgeable(ds)})
    claims = [*measured_claims(results), *gauge.claims(gauges), *derived.claims()]
    sections = [
        {
            "name": name,
            "attrs": ds.attrs,
            "diverged": int(ds["diverged_count"].max()),
            "table": actions.table(ds, name) if name in tables else None,
            "figures": [
                (base64.b64encode(file.read_bytes()).decode(), caption)
                for owner, file, caption in figures
                if owner == name
            ],
        }
        for name, ds in results.items()
    ]
    versions: dict[str, set[str]] = {p: {metadata.version(p)} for p in ("matplotlib", "sympy")}
    for ds in results.values():
        for package, version in json.loads(ds.attrs["versions"]).items():
            versions.setdefault(package, set()).add(version)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("csoc.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    rows: dict[tuple[str, Verdict], list[Claim]] = {}
    for claim in claims:
        rows.setdefault((claim.statement, claim.verdict), []).append(claim)
    tally = Counter(verdict for _, verdict in rows)
    return environment.get_template("page.html").render(
        rows=rows,
        tally=[(each, tally[each]) for each in Verdict],
        gauges=gauges,
        sections=sections,
        sigmas=measured.SIGMAS,
        fewest=measured.FEWEST,
        config=yaml.safe_dump(
            dict(config), sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
        versions=sorted((package, ", ".join(sorted(found))) for package, found in versions.items()),
    )
