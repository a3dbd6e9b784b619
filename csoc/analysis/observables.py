"""The means of observables, from the moments of groups of paths."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from csoc.analysis import statistics, trust
from csoc.analysis.labels import Run, coordinate
from csoc.analysis.statistics import Estimate
from csoc.ensembles import groups


def _pooled(moments: list[xr.Variable], counts: xr.Variable) -> Estimate:
    """Of one real quantity, from each group's `groups.MOMENTS`."""

    def total(terms: xr.Variable) -> xr.Variable:
        return terms.sum("trajectory", skipna=False)

    means, second, third, fourth = moments
    count = int(counts.sum())
    first = means.isel(trajectory=0)  # counted from here, a constant stays exact
    mean = first + total((means - first) * counts) / count
    gap = means - mean
    variance = total(second + gap**2 * counts) / count
    fourth = total(fourth + 4 * gap * third + 6 * gap**2 * second + gap**4 * counts) / count
    return Estimate.of(count, mean, variance**0.5, fourth)


def summarise(runs: Mapping[str, Run]) -> xr.Dataset:
    """From the runs of `ensembles.evolving`."""
    parts = [runs[role] for role in ("groups", "rest") if role in runs]
    sizes = [
        len(block.ensemble.paths(range(group, group + 1)))
        for block in (part.grid.cells[0] for part in parts)
        for group in block.trajectories
    ]
    count, counts = sum(sizes), xr.Variable("trajectory", sizes)
    lazy = {
        name: xr.Variable.concat([p[name] for p in parts], "trajectory") for name in groups.MOMENTS
    }
    moments = statistics.loaded(lazy).values()
    health = trust.Health.of(runs["main"], statistics.loaded(trust.probes(runs["main"])))
    with np.errstate(all="ignore"):
        real = _pooled([each.real for each in moments], counts)
        imaginary = _pooled([each.imag for each in moments], counts)
        mean, sem = real.mean + 1j * imaginary.mean, (real.sem**2 + imaginary.sem**2) ** 0.5
        overflowed = ~np.isfinite(mean + sem.fillna(0)) & health.has_steps
        conditions = {
            trust.DIVERGED: overflowed | health.diverged,
            trust.UNSTABLE: health.unstable,
            trust.UNRESOLVED: health.unresolved,
            trust.HEAVY: trust.heavy(real, count) | trust.heavy(imaginary, count),
            trust.FEW: (trust.few(real, count) | trust.few(imaginary, count)) & health.has_steps,
        }
    reasons = trust.gravest(conditions)
    lost = trust.gravest_along(reasons, "observable")
    observables = parts[0].grid.cells[0].ensemble.observables
    quantum = parts[0].per_cell(lambda b: b.ensemble.state.expectations(b.ensemble), "observable")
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
        "observable_quantum": quantum,
        "observable_reason": reasons,
    }
    return xr.Dataset(
        {name: each.transpose(*ordered) for name, each in found.items()}
        | {name: each for name, each in health.variables.items() if name == "spin_sector"}
        | {"lost": lost != "", "lost_reason": lost},
        {"observable": coordinate([name for name, _ in observables])},
        {"trajectories": count, "observables": "; ".join(map(" = ".join, observables))},
    )
