"""What the workflow needs of a kind of experiment."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from csoc.ensembles.grid import Grid, Sweep
from csoc.experiments.section import Section
from csoc.experiments.values import count, single
from csoc.figures import catalogue
from csoc.physics import checks

if TYPE_CHECKING:
    import xarray as xr

    from csoc.analysis.labels import Run


class Plot(Section):
    """How an experiment is drawn. A change here only redraws."""

    title: Annotated[str, single(lambda text: text[:200], str)] = ""
    """Plain text above the figure."""
    dpi: Annotated[int, single(checks.whole("dpi", 30, 1200), count)] = 200
    """The resolution of the PNG."""
    x: str | None = None
    """The dimension for the x axis, where a figure leaves that free. By default a suitable one."""
    hue: str | None = None
    """The dimension for the colour."""
    row: str | None = None
    """The dimension for the rows of panels."""
    col: str | None = None
    """The dimension for the columns of panels."""

    @property
    def roles(self) -> dict[str, str | None]:
        return {"x": self.x, "hue": self.hue, "row": self.row, "col": self.col}


class Kind(Section):
    HAS_TABLE: ClassVar[bool] = False

    kind: str
    """action_table, stability, local_optimality, path, evolution or spectrum. An experiment so
    named may omit it."""
    plot: Plot = Plot()
    """How it is drawn."""

    @property
    @abstractmethod
    def sweep(self) -> Sweep:
        """The settings that make its cells."""

    @abstractmethod
    def grids(self, seed: int) -> dict[str, Grid[Any]]:
        """All that is computed, by its role. Every grid has a cell for each of the sweep's."""

    @abstractmethod
    def analyse(self, runs: Mapping[str, "Run"], seed: int) -> "xr.Dataset":
        """The dataset, from each of `grids`, whose trajectories may be lazy.

        Import the analysis inside this method: reading a config must stay quick.
        """

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each dimension that is a setting."""
        return self.sweep.sizes

    @property
    @abstractmethod
    def holds(self) -> set[str]:
        """Which of `catalogue.TELLING` its dataset will have. Its figures follow from that."""

    def figures(self) -> list[str]:
        return catalogue.drawn(catalogue.Contents(self.kind, self.sizes, self.holds))
