"""Cells, the parts of them that are asked for, and grids of those. All are plain values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from csoc.states.base import Arrays, Programs


class Work(Protocol):
    """The computation of a block, which can be taken a leg at a time."""

    @property
    def finished(self) -> bool: ...
    @property
    def step(self) -> int: ...
    @property
    def position(self) -> Position: ...
    @property
    def fields(self) -> tuple[str, ...]: ...
    @property
    def data(self) -> NDArray[np.complex128]: ...

    def advance(self, seconds: float) -> None: ...


class Cell(Protocol):
    """What the store, the back ends and the workflow need of one cell of a grid."""

    @property
    def description(self) -> dict[str, Any]: ...
    @property
    def key(self) -> str: ...
    @property
    def programs(self) -> Programs: ...

    @property
    def resumable(self) -> bool:
        """Whether a longer horizon can go on from a stored one."""

    @property
    def summed(self) -> bool:
        """Whether its blocks' trajectories stand for groups of paths."""

    @property
    def parallel(self) -> bool:
        """Whether threads speed it up. If not, it needs processes."""

    @property
    def width(self) -> int:
        """About the number of fields that are stored."""

    @property
    def lengths(self) -> dict[str, int]:
        """Of its outputs' further dimensions, but for `sample`."""

    def sample_count(self, steps: int) -> int: ...

    def paths(self, trajectories: range) -> range:
        """The paths that a block's trajectories stand for."""

    def seconds(self, block: Any) -> float:
        """About the time of a block on one core."""

    def computation(self, block: Any, start: Position | None) -> Work: ...

    def outputs(self, block: Any, names: Sequence[str], data: NDArray[np.complex128]) -> Arrays:
        """Each variable as [horizon, amplitude, trajectory, ...]."""


if TYPE_CHECKING:  # a default needs Python 3.13, and only the type checker reads it
    from typing_extensions import TypeVar

    from csoc.ensembles.spec import Ensemble

    CellT = TypeVar("CellT", bound=Cell, default=Ensemble, covariant=True)
else:
    from typing import TypeVar

    CellT = TypeVar("CellT")


@dataclass(frozen=True)
class Block(Generic[CellT]):
    """Some trajectories of an ensemble, at some horizons and amplitudes.

    Its data has the axes [horizon, amplitude, sample, field, trajectory]. A recorded ensemble's
    block has one horizon, and any other block has one sample.
    """

    ensemble: CellT
    steps: tuple[int, ...]  # 0 marks a horizon that is shorter than a step
    amplitudes: tuple[float, ...]
    trajectories: range

    @property
    def identity(self) -> list[Any]:
        span = self.trajectories
        return [self.ensemble.key, self.steps, self.amplitudes, span.start, span.stop]

    @property
    def paths(self) -> range:
        return self.ensemble.paths(self.trajectories)

    @property
    def total_steps(self) -> int:
        return self.steps_after(0)

    def steps_after(self, step: int) -> int:
        """What is left to compute once every path has reached a step."""
        return (max(self.steps) - step) * len(self.amplitudes) * len(self.paths)


class Position(NamedTuple):
    """How far the trajectories of a block have got. It is all that is needed to go on."""

    step: int
    state: NDArray[np.complex128]  # [amplitude, field, path]
    kept: NDArray[np.complex128] | None = None  # [amplitude, point, field, trajectory] so far


@dataclass(frozen=True)
class Grid(Generic[CellT]):
    """One block for each cell, in row-major order over `axes`."""

    axes: Mapping[str, Sequence[Any]]
    blocks: Sequence[Block[CellT]]
    fixed: Mapping[str, Any]  # settings with a single value
    periods: Sequence[float] | None  # labels of the blocks' horizons, unless they have just one
    amplitudes: Sequence[float] | None = None  # likewise

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.axes.values())
