"""How the `csoc` command learns what a Snakefile runs: it has Snakemake read it, up to the include.

So the two agree, whatever the Snakefile's Python does to `config` or to the working directory.
"""

import json
import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from csoc.errors import InputError
from csoc.pipeline import internals

VARIABLE = "CSOC_INQUIRY"  # names the file for the reply

_TELLING = {"config", "configfile", "workdir", "DEFAULT_CONFIG"}


class Reply(NamedTuple):
    settings: dict[str, Any]  # as they were written
    files: list[Path]  # that they are from
    named: list[Path]  # by `configfile:`
    folder: Path  # that the study runs in


def has_a_say(snakefile: Path) -> bool:
    """Whether a Snakefile may run anything else than its default config, in its own folder."""
    words = [word.string for word in internals.words_of(snakefile)]
    return "RULES" in words and (words.count("include") > 1 or not _TELLING.isdisjoint(words))


def ask(snakefile: Path, file: Path | None) -> Reply:
    """What would run, by default or with `--config file=FILE`."""
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(snakefile), "--list-rules"]
    command += ["--config", f"file={file.absolute()}"] if file else []
    with TemporaryDirectory() as scratch:
        reply = Path(scratch, "reply.json")
        environment = os.environ | {VARIABLE: str(reply)}
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        if not reply.exists():
            raise InputError(f"{snakefile} does not get to csoc's rules:\n{done.stderr.strip()}")
        settings, files, named, folder = json.loads(reply.read_text())
    if Path(folder) == Path.cwd():  # a `workdir:` may yet come, below the include
        folder = str(Path(folder, *internals.declared(snakefile, "workdir")))
    return Reply(settings, [*map(_from_here, files)], [*map(_from_here, named)], _from_here(folder))


def _from_here(path: str) -> Path:
    return (
        Path(path).relative_to(Path.cwd()) if Path(path).is_relative_to(Path.cwd()) else Path(path)
    )


def answer(settings: Mapping[str, Any], files: Sequence[Path], named: Sequence[Path]) -> None:
    """If this Snakemake was started by `ask`, reply and end it."""
    if reply := os.environ.get(VARIABLE):
        paths = [[file.absolute() for file in each] for each in (files, named)]
        Path(reply).write_text(json.dumps([settings, *paths, Path.cwd()], default=str))
        raise SystemExit(0)
