"""Means, standard errors, intervals and fits over trajectories. No NaN is ever skipped."""

from collections.abc import Mapping
from statistics import NormalDist
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from csoc import limits
from csoc.ensembles.grid import Seed
from csoc.physics import fits
from csoc.physics.estimates import Sample

Z95 = NormalDist().inv_cdf(0.975)


def _moments(samples: xr.Variable) -> list[xr.Variable]:
    """Lazy samples are read once, a piece at a time."""
    values, axis = samples.data, samples.get_axis_num("trajectory")
    if samples.chunks:
        found = values.mean(axis), values.std(axis), values.moment(4, axis)
    else:
        squares = (values - values.mean(axis, keepdims=True)) ** 2
        found = values.mean(axis), squares.mean(axis) ** 0.5, (squares * squares).mean(axis)
    dims = [dim for dim in samples.dims if dim != "trajectory"]
    return [xr.Variable(dims, each) for each in found]


def loaded(variables: Mapping[Any, xr.Variable]) -> dict[Any, xr.Variable]:
    """Lazy variables in memory, from one pass over what they share."""
    if not any(each.chunks for each in variables.values()):
        return dict(variables)
    import dask

    with np.errstate(all="ignore"):
        return dict(zip(variables, dask.compute(*variables.values()), strict=True))  # type: ignore[attr-defined]


def estimates(
    samples: Mapping[str, xr.Variable], **others: xr.Variable
) -> tuple[dict[str, Sample], dict[str, xr.Variable]]:
    """An estimate for each sample, and the `others` loaded in the same pass."""
    with np.errstate(all="ignore"):
        lazy = {
            (n, k): part for n, each in samples.items() for k, part in enumerate(_moments(each))
        }
    found = loaded(lazy | others)
    made = {
        name: Sample.of(each.sizes["trajectory"], *(found[name, k] for k in range(3)))
        for name, each in samples.items()
    }
    return made, {name: found[name] for name in others}


def bootstraps(count: int, resamples: int) -> bool:
    """Whether an ensemble of this size gets a bootstrap interval, and not a normal one."""
    return resamples > 0 and 1 < count <= limits.BOOTSTRAP_TRAJECTORIES


def _percentiles(samples: NDArray[Any], resamples: int, seed: int) -> NDArray[np.float64]:
    """Every row is resampled alike, so that its interval does not depend on the other rows."""
    count = samples.shape[-1]
    rows = np.ascontiguousarray(samples.reshape(-1, count))
    means = np.empty((len(rows), resamples))
    generator = np.random.default_rng(seed)
    batch = max(1, 2**16 // count)
    for first in range(0, resamples, batch):
        picks = generator.integers(count, size=(min(batch, resamples - first), count))
        for row, into in zip(rows, means, strict=True):
            into[first : first + batch] = row.take(picks).mean(axis=1)
    return np.percentile(means, [2.5, 97.5], axis=1).T.reshape(*samples.shape[:-1], 2)


def bootstrap(samples: xr.Variable, resamples: int, seed: Seed) -> xr.Variable:
    """The 95% percentile interval of the mean, along a new dimension `_end`."""
    if isinstance(seed, tuple):
        each = (bootstrap(samples.isel(seed=k), resamples, own) for k, own in enumerate(seed))
        return xr.Variable.concat(list(each), "seed")
    if samples.chunks:
        rows = max(1, 2**21 // max(resamples, samples.sizes["trajectory"]))
        sizes = {}
        for dim in reversed(samples.dims[:-1]):
            sizes[dim] = min(rows, samples.sizes[dim])
            rows //= sizes[dim]
        samples = samples.chunk({**sizes, "trajectory": -1})
    return xr.apply_ufunc(
        _percentiles,
        samples,
        kwargs={"resamples": resamples, "seed": seed},
        input_core_dims=[["trajectory"]],
        output_core_dims=[["_end"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"_end": 2}},
    )


def fit(samples: xr.Variable, **terms: xr.Variable) -> dict[str, xr.Variable]:
    """Each trajectory's least-squares coefficient of each term, all over one dimension.

    A trajectory number is an independent repeat of the whole curve. So the standard error of
    these coefficients is right however the points of one curve are correlated.
    """
    [dim] = next(iter(terms.values())).dims
    weights = fits.weights([term.values for term in terms.values()])
    return {
        name: (samples * xr.Variable([dim], row)).sum([dim], skipna=False)
        for name, row in zip(terms, weights, strict=True)
    }
