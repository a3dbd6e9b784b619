"""Paths at two steps on the same noise, whose difference shows the bias with little scatter."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from csoc.ensembles import groups
from csoc.ensembles.blocks import BLOCK, Block
from csoc.ensembles.ensemble import Ensemble
from csoc.ensembles.grid import Grid
from csoc.ensembles.variates import Variate
from csoc.states.base import Arrays

Stencil = tuple[tuple[float, float], ...]  # amplitudes, each with its weight in what is measured

ACTIONS = ("em", "spin", "tot", "raw_em", "raw_kin", "raw_tot")
# A path's value less its variate, the change of that from its partner's, and its value as it is.
PARTS = ("fine", "change", "plain")
HALVINGS = ("half_step", "quarter_step")  # the roles of the pairs that measure a run's bias
SHARE = 10  # of a run's paths, one in this many is taken to measure its bias


def quantities(ensemble: Ensemble, slope: bool) -> tuple[str, ...]:
    """The names of what is measured."""
    if ensemble.observables:
        return tuple(name for name, _ in ensemble.observables)
    return ("slope",) if slope else ACTIONS + ("bellman",) * ensemble.bellman


def measured(ensemble: Ensemble, slope: bool, paths: Arrays) -> NDArray[np.complex128]:
    """The `quantities` of actions, along a last axis, less any term that a state holds constant."""
    em, kin = paths.get("S_em_cv", paths["S_em_raw"]).real, paths["S_kin_raw"].real
    spin, added = (paths.get(name, 0 * em).real for name in ("S_spin_raw", "S_counterterm"))
    bellman = [paths["S_bellman"].real] if ensemble.bellman else []
    found = [em + added, spin, em + added + spin, em, kin, em + kin + spin, *bellman]
    return np.stack(found[-1:] if slope else found, axis=-1).astype(np.complex128)


@dataclass(frozen=True)
class Pair(Ensemble):
    """Each path has a partner at twice its step, whose noise is the sum of two of its increments.

    It keeps the moments of `PARTS` of the `quantities`.
    Its blocks have the one amplitude 0, since the stencils hold the real ones.
    """

    fine: Stencil = ((0.0, 1.0),)
    coarse: Stencil = ((0.0, 1.0),)
    horizon: tuple[float, ...] = ()  # what else decides its variates, which are for one horizon
    # For each amplitude, the fine ones first. They follow from the rest, by way of stored pilots.
    variates: tuple[Variate | None, ...] = field(default=(), compare=False, repr=False)

    GROUPS: ClassVar = groups.OF_PAIRS

    @classmethod
    def like(cls, ensemble: Ensemble, **changed: Any) -> "Pair":
        own = {each.name: getattr(ensemble, each.name) for each in fields(Ensemble)}
        own |= {"keep": "moments", "record": 0, "last": 0, "purpose": "pair"}
        return cls(**own | changed)

    @cached_property
    def description(self) -> dict[str, Any]:
        own = {"fine": self.fine, "coarse": self.coarse, "horizon": self.horizon}
        return super().description | own

    @property
    def slope(self) -> bool:
        return len(self.fine) > 1

    @property
    def names(self) -> tuple[str, ...]:
        own = quantities(self, self.slope)
        return tuple(f"{part}_{name}" for part in PARTS for name in own)

    @property
    def width(self) -> int:
        return len(self.names) * len(groups.MOMENTS)

    @property
    def effort(self) -> float:
        return len(self.fine) + len(self.coarse) / 2

    def nanoseconds(self, amplitudes: Sequence[float]) -> float:
        learned = 8.0 * any(self.variates)
        return super().nanoseconds([amplitude for amplitude, _ in self.fine]) + learned

    def block(self, steps: Sequence[int], paths: int) -> Block:
        """Of at least so many paths."""
        cut = BLOCK * -(-paths // BLOCK) if paths < self.GROUPS.smallest else 0
        pair = replace(self, last=cut) if cut < self.GROUPS.smallest else self
        return Block(pair, tuple(steps), (0.0,), range(self.GROUPS.holding(paths)))


def halvings(grid: Grid[Block], stencil: Stencil, **changed: Any) -> dict[str, Grid[Block]]:
    """What measures the bias of a grid: pairs at half its step, and at a quarter of it."""

    def finer(block: Block, factor: int) -> Block:
        count, steps = len(block.trajectories), factor * block.ensemble.steps_per_period
        pair = Pair.like(
            block.ensemble, steps_per_period=steps, fine=stencil, coarse=stencil, **changed
        )
        paths = max(count // SHARE, min(count, pair.GROUPS.smallest))
        return pair.block([factor * each for each in block.steps], paths)

    return {
        role: Grid(grid.sweep, [finer(block, factor) for block in grid.cells], grid.periods)
        for role, factor in zip(HALVINGS, (2, 4), strict=True)
    }
