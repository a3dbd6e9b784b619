"""Ensembles and the parts of them that are asked for. Everything here is a plain value."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from csoc import limits
from csoc.physics import checks
from csoc.physics.background import Background
from csoc.physics.integrators import INTEGRATORS
from csoc.physics.landau import Landau
from csoc.physics.policy import CYCLE, Policy
from csoc.physics.program import Program
from csoc.physics.units import PERIOD, whole_steps
from csoc.version import NUMERICS, digest


@dataclass(frozen=True)
class Ensemble:
    """All that decides the numbers of a trajectory, but for its amplitude and its horizon."""

    state: Landau | Background
    xi0: float
    steps_per_period: int
    seed: int
    integrator: str = "euler"
    policy: Policy = CYCLE
    detune: float = 1.0
    common_noise: bool = False
    record: int = 0  # keep one point of the path in this many; 0 keeps none
    program: Program | None = field(default=None, compare=False, repr=False)  # of a background

    def __post_init__(self) -> None:
        if isinstance(self.state, Background) and self.integrator != "euler":
            raise checks.Refusal(
                "integrator", self.integrator, "euler: the others exist for Landau states only"
            )

    @cached_property
    def _cell(self) -> dict[str, Any]:
        """What keys the noise. A new setting enters only where it is not at its default."""
        own = ("xi0", "steps_per_period", "seed", "integrator")
        return self.state.identity | {name: getattr(self, name) for name in own}

    @cached_property
    def description(self) -> dict[str, Any]:
        """What the key is made from."""
        rest = ("policy", "detune", "common_noise", "record")
        return self._cell | {name: getattr(self, name) for name in rest} | {"numerics": NUMERICS}

    @cached_property
    def key(self) -> str:
        """The name of this ensemble in a store."""
        return digest(self.description, 20)

    def stream(self, amplitude: float) -> int:
        """The generator's key. Under common noise every control shares the optimal drift's."""
        own = self.steered(amplitude) and not self.common_noise
        control = [amplitude, self.policy, self.detune] if own else None
        return int(digest([self._cell, control]), 16)

    def steered(self, amplitude: float) -> bool:
        """Whether the control differs from the optimal drift."""
        return amplitude != 0 or self.detune != 1

    @property
    def h(self) -> float:
        return PERIOD / self.steps_per_period

    @property
    def angle(self) -> float:
        """How far the exact motion turns ξ in one step."""
        return self.state.epsilon * self.detune * self.h

    @property
    def kick(self) -> complex:
        """What one step adds to ξ for each unit of its normal."""
        turn = INTEGRATORS[self.integrator].noise_turn(self.angle)
        return complex(1, -self.state.epsilon) * math.sqrt(self.h) * turn

    def steps(self, periods: float) -> int:
        """A horizon in whole steps, or 0 if it is shorter than one."""
        steps = whole_steps(periods, self.steps_per_period)
        if steps > limits.STEPS:
            allowed = f"at most {limits.STEPS:.0e} steps in a path, not {steps:.3g}"
            raise checks.Refusal("periods", periods, allowed)
        if self.sample_count(steps) > limits.PATH_SAMPLES:
            allowed = (
                f"a shorter horizon or more thinning: a path keeps at most "
                f"{limits.PATH_SAMPLES:,} points, not {self.sample_count(steps):,}"
            )
            raise checks.Refusal("periods", periods, allowed)
        return steps

    def sample_count(self, steps: int) -> int:
        return -(-steps // self.record) + 1 if self.record else 1

    def samples(self, steps: int) -> NDArray[np.int64]:
        """The steps at which the state is kept, on the way to one horizon and at it."""
        return np.append(np.arange(0, steps if self.record else 0, self.record or 1), steps)

    def __str__(self) -> str:
        shown = {"steps_per_period": self.steps_per_period, "xi0": self.xi0}
        state = vars(self.state)
        names = [name for name in ("n", "s", "B", "ky", "pz", "epsilon") if name in state]
        values = {name: state[name] for name in names} | state.get("parameters", {}) | shown
        text = ", ".join(f"{name}={value:g}" for name, value in values.items())
        return f"{text}, {self.integrator} ({self.key})"


@dataclass(frozen=True)
class Block:
    """Some trajectories of an ensemble, at some horizons and amplitudes.

    Its data has the axes [horizon, amplitude, sample, field, trajectory]. A recorded ensemble's
    block has one horizon, and any other block has one sample.
    """

    ensemble: Ensemble
    steps: tuple[int, ...]  # 0 marks a horizon that is shorter than a step
    amplitudes: tuple[float, ...]
    trajectories: range

    @property
    def identity(self) -> list[Any]:
        span = self.trajectories
        return [self.ensemble.key, self.steps, self.amplitudes, span.start, span.stop]

    @property
    def total_steps(self) -> int:
        return self.steps_after(0)

    def steps_after(self, step: int) -> int:
        """What is left to compute once every path has reached a step."""
        return (max(self.steps) - step) * len(self.amplitudes) * len(self.trajectories)


class Position(NamedTuple):
    """How far the trajectories of a block have got. It is all that is needed to go on."""

    step: int
    state: NDArray[np.complex128]  # [amplitude, field, trajectory]
    kept: NDArray[np.complex128] | None = None  # [amplitude, point, field, trajectory] so far


@dataclass(frozen=True)
class Grid:
    """One block for each cell, in row-major order over `axes`."""

    axes: Mapping[str, Sequence[Any]]
    blocks: Sequence[Block]
    fixed: Mapping[str, Any]  # settings with a single value
    periods: Sequence[float] | None  # labels of the blocks' horizons, unless they have just one
    amplitudes: Sequence[float] | None = None  # likewise

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.axes.values())
