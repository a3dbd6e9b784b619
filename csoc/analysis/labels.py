"""Puts dimensions, coordinates, units and long names on a grid's arrays."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from csoc import variables
from csoc.ensembles.outputs import EXTRA_DIMS
from csoc.ensembles.spec import Grid
from csoc.physics.background import Background
from csoc.physics.units import Units, whole_steps


def scale(ds: xr.Dataset, name: str) -> xr.DataArray:
    """One of the `Units` of a dataset, over B if that is a dimension."""
    return each(lambda B: getattr(Units(float(B)), name), ds["B"])


def each(function: Callable[..., Any], *arrays: xr.DataArray) -> xr.DataArray:
    """A function of plain numbers, applied to every combination of coordinates."""
    return xr.apply_ufunc(np.vectorize(function), *arrays, keep_attrs=False)


def is_landau(ds: xr.Dataset) -> bool:
    return "background" not in ds.attrs


def described(ds: xr.Dataset) -> xr.Dataset:
    """The dataset with units and a long name on everything."""
    ds = ds.copy()
    for name, variable in ds.variables.items():
        parameter = variables.Variable("1", f"background parameter {name}, in scaled units")
        declared = variables.ALL if name in ds.data_vars else {name: parameter} | variables.ALL
        variable.attrs = declared[str(name)]._asdict()
    return ds


def _coordinate(values: Any) -> Any:
    """Text is held as objects, because Zarr 3 has no fixed-width strings."""
    array = np.asarray(values)
    return array.astype(object) if array.dtype.kind == "U" else array


def _times(grid: Grid, samples: int) -> tuple[list[str], Any]:
    """The time of each recorded point, padded like the points."""
    tau = np.full((len(grid.blocks), samples), np.nan)
    for row, block in zip(tau, grid.blocks, strict=True):
        if block.steps[0]:
            kept = block.ensemble.samples(block.steps[0])
            row[: len(kept)] = kept / block.ensemble.steps_per_period
    timing = [dim for dim in grid.axes if dim in ("steps_per_period", "periods")]
    first = tuple(slice(None) if dim in timing else 0 for dim in grid.axes)
    return [*timing, "sample"], tau.reshape(*grid.shape, samples)[first]


def labelled(grid: Grid, arrays: Mapping[str, Any]) -> xr.Dataset:
    """A dataset of arrays whose axes are [*cell, horizon, amplitude, trajectory, ...]."""
    inner = {"periods": grid.periods, "amplitude": grid.amplitudes}
    axes = {**grid.axes, **{dim: values for dim, values in inner.items() if values is not None}}
    keep = (slice(None),) * len(grid.axes) + tuple(
        0 if values is None else slice(None) for values in inner.values()
    )
    ds = xr.Dataset(
        {
            name: ((*axes, "trajectory", *EXTRA_DIMS.get(name, ())), array[keep])
            for name, array in arrays.items()
        },
        {name: _coordinate(values) for name, values in {**grid.fixed, **axes}.items()},
    )
    counted = [dim for dim in ("trajectory", "sample", "mu") if dim in ds.dims]
    ds = ds.assign_coords({dim: np.arange(ds.sizes[dim]) for dim in counted})
    steps = each(whole_steps, ds["periods"], ds["steps_per_period"])
    dt = scale(ds, "period") / ds["steps_per_period"]
    ds = ds.assign_coords(steps=steps, dt=dt, T=dt * steps.where(steps > 0))
    if "sample" in ds.dims:
        ds = ds.assign_coords(tau=_times(grid, ds.sizes["sample"]))
    state = grid.blocks[0].ensemble.state
    if isinstance(state, Background):
        potential = ", ".join(map(str, state.A))
        ds.attrs = {"background": state.name, "potential": potential, "phi": state.phi}
    return ds
