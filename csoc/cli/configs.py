"""The config that a subcommand was given, or that the study here runs."""

from contextlib import chdir
from pathlib import Path

from csoc.config import overrides as words
from csoc.config import reader, sources
from csoc.config.model import validate
from csoc.errors import InputError, StoreError
from csoc.pipeline import inquiry, spelling
from csoc.pipeline.inquiry import Reply
from csoc.pipeline.plan import Plan

_SNAKEFILES = (Path("Snakefile"), Path("workflow/Snakefile"))


def study_here(file: Path | None = None) -> Reply | None:
    """What Snakemake would run here, by default or if it were given a file."""
    snakefile = next(filter(Path.exists, _SNAKEFILES), None)
    if snakefile and inquiry.has_a_say(snakefile):
        return inquiry.ask(snakefile, file)
    if file or sources.DEFAULT.exists():
        file = file or sources.DEFAULT
        return Reply(reader.read(file), [file], [], Path())
    return None


def settings_of(config: Path | None, overrides: words.Groups) -> Reply:
    extra = words.read(overrides).get("file")
    files = [Path(str(each)) for each in (config, extra) if each is not None]
    if not (found := study_here(*files[:1])):
        raise InputError(
            f"there is no {sources.DEFAULT} here: name a config file, or make a study with "
            "`csoc init DIR`"
        )
    merged = reader.merge(found.settings, reader.layered(files[1:]))
    return found._replace(settings=merged, files=found.files + files[1:])


def plan_over(study: Reply, overrides: words.Groups) -> Plan:
    values = {key: value for key, value in words.read(overrides).items() if key != "file"}
    with chdir(study.folder if study.folder.is_dir() else Path()):  # where its points files lie
        config = validate(reader.merge(study.settings, values))
    spelling.warn_of_other_reading(study.settings, overrides)
    folders = {key: getattr(config, key) for key in ("results", "store")}
    moved = {key: str(study.folder / path) for key, path in folders.items() if path}
    return Plan(config.model_copy(update=moved))


def results_folder() -> Path:
    """That of the study here."""
    hint = "If the results are elsewhere, name their folder with --results DIR"
    try:
        study = study_here()
        folder = plan_over(study, []).layout.results if study else Path("results")
    except InputError as error:
        raise InputError(f"{error}\n{hint}") from None
    if not folder.is_dir():
        raise StoreError(f"there is no results folder at {folder}. {hint}")
    return folder


def plan_or_last_run(target: Path | None, overrides: words.Groups) -> Plan:
    """The plan of a config file, or of the last run in a results folder."""
    if target is None or not target.is_dir():
        return plan_over(settings_of(target, overrides), overrides)
    if not (last := Plan.of_last_run(target)):
        raise InputError(f"{target} is not a results folder: no run has started in it")
    config = last.config.resolved() | {"results": str(target)}
    return Plan(validate(reader.merge(config, words.read(overrides))))
