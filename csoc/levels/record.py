"""One level, found and then checked, as the rows of numbers that are stored."""

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from csoc.levels import check, optimiser
from csoc.levels.layout import FIELDS, NUMBERS, POINTS, REASONS
from csoc.levels.trial import Trial
from csoc.levels.well import Well

_POOLS = ThreadpoolController()  # threads only slow matrices this small, on a busy machine tenfold
MIXED = 1e-4  # the largest 1 − overlap at which φ is still given


def _overlap(well: Well, trial: Trial, checked: check.Reference) -> float:
    inside = (trial.low < checked.x) & (checked.x < trial.high)
    ours, measure = np.zeros_like(checked.x), checked.x if well.radial else 1
    ours[inside] = trial.on(checked.x[inside])[0]
    norms = np.sum(ours**2 * measure) * np.sum(checked.f**2 * measure)
    return float(abs(np.sum(ours * checked.f * measure)) / np.sqrt(norms))


def _reason(found: optimiser.Solution | None, checked: check.Reference | None) -> str:
    if found and checked:
        agree = abs(found.level - checked.level) <= found.error + 4 * checked.error
        return "" if agree else "disagrees with the eigen-solver"
    if found:
        return "disagrees with the eigen-solver"
    return "did not converge" if checked else "no bound state"


def _on_grid(well: Well, trial: Trial) -> dict[str, NDArray[np.float64]]:
    """f is normalised over the line, or over the plane."""
    step = (trial.high - trial.low) / POINTS
    x = trial.low + (np.arange(POINTS) + 0.5) * step
    x += 1e-9 * step * np.isin(x, trial.nodes)
    f, slope = trial.on(x)
    f /= np.sqrt(np.sum(f**2 * (2 * np.pi * x if well.radial else 1)) * step)
    rest = {"potential": well.potential(x).real, "transverse": well.transverse(x).real}
    return {"position": x, "f": f, "slope": slope, "nodes": trial.nodes, **rest}


def record(well: Well, n: int, width: float, key: int) -> NDArray[np.complex128]:
    """`FIELDS` as [point, field], padded with NaN. A level in doubt is left out."""
    search = optimiser.Optimiser(well, np.random.Generator(np.random.Philox(key)))
    with np.errstate(all="ignore"), _POOLS.limit(limits=1):
        located = well.locate(n, optimiser.DEPTH)
        found = search.solve(n, *located, width) if located else None
        checked = check.check(well, n)
        reason = _reason(found, checked)
        numbers = {"reason": float(REASONS.index(reason))}
        rows = {"history": np.array(search.history)}
        if checked:
            numbers |= {"check": checked.level, "check_error": checked.error}
        if found and checked and not reason:
            overlap = _overlap(well, found.trial, checked)
            numbers |= {"level": found.level, "error": found.error, "overlap": overlap}
            rows |= _on_grid(well, found.trial) if overlap > 1 - MIXED else {}
    rows["numbers"] = np.array([numbers.get(name, np.nan) for name in NUMBERS])
    data = np.full((POINTS, len(FIELDS)), np.nan, dtype=np.complex128)
    for name, row in rows.items():
        data[: len(row), FIELDS.index(name)] = row
    return data
