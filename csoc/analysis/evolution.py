"""Observables in time, with pictures of the complex plane if they were asked for."""

from collections.abc import Mapping, Sequence

import xarray as xr

from csoc.analysis import observables, plane
from csoc.analysis.labels import Run


def summarise(runs: Mapping[str, Run], snapshots: Sequence[float]) -> xr.Dataset:
    """The whole dataset, which holds nothing for each trajectory."""
    parts = [observables.summarise(runs)]
    if "cloud" in runs:
        parts.append(plane.pictures(runs["cloud"], runs["tracks"], snapshots))
    ds = runs["main"].ds.drop_dims(["trajectory", "mu"], errors="ignore")
    for part in parts:
        ds = ds.assign(part).assign_coords(part.coords).assign_attrs(part.attrs)
    return ds
