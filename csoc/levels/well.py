"""The one-dimensional problem −½f″ + Vf = λf of a field, and where a level lies in it.

In a radial field the coordinate is r, and f″ gains f′/r.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from csoc.physics import arrays
from csoc.physics.program import Program

Reals = NDArray[np.float64]

FARTHEST = 1e6  # that a well is looked for, in magnetic lengths
_NEAREST = 1e-9  # to the axis
_HUGE = 1e150


class Window(NamedTuple):
    """The classically allowed range of a level, and a wider one at whose ends f has died away."""

    low: float
    first_turn: float
    last_turn: float
    high: float


@dataclass(frozen=True)
class Well:
    program: Program  # gives A^y and B_z on the x axis
    radial: bool
    momentum: float  # κ, or m
    s: int

    def transverse(self, x: Any) -> Any:
        """The kinetic momentum across the coordinate: A + κ, or A + m/r."""
        [A] = arrays.evaluate(self.program, {"z1": x}, "A")
        return A + (self.momentum / x if self.radial else self.momentum)

    def potential(self, x: Any) -> Any:
        """V, at real or complex points."""
        with np.errstate(all="ignore"):
            [field] = arrays.evaluate(self.program, {"z1": x}, "B")
            return (self.transverse(x) ** 2 + self.s * field) / 2

    def real_potential(self, x: Reals) -> Reals:
        """Where V overflows it is a wall."""
        return np.clip(np.nan_to_num(self.potential(x).real, nan=_HUGE), -_HUGE, _HUGE)

    @cached_property
    def axis_power(self) -> float:
        """μ in f ~ r^μ. It is |m| unless a flux line runs along the axis."""
        power = abs(complex(_NEAREST * self.transverse(_NEAREST)))
        return round(power, 7) if math.isfinite(power) else abs(self.momentum)

    @cached_property
    def _survey(self) -> Reals:
        """Points at every scale, and around each zero of the transverse momentum."""
        ladder = np.geomspace(1e-4, FARTHEST, 1200)
        x = ladder if self.radial else np.concatenate([-ladder[::-1], ladder])
        with np.errstate(all="ignore"):
            signs = np.sign(self.transverse(x).real)
            crossings = np.flatnonzero(signs[:-1] * signs[1:] < 0)
            crossings = crossings[np.argsort(abs(x[crossings]))[:40]]
            low, high = x[crossings], x[crossings + 1]
            for _ in range(25 if crossings.size else 0):
                middle = (low + high) / 2
                beyond = np.sign(self.transverse(middle).real) == signs[crossings]
                low, high = np.where(beyond, middle, low), np.where(beyond, high, middle)
        offsets = np.geomspace(1e-7, 0.2, 80)
        near = low[:, None] * (1 + np.concatenate([-offsets, offsets]))
        return np.unique(np.concatenate([x, near.ravel()]))

    @cached_property
    def edge(self) -> float:
        """Where the continuum begins: the least V far away."""
        x = self._survey
        return float(self.real_potential(x[abs(x) > FARTHEST / 10]).min())

    def _points(self, window: Window | None) -> tuple[Reals, Reals]:
        x = self._survey
        if window:
            x = np.union1d(x, np.linspace(max(window.low, x[0]), window.high, 1500))
        return x, self.real_potential(x)

    def semiclassical(self, quanta: float, near: Window | None = None) -> float | None:
        """The λ at which ∫√(2(λ − V)) is π times `quanta`, if that is below the continuum."""
        x, V = self._points(near)
        widths = np.gradient(x)

        def excess(level: float) -> float:
            return float(np.sqrt(2 * np.maximum(level - V, 0)) @ widths) - math.pi * quanta

        rise = 1e-12
        while excess(top := min(V.min() + rise, self.edge)) < 0:
            if top == self.edge:
                return None
            rise *= 8
        return float(brentq(excess, V.min(), top, xtol=1e-6 * rise))

    def window(self, level: float, depth: float, near: Window | None = None) -> Window:
        """Out to where the semiclassical f has fallen by e^−depth."""
        x, V = self._points(near)
        first, last = np.flatnonzero(max(level, V.min()) >= V)[[0, -1]]
        rates = np.sqrt(2 * np.maximum(V - level, 0))
        fallen = np.append(0, np.cumsum(np.minimum((rates[1:] + rates[:-1]) / 2 * np.diff(x), 1e3)))
        low = x[max(0, np.searchsorted(fallen, fallen[first] - depth) - 1)]
        high = x[min(len(x) - 1, np.searchsorted(fallen, fallen[last] + depth))]
        if self.radial and low < 0.05 * high:
            low = 0.0
        return Window(low, x[max(0, first - 1)], x[min(len(x) - 1, last + 1)], high)

    def locate(self, n: int, depth: float) -> tuple[float, Window] | None:
        """A rough level and its window, unless the well is far too shallow to hold it."""
        window = None
        for _ in range(3):  # each pass looks closer
            # The rule's half quantum is too much for a level at the brim.
            levels = (self.semiclassical(n + part, window) for part in (0.5, 0.25, 0.05))
            if (level := next((each for each in levels if each is not None), None)) is None:
                return None
            window = self.window(level, depth, window)
        if window is None or level is None or max(-window.low, window.high) >= FARTHEST:
            return None
        return level, window
