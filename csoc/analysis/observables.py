"""The means of observables, from the moments of groups of paths."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from csoc.analysis import grouped, statistics, trust
from csoc.analysis.labels import Run, coordinate
from csoc.physics.estimates import Sample
from csoc.physics.reasons import DIVERGED, FEW, HEAVY, UNRESOLVED, UNSTABLE

ROUNDING = 1e-13  # an observable has no natural size, so less counts as rounding than in an action


def names_and_expectations(run: Run) -> xr.Dataset:
    """What is known of a run's observables beforehand."""
    cells = run.grid.cells
    expected = {e: e.state.expectations(e) for e in dict.fromkeys(cell.ensemble for cell in cells)}
    values = run.per_cell(lambda cell: [e.value for e in expected[cell.ensemble]], "observable")
    reasons = run.per_cell(lambda cell: [e.reason for e in expected[cell.ensemble]], "observable")
    found = {
        name: each.isel(periods=0, missing_dims="ignore")
        for name, each in (("observable_quantum", values), ("observable_quantum_reason", reasons))
    }
    observables = cells[0].ensemble.observables
    names = {"observable": coordinate([name for name, _ in observables])}
    return xr.Dataset(found, names, {"observables": "; ".join(map(" = ".join, observables))})


def summarise(runs: Mapping[str, Run]) -> xr.Dataset:
    """From the runs of `ensembles.evolving`."""
    parts = [runs[role] for role in ("groups", "rest") if role in runs]
    count, real, imaginary = grouped.pooled(parts)
    is_timed = (runs["main"]["steps"] > 0) | (runs["main"]["periods"] == 0)
    real, imaginary = (Sample(*(v.where(is_timed) for v in each)) for each in (real, imaginary))
    health = trust.Health.of(runs["main"], statistics.loaded(trust.probes(runs["main"])))
    with np.errstate(all="ignore"):
        mean, sem = real.mean + 1j * imaginary.mean, (real.sem**2 + imaginary.sem**2) ** 0.5
        overflowed = ~np.isfinite(mean + sem.fillna(0)) & health.has_steps
        conditions = {
            DIVERGED: overflowed | health.diverged,
            UNSTABLE: health.unstable,
            UNRESOLVED: health.unresolved,
            HEAVY: trust.heavy(real, count, ROUNDING) | trust.heavy(imaginary, count, ROUNDING),
            FEW: (trust.few(real, count) | trust.few(imaginary, count)) & health.has_steps,
        }
    reasons = trust.gravest(conditions)
    lost = trust.gravest_along(reasons, "observable")
    ordered = (
        *(dim for dim in mean.dims if dim not in ("observable", "periods")),
        "observable",
        ...,
    )
    found = {
        "observable_mean": mean,
        "observable_sem": sem,
        "observable_sem_real": real.sem,
        "observable_sem_imag": imaginary.sem,
        "observable_reason": reasons,
    }
    return (
        names_and_expectations(parts[0])
        .assign({name: each.transpose(*ordered) for name, each in found.items()})
        .assign({name: each for name, each in health.variables.items() if name == "spin_sector"})
        .assign(lost=lost != "", lost_reason=lost)
        .assign_attrs(trajectories=count)
    )
