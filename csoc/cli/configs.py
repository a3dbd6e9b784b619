"""The config that a subcommand was given."""

import warnings
from collections.abc import Sequence
from pathlib import Path

from csoc.config import overrides as words
from csoc.config import reader, sources
from csoc.config.model import load, validate
from csoc.errors import InputError
from csoc.pipeline.plan import Plan
from csoc.store import atomic
from csoc.store.layout import Layout


def declared() -> list[Path]:
    """The `configfile:` lines of the Snakefile here."""
    return sources.declared(Path("Snakefile")) or sources.declared(Path("workflow/Snakefile"))


def in_a_study() -> bool:
    return all(map(Path.exists, sources.of_study(sources.DEFAULT, declared())))


def files_of(config: Path | None, overrides: words.Groups) -> list[Path]:
    """The files that Snakemake would run if it were given the same."""
    files = [config] if config else []
    if (extra := words.read(overrides).get("file")) is not None:
        files.append(Path(str(extra)))
    if not files and not in_a_study():
        raise InputError(
            f"there is no {sources.DEFAULT} here: name a config file, or make a study with "
            "`csoc init DIR`"
        )
    return files or sources.of_study(sources.DEFAULT, declared())


def plan_of_files(files: Sequence[Path], overrides: words.Groups) -> Plan:
    values = words.read(overrides)
    config = load(files, {key: value for key, value in values.items() if key != "file"})
    if remark := words.disagreement(files, overrides):
        warnings.warn(remark, stacklevel=1)
    return Plan(config)


def plan_of(config: Path | None, overrides: words.Groups) -> Plan:
    return plan_of_files(files_of(config, overrides), overrides)


def plan_or_last_run(target: Path | None, overrides: words.Groups) -> Plan:
    """The plan of a config file, or of the last run in a results folder."""
    if target is None or not target.is_dir():
        return plan_of(target, overrides)
    layout = Layout(target)
    if not (name := atomic.read_json(layout.last_run).get("plan")):
        raise InputError(f"{target} is not a results folder: no run has started in it")
    config = Plan.load(layout.plans / name).config.resolved() | {"results": str(target)}
    return Plan(validate(reader.merge(config, words.read(overrides))))
