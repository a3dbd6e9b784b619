"""Energy levels and states of a field B(x) or B(r), from its potential alone."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

from csoc.ensembles import search
from csoc.ensembles.blocks import Grid
from csoc.experiments import base
from csoc.experiments.background import Named, Text
from csoc.experiments.kind import Kind
from csoc.experiments.values import count, single, sweep, tesla
from csoc.physics import checks

if TYPE_CHECKING:
    import xarray as xr


class Spectrum(Kind):
    """Energy levels and states of a field B(x) or B(r), found by optimising the drift."""

    HAS_TABLE = True

    kind: str = "spectrum"
    A: tuple[Text, ...] = ("0", "0", "x", "0")
    """The potential: (0, 0, A(x), 0), or (0, -y*a, x*a, 0) with a a function of x^2 + y^2."""
    parameters: dict[str, base.Momenta] = {}  # noqa: RUF012
    """The value of each further name in A. A list or range makes a dimension."""
    definitions: Named = {}  # noqa: RUF012
    """Named sub-expressions, each of which may use those before it."""
    n: base.Levels = (0, 1, 2, 3, 4)
    """Numbers of nodes."""
    s: base.Spins = (-1,)
    """Spins along z."""
    kappa: base.Momenta | None = None
    """For B(x): the wave number along y, in 1/ℓ. It is 0 if left out."""
    m: Annotated[int | tuple[int, ...], sweep(checks.angular, count)] | None = None
    """For B(r): the angular momentum. It is 0 if left out."""
    B: Annotated[float | tuple[float, ...], sweep(checks.field, tesla)] = 0.1
    """The field that sets the units."""
    pz: base.Momenta = 0.0
    """The momentum along the field, in kg m/s."""
    first_width: Annotated[float, single(checks.first_width)] = 0.8
    """The first drift is an oscillator's, of this share of the level's rough width."""

    @property
    def sizes(self) -> dict[str, int]:
        values = {name: getattr(self, name) for name in search.SETTINGS} | self.parameters
        return {name: len(each) for name, each in values.items() if isinstance(each, tuple)}

    @property
    def cells(self) -> int:
        return math.prod(self.sizes.values())

    def grids(self, seed: int) -> dict[str, Grid[Any]]:
        settings = {name: getattr(self, name) for name in search.SETTINGS}
        own = self.A, self.parameters, self.definitions, settings, self.first_width, seed
        return {"main": search.grid(*own)}

    def dataset(self, arrays: Mapping[str, tuple[Grid[Any], Any]], seed: int) -> "xr.Dataset":
        from csoc.analysis import spectra

        grid, found = arrays["main"]
        return spectra.dataset(grid, found["record"])
