"""One Snakemake run of a study: the config that it fixes at its start, and the files of its rules.

A job on a cluster reads the Snakefile again, maybe after the config has been edited. So the run
saves its plan at once, and hands it to every job by an environment variable.
"""

import atexit
import gc
import logging
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from csoc.config import overrides, sources
from csoc.config.model import Config, load
from csoc.errors import InputError
from csoc.experiments import KINDS
from csoc.experiments.section import suggestion
from csoc.pipeline import brief, server
from csoc.pipeline.plan import Plan
from csoc.version import digest

PLANS = Path(".snakemake", "csoc")  # not in the results, which a dry run must leave alone
RULES = ("all", "simulate", "aggregate", "draw", "tabulate", "write_report", "share_dataset")


def one_of(names: Iterable[str]) -> str:
    """A wildcard's constraint."""
    return "|".join(map(re.escape, names))


class Run:
    """`workflow`, `config` and `local` are Snakemake's; `default` is the study's own config."""

    def __init__(
        self, workflow: Any, config: Mapping[str, Any], default: Any, local: Callable[[str], str]
    ) -> None:
        self.workflow, self.local = workflow, local
        self.modifier = workflow.modifier  # which stands for the module, if the study is one
        modules = [each.namespace for each in workflow.modifier_stack[1:]]
        self.variable = "CSOC_PLAN" + (f"_{digest(modules, 8)}" if modules else "")
        self.named: list[Path] = []
        if workflow.is_main_process or self.variable not in os.environ:
            self.plan = Plan(self._read(config, default))
            self.plan.check()
            os.environ[self.variable] = str(self.plan.pin(PLANS.absolute()))
        else:
            self.plan = Plan.load(Path(os.environ[self.variable]))
        os.environ["CSOC_PYTHON"] = sys.executable
        if workflow.is_main_process:
            workflow.register_envvars(self.variable)
            self.plan.forget_stale_records()
            self._watch_later_configfiles()
            server.prepare(self._expected())
            atexit.register(gc.freeze)  # spares the exit a last walk over every object
        else:
            os.environ.pop(server.VARIABLE, None)  # a cluster's job must do its work where it is
        self.layout, self.experiments = self.plan.layout, self.plan.experiments

    def _expected(self) -> list[str]:
        """What the jobs of this run are likely to need, in the words of `warming`."""
        plan = self.plan
        stale = [each for name, each in plan.experiments.items() if not plan.record(name).exists()]
        kernels = sum(each.blocks[0].ensemble.parallel for each in stale)
        work = ["simulate"] * bool(kernels) + ["kernel"] * (kernels > 1)
        work += ["search"] * (kernels < len(stale)) + ["aggregate" if stale else "read"]
        return [*work, "draw", "figure", "report", *["claims"] * plan.config.all_claims]

    def shorten(self, logger: logging.Logger) -> None:
        if self.workflow.is_main_process and self.modifier.is_main_snakefile():
            brief.shorten(logger, self.workflow, self.layout.report)

    def _read(self, config: Mapping[str, Any], default: Any) -> Config:
        """csoc reads the files itself: Snakemake would merge them, and hide duplicate keys."""
        workflow = self.workflow
        snakefile = Path(workflow.included_stack[-3].get_path_or_uri(secret_free=True))
        # `basedir` is that of the outermost Snakefile, which is not the study's in a module.
        if default is None or Path(default) == Path(workflow.basedir, sources.DEFAULT):
            in_module = not self.modifier.is_main_snakefile()
            default = (snakefile.parent if in_module else Path(workflow.basedir)) / sources.DEFAULT
        if self.modifier.skip_configfile:  # a module with a `config:`
            whole = isinstance(config.get("experiments"), Mapping)
            return self._prefixed(load([] if whole else [Path(default)], config))
        self.named = sources.declared(snakefile)
        if not self.modifier.is_main_snakefile():
            return self._prefixed(load(sources.of_study(Path(default), self.named)))
        given = [Path(file) for file in workflow.overwrite_configfiles]
        so_far = [Path(file) for file in workflow.configfiles[len(given) :]]
        self.named = list(dict.fromkeys([*so_far, *self.named]))
        values = overrides.with_nulls(workflow.config_settings.config)
        if "file" in values:
            given.append(Path(str(values.pop("file"))))
        files = given or sources.of_study(Path(default), self.named)
        if workflow.is_main_process and (
            remark := overrides.disagreement(files, overrides.groups_in(sys.argv))
        ):
            warnings.warn(remark, stacklevel=1)
        return load(files, values)

    def _prefixed(self, config: Config) -> Config:
        """The config with a module's `prefix:` before its folders."""
        folders = {key: getattr(config, key) for key in ("results", "store")}
        moved = self.modifier.path_modifier.replace_prefix
        return config.model_copy(
            update={key: moved(f"{path}/").rstrip("/") for key, path in folders.items() if path}
        )

    def _watch_later_configfiles(self) -> None:
        """Refuse a `configfile:` that comes too late for csoc, where it would be ignored."""
        workflow, original = self.workflow, self.workflow.configfile

        def configfile(file: str) -> None:
            original(file)
            ignored = self.modifier.skip_configfile or workflow.overwrite_configfiles
            late = workflow.modifier is self.modifier and Path(file) not in self.named
            if late and not ignored and sources.is_for_csoc(Path(file)):
                raise InputError(f"put `configfile:` for {file} above `include: RULES`")

        workflow.configfile = configfile

    def file(self, path: Path) -> str:
        """A rule's file. csoc itself writes it, so Snakemake must not move it anywhere."""
        return self.local(str(path))

    def log(self, stem: str, ending: str = "log") -> str:
        return self.file(self.layout.results / "logs" / f"{stem}.{ending}")

    def command(self, job: str) -> str:
        """A rule's shell command. It is the same for every plan, or a new one would rerun all."""
        return (
            f'"$CSOC_PYTHON" -P -m csoc job -- "${self.variable}" {job} 2>&1 | tee -- {{log:q}} >&2'
        )

    def record(self, name: str) -> str:
        return self.file(self.plan.record(name))

    def dataset(self, name: str) -> str | Callable[[Any], str]:
        """An experiment's Zarr store, as the input of a rule. It is built, or rebuilt, first.

        An unknown name is refused only once its rule is needed: it may be another config's.
        """

        def refuse(wildcards: Any) -> str:
            hint = suggestion(str(name), self.experiments)
            raise InputError(f"dataset({name!r}): the config has no such experiment. {hint}")

        return self.file(self.layout.shared(name)) if name in self.experiments else refuse

    @property
    def bare_paths(self) -> str:
        """A pattern for the ways to write the path of a dataset, or of a file in it."""
        results = self.layout.results
        folders = one_of({str(results), f"./{results}", str(results.absolute())})
        return rf"(?:{folders})/(?:{one_of(self.experiments)})\.zarr(?:/.*)?"

    def refuse_bare_path(self, wildcards: Any) -> None:
        name = re.findall(r"([^/]+)\.zarr", wildcards.store)[-1]
        raise InputError(
            f"{wildcards.store} cannot be an input or a target: Snakemake would not know when to "
            f'build it. In a rule, write dataset("{name}"); on the command line, ask for {name}'
        )

    def _datasets(self, names: Iterable[str]) -> list[str]:
        return [self.record(name) for name in names]

    def _figures(self, names: Iterable[str]) -> list[str]:
        stems = [stem for stem, figure in self.plan.figures.items() if figure.experiment in names]
        endings = ("png", "pdf")
        return [self.file(self.layout.figure(stem, end)) for stem in stems for end in endings]

    def _tables(self, names: Iterable[str]) -> list[str]:
        tables, endings = [name for name in self.plan.tables if name in names], ("csv", "md", "tex")
        return [self.file(self.layout.table(name, end)) for name in tables for end in endings]

    def _all_of(self, names: Iterable[str]) -> list[str]:
        return self._datasets(names) + self._figures(names) + self._tables(names)

    @property
    def everything(self) -> list[str]:
        return [*self._all_of(self.experiments), self.file(self.layout.report)]

    def targets(self) -> dict[str, list[str]]:
        """What can be asked for by name: one experiment, a kind of experiment, or a stage."""
        names = self.experiments
        found = {name: self._all_of([name]) for name in names if name.isidentifier()}
        for kind in KINDS:
            found[kind] = self._all_of([n for n, e in names.items() if e.settings.kind == kind])
        found |= {
            "datasets": self._datasets(names),
            "figures": self._figures(names),
            "tables": self._tables(names),
            "report": [self.file(self.layout.report)],
        }
        return {
            name: files
            for name, files in found.items()
            if name not in RULES and not self.workflow.is_rule(self.modifier.modify_rulename(name))
        }
