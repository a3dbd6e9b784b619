"""Runs one function over many chunks on Dask, with a bounded number in flight."""

import pickle
import time
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from dask import threaded

from csoc import version
from csoc.ensembles.settings import Backend
from csoc.errors import BackendError, CsocError

Task = TypeVar("Task")
Result = TypeVar("Result")

LOCAL_WINDOW = 1024  # tasks in one graph of the threaded scheduler
PER_THREAD = 2  # tasks in flight for each thread of a distributed cluster


def run_threads(
    function: Callable[[Task], Result], tasks: Sequence[Task], threads: int
) -> list[Result]:
    """The results in order, from Dask's threaded scheduler."""

    def call(index: int) -> Result:
        return function(tasks[index])

    graph = {f"chunk-{index:09}": (call, index) for index in range(len(tasks))}
    return list(threaded.get(graph, list(graph), num_workers=threads))


def run(
    function: Callable[[Task], None],
    tasks: Iterable[Task],
    done: Callable[[Task], None],
    backend: Backend,
    threads: int,
    scratch: Path,
) -> None:
    """Call `function` on each task wherever the back end says, and `done` here after each.

    `scratch` is a folder that all workers see.
    """
    tasks = iter(tasks)
    if backend.kind == "local":

        def finish(task: Task) -> None:
            function(task)
            done(task)

        while window := list(islice(tasks, LOCAL_WINDOW)):
            run_threads(finish, window, threads)
        return

    from csoc.ensembles.clusters import connect  # distributed is slow to import

    with connect(backend, threads, scratch) as (client, check_queue):
        try:
            _feed(client, check_queue, function, tasks, done, backend)
        except CsocError:
            raise
        except Exception as error:  # distributed has no common base class for these
            raise BackendError(
                f"the Dask cluster failed ({type(error).__name__}: {error}). Finished chunks are "
                "kept. Its scheduler and workers need the same csoc as this process."
            ) from error


def guarded(numerics: int, payload: bytes) -> None:
    """What a worker runs. Its signature never changes, so that any two versions can compare."""
    if numerics != version.NUMERICS:
        raise BackendError(
            f"a worker has csoc {version.__version__} with numerics version {version.NUMERICS}, "
            f"and this run needs numerics version {numerics}: install the same csoc on the workers"
        )
    function, task = pickle.loads(payload)
    function(task)


def _feed(
    client: Any,
    check_queue: Callable[[], None],
    function: Callable[[Task], None],
    tasks: Iterable[Task],
    done: Callable[[Task], None],
    backend: Backend,
) -> None:
    from distributed import wait

    flying: dict[Any, Task] = {}
    last_worker = time.monotonic()
    while True:
        check_queue()
        if client.status != "running":
            raise BackendError("the connection to the Dask scheduler was lost")
        threads = sum(
            client.sync(client.scheduler.ncores, callback_timeout=backend.timeout).values()
        )
        if threads:
            last_worker = time.monotonic()
        elif time.monotonic() - last_worker > backend.patience:
            raise BackendError(
                f"the Dask cluster has had no worker for {backend.patience:g} s. Look at the "
                "workers' logs, or raise backend.worker_timeout"
            )
        for task in islice(tasks, max(0, PER_THREAD * max(1, threads) - len(flying))):
            payload = pickle.dumps((function, task))
            flying[client.submit(guarded, version.NUMERICS, payload, pure=False)] = task
        if not flying:
            return
        try:
            wait(list(flying), timeout=0.5, return_when="FIRST_COMPLETED")
        except TimeoutError:
            continue
        for future in [future for future in flying if future.done()]:
            future.result(timeout=backend.timeout)
            done(flying.pop(future))
