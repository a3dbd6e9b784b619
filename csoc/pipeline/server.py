"""One process that imports the libraries once, and forks a copy of itself for each short job.

Importing takes most jobs longer than their work. A run starts this server, whose socket is in a
folder that only its user can enter, and it ends with the run. A job hands it its arguments and its
streams, and does the work itself if there is no server or the work is long.
"""

import gc
import json
import os
import select
import shutil
import signal
import socket
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

VARIABLE = "CSOC_SERVER"

_lifelines: list[int] = []  # the server ends when its pipe closes, however the run ends


def start() -> None:
    """Called by the process that schedules the jobs."""
    import subprocess
    import tempfile

    if _lifelines:
        return
    folder = tempfile.mkdtemp(prefix="csoc-")
    address = str(Path(folder, "socket"))
    read, write = os.pipe()
    try:
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(address)
            listener.listen(128)
            subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
                stdin=read,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[listener.fileno()],
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # threads do not survive a fork
            )
    except OSError:  # such as a path that is too long for a socket
        shutil.rmtree(folder, ignore_errors=True)
        os.environ.pop(VARIABLE, None)
    else:
        os.environ[VARIABLE] = address
    os.close(read)
    _lifelines.append(write)


def prepare(jobs: Iterable[str]) -> None:
    """Tell the server which kinds of job to expect, in their order."""
    with suppress(OSError, IndexError):
        os.write(_lifelines[0], "".join(f"{job} " for job in jobs).encode())


def ask(arguments: list[str]) -> int | None:
    """A job's exit code, or None if this process must do the job itself."""
    request = {"arguments": arguments, "folder": str(Path.cwd()), "environment": dict(os.environ)}
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ[VARIABLE])
            socket.send_fds(connection, [b"."], [1, 2])
            connection.sendall(json.dumps(request).encode() + b"\n")
            if connection.recv(1) != b"+":
                return None
        except (KeyError, OSError):
            return None
        if not (code := connection.recv(1)):
            print("csoc: error: the job was killed, perhaps for lack of memory", file=sys.stderr)
        return code[0] if code else 1


def _end_with(connection: socket.socket) -> None:
    """Whoever stops the job's own process stops its work."""
    with suppress(OSError):
        connection.recv(1)
    os._exit(1)


def _work(connection: socket.socket) -> None:
    """In a fork of the server."""
    from csoc.pipeline import jobs, warming
    from csoc.pipeline.plan import Plan

    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    streams = socket.recv_fds(connection, 1, 2)[1]
    request = json.loads(connection.makefile().readline())
    os.chdir(request["folder"])
    os.environ.clear()
    os.environ.update(request["environment"])
    file, name, *arguments = request["arguments"]
    plan = Plan.load(Path(file))
    if not (warming.can_do(name) and jobs.is_short(plan, name, *arguments)):
        return
    for number, stream in enumerate(streams, 1):
        os.dup2(stream, number)
    connection.sendall(b"+")
    threading.Thread(target=_end_with, args=[connection], daemon=True).start()
    code = jobs.perform(plan, name, arguments)
    sys.stdout.flush()
    sys.stderr.flush()
    connection.sendall(bytes([code]))


def _serve(listener: socket.socket) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that finished forks need no waiting for
    gc.disable()
    sys.modules["distributed"] = None  # type: ignore[assignment]
    from csoc.pipeline import warming

    waiting: list[str] = []
    while True:
        ready = select.select([0, listener.fileno()], [], [], 0 if waiting else None)[0]
        if 0 in ready:
            if not (told := os.read(0, 4096)):
                return
            waiting += told.decode().split()
        elif ready:
            with listener.accept()[0] as connection:
                gc.freeze()
                if not os.fork():
                    try:
                        listener.close()
                        gc.enable()
                        _work(connection)
                    finally:
                        os._exit(0)
        else:
            warming.warm(waiting.pop(0))


if __name__ == "__main__":
    _listener = socket.socket(fileno=int(sys.argv[1]))
    try:
        _serve(_listener)
    finally:
        shutil.rmtree(Path(_listener.getsockname()).parent, ignore_errors=True)
        os._exit(0)
