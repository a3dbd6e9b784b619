"""The entry of the workflow's jobs."""

import gc
from pathlib import Path

from csoc.pipeline import server


def job(plan: Path, name: str, arguments: list[str]) -> int:
    if (code := server.ask([str(plan), name, *arguments])) is not None:
        return code
    gc.set_threshold(200_000)  # imports make many objects and no garbage

    from csoc.pipeline import jobs
    from csoc.pipeline.plan import Plan

    code = jobs.perform(Plan.load(plan), name, arguments)
    gc.freeze()  # spare the exit a last walk over every object
    return code
