"""The kinds of cell. A `Block` is paths, which are cut into chunks; a `Problem` is solved whole."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from csoc.ensembles.blocks import Block
from csoc.states.base import Arrays, Programs

Solution = NDArray[np.complex128]  # [row, column]


class Problem(Protocol):
    """A cell that one core solves in one go. A `Block` has its first members too."""

    @property
    def key(self) -> str:
        """Its name in a store."""

    @property
    def description(self) -> dict[str, Any]:
        """What the key is made from."""

    @property
    def identity(self) -> list[Any]:
        """What tells it from another cell of the same key."""

    @property
    def seconds(self) -> float:
        """About its time on one core. It steers jobs and resources, never a result."""

    @property
    def size(self) -> int:
        """At least the bytes of its data."""

    def derive(self) -> Programs:
        """The arithmetic of its expressions. Whatever is wrong with one is refused here."""

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of its solution's columns."""

    def solve(self) -> Solution: ...


Cell = Block | Problem


class Source(Protocol):
    """Where computed cells are read from: a store, or memory."""

    def paths(self, block: Block) -> Arrays:
        """Each variable as [horizon, amplitude, trajectory, ...]."""

    def solution(self, problem: Problem) -> Solution: ...
