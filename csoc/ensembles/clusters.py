"""Starts or joins a `distributed` cluster.

A Dask scheduler runs code for whoever reaches it, and schedulers and workers open an HTTP port even
with the dashboard off. So local clusters and all HTTP ports stay on loopback, and clusters on a
queue speak TLS with a key of their own.
"""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from distributed import Client, LocalCluster

from csoc.ensembles.settings import QUEUES, Backend, walltime_seconds
from csoc.errors import BackendError

LOOPBACK_HTTP = "127.0.0.1:0"


def queue_options(backend: Backend, scratch: Path) -> dict[str, Any]:
    """The arguments of a dask-jobqueue cluster: the user's, over safe defaults."""
    options = {
        "cores": 1,
        "processes": 1,  # kernels release the GIL, so threads are enough
        "memory": "2GB",
        "walltime": "01:00" if backend.kind == "lsf" else "01:00:00",
        "security": True,
        "shared_temp_directory": str(scratch),
        "log_directory": str(scratch.parent.parent / "worker-logs"),
        "python": sys.executable,
        **backend.options,
    }
    options["walltime"] = str(options["walltime"])
    options["scheduler_options"] = {
        "dashboard": False,
        "dashboard_address": LOOPBACK_HTTP,
        **options.get("scheduler_options", {}),
    }
    seconds = walltime_seconds(options["walltime"], backend.kind)
    margin = min(seconds // 10, 600)
    options["worker_extra_args"] = [
        *("--no-dashboard", "--dashboard-address", LOOPBACK_HTTP),
        *("--lifetime", f"{seconds - 2 * margin}s", "--lifetime-stagger", f"{margin // 2}s"),
        *map(str, options.get("worker_extra_args", [])),  # the last use of a flag wins
    ]
    return options


def queue_cluster(backend: Backend, scratch: Path, refusals: list[Exception]) -> Any:
    """A dask-jobqueue cluster with no job yet. A refused submission lands in `refusals`."""
    try:
        import dask_jobqueue
    except ImportError:
        raise BackendError(
            f"the {backend.kind} back end needs dask-jobqueue: install csoc with its cluster extra"
        ) from None
    cluster = getattr(dask_jobqueue, f"{backend.kind.upper()}Cluster")

    class WatchedJob(cluster.job_cls):  # type: ignore[name-defined,misc]
        async def start(self) -> None:
            try:
                await super().start()
            except Exception as error:  # dask-jobqueue would only log it, and try for ever
                refusals.append(error)
                raise

    try:
        return cluster(job_cls=WatchedJob, **queue_options(backend, scratch))
    except (TypeError, ValueError, RuntimeError, OSError) as error:
        raise BackendError(f"backend.options do not fit {cluster.__name__}: {error}") from error


@contextmanager
def connect(
    backend: Backend, threads: int, scratch: Path
) -> Iterator[tuple[Client, Callable[[], None]]]:
    """A client, and a function that raises once the queue has refused a job."""
    refusals: list[Exception] = []

    def check_queue() -> None:
        if refusals:
            raise BackendError(f"{backend.kind} refused the workers' job: {refusals[0]}")

    with ExitStack() as stack:
        target: Any = backend.address
        if backend.kind == "distributed":
            local = LocalCluster(
                n_workers=threads,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=LOOPBACK_HTTP,
                worker_dashboard_address=LOOPBACK_HTTP,
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.ERROR,
            )
            target = stack.enter_context(local)
        elif backend.kind in QUEUES:
            scratch.mkdir(parents=True, exist_ok=True)
            private = Path(stack.enter_context(TemporaryDirectory(dir=scratch)))  # for the TLS key
            target = queue_cluster(backend, private, refusals)
            stack.callback(target.close)
            # Holding the count, not setting it once, replaces the workers that retire.
            target.adapt(minimum_jobs=backend.jobs, maximum_jobs=backend.jobs)
        try:
            client = stack.enter_context(Client(target, timeout=backend.timeout))
        except (OSError, ValueError, TypeError) as error:
            raise BackendError(
                f"no Dask scheduler answered at {backend.address or target} within "
                f"{backend.timeout:g} s: {error}"
            ) from error
        yield client, check_queue
