"""One estimate from paths at several steps, after Giles, *Multilevel Monte Carlo path simulation*.

The mean at one step, the base, takes most of the paths. Each halving of the step then adds its
change, which pairs measure with little scatter, and the remainder of that series is extrapolated.
Arrays have the axes [real or imaginary part, quantity].
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from csoc.physics.estimates import ROUNDING, Sample, remainder

Reals = NDArray[np.float64]


class Rung(NamedTuple):
    """What the pairs of one level have shown."""

    fine: Sample
    change: Sample
    plain: Sample
    paths: int
    price: float  # the steps of one pair


class Estimate(NamedTuple):
    value: Reals  # at a vanishing step
    finest: Reals  # at the finest step that was taken
    finest_sem: Reals
    variances: Reals  # of the value, from each rung as [rung, part, quantity]
    bias: Reals  # the size of what may be left of it
    settles: NDArray[np.bool_]

    @property
    def error(self) -> Reals:
        rounding = ROUNDING * np.maximum(1, abs(self.value)) * (self.value != 0)
        return np.sqrt(self.variances.sum(axis=0) + self.bias**2 + rounding**2)


def _on_base(rungs: Sequence[Rung], base: int, orders: tuple[int, int]) -> Estimate:
    rest = remainder([rung.change for rung in rungs[-3:]], orders)
    terms = [rungs[base].fine, *(rung.change for rung in rungs[base + 1 :])]
    finest = np.sum([term.mean for term in terms], axis=0)

    weights = [float(place > base) for place in range(len(rungs))]
    weights[-2:] = weights[-2] + rest.by_earlier, weights[-1] + rest.by_last
    used = [(base, rungs[base].fine, 1.0)]
    used += [
        (k, rungs[k].change, weights[k]) for k in range(min(base + 1, len(rungs) - 2), len(rungs))
    ]
    variances = np.zeros((len(rungs), *np.shape(finest)))
    for place, sample, weight in used:
        variances[place] += (weight * sample.cautious_sem) ** 2
    sem = np.sqrt(sum(term.sem**2 for term in terms))
    return Estimate(finest + rest.value, finest, sem, variances, rest.doubt, rest.converges)


def _sizes(rungs: Sequence[Rung]) -> tuple[Reals, Reals]:
    """The paths and the price of each rung, as columns."""
    paths, prices = np.array([(rung.paths, rung.price) for rung in rungs]).T[..., None]
    return paths, prices


def estimate(rungs: Sequence[Rung], orders: tuple[int, int]) -> Estimate:
    """From two or more successive rungs. Each quantity takes the base that would cost it least."""
    paths, prices = _sizes(rungs)
    with np.errstate(all="ignore"):
        choices = [_on_base(rungs, base, orders) for base in range(len(rungs) - 1)]
        costs = [np.sqrt(c.variances.sum(axis=1) * paths * prices).sum(axis=0) for c in choices]
    best = np.nan_to_num(costs, nan=np.inf, posinf=np.inf).argmin(axis=0)
    return Estimate(*(np.choose(best, parts) for parts in zip(*choices, strict=True)))


def sharpest(rungs: Sequence[Rung], orders: tuple[int, int]) -> Estimate:
    """The same, but without the finest rungs where they have too few paths to be of any use."""
    whole = estimate(rungs, orders)
    if len(rungs) == 2:
        return whole
    shorter = sharpest(rungs[:-1], orders)
    shorter = shorter._replace(variances=np.pad(shorter.variances, [(0, 1), (0, 0), (0, 0)]))
    with np.errstate(all="ignore"):
        agrees = (abs(shorter.value - whole.value) <= 3 * whole.error).all(axis=0)
        better = agrees & (np.hypot(*shorter.error) < np.hypot(*whole.error) / 2)
    return Estimate(*(np.where(better, *parts) for parts in zip(shorter, whole, strict=True)))


def paths_for(rungs: Sequence[Rung], found: Estimate, noise: Reals) -> Reals:
    """As [rung, quantity]: the cheapest numbers of paths that bring the noise down so far."""
    paths, prices = _sizes(rungs)
    with np.errstate(all="ignore"):
        of_one = found.variances.sum(axis=1) * paths
        return np.sqrt(of_one / prices) * np.sqrt(of_one * prices).sum(axis=0) / noise**2
