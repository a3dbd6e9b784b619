"""The search for one energy level, which is a `Problem`, and grids of those."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from csoc import variables
from csoc.ensembles.grid import Grid, Sweep
from csoc.ensembles.problem import Solution
from csoc.errors import InputError
from csoc.levels.layout import FIELDS, POINTS
from csoc.physics import checks
from csoc.physics.expressions import Named, Scope, expression, four, named, parameter_name
from csoc.physics.program import Program
from csoc.states import derived
from csoc.states.base import Programs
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

    columns = FIELDS
    size = 16 * POINTS * len(FIELDS)

    @cached_property
    def program(self) -> Program:
        return field_program(self.A, self.parameters, self.definitions)

    def derive(self) -> Programs:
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
    def identity(self) -> list[Any]:
        return [self.key]

    @property
    def seconds(self) -> float:
        return 0.1 + 0.02 * self.n

    def solve(self) -> Solution:
        from csoc.levels.record import record  # SciPy: only where there is work
        from csoc.levels.well import Well

        well = Well(self.program, self.program.sector == "radial", self.momentum, self.s)
        return record(well, self.n, self.first_width, int(self.key, 16))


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


def _field(A: Any, definitions: Any) -> tuple[tuple[str, ...], Named]:
    """The texts of the potential and of its definitions, checked."""
    texts = tuple(expression("A", part) for part in four("A", A))
    defined = tuple((_name("definitions", k), v) for k, v in named("definitions", definitions))
    if re.search(r"\b[ns]\b", " ".join([*texts, *(text for _, text in defined)])):
        raise InputError("A depends on n or s, which belong to the level and not to the field")
    return texts, defined


def _is_radial(programs: Sequence[Program]) -> bool:
    if len({program.sector for program in programs}) > 1:
        raise InputError("A is radial for some of its parameters' values only: sweep those apart")
    return programs[0].sector == "radial"


def _with_one_momentum(sweep: Sweep, radial: bool) -> Sweep:
    """With m for a radial field and kappa for any other, which is 0 unless it is given."""
    used, unused = ("m", "kappa") if radial else ("kappa", "m")
    settings = dict(sweep.settings)
    if (given := settings.pop(unused)) not in (None, 0):
        reason = f"{used}, because the field depends on {'r' if radial else 'x'} alone"
        raise checks.Refusal(unused, given, reason)
    if settings[used] is None:
        settings[used] = 0 if radial else 0.0
    return Sweep(settings)


def grid(
    A: Any,
    parameters: Sequence[str],
    definitions: Any,
    sweep: Sweep,
    first_width: float,
    seed: int,
) -> Grid[Search]:
    """A search for each combination of a sweep, which holds `SETTINGS` and the parameters."""
    texts, defined = _field(A, definitions)
    checks.cells(len(sweep))

    def values(point: Mapping[str, Any]) -> tuple[tuple[str, float], ...]:
        return tuple((name, point[name]) for name in parameters)

    fields = [field_program(texts, values(point), defined) for point in sweep.over(*parameters)]
    sweep = _with_one_momentum(sweep, radial := _is_radial(fields))
    searches = []
    for point in sweep:
        level = point["n"], point["s"], point["m" if radial else "kappa"]
        searches.append(Search(texts, values(point), defined, *level, first_width, seed))
    return Grid(sweep, searches)


def sweep_of(settings: Mapping[str, Any], parameters: Mapping[str, Any]) -> Sweep:
    own = {_name("parameters", name): value for name, value in parameters.items()}
    return Sweep({**settings, **own})
