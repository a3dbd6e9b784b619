"""Mean actions. *Raw* values are measured; *physical* ones add the paper's prescription."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from csoc.analysis import statistics, trust
from csoc.analysis.labels import Run, coordinate
from csoc.ensembles.grid import Seed
from csoc.physics.estimates import Sample
from csoc.variables import COMPONENTS

LANDAU_COUNTERTERM = 0.5

Variables = dict[str, xr.Variable]


def _values_like(like: xr.Variable, part: Any) -> Any:
    return part.set_dims(like.sizes).values if isinstance(part, xr.Variable) else part


def by_component(like: xr.Variable, **parts: Any) -> xr.Variable:
    """The parts along `component`. One that is left out is 0, and all are NaN where `like` is."""
    stacked = [like.values + _values_like(like, parts.get(name, 0.0)) for name in COMPONENTS]
    return xr.Variable((*like.dims, "component"), np.stack(stacked, axis=-1))


def blank(run: Run, *without: str) -> xr.Variable:
    """0 at each point, and NaN at a horizon of no steps."""
    sizes = {d: n for d, n in run["diverged"].sizes.items() if d not in ("trajectory", *without)}
    zeros = xr.Variable(tuple(sizes), np.zeros(tuple(sizes.values())))
    return zeros if "periods" in without else zeros.where(run["steps"] > 0)


def is_tuned(run: Run) -> bool:
    """Whether the spin term and the counterterm are constants, and em has light tails."""
    return "S_em_cv" in run.ds


def constant_terms(run: Run) -> tuple[xr.Variable, xr.Variable]:
    """The counterterm, which belongs to the paper's diffusion, and the spin term of such a run."""
    added = run.per_cell(lambda block: LANDAU_COUNTERTERM * (block.ensemble.diffusion == 1))
    return added, -run["s"] / 2


def raw_terms(run: Run) -> Variables:
    """Each trajectory's real parts, with no prescription."""
    em, kin = run["S_em_raw"].real, run["S_kin_raw"].real
    if is_tuned(run):
        return {"em": em, "kin": kin, "tot": em + kin + constant_terms(run)[1]}
    spin = run["S_spin_raw"].real
    return {"em": em, "spin": spin, "kin": kin, "tot": em + kin + spin}


def physical_terms(run: Run) -> Variables:
    """Each trajectory's physical terms, where they are not a raw one plus a constant."""
    if is_tuned(run):
        return {}
    em, spin = run["S_em_raw"].real + run["S_counterterm"].real, run["S_spin_raw"].real
    return {"physical_em": em, "physical_spin": spin, "physical_tot": em + spin}


def heavy_physical(run: Run, found: Mapping[str, Sample]) -> Any:
    flag: Any = False
    for name in physical_terms(run):
        flag = trust.heavy(found[name], run.ds.sizes["trajectory"]) | flag
    return flag


def health(run: Run) -> Variables:
    """Which points are lost, for a kind that reports no mean action."""
    with np.errstate(all="ignore"):
        samples = physical_terms(run) | _outlier_sample(run)
        found, rest = statistics.estimates(samples, **trust.probes(run), **_extremes(samples))
        verdict = trust.Health.of(run, rest).verdict(heavy_physical(run, found))
        return verdict | _outlier_share(run, found, rest)


def _outlier_sample(run: Run) -> Variables:
    return {} if is_tuned(run) else {"all": raw_terms(run)["tot"] + run["S_counterterm"].real}


def _extremes(samples: Variables) -> Variables:
    if "all" not in samples:
        return {}
    return {end: getattr(samples["all"], end)("trajectory", skipna=False) for end in ("min", "max")}


def _outlier_share(run: Run, found: Mapping[str, Sample], ends: Variables) -> Variables:
    """The share of the sum of squared deviations that the farthest trajectory carries."""
    if "all" not in found:
        return {}
    count, (mean, sem, _) = run.ds.sizes["trajectory"], found["all"]
    variance = sem**2 * (count - 1)
    farthest = np.maximum(ends["max"] - mean, mean - ends["min"])
    return {"outlier_share": farthest**2 / (count * variance.where(variance > 1e-20))}


def _interval(estimate: Sample, percentiles: xr.Variable | None) -> Variables:
    if percentiles is None:
        half = statistics.Z95 * estimate.sem
        low, high = estimate.mean - half, estimate.mean + half
    else:
        low, high = percentiles.isel(_end=0), percentiles.isel(_end=1)
    return {"mean": estimate.mean, "low": low, "high": high, "sem": estimate.sem}


def _tuned(run: Run, found: Mapping[str, Sample], rest: Variables) -> Variables:
    like, (added, spin) = blank(run), constant_terms(run)

    def components(em: xr.Variable) -> xr.Variable:
        return by_component(like, em=em, spin=spin, tot=like + em + spin)

    def errors(error: xr.Variable) -> xr.Variable:
        return by_component(like, em=error, tot=error)

    parts = _interval(found["em"], rest.get("interval_em"))
    error = errors(parts.pop("sem"))
    result = {f"action_{name}": components(part + added) for name, part in parts.items()}
    optimal = run.per_cell(lambda block: not block.ensemble.steered(max(block.amplitudes, key=abs)))
    theory = components(run.per_cell(lambda b: b.ensemble.state.theory_em()).where(optimal))
    return result | {
        "action_cv_mean": components(found["cv"].mean + added),
        "action_sem": error,
        "action_cv_sem": errors(found["cv"].sem),
        "action_theory": theory,
        "action_z": (result["action_mean"] - theory) / error.where(error > 1e-12),
        "counterterm": like.fillna(0) + added,
    }


def _general(run: Run, found: Mapping[str, Sample], rest: Variables) -> Variables:
    like = blank(run)
    parts = {
        name: _interval(found[f"physical_{name}"], rest.get(f"interval_physical_{name}"))
        for name in ("em", "spin", "tot")
    }
    result = {
        f"action_{kind}": by_component(like, **{name: part[kind] for name, part in parts.items()})
        for kind in ("mean", "sem", "low", "high")
    }
    return result | {"counterterm": rest["counterterm"]}


def _reasons(run: Run, found: Mapping[str, Sample], health: trust.Health) -> Variables:
    count, tuned = run.ds.sizes["trajectory"], is_tuned(run)

    def reason(name: str) -> xr.Variable:
        if name not in found:  # a constant, or 0 by convention
            return health.reason()
        bounded = tuned and name == "em"
        heavy = not bounded and trust.heavy(found[name], count)
        return health.reason(heavy, trust.few(found[name], count, bounded), name in ("kin", "tot"))

    raw = {name: reason(name) for name in COMPONENTS}
    physical = [
        raw["em"] if tuned and name in ("em", "tot") else reason(f"physical_{name}")
        for name in COMPONENTS
    ]
    dims = (*health.diverged.dims, "component")
    result = {
        name: xr.Variable(dims, np.stack([part.values for part in parts], axis=-1))
        for name, parts in (("action_reason", physical), ("action_raw_reason", [*raw.values()]))
    }
    return result | ({"bellman_reason": reason("bellman")} if "bellman" in found else {})


def summarise(run: Run, resamples: int = 0, seed: Seed = 0) -> xr.Dataset:
    """The mean actions, raw and physical, of a run's trajectories.

    Physical em is Re em_raw plus the counterterm, and physical kin is 0 by definition. Theory
    values and the control variate exist for Landau states only.
    """
    tuned, bootstrapped = (
        is_tuned(run),
        statistics.bootstraps(run.ds.sizes["trajectory"], resamples),
    )
    with np.errstate(all="ignore"):
        samples = raw_terms(run) | physical_terms(run) | _outlier_sample(run)
        others = trust.probes(run) | _extremes(samples)
        if tuned:
            samples["cv"] = run["S_em_cv"].real
        else:
            others["counterterm"] = run["S_counterterm"].real.mean("trajectory", skipna=False)
        if "S_bellman" in run.ds:
            samples["bellman"] = run["S_bellman"].real
            others["capped"] = run["S_bellman_capped"].real.mean("trajectory", skipna=False)
        for name in (physical_terms(run) or ["em"]) if bootstrapped else ():
            others[f"interval_{name}"] = statistics.bootstrap(samples[name], resamples, seed)
        found, rest = statistics.estimates(samples, **others)

        result = (_tuned if tuned else _general)(run, found, rest)
        means = {"spin": constant_terms(run)[1]} | {name: each.mean for name, each in found.items()}
        result["action_raw_mean"] = by_component(blank(run), **means)
        result["action_raw_sem"] = by_component(blank(run), **{n: e.sem for n, e in found.items()})
        if "bellman" in found:
            mean, sem, _ = found["bellman"]
            result |= {
                "bellman_mean": mean,
                "bellman_sem": sem,
                "bellman_capped_mean": rest["capped"],
            }
        point = trust.Health.of(run, rest)
        result |= point.verdict(heavy_physical(run, found)) | _reasons(run, found, point)
        result |= _outlier_share(run, found, rest)
    interval = f"percentile bootstrap, {resamples} resamples" if bootstrapped else "normal"
    return xr.Dataset(result, {"component": coordinate(COMPONENTS)}, {"interval": interval})
