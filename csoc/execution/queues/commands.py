"""Speaking to a queue: submitting a job, listing one's jobs, and cancelling them."""

import getpass
import re
import shlex
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from csoc.errors import BackendError

ANSWER = 120.0  # seconds that a queue's command may take

# Each prints a line for each job of the user that follows, starting with the job's number.
_LISTINGS = {
    "slurm": ("squeue", "--all", "--noheader", "--format=%i %T %r", "--user"),
    "pbs": ("qstat", "-u"),
    "sge": ("qstat", "-u"),
    "lsf": ("bjobs", "-w", "-u"),
}
# The states of jobs that are still listed, but will never run a worker again.
_OVER = {"slurm": set(), "pbs": {"C", "F"}, "sge": {"Eqw"}, "lsf": {"DONE", "EXIT"}}

# What the queues say when their controller is slow or away, and has refused nothing.
_NO_ANSWER = re.compile(
    r"timed? ?out|temporarily|unable to contact|zero bytes were|connection (refused|reset)"
    r"|can ?not connect|not responding|failed receiving gdi|LSF is down|try (again )?later",
    re.IGNORECASE,
)


class NoAnswer(BackendError):
    """A job was neither taken nor refused for all that is known. It may yet be in the queue."""


def _call(command: Sequence[str], text: str = "") -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        command, input=text, capture_output=True, text=True, errors="replace", timeout=ANSWER
    )


def submit(queue: str, job: Any, file: Path) -> str:
    """Submit a dask-jobqueue Job by way of a file, and return its number."""
    command, script = shlex.split(job.submit_command), job.job_script()
    try:
        file.write_text(script, encoding="utf-8")
        file.chmod(0o700)
        by_input = getattr(job, "use_stdin", False)  # how bsub reads a script's directives
        answer = _call(command, script) if by_input else _call([*command, str(file)])
    except subprocess.TimeoutExpired:
        raise NoAnswer(f"{command[0]} said nothing for {ANSWER:g} s") from None
    except OSError as error:
        raise BackendError(f"cannot submit the workers' job to {queue}: {error}") from None
    number = re.search(job.job_id_regexp, answer.stdout)
    if answer.returncode or not number:
        said = (answer.stderr + answer.stdout).strip()
        if _NO_ANSWER.search(said):
            raise NoAnswer(said)
        raise BackendError(f"{queue} refused the workers' job: {said}")
    return number["job_id"]


def cancel(job: Any, numbers: Sequence[str]) -> None:
    """A job that is gone already makes the command fail, and a worker leaves by itself anyway."""
    with suppress(OSError, subprocess.TimeoutExpired):
        _call([*shlex.split(job.cancel_command), *numbers])


def withdraw(queue: str, job: Any, file: Path) -> None:
    """Cancel a job whose number is not known, if the queue has it. Slurm knows it by its file."""
    with suppress(OSError, KeyError, subprocess.TimeoutExpired):
        if queue == "slurm":
            listed = _call(["squeue", "--all", "-h", "--format=%i %o", "--user", getpass.getuser()])
            lines = listed.stdout.splitlines()
            found = [line.split()[0] for line in lines if line.rstrip().endswith(file.name)]
        elif job.job_name != job.name:  # the user's own name, which other jobs share
            found = []
        elif queue == "pbs":
            found = _call(["qselect", "-N", job.name]).stdout.split()
        else:
            found = ["-J", job.name] if queue == "lsf" else [job.name]
        if found:
            cancel(job, found)


def listing(queue: str) -> dict[str, str] | None:
    """The queue's line on each job that waits or runs, by number. None if it does not say."""
    try:
        answer = _call([*_LISTINGS[queue], getpass.getuser()])
    except (OSError, KeyError, subprocess.TimeoutExpired):
        return None
    if answer.returncode and "No unfinished job found" not in answer.stderr:  # LSF's empty list
        return None
    lines = {}
    for line in answer.stdout.splitlines():
        if (number := re.match(r"\s*(\d+)", line)) and _OVER[queue].isdisjoint(line.split()):
            lines[number[1]] = " ".join(line.split())
    return lines
