"""The entry of the workflow's jobs."""

from pathlib import Path

from csoc.pipeline.jobs import JOBS
from csoc.pipeline.plan import Plan


def job(plan: Path, name: str, arguments: list[str]) -> None:
    JOBS[name](Plan.load(plan), *arguments)  # type: ignore[operator]
