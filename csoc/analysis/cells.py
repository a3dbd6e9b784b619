"""Walking through a dataset's cells, and naming them."""

import math
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import xarray as xr

_NOT_SETTINGS = ("trajectory", "sample", "mu", "component")
_ORDER = ("n", "s", "steps_per_period")


def summary(ds: xr.Dataset) -> xr.Dataset:
    """The variables that are not per trajectory, loaded."""
    return ds.drop_dims(["trajectory", "sample", "mu"], errors="ignore").compute()


def settings(ds: xr.Dataset, without: Collection[str] = ()) -> list[str]:
    """The dimensions that are settings, in the order of the stored arrays."""
    widest = max(ds.data_vars.values(), key=lambda variable: variable.ndim)
    dims = dict.fromkeys(map(str, (*(d for d in _ORDER if d in ds.dims), *widest.dims, *ds.dims)))
    return [dim for dim in dims if dim not in (*_NOT_SETTINGS, *without)]


def setting(name: str, value: Any) -> str:
    """One setting as plain text."""
    value = np.asarray(value).item()
    if name == "epsilon":
        return "electron" if value == 1 else "positron"
    if name == "integrator":
        return str(value)
    text = value if isinstance(value, str) else f"{value:+d}" if name == "s" else f"{value:g}"
    spelled = {"steps_per_period": "{} steps a period", "periods": "T = {} T_c", "B": "B = {} T"}
    return spelled.get(name, name + " = {}").format(text)


def count(ds: xr.Dataset, without: Collection[str] = ()) -> int:
    return math.prod(ds.sizes[dim] for dim in settings(ds, without))


def cells(ds: xr.Dataset, without: Collection[str] = ()) -> Iterator[tuple[str, xr.Dataset]]:
    """Each combination of settings but those in `without`, named by the ones that vary."""
    dims = settings(ds, without)
    for index in np.ndindex(*(ds.sizes[dim] for dim in dims)):
        cell = ds.isel(dict(zip(dims, index, strict=True)))
        yield ", ".join(setting(dim, cell[dim]) for dim in dims if ds.sizes[dim] > 1), cell


def shared(ds: xr.Dataset) -> str:
    """The settings that all cells have in common, but for those that are rarely changed."""
    usual = {"ky": 0, "pz": 0, "epsilon": 1, "detune": 1, "xi0": "origin"}
    first = ("n", "s", "B", "ky", "pz", "epsilon", "xi0", "steps_per_period", "periods")
    derived = (*_NOT_SETTINGS, "dt", "T", "steps", "tau")
    names = dict.fromkeys(name for name in (*first, *map(str, ds.coords)) if name in ds.coords)
    parts = [
        setting(name, ds[name])
        for name in names
        if name not in derived and ds[name].size == 1 and ds[name].item() != usual.get(name)
    ]
    background = [f"{ds.attrs['background']} background"] if "background" in ds.attrs else []
    return ", ".join(background + parts)
