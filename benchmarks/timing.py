"""Timing, and one-core pinning."""

import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any


@contextmanager
def one_core() -> Iterator[None]:
    """Hold every thread of this process, JAX's too, to one core. It needs Linux."""

    def allow(cores: set[int]) -> None:
        for thread in Path("/proc/self/task").iterdir():
            os.sched_setaffinity(int(thread.name), cores)

    cores = os.sched_getaffinity(0)
    allow({min(cores)})
    try:
        yield
    finally:
        allow(cores)


def race(entries: Mapping[str, Callable[[], Any]], rounds: int = 7) -> dict[str, tuple[float, Any]]:
    """Each entry's median time and its result. They take turns, after a round that compiles.

    On a shared machine a best time would favour whichever entry is the shortest.
    """
    results = {name: run() for name, run in entries.items()}
    times: dict[str, list[float]] = {name: [] for name in entries}
    for _ in range(rounds):
        for name, run in entries.items():
            start = time.perf_counter()
            run()
            times[name].append(time.perf_counter() - start)
    return {name: (median(times[name]), results[name]) for name in entries}
