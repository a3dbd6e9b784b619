"""The search for one energy level, as a cell that the store and the back ends can run."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from csoc import variables
from csoc.ensembles.blocks import Block, Grid, Position
from csoc.errors import InputError
from csoc.levels.layout import FIELDS, POINTS
from csoc.physics import checks
from csoc.physics.expressions import Named, Scope, expression, four, named, parameter_name
from csoc.physics.program import Program
from csoc.states import derived
from csoc.states.base import Arrays, Programs
from csoc.version import NUMERICS, digest

SETTINGS = ("n", "s", "kappa", "m", "B", "pz")


@dataclass(frozen=True)
class Search:
    A: tuple[str, ...]
    parameters: tuple[tuple[str, float], ...]
    definitions: Named
    n: int
    s: int
    momentum: float  # κ, or m
    first_width: float
    seed: int

    resumable = summed = parallel = False

    @cached_property
    def program(self) -> Program:
        return field_program(self.A, self.parameters, self.definitions)

    @property
    def programs(self) -> Programs:
        return Programs(self.program, None, None)

    @cached_property
    def description(self) -> dict[str, Any]:
        names = ("A", "definitions", "n", "s", "momentum", "first_width", "seed")
        own = {name: getattr(self, name) for name in names}
        return own | {"parameters": dict(self.parameters), "numerics": NUMERICS}

    @cached_property
    def key(self) -> str:
        return digest(self.description, 20)

    def __str__(self) -> str:
        values = {"n": self.n, "s": self.s, "momentum": self.momentum, **dict(self.parameters)}
        return ", ".join(f"{name}={value:g}" for name, value in values.items()) + f" ({self.key})"

    @property
    def width(self) -> int:
        return len(FIELDS)

    @property
    def lengths(self) -> dict[str, int]:
        return {"field": len(FIELDS)}

    def sample_count(self, steps: int) -> int:
        return POINTS

    def paths(self, trajectories: range) -> range:
        return trajectories

    def seconds(self, block: Block["Search"]) -> float:
        return 0.1 + 0.02 * self.n

    def computation(self, block: Block["Search"], start: Position | None) -> "Solving":
        return Solving(self)

    def outputs(self, block: Block["Search"], names: Sequence[str], data: NDArray[Any]) -> Arrays:
        return {"record": np.moveaxis(data.real, -1, 2)}


class Solving:
    """It takes seconds at most, so it is done in one leg."""

    fields, step = FIELDS, 0

    def __init__(self, search: Search) -> None:
        self.search, self.finished = search, False
        self.data = np.empty(0, dtype=np.complex128)

    @property
    def position(self) -> Position:
        return Position(self.step, self.data)

    def advance(self, seconds: float) -> None:
        from csoc.levels.record import record
        from csoc.levels.well import Well

        search = self.search
        well = Well(search.program, search.program.sector == "radial", search.momentum, search.s)
        found = record(well, search.n, search.first_width, int(search.key, 16))
        self.data, self.finished, self.step = found[None, None, :, :, None], True, 1


def field_program(A: Sequence[str], parameters: Any, definitions: Named) -> Program:
    texts = tuple((f"A[{mu}]", text) for mu, text in enumerate(A))
    scope = Scope(0, -1, 1e5, parameters, definitions)

    def derive() -> Program:
        from csoc.theory import symmetry

        return symmetry.field_program(texts, scope)

    return derived.once(("levels", texts, scope), derive)


def _name(key: str, name: object) -> str:
    if name in variables.SPECTRUM or name in SETTINGS:
        raise checks.Refusal(key, name, "another name, as this one has a meaning already")
    return parameter_name(name, key)


def grid(
    A: Any,
    parameters: Mapping[str, Any],
    definitions: Any,
    settings: Mapping[str, Any],
    first_width: float,
    seed: int,
) -> Grid[Search]:
    """The searches for `SETTINGS` and parameters, of which each tuple is a dimension."""
    texts = tuple(expression("A", part) for part in four("A", A))
    defined = tuple(
        (_name("definitions", k), text) for k, text in named("definitions", definitions)
    )
    if re.search(r"\b[ns]\b", " ".join([*texts, *(text for _, text in defined)])):
        raise InputError("A depends on n or s, which belong to the level and not to the field")
    values = {**settings, **{_name("parameters", name): v for name, v in parameters.items()}}
    listed = {name: v if isinstance(v, tuple) else (v,) for name, v in values.items()}
    checks.cells(math.prod(map(len, listed.values())))

    every = product(*(listed[name] for name in parameters))
    programs = [
        field_program(texts, tuple(zip(parameters, v, strict=True)), defined) for v in every
    ]
    if len({program.sector for program in programs}) > 1:
        raise InputError("A is radial for some of its parameters' values only: sweep those apart")
    used, unused = ("m", "kappa") if programs[0].sector == "radial" else ("kappa", "m")
    if values.pop(unused) not in (None, 0):
        reason = f"{used}, because the field depends on {'r' if used == 'm' else 'x'} alone"
        raise checks.Refusal(unused, settings[unused], reason)
    values[used] = (0 if used == "m" else 0.0) if values[used] is None else values[used]

    axes = {name: value for name, value in values.items() if isinstance(value, tuple)}
    fixed = {name: value for name, value in values.items() if name not in axes}
    blocks = []
    for each in product(*axes.values()):
        point = fixed | dict(zip(axes, each, strict=True))
        own = tuple((name, point[name]) for name in parameters)
        search = Search(texts, own, defined, point["n"], point["s"], point[used], first_width, seed)
        blocks.append(Block(search, (1,), (0.0,), range(1)))
    return Grid(axes, blocks, fixed, None)
