"""What every kind of experiment shares: a grid of states, steps and horizons."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from itertools import product
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple, Self

from pydantic import field_validator, model_validator

from csoc import limits
from csoc.ensembles.spec import Block, Ensemble, Grid
from csoc.experiments.background import BackgroundSettings
from csoc.experiments.section import Section
from csoc.experiments.values import axis, count, number, single, sweep, tesla, word
from csoc.physics import checks
from csoc.physics.integrators import integrator_name
from csoc.physics.landau import Landau

if TYPE_CHECKING:
    import xarray as xr


def _start(value: Any) -> float | str:
    if word(value) == "origin":
        return "origin"
    allowed = "a finite number of magnetic lengths, or origin"
    return checks.real("xi0", -limits.MAGNITUDE, limits.MAGNITUDE, allowed)(value)


Levels = Annotated[tuple[int, ...], axis(checks.level, count)]
Spins = Annotated[tuple[int, ...], axis(checks.spin)]
StepCounts = Annotated[tuple[int, ...], axis(checks.steps_per_period, count)]
Horizons = Annotated[tuple[float, ...], axis(checks.periods)]
Trajectories = Annotated[int, single(checks.trajectories, count)]
Resamples = Annotated[int, single(checks.resamples, count)]
Starts = Annotated[float | str | tuple[float | str, ...], sweep(_start, number)]
Momenta = Annotated[float | tuple[float, ...], sweep(checks.finite(""))]


class Plot(Section):
    """How an experiment is drawn. A change here only redraws."""

    title: Annotated[str, single(lambda text: text[:200], str)] = ""
    """Plain text above the figure."""
    dpi: Annotated[int, single(checks.whole("dpi", 30, 1200), count)] = 200
    """The resolution of the PNG."""


class Drawing(NamedTuple):
    function: str  # in csoc.figures, as "module.function"
    caption: str


class Experiment(Section):
    """The keys of every kind. A key that is left out takes the paper's value for that kind."""

    # The suffix of each figure's file name, and what it shows.
    DRAWINGS: ClassVar[Mapping[str, Drawing]]
    HAS_TABLE: ClassVar[bool] = False
    # Keys besides the state's that become dimensions when they are given as lists.
    SWEEPS: ClassVar[tuple[str, ...]] = ()

    kind: str
    """action_table, stability, local_optimality or path. An experiment so named may omit it."""
    n: Levels
    """Landau levels, from 0."""
    s: Spins
    """Spins along the field, -1 or +1."""
    steps_per_period: StepCounts
    """Steps in one cyclotron period; this sets dt."""
    periods: Horizons
    """Horizons in cyclotron periods; this sets T. Each is rounded to whole steps."""
    trajectories: Trajectories
    """Paths in each cell."""
    xi0: Starts
    """The start, in magnetic lengths from the guiding centre, or origin for z = 0."""
    B: Annotated[float | tuple[float, ...], sweep(checks.field, tesla)] = 0.1
    """The field, in tesla or with a unit such as 100 mT."""
    ky: Momenta = 0.0
    """The wave number along y, in 1/m."""
    pz: Momenta = 0.0
    """The momentum along the field, in kg m/s."""
    epsilon: Annotated[int | tuple[int, ...], sweep(checks.charge)] = 1
    """+1 for the electron, -1 for the positron."""
    integrator: Annotated[str | tuple[str, ...], sweep(integrator_name, word)] = "euler"
    """euler, the paper's, or split, which is stable at long horizons."""
    background: BackgroundSettings | None = None
    """A background other than the Landau gauge: a built-in's name, or the keys below."""
    plot: Plot = Plot()
    """How it is drawn."""

    @field_validator("background", mode="before")
    @classmethod
    def _named_background(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value

    @model_validator(mode="before")
    @classmethod
    def _background_defaults(cls, data: Any) -> Any:
        """The paper's levels, spins and momenta are Landau's, and mean nothing elsewhere."""
        if isinstance(data, dict) and data.get("background") is not None:
            return {"n": 0, "s": -1, "ky": 0} | data
        return data

    @model_validator(mode="after")
    def _feasible(self) -> Self:
        for key in ("ky", "pz") if self.background else ():
            if getattr(self, key) != 0:
                raise checks.Refusal(key, getattr(self, key), "0: in a background, phi holds it")
        inner = len(self.periods) * len(self.amplitudes() or [0])
        if self.cells > limits.CELLS or self.cells * inner > limits.POINTS or inner > limits.INNER:
            raise ValueError(
                f"the grid has {self.cells:,} cells of {inner:,} horizons times amplitudes. The "
                f"limits are {limits.CELLS:,} cells, {limits.INNER:,} points in a cell and "
                f"{limits.POINTS:,} in all"
            )
        return self

    def _settings(self) -> dict[str, Any]:
        names = ["n", "s", "steps_per_period", "B", "epsilon", "xi0", "integrator", *self.SWEEPS]
        own = self.background.values if self.background else {"ky": self.ky, "pz": self.pz}
        return {name: getattr(self, name) for name in names} | own

    @property
    def cells(self) -> int:
        return math.prod(len(v) for v in self._settings().values() if isinstance(v, tuple))

    def amplitudes(self) -> tuple[float, ...] | None:
        """The values of the `amplitude` dimension, if this kind has it."""
        return None

    def options(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """This kind's own arguments of the `Ensemble` at one point of the grid."""
        return {}

    def _block(self, point: dict[str, Any], seed: int) -> Block:
        state = (
            self.background.build(point)
            if self.background
            else Landau(*(point[name] for name in ("n", "s", "B", "ky", "pz", "epsilon")))
        )
        ensemble = Ensemble(
            state,
            state.start(point["xi0"]),
            point["steps_per_period"],
            seed,
            point["integrator"],
            **self.options(point),
        )
        steps = map(ensemble.steps, [point["periods"]] if "periods" in point else self.periods)
        return Block(ensemble, tuple(steps), self.amplitudes() or (0.0,), range(self.trajectories))

    def grid(self, seed: int, **changed: Any) -> Grid:
        """The experiment's cells. A start on a node, or a run past a limit, is refused here."""
        settings = self._settings() | changed
        axes = {name: value for name, value in settings.items() if isinstance(value, tuple)}
        if "origin" in axes.get("xi0", ()):
            raise checks.Refusal("xi0", list(axes["xi0"]), "origin alone, or a list of numbers")
        fixed = {name: value for name, value in settings.items() if name not in axes}
        blocks = [
            self._block(fixed | dict(zip(axes, values, strict=True)), seed)
            for values in product(*axes.values())
        ]
        if not any(block.total_steps for block in blocks):
            raise checks.Refusal("periods", list(self.periods), "a horizon of at least one step")
        periods = None if "periods" in axes else self.periods
        return Grid(axes, blocks, fixed, periods, self.amplitudes())

    def grids(self, seed: int) -> dict[str, Grid]:
        """All that is simulated. The trajectories of "main" are stored with the result."""
        return {"main": self.grid(seed)}

    def drawings(self) -> Mapping[str, Drawing]:
        return self.DRAWINGS

    @abstractmethod
    def analyse(self, runs: Mapping[str, "xr.Dataset"], seed: int) -> "xr.Dataset":
        """The summary of the lazy trajectories of each of `grids`.

        Import the analysis inside this method: reading a config must stay quick.
        """
