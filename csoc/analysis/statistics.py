"""Means, standard errors, intervals and fits over trajectories. No NaN is ever skipped."""

from statistics import NormalDist
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from csoc import limits

Z95 = NormalDist().inv_cdf(0.975)


def mean(samples: xr.DataArray) -> xr.DataArray:
    return samples.mean("trajectory", skipna=False)


def sem(samples: xr.DataArray) -> xr.DataArray:
    """The standard error of the mean; NaN for a single trajectory."""
    count = samples.sizes["trajectory"]
    spread = samples.std("trajectory", skipna=False)
    return spread / np.sqrt(count - 1 if count > 1 else np.nan)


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


def bootstrap(samples: xr.DataArray, resamples: int, seed: int) -> xr.DataArray:
    """The 95% percentile interval of the mean, along a new dimension `_end`."""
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


def fit(samples: xr.DataArray, **terms: xr.DataArray) -> dict[str, xr.DataArray]:
    """Each trajectory's least-squares coefficient of each term, all over one dimension.

    A trajectory number is an independent repeat of the whole curve. So the standard error of
    these coefficients is right however the points of one curve are correlated.
    """
    [dim] = next(iter(terms.values())).dims
    design = np.column_stack([term.values for term in terms.values()])
    sizes = np.abs(design).max(axis=0)
    weights = np.linalg.pinv(design / sizes) / sizes[:, None]
    return {
        name: (samples * xr.Variable(dim, row)).sum([dim], skipna=False)
        for name, row in zip(terms, weights, strict=True)
    }
