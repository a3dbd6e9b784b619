"""The entry of the workflow's jobs. Most are short, so their start-up is trimmed."""

import gc
import sys
from pathlib import Path

# xarray and Dask import these whenever they are installed, to see if an array is theirs.
_UNUSED = {"simulate": (), "aggregate": ("distributed",)}


def job(plan: Path, name: str, arguments: list[str]) -> None:
    gc.set_threshold(200_000)  # imports make many objects and no garbage
    for module in _UNUSED.get(name, ("dask", "distributed")):
        sys.modules.setdefault(module, None)  # type: ignore[arg-type]

    from csoc.pipeline.jobs import JOBS
    from csoc.pipeline.plan import Plan

    loaded = Plan.load(plan)
    loaded.save()
    JOBS[name](loaded, *arguments)
    gc.freeze()  # spare the exit a last walk over every object
