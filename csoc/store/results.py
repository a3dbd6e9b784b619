"""Finished experiments: `<results>/<name>.zarr`, which plain xarray opens."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from zarr.codecs import ZstdCodec

from csoc.errors import StoreError
from csoc.store import atomic
from csoc.store.layout import Layout, checksums
from csoc.version import FORMAT, __version__


def write_result(ds: xr.Dataset, target: Path) -> dict[str, str]:
    """Store a dataset in place of any other, atomically, and return its files' checksums."""
    encoding: dict[Any, dict[str, Any]] = {}
    for name, variable in ds.variables.items():
        encoding[name] = {
            "compressors": [ZstdCodec(level=1, checksum=True)],  # a flipped bit fails the read
            "chunk_key_encoding": {"name": "default", "separator": "."},
        }
        if variable.dtype.kind in "fc":
            encoding[name]["fill_value"] = np.nan  # a lost chunk must not read as zeros
    try:
        with atomic.staged(target.parent) as draft, warnings.catch_warnings():
            # xarray warns on every open of a store without it; Zarr warns once, here, with it.
            warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
            ds.to_zarr(draft, encoding=encoding, consolidated=True, write_empty_chunks=True)
            files = checksums(draft)
            atomic.replace_folder(draft, target)
    except OSError as error:
        raise StoreError(f"cannot write {target}: {error}. An earlier result is kept") from error
    return files


def open_result(path: Path, *, dask: bool = False) -> xr.Dataset:
    """One experiment, lazily. With `dask`, arithmetic on its trajectories is lazy too."""
    stored = atomic.read_json(path / "zarr.json").get("attributes", {})
    if not isinstance(version := stored.get("format_version"), int):
        raise StoreError(
            f"{path} is not a finished csoc result: its metadata is missing or has no format "
            "version. Run the workflow again, or move it out of the results folder"
        )
    if version > FORMAT:
        raise StoreError(
            f"{path} has format version {version}, which is newer than csoc {__version__} can "
            f"read (up to {FORMAT}). Upgrade csoc"
        )
    # Zarr would read an absent chunk as its fill value, without a word.
    for name, array in _arrays(path).items():
        pieces = array["chunk_grid"]["configuration"]["chunk_shape"]
        expected = np.prod(np.ceil(np.divide(array["shape"], pieces)))
        if sum(1 for _ in (path / name).glob("c*")) < expected:
            raise StoreError(
                f"{path} is partial: {name} lacks chunks. Run `csoc verify --repair`, then the "
                "workflow again"
            )
    ds = xr.open_dataset(path, engine="zarr")
    # Summaries stay off Dask, whose arrays have no .item() and cannot be used as masks.
    large = {name: ds[name].variable for name in ds if dask and "trajectory" in ds[name].dims}
    return ds.assign({name: v.chunk(v.encoding["preferred_chunks"]) for name, v in large.items()})


def _arrays(path: Path) -> dict[str, Any]:
    metadata = atomic.read_json(path / "zarr.json").get("consolidated_metadata") or {}
    return dict(metadata.get("metadata", {}))


def stored_results(folder: Path) -> dict[str, Path]:
    """The experiments in a results folder. It says so if the folder is empty or partial."""
    layout = Layout(folder)
    if not layout.results.is_dir():
        raise StoreError(f"there is no results folder at {folder}")
    if (layout.results / "zarr.json").exists():
        raise StoreError(f"{folder} is one experiment: give the folder that holds it")
    stored = {path.stem: path for path in sorted(layout.results.glob("*.zarr"))}
    unfinished = ", ".join(layout.unfinished())
    if not stored:
        raise StoreError(
            f"{folder} is partial: its run has not finished {unfinished}. See `csoc status`"
            if unfinished
            else f"{folder} is empty: it holds no results. Run `snakemake --cores all` first"
        )
    if unfinished:
        warnings.warn(
            f"{folder} is partial: its last run has not finished {unfinished}. An earlier result "
            "of that name is shown if there is one",
            stacklevel=3,
        )
    return stored


def open_results(folder: str | os.PathLike[str] = "results") -> xr.DataTree:
    """All finished experiments in a results folder, lazily, one node for each.

    If the last run has not finished some of its experiments, a warning names them.
    """
    stored = stored_results(Path(folder))
    return xr.DataTree.from_dict(
        {name: open_result(path, dask=True) for name, path in stored.items()}
    )
