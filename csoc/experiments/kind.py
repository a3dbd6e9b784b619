"""What the workflow needs of a kind of experiment."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple

from csoc.ensembles.spec import Grid
from csoc.experiments.section import Section
from csoc.experiments.values import count, single
from csoc.physics import checks

if TYPE_CHECKING:
    import xarray as xr


class Plot(Section):
    """How an experiment is drawn. A change here only redraws."""

    title: Annotated[str, single(lambda text: text[:200], str)] = ""
    """Plain text above the figure."""
    dpi: Annotated[int, single(checks.whole("dpi", 30, 1200), count)] = 200
    """The resolution of the PNG."""


class Drawing(NamedTuple):
    function: str  # in csoc.figures, as "module.function"
    caption: str


class Kind(Section):
    # The suffix of each figure's file name, and what it shows.
    DRAWINGS: ClassVar[Mapping[str, Drawing]]
    HAS_TABLE: ClassVar[bool] = False

    kind: str
    """action_table, stability, local_optimality, path, evolution or spectrum. An experiment so
    named may omit it."""
    plot: Plot = Plot()
    """How it is drawn."""

    @property
    @abstractmethod
    def cells(self) -> int: ...

    @abstractmethod
    def grids(self, seed: int) -> dict[str, Grid]:
        """All that is computed, by its role. Every grid has the same cells."""

    @abstractmethod
    def dataset(self, arrays: Mapping[str, tuple[Grid, Any]], seed: int) -> "xr.Dataset":
        """What is stored, from each grid and its lazy arrays."""

    def drawings(self) -> Mapping[str, Drawing]:
        return self.DRAWINGS
