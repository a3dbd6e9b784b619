"""Trial functions u: an oscillator's level to begin with, and then a series on each piece."""

from functools import cache
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from csoc.levels.well import Reals
from csoc.physics.hermite import hermite_roots

TERMS = 20  # of the series of u″ on a piece


class Local(NamedTuple):
    """A trial at some points."""

    size: Reals  # ln |u|
    slope: NDArray[Any]  # u′/u, so that the drift is −i times it
    curvature: NDArray[Any]  # u″/u


class Trial(Protocol):
    def at(self, z: NDArray[Any]) -> Local: ...


class Oscillator(NamedTuple):
    n: int
    centre: float
    length: float

    def at(self, z: NDArray[Any]) -> Local:
        xi = (z - self.centre) / self.length
        size, slope = -(xi**2).real / 2, -xi
        for root in hermite_roots(self.n):
            size, slope = size + np.log(abs(xi - root)), slope + 1 / (xi - root)
        return Local(size, slope / self.length, (xi**2 - 2 * self.n - 1) / self.length**2)


@cache
def basis() -> Reals:
    """As [derivative, Chebyshev term, unknown]: 1, t, and each term of u″ integrated twice."""
    series = np.hstack([np.eye(TERMS + 2, 2), chebyshev.chebint(np.eye(TERMS), 2)])
    return np.stack([np.pad(chebyshev.chebder(series, k), [(0, k), (0, 0)]) for k in range(3)])


def terms(t: NDArray[Any]) -> NDArray[Any]:
    return chebyshev.chebvander(t, TERMS + 1)


class Pieces(NamedTuple):
    """u = exp(scale) × a series in t, which runs from −1 to 1 along each piece."""

    low: Reals
    half: Reals
    unknowns: Reals  # [piece, unknown]
    scale: Reals

    def values(self, z: NDArray[Any]) -> tuple[NDArray[Any], Reals]:
        """The series' u, u′ and u″, and the scale. Outside the pieces u is as good as 0."""
        piece = (np.searchsorted(self.low, z.real, side="right") - 1).clip(0)
        half = self.half[piece]
        t = (z - self.low[piece]) / half - 1
        outside = abs(t.real) > 1 + 1e-9
        at_t, series = terms(np.where(outside, 0, t)), basis() @ self.unknowns.T
        found = [(at_t * series[k].T[piece]).sum(axis=-1) / half**k for k in range(3)]
        return np.array(found), np.where(outside, -np.inf, self.scale[piece])

    def at(self, z: NDArray[Any]) -> Local:
        (u, first, second), scale = self.values(z)
        return Local(np.log(abs(u)) + scale, first / u, second / u)

    def on(self, x: Reals) -> Reals:
        """u, u′ and u″ at real points."""
        values, scale = self.values(x)
        return values * np.exp(scale)

    def borders(self) -> Reals:
        """u and u′ at the low end of each piece, and at its high end."""
        found = terms(np.array([-1.0, 1.0])) @ basis()[:2] @ self.unknowns.T
        return (found * np.exp(self.scale) / [[self.half**0], [self.half]]).swapaxes(0, 1)
