"""The further grids that take a grid's means to a vanishing step."""

from typing import Any, NamedTuple

from csoc.ensembles.blocks import Block
from csoc.ensembles.goal import goals
from csoc.ensembles.grid import Grid
from csoc.ensembles.pairs import Stencil, halvings
from csoc.physics.expressions import Named

GOALS = "goals"  # the role of the grid that seeks a tolerance
OBSERVED = "observed_"  # stands before the roles that are for observables


class Estimation(NamedTuple):
    """By goals if there is a tolerance, or else by halving the grid's own step, or not at all."""

    tolerance: float | None
    max_steps: int
    step_bias: bool
    plain_run: bool  # the grid itself is simulated too

    def _grids(
        self, grid: Grid[Block], stencil: Stencil, slope: bool = False, **changed: Any
    ) -> dict[str, Grid[Any]]:
        if not self.tolerance:
            return {**halvings(grid, stencil, **changed)} if self.step_bias else {}
        changed |= {"common_noise": True} if slope else {}
        bounds = self.tolerance, self.max_steps
        return {GOALS: goals(grid, *bounds, rounded=self.plain_run, slope=slope, **changed)}

    def of_actions(self, grid: Grid[Block]) -> dict[str, Grid[Any]]:
        return self._grids(grid, ((grid.cells[0].amplitudes[0], 1.0),))

    def of_observables(self, grid: Grid[Block], observables: Named) -> dict[str, Grid[Any]]:
        stencil = ((grid.cells[0].amplitudes[0], 1.0),)
        found = self._grids(grid, stencil, observables=observables, bellman=False)
        return {OBSERVED + role: each for role, each in found.items()}

    def of_slope(self, grid: Grid[Block], stencil: Stencil) -> dict[str, Grid[Any]]:
        """`stencil` gives the slope of the grid's own fit."""
        return self._grids(grid, stencil, slope=True)
