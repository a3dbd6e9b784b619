"""The trial function f = x^μ Π(x − rⱼ) exp(−g), with g′ a Chebyshev series.

On the axis of a radial field μ is that of the well, and each node has its mirror image at −rⱼ. Away
from the axis μ is −½, which removes f′/r from the equation. For a field B(x) it is 0.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev
from numpy.typing import NDArray
from scipy import special

from csoc.levels.well import Reals, Well, Window
from csoc.physics.hermite import hermite_roots


@cache
def _derivative(order: int) -> Reals:
    return np.asarray(chebyshev.chebder(np.eye(order)))


class Basis(NamedTuple):
    """The series' terms at some points, and their derivatives."""

    points: NDArray[Any]
    values: NDArray[Any]
    slopes: NDArray[Any]


@dataclass(frozen=True)
class Trial:
    low: float
    high: float
    power: float  # μ
    mirrored: bool
    nodes: Reals
    series: Reals

    @classmethod
    def oscillator(cls, well: Well, n: int, window: Window, width: float) -> Trial:
        """Level n of a harmonic well whose allowed range is `width` times the window's."""
        low, first, last, high = window
        on_axis = bool(well.radial and low == 0)
        if on_axis:
            power, centre = well.axis_power, 0.0
            k = 2 * n + power + 1
            omega = (k + np.sqrt(k**2 - power**2)) / (width * last) ** 2
            nodes = np.sqrt(special.roots_genlaguerre(n, power)[0] / omega) if n else np.empty(0)
        else:
            power, centre = -0.5 * well.radial, (first + last) / 2
            omega = (2 * n + 1) / (width * (last - first) / 2) ** 2
            nodes = centre + hermite_roots(n) / np.sqrt(omega)
        series = omega * np.array([(low + high) / 2 - centre, (high - low) / 2])
        return cls(low, high, power, on_axis, nodes, series)

    @property
    def half(self) -> float:
        return (self.high - self.low) / 2

    @property
    def decay(self) -> Chebyshev:
        """g′."""
        return Chebyshev(self.series, [self.low, self.high])

    def of_order(self, order: int) -> Trial:
        return replace(self, series=np.append(self.series, np.zeros(order))[:order])

    def moved(self, low: float, high: float) -> Trial:
        """The same on another window. Past the old one, g′ goes on as a straight line."""

        def decay(x: Reals) -> Reals:
            inside = x.clip(self.low, self.high)
            return self.decay(inside) + self.decay.deriv()(inside) * (x - inside)

        series = Chebyshev.interpolate(decay, len(self.series) - 1, [low, high]).coef
        return replace(self, low=low, high=high, series=np.asarray(series, dtype=float))

    def basis(self, points: NDArray[Any]) -> Basis:
        order = len(self.series)
        values = chebyshev.chebvander((points - self.low) / self.half - 1, order - 1)
        return Basis(points, values, values[:, :-1] @ _derivative(order) / self.half)

    def _poles(self, points: NDArray[Any]) -> list[NDArray[Any]]:
        """1/(x − rⱼ) as [point, node], and then the same for the mirror images."""
        signs = (1, -1) if self.mirrored else (1,)
        return [1 / (points[:, None] - sign * self.nodes) for sign in signs]

    def _friction(self, points: NDArray[Any]) -> Any:
        """u = f/x^μ obeys an equation with this times u′ beside u″."""
        return (2 * self.power + 1) / points if self.mirrored else 0.0

    def velocity(self, points: NDArray[Any]) -> NDArray[Any]:
        """The drift of the coordinate at d = ½: −i f′/f, and for r also Itô's term −i/2r."""
        poles = sum(each.sum(axis=1) for each in self._poles(points))
        return -1j * (poles - self.decay(points) + self._friction(points) / 2)

    def curvature(self, basis: Basis, jacobian: bool = False) -> NDArray[Any]:
        """∇²f/2f, or else its derivatives by the nodes and the series as [point, unknown]."""
        x, poles = basis.points, self._poles(basis.points)
        slope = sum(each.sum(axis=1) for each in poles) - basis.values @ self.series
        pull = slope + self._friction(x) / 2
        if jacobian:
            by_node = (
                sign * p**2 * (pull[:, None] - p) for sign, p in zip((1, -1), poles, strict=False)
            )
            return np.hstack([sum(by_node), -pull[:, None] * basis.values - basis.slopes / 2])
        bend = -sum((each**2).sum(axis=1) for each in poles) - basis.slopes @ self.series
        centrifugal = self.power**2 / x**2 if self.power else 0
        return (slope * (2 * pull - slope) + bend + centrifugal) / 2

    def on(self, x: Reals) -> tuple[Reals, Reals]:
        """f, whose largest size is 1, and f′/f."""
        gaps = x[:, None] - np.append(self.nodes, -self.nodes if self.mirrored else [])
        with np.errstate(all="ignore"):
            size = np.log(abs(gaps)).sum(axis=1) - self.decay.integ()(x)
            slope = (1 / gaps).sum(axis=1) - self.decay(x)
            if self.power:
                size, slope = size + self.power * np.log(x), slope + self.power / x
            return np.sign(gaps).prod(axis=1) * np.exp(size - size.max()), slope
