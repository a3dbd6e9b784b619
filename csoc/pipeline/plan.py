"""A config as jobs: its grids, their batches, and the digests that say when to run again."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from csoc.config.model import Config, validate
from csoc.ensembles import cost
from csoc.ensembles.blocks import Block, Cell, Grid
from csoc.ensembles.settings import Backend
from csoc.errors import InputError, StoreError
from csoc.experiments.kind import Kind
from csoc.figures import catalogue
from csoc.physics import checks
from csoc.physics.program import Program
from csoc.states import derived
from csoc.store import atomic
from csoc.store.layout import Layout
from csoc.version import FORMAT, NUMERICS, __version__, digest

THREAD_SECONDS = 5  # of work for each thread that a job asks for; with less, start-up dominates
PROCESS_SECONDS = 8  # of work in a job where threads do not help, so that several jobs share it
SAFETY = 10  # times the estimate that a job asks for: a CPU without AVX-512 can need six

# The figures of csoc 1.0, whose files keep their names.
_FIRST_FIGURES = (*catalogue.MAIN, *catalogue.PATH_FIGURES, "ladder")


class Resources(NamedTuple):
    threads: int
    seconds: float  # of one core
    chunk_bytes: int

    def mem_mb(self, threads: int) -> int:
        return 600 + threads * (250 + 4 * self.chunk_bytes // 2**20)

    def minutes(self, threads: int) -> int:
        return 5 + math.ceil(SAFETY * self.seconds / threads / 60)


class Figure(NamedTuple):
    experiment: str
    name: str  # in the catalogue

    @property
    def caption(self) -> str:
        return catalogue.DRAWINGS[self.name].caption


def seconds(blocks: Sequence[Block[Cell]], chunk_size: int | None) -> float:
    """The estimated time of some blocks on one core, storage included."""
    return sum(
        cost.seconds(block) + cost.CHUNK_SECONDS * cost.chunk_count(block, chunk_size)
        for block in blocks
    )


@dataclass(frozen=True)
class ExperimentPlan:
    name: str
    settings: Kind
    config: Config

    @cached_property
    def grids(self) -> dict[str, Grid[Cell]]:
        try:
            grids = self.settings.grids(self.config.seed)
            roles = {f"plot.{role}": dim for role, dim in self.settings.plot.roles.items()}
            checks.roles(roles, list(self.settings.sizes))
        except InputError as error:
            joint = "." if isinstance(error, checks.Refusal) else ": "
            raise InputError(f"experiments.{self.name}{joint}{error}") from None
        for block in (block for grid in grids.values() for block in grid.blocks):
            try:
                block.ensemble.programs  # noqa: B018
            except InputError as error:
                own = str(error).startswith(("policy", "observables", "xi0"))
                joint = "." if own else ".background: "
                raise InputError(f"experiments.{self.name}{joint}{error}") from None
        return grids

    @cached_property
    def blocks(self) -> list[Block[Cell]]:
        return [block for grid in self.grids.values() for block in grid.blocks]

    @cached_property
    def science(self) -> dict[str, Any]:
        """The config that gives this dataset, and nothing that could not change it."""
        own = self.settings.model_dump(mode="json", exclude={"plot"})
        return {"seed": self.config.seed, "experiments": {self.name: own}}

    @cached_property
    def digest(self) -> str:
        return digest([self.science, NUMERICS, FORMAT, __version__])

    @property
    def plot_digest(self) -> str:
        return digest([self.digest, self.settings.plot.model_dump(mode="json")])

    @cached_property
    def batches(self) -> dict[str, list[Block[Cell]]]:
        """The blocks of each simulation job, by a name that follows from them."""
        config = self.config
        # A cluster of workers is started once for an experiment, however large that is.
        limit = math.inf if Backend(config.backend.kind).external else config.job_seconds
        if config.backend.kind == "local" and not self.blocks[0].ensemble.parallel:
            limit = min(limit, PROCESS_SECONDS)
        groups: list[list[Block[Cell]]] = []
        used = 0.0
        for block in self.blocks:
            work = seconds([block], config.chunk_size)
            if not groups or used + work > limit:
                groups.append([])
                used = 0.0
            groups[-1].append(block)
            used += work
        return {digest([block.identity for block in group], 12): group for group in groups}

    def simulation(self, batch: str) -> Resources:
        blocks, chosen = self.batches[batch], self.config.chunk_size
        work = seconds(blocks, chosen)
        largest = max(cost.size(next(cost.chunks(block, chosen))) for block in blocks)
        chunks = sum(cost.chunk_count(block, chosen) for block in blocks)
        kind = self.config.backend.kind
        local = kind == "distributed" or (kind == "local" and blocks[0].ensemble.parallel)
        return Resources(
            min(chunks, math.ceil(work / THREAD_SECONDS)) if local else 1, work, largest
        )

    @cached_property
    def aggregation(self) -> Resources:
        chunks = sum(cost.chunk_count(block, self.config.chunk_size) for block in self.blocks)
        size = sum(map(cost.size, self.blocks))
        draws = getattr(self.settings, "resamples", 0) * sum(
            len(block.steps) * min(len(block.trajectories), 100_000) for block in self.blocks
        )
        smallest = max(cost.size(replace(block, trajectories=range(1))) for block in self.blocks)
        work = chunks * cost.CHUNK_SECONDS + 2e-8 * size + 4e-9 * draws
        numbering = 8 * len(self.blocks[0].trajectories)  # the one array that is held whole
        return Resources(1, work, max(smallest, 48 * 2**20) + numbering)


class Plan:
    """Built by the Snakefile, pinned when a run starts, and loaded again by each job."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.layout = Layout(Path(config.results), Path(config.store) if config.store else None)
        self.experiments = {
            name: ExperimentPlan(name, settings, config)
            for name, settings in config.experiments.items()
        }

    @cached_property
    def figures(self) -> dict[str, Figure]:
        """Every figure, by the stem of its files."""
        found: dict[str, tuple[str, Figure]] = {}
        taken = {name.casefold() for name in self.config.experiments}
        for name, settings in self.config.experiments.items():
            for drawing in settings.figures():
                stem = name if drawing in catalogue.MAIN else f"{name}_{drawing}"
                if drawing not in _FIRST_FIGURES and stem.casefold() in taken:
                    stem = f"{name}.{drawing}"  # no experiment can have this name
                if clash := found.get(stem.casefold()):
                    raise InputError(
                        f"the experiments {clash[1].experiment} and {name} would both draw "
                        f"{stem}.png: rename one"
                    )
                found[stem.casefold()] = stem, Figure(name, drawing)
        return dict(found.values())

    @property
    def tables(self) -> list[str]:
        return [name for name, each in self.config.experiments.items() if each.HAS_TABLE]

    @cached_property
    def file(self) -> Path:
        name = digest([self.config.resolved(), NUMERICS, __version__])
        return self.layout.plans / f"{name}.json"

    def check(self) -> None:
        """Refuse whatever could not run, and derive the program of every expression."""
        self.figures  # noqa: B018
        for folder in (self.layout.results, self.layout.store):
            existing = next(p for p in (folder, *folder.absolute().parents) if p.exists())
            if not existing.is_dir():
                raise InputError(f"{folder} cannot be a folder, because {existing} is a file")
        self.programs  # noqa: B018

    @cached_property
    def programs(self) -> list[Program]:
        found = (program for _, block in self._blocks() for program in block.ensemble.programs)
        return list({program.name: program for program in found if program}.values())

    def _blocks(self) -> Iterator[tuple[str, Block[Cell]]]:
        for name, experiment in self.experiments.items():
            yield from ((name, block) for block in experiment.blocks)

    def keys(self) -> set[str]:
        """The ensembles that this config uses."""
        return {block.ensemble.key for _, block in self._blocks()}

    def record(self, name: str) -> Path:
        """The file that says that an experiment's dataset is this config's."""
        return self.layout.record(name, self.experiments[name].digest)

    def forget_stale_records(self) -> None:
        """Have Snakemake rebuild a dataset that was deleted, or replaced by another config's."""
        for name, experiment in self.experiments.items():
            if self.layout.stored_digest(name) != experiment.digest:
                self.record(name).unlink(missing_ok=True)

    def pin(self, folder: Path, shown: Mapping[str, Any] | None = None) -> Path:
        """Write the plan, and what Snakemake's `config` shows. Its name follows from them."""
        file = folder / (f"{digest([self.file.name, shown])}.json" if shown else self.file.name)
        saved = {"config": self.config.resolved(), "derived": self.programs, "shown": shown}
        try:
            atomic.write_json(file, saved)
        except OSError as error:
            raise StoreError(f"cannot write in {folder}: {error}") from None
        return file

    def save(self) -> None:
        """Make this the last run of its results folder. Every job does, so the first one counts."""
        digests = {name: experiment.digest for name, experiment in self.experiments.items()}
        last_run = {"plan": self.file.name, "experiments": digests}
        if self.file.exists() and atomic.read_json(self.layout.last_run) == last_run:
            return
        self.pin(self.layout.plans)
        try:
            atomic.write_json(self.layout.last_run, last_run)
        except OSError as error:
            raise StoreError(f"cannot write in {self.layout.results}: {error}") from None

    @classmethod
    def load(cls, file: Path) -> "Plan":
        if not (saved := atomic.read_json(file)):
            raise StoreError(f"the plan {file} is missing: run the workflow again")
        programs = list(map(Program.from_json, saved.get("derived", [])))
        derived.remember(programs)
        plan = cls(validate(saved["config"]))
        plan.programs = programs
        return plan

    @classmethod
    def of_last_run(cls, results: Path) -> "Plan | None":
        layout = Layout(results)
        name = atomic.read_json(layout.last_run).get("plan")
        return cls.load(layout.plans / name) if name else None
