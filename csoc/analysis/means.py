"""The dataset of actions, of observables or of both, from whichever runs there are.

`ensembles.estimation` names the roles of the runs.
"""

from collections.abc import Mapping, Sequence

import xarray as xr

from csoc.analysis import action, bias, observables, plane, precision, straying
from csoc.analysis.labels import Run
from csoc.ensembles.estimation import GOALS, OBSERVED
from csoc.ensembles.grid import Seed


def _joined(ds: xr.Dataset, part: xr.Dataset) -> xr.Dataset:
    return ds.assign(part).assign_coords(part.coords).assign_attrs(part.attrs)


def of_actions(runs: Mapping[str, Run], role: str, resamples: int, seed: Seed) -> xr.Dataset:
    """A plain run's trajectories and means, and the estimates."""
    summary = action.summarise(runs[role], resamples, seed)
    if GOALS in runs:
        found = precision.estimates_alone(precision.of_actions(runs[GOALS]))
    else:
        found = bias.of_actions(runs[role], summary, bias.correction(runs))
    return runs[role].with_summary(summary.assign(found))


def of_observables(runs: Mapping[str, Run]) -> xr.Dataset:
    """Likewise, but with nothing for each trajectory."""
    summary = observables.summarise(runs)
    if OBSERVED + GOALS in runs:
        found = precision.estimates_alone(precision.of_observables(runs[OBSERVED + GOALS]))
    else:
        found = bias.of_observables(summary, bias.correction(runs, OBSERVED))
    bare = runs["main"].ds.drop_dims(["trajectory", "mu"], errors="ignore")
    return _joined(bare, summary.assign(found))


def of_goals(runs: Mapping[str, Run]) -> xr.Dataset:
    """Where there is no plain run."""
    found = precision.of_actions(runs[GOALS]) if GOALS in runs else {}
    if not (observed := runs.get(OBSERVED + GOALS)):
        return precision.without_plain_run(runs[GOALS], found)
    ds = precision.without_plain_run(observed, found | precision.of_observables(observed))
    return _joined(ds, observables.names_and_expectations(observed))


def finished(
    ds: xr.Dataset, runs: Mapping[str, Run], snapshots: Sequence[float] = ()
) -> xr.Dataset:
    """With the verdicts on a tolerance and on observables, and the pictures of the plane."""
    if goals := [runs[role] for role in (OBSERVED + GOALS, GOALS) if role in runs]:
        ds = ds.assign(precision.verdict(goals))
        ds = ds.assign_attrs(tolerance=goals[0].grid.cells[0].tolerance)
    if "observable_mean" in ds.data_vars:
        ds = straying.flagged(ds, runs.get("main") or runs[OBSERVED + GOALS], runs)
    if "cloud" in runs:
        ds = _joined(ds, plane.pictures(runs["cloud"], runs["tracks"], snapshots))
    return ds
