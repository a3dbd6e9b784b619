"""A background's density φ†φ over the coordinates in which it decays, and draws from it.

It is laid on a polar grid around its middle. The radii thicken towards 0 and thin out far away, so
that one grid serves a cusp, a Gaussian and a power's tail.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import NDArray

from csoc.physics import checks
from csoc.physics.program import Program
from csoc.states import waves
from csoc.states.base import Points

Reals = NDArray[np.float64]

NEARBY = (0.0, 0.61, 0.43, 0.37)  # from the origin to a point that is in no way special
FARTHEST = 1e8
DEPTH = 36.0  # by which the logarithm of the weight has fallen where the grid ends
INNERMOST = -3.2  # of t, in the radius r = scale·exp(t − exp(−t))
# The grid by the number of coordinates: of t, of the side or the azimuth, and of cos θ.
SHAPES = {1: (6000, 2), 2: (500, 96), 3: (110, 32, 20)}
MARGIN = 1.2  # of the bound under which draws are tried
AGREEMENT = 1e-5  # of two grids on the norm


def _decays(wave: Program, origin: Reals, mu: int) -> bool:
    """Whether it falls, and goes on falling, on both sides. A slow wave falls only for a while."""
    distances = np.geomspace(1e-8, 1e24, 640)
    line: list[Any] = list(origin + NEARBY)
    line[mu] = origin[mu] + np.outer([-1, 1], distances)
    weight = waves.log_density(wave, line) + np.log(distances)
    tails = [side[side > -np.inf][-6:] for side in weight]  # until they underflow
    falls = all(len(tail) and (np.diff(tail) < 0).all() for tail in tails)
    return falls and bool(weight[:, -100:].max() < weight.max() - DEPTH / 3)


@dataclass(frozen=True, eq=False)
class Density:
    wave: Program
    centre: Reals
    decaying: tuple[int, ...]
    scale: float = 1.0
    outermost: float = float(np.log(FARTHEST))  # of t

    def _place(self, shares: list[Any]) -> tuple[list[Any], Any]:
        """From the unit cube to points [μ, ...], with the logarithm of the volume there."""
        t = INNERMOST + shares[0] * (self.outermost - INNERMOST)
        r, azimuth = self.scale * np.exp(t - np.exp(-t)), 2 * np.pi * shares[1]
        if len(self.decaying) == 1:
            direction = [np.sign(shares[1] - 0.5)]
        elif len(self.decaying) == 2:
            direction = [np.cos(azimuth), np.sin(azimuth)]
        else:
            height = 2 * shares[2] - 1
            across = np.sqrt(1 - height**2)
            direction = [across * np.cos(azimuth), across * np.sin(azimuth), height]
        points: list[Any] = list(self.centre)
        for mu, part in zip(self.decaying, direction, strict=True):
            points[mu] = points[mu] + r * part
        return points, len(self.decaying) * np.log(r) + np.log1p(np.exp(-t))

    def _log_weight(self, shares: list[Any]) -> Reals:
        points, volume = self._place(shares)
        return waves.log_density(self.wave, points) + volume

    def quadrature(self, fineness: float = 1) -> tuple[list[Any], Reals]:
        """Points [μ, t, ...], and the logarithm of the volume that each stands for."""
        if not self.decaying:
            return [np.array([part]) for part in self.centre], np.zeros(1)
        counts = [n if n == 2 else round(n * fineness) for n in SHAPES[len(self.decaying)]]
        axes = [(np.arange(count) + 0.5) / count for count in counts]
        weights: Any = 1 / np.prod(counts[:2])
        if len(counts) == 3:
            heights, gauss = leggauss(counts[2])
            axes[2], weights = (heights + 1) / 2, weights * gauss
        points, volume = self._place(list(np.ix_(*axes)))
        return points, volume + np.log(weights)

    def _log_weights(self, fineness: float = 1) -> tuple[list[Any], Reals]:
        points, volume = self.quadrature(fineness)
        return points, waves.log_density(self.wave, points) + volume

    def _moments(self) -> tuple[Reals, float]:
        """The mean, and the geometric mean of the distance from the centre."""
        points, logarithms = self._log_weights(0.6)
        weights = np.exp(logarithms - logarithms.max())
        gaps = [part - middle for part, middle in zip(points, self.centre, strict=True)]
        shift = np.array([np.sum(gap * weights) for gap in gaps]) / weights.sum()
        distance = np.log(sum(gap**2 for gap in gaps) + 1e-300) / 2
        return self.centre + shift, float(np.exp(np.sum(distance * weights) / weights.sum()))

    def fitted(self) -> "Density":
        """Around the origin if that is near the mean, and no wider than the density."""
        found = self
        for _ in range(40):
            mean, reach = found._moments()
            if np.linalg.norm(mean - found.centre) > 0.5 * reach:
                found = replace(found, centre=mean)
            elif not 0.5 < reach / (4 * found.scale) < 2:
                found = replace(found, scale=reach / 4)
            else:
                break
        logarithms = np.nan_to_num(found._log_weights()[1], nan=0.0)
        shells = logarithms.reshape(len(logarithms), -1).max(axis=1)
        last = np.flatnonzero(shells >= shells.max() - DEPTH)[-1]
        share = min(1.0, (last + 2) / len(shells))
        return replace(found, outermost=INNERMOST + share * (found.outermost - INNERMOST))

    @cached_property
    def is_resolved(self) -> bool:
        """Whether two grids agree on the norm, and nothing of it lies at their edge."""
        coarse, fine = (self._log_weights(fineness)[1] for fineness in (1, 1.5))
        coarse, fine = (np.exp(each - fine.max()) for each in (coarse, fine))
        doubt = abs(coarse.sum() - fine.sum()) + 100 * fine[-1].sum() * bool(self.decaying)
        return bool(doubt < AGREEMENT * fine.sum())

    @cached_property
    def _bounds(self) -> tuple[Reals, Reals]:
        """Over equal cells of the cube: the logarithm of a bound in each, and their running sum."""
        from scipy.ndimage import maximum_filter

        axes = [(np.arange(count) + 0.5) / count for count in SHAPES[len(self.decaying)]]
        bounds = maximum_filter(self._log_weight(list(np.ix_(*axes))), 3) + np.log(MARGIN)
        running = np.cumsum(np.exp(bounds - bounds.max()))
        return bounds, running / running[-1]

    @lru_cache(maxsize=2)  # noqa: B019, as both paths of a pair have one start
    def draw(self, key: int, paths: range) -> Points:
        """[μ, path], by rejection. Each try follows from the key and the path's number alone."""
        found = np.repeat(self.centre[:, None], len(paths), axis=1).astype(np.complex128)
        pending, attempt = np.arange(len(paths) * bool(self.decaying)), 0
        while len(pending):
            (bounds, running), attempt = self._bounds, attempt + 1
            counter = (attempt << 64) + 2 * (paths.start + int(pending[0]))  # each gives 4 numbers
            generator = np.random.Generator(np.random.Philox(key=key, counter=counter))
            numbers = generator.random((pending[-1] - pending[0] + 1, 8))[pending - pending[0]].T
            cell = np.unravel_index(np.searchsorted(running, numbers[0]), bounds.shape)
            shares = [(k + u) / n for k, u, n in zip(cell, numbers[2:], bounds.shape, strict=False)]
            taken = numbers[1] < np.exp(self._log_weight(shares) - bounds[cell])
            found[:, pending[taken]] = np.array(np.broadcast_arrays(*self._place(shares)[0]))[
                :, taken
            ]
            pending = pending[~taken]
        return found


_KNOWN: dict[tuple[Any, ...], Density] = {}


def surveyed(wave: Program, origin: tuple[float, ...]) -> Density:
    """At the origin's time. In a coordinate in which it does not decay, it is at the origin."""
    if (key := (wave.instructions, wave.constants, origin)) not in _KNOWN:
        centre = np.array(origin)
        with np.errstate(all="ignore"):
            decaying = tuple(mu for mu in (1, 2, 3) if _decays(wave, centre, mu))
            found = Density(wave, centre, decaying)
            _KNOWN[key] = found.fitted() if decaying else found
    return _KNOWN[key]


def density(wave: Program, origin: tuple[float, ...]) -> Density:
    """One that can be drawn from."""
    with np.errstate(all="ignore"):
        if not (found := surveyed(wave, origin)).is_resolved:
            allowed = (
                "a point or gaussian(centre, width): the density of phi cannot be normalised, or "
                "is too far from round to be drawn from"
            )
            raise checks.Refusal("xi0", "born", allowed)
    return found
