"""Runs one function over many tasks, a turn at a time, with a bounded number in flight.

The function takes a task and the seconds of a turn, and returns what is left of the task, if any.
"""

import pickle
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from csoc import version
from csoc.ensembles.settings import Backend
from csoc.errors import BackendError, CsocError

Task = TypeVar("Task")
Result = TypeVar("Result")

LOCAL_WINDOW = 1024  # tasks that wait for a thread


def run_threads(
    function: Callable[[Task], Result], tasks: Sequence[Task], threads: int
) -> list[Result]:
    """The results in order. The first error ends the wait for the rest."""
    pool = ThreadPoolExecutor(threads)
    try:
        futures = [pool.submit(function, task) for task in tasks]
        for future in as_completed(futures):
            future.result()
        return [future.result() for future in futures]
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def run(
    function: Callable[[Task, float], Task | None],
    tasks: Iterable[Task],
    done: Callable[[Task, Task | None], None],
    backend: Backend,
    threads: int,
    shared: Path,
) -> None:
    """Finish each task wherever the back end says, and call `done` here after each turn.

    `shared` is a folder that all workers see.
    """
    if backend.kind == "local":
        _run_locally(function, tasks, done, backend.checkpoint_seconds, threads)
        return

    from csoc.ensembles.clusters import connect  # distributed is slow to import
    from csoc.ensembles.feeding import feed

    with connect(backend, threads, shared) as (client, workers):

        def submit(task: Task) -> Any:
            payload = pickle.dumps((function, task, workers.turn))
            return client.submit(guarded, version.NUMERICS, payload, pure=False)

        try:
            feed(client, workers, submit, tasks, done, backend)
        except CsocError:
            raise
        except Exception as error:  # distributed has no common base class for these
            raise BackendError(
                f"the Dask cluster failed ({type(error).__name__}: {error}). Finished chunks are "
                "kept. Its scheduler and workers need the same csoc as this process."
            ) from error


def _run_locally(
    function: Callable[[Task, float], Task | None],
    tasks: Iterable[Task],
    done: Callable[[Task, Task | None], None],
    turn: float,
    threads: int,
) -> None:
    stopped = threading.Event()

    def finish(task: Task | None) -> None:
        while task is not None and not stopped.is_set():
            rest = function(task, turn)
            done(task, rest)
            task = rest

    tasks = iter(tasks)
    try:
        while window := list(islice(tasks, LOCAL_WINDOW)):
            run_threads(finish, window, threads)
    finally:
        stopped.set()  # after an error, the other threads end with their turn


def guarded(numerics: int, payload: bytes) -> Any:
    """What a worker runs. Its signature never changes, so that any two versions can compare."""
    if numerics != version.NUMERICS:
        raise BackendError(
            f"a worker has csoc {version.__version__} with numerics version {version.NUMERICS}, "
            f"and this run needs numerics version {numerics}: install the same csoc on the workers"
        )
    function, *arguments = pickle.loads(payload)
    return function(*arguments)
