"""The combinations of some settings, and a cell for each."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, Generic, TypeVar

CellT = TypeVar("CellT", covariant=True)


@dataclass(frozen=True)
class Sweep:
    """Settings by name. One that is a tuple is a dimension, and any other is fixed."""

    settings: Mapping[str, Any]

    @property
    def axes(self) -> dict[str, tuple[Any, ...]]:
        return {name: value for name, value in self.settings.items() if isinstance(value, tuple)}

    @property
    def fixed(self) -> dict[str, Any]:
        return {k: value for k, value in self.settings.items() if not isinstance(value, tuple)}

    @property
    def sizes(self) -> dict[str, int]:
        return {name: len(values) for name, values in self.axes.items()}

    def __len__(self) -> int:
        return math.prod(self.sizes.values())

    def __iter__(self) -> Iterator[dict[str, Any]]:
        """Every setting's value in each combination, in row-major order."""
        axes, fixed = self.axes, self.fixed
        for values in product(*axes.values()):
            yield fixed | dict(zip(axes, values, strict=True))

    def changed(self, **settings: Any) -> "Sweep":
        return Sweep({**self.settings, **settings})

    def over(self, *names: str) -> "Sweep":
        """With every other dimension held at its first value."""
        return self.changed(**{k: values[0] for k, values in self.axes.items() if k not in names})


@dataclass(frozen=True)
class Grid(Generic[CellT]):
    """One cell for each combination of a sweep."""

    sweep: Sweep
    cells: Sequence[CellT]
    periods: Sequence[float] | None = (
        None  # labels of the blocks' horizons, if they are a dimension
    )
    amplitudes: Sequence[float] | None = None  # likewise

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self.sweep.sizes)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.sweep.sizes.values())
