"""A mean that is wanted to a precision, and the ladder of steps on which it is sought."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from csoc.ensembles import pairs
from csoc.ensembles.blocks import BLOCK, Block
from csoc.ensembles.ensemble import Ensemble
from csoc.ensembles.grid import Grid
from csoc.ensembles.pairs import Pair, Stencil
from csoc.ensembles.pilot import Pilot
from csoc.ensembles.variates import Variate
from csoc.physics import checks
from csoc.states.base import Programs
from csoc.version import digest

SCHEME = "split"  # it is stable, and needs so few steps that Euler's cheaper ones never make up
INSTANT = 1e-15  # periods
FIRST_LEVELS = 3  # which it takes to measure an order
FIRST_PATHS = 1024
LEARNED_STEPS = 512  # up to which each level learns its own variate; finer ones borrow the last
LONGEST_PILOT = 2048  # the same for first levels, slopes and exact ones, which borrow badly


class Opening(NamedTuple):
    """How a pursuit begins."""

    steps: int  # to the horizon, at level 0
    paths: int
    learns: bool


@dataclass(frozen=True)
class Goal:
    """Level l of its ladder takes 2^l times the opening's steps, and ends exactly at the horizon.

    A slope is a central difference, whose amplitude halves with the step and so vanishes with it.
    """

    ensemble: Ensemble  # whose own step plays no part
    periods: float
    amplitude: float  # for a slope, that of level 0
    slope: bool
    tolerance: float
    max_steps: int

    size = 2**18

    def __str__(self) -> str:
        return f"{self.ensemble}, to {self.tolerance:g} at {self.periods:g} periods"

    @cached_property
    def key(self) -> str:
        own = [self.periods, self.amplitude, self.slope, self.tolerance, self.max_steps]
        return digest([self.ensemble.key, own], 20)

    @property
    def identity(self) -> list[Any]:
        return [self.key]

    @property
    def seconds(self) -> float:
        """At most."""
        return 1e-9 * self.max_steps * self.ensemble.nanoseconds([self.amplitude])

    def derive(self) -> Programs:
        if not self.opening:
            least = self._price(self._openings()[-1])
            allowed = f"more: a first estimate at {self.periods:g} periods takes {least:,} steps"
            raise checks.Refusal("max_steps", f"{self.max_steps:,} for each mean", allowed)
        return self.ensemble.programs

    def _openings(self) -> list[Opening]:
        """The usual one, and ever cheaper ones."""
        steps = max(2, math.ceil(self.periods * self.ensemble.state.coarsest))
        found = [Opening(steps, FIRST_PATHS, True), Opening(steps, 256, False)]
        while steps >= max(4, 8 * self.periods):
            steps //= 2
            found.append(Opening(steps, 256, False))
        return [*found, Opening(steps, BLOCK, False)]

    def _price(self, opening: Opening) -> int:
        """The steps of the first levels, pilots included."""
        pilot = FIRST_PATHS if opening.learns and self._sums else BLOCK
        return opening.steps * (9 * opening.paths + 7 * pilot) * len(self.stencil(0))

    @cached_property
    def opening(self) -> Opening | None:
        return next((o for o in self._openings() if self._price(o) <= self.max_steps), None)

    @property
    def _sums(self) -> tuple[str, ...]:
        ensemble = self.ensemble
        if ensemble.observables:
            return tuple(f"observable{number}" for number in range(len(ensemble.observables)))
        bellman = ("bellman",) * ensemble.bellman
        return bellman if self.slope and bellman else ensemble.state.sums(self.slope) + bellman

    def steps(self, level: int) -> int:
        assert self.opening
        return self.opening.steps << level

    def stencil(self, level: int) -> Stencil:
        if not self.slope:
            return ((self.amplitude, 1.0),)
        reach = self.amplitude / 2**level
        return (reach, 0.5 / reach), (-reach, -0.5 / reach)

    def pilot(self, level: int) -> Pilot | None:
        """Unless there is nothing to learn or to check."""
        assert self.opening
        steps = self.steps(level)
        learns = steps <= LONGEST_PILOT
        exact_only = steps > LEARNED_STEPS and level >= FIRST_LEVELS and not self.slope
        sums = self._sums if learns and self.opening.learns and self.ensemble.diffusion else ()
        if not (sums or self.ensemble.programs.background):
            return None
        own = replace(self.ensemble, steps_per_period=steps / self.periods, purpose="pilot")
        return Pilot(own, steps, self.stencil(level), sums, exact_only)

    def pair(self, level: int, variates: tuple[Variate | None, ...] = ()) -> Pair:
        assert self.opening
        return Pair.like(
            self.ensemble,
            steps_per_period=self.steps(level) / self.periods,
            fine=self.stencil(level),
            coarse=self.stencil(level - 1),
            horizon=(self.periods, self.opening.steps, self.opening.learns),
            variates=variates,
            last=self.opening.paths * (self.opening.paths < Pair.GROUPS.smallest),
        )

    @cached_property
    def possible_keys(self) -> set[str]:
        if not (self.periods and self.opening):
            return set()
        levels = range((self.max_steps // (BLOCK * self.opening.steps)).bit_length())
        cells = (cell for level in levels for cell in (self.pilot(level), self.pair(level + 1)))
        return {cell.key for cell in cells if cell}

    @property
    def quantities(self) -> tuple[str, ...]:
        return pairs.quantities(self.ensemble, self.slope)


def goals(
    grid: Grid[Block],
    tolerance: float,
    max_steps: int,
    *,
    rounded: bool,
    slope: bool = False,
    **changed: Any,
) -> Grid[Goal]:
    """One for each cell and horizon. A cell's horizons have equal shares of `max_steps`.

    `rounded` takes each horizon in the grid's whole steps, to go with its own means.
    """
    found = []
    for point, block in zip(grid.sweep, grid.cells, strict=True):
        plain = block.ensemble
        ensemble = replace(plain, steps_per_period=1, integrator=SCHEME, record=0, **changed)
        # The Bellman action has double poles, whose mean the cap is part of.
        ensemble = replace(ensemble, flowing=not ensemble.bellman)
        whole_steps = [steps / plain.steps_per_period for steps in block.steps]
        horizons = whole_steps if rounded else grid.periods or [point["periods"]]
        if ensemble.observables:  # whose time 0 is a time like any other
            asked = grid.periods or [point["periods"]]
            horizons = [own if time else INSTANT for own, time in zip(horizons, asked, strict=True)]
        amplitude, share = max(block.amplitudes, key=abs), max_steps // len(horizons)
        found += [Goal(ensemble, each, amplitude, slope, tolerance, share) for each in horizons]
    return Grid(grid.sweep, found, grid.periods, inner_horizons=False)
