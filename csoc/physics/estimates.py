"""What a sample says of its mean, and what means at several steps say of a vanishing step."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

CARRIERS = 8  # a tail is heavy if fewer paths carry the variance
FEWEST = 700  # paths among which a heavy tail would show
ROUNDING = 5e-13  # of a mean, or of 1 if it is smaller

ORDER_SPREAD = 0.2  # how far the ratio of two changes may lie from the scheme's own, unmeasured
SLOWEST = 0.8  # the largest such ratio that counts as convergence: an order of a third
DISTRUST = 0.1  # the share of a correction that counts as error, unless a further step confirms it


class Sample(NamedTuple):
    """Of real quantities, as arrays or as xarray's variables."""

    mean: Any
    sem: Any  # NaN for a single trajectory
    carriers: Any  # (Σd²)²/Σd⁴ of the deviations d: how many paths carry the variance

    @classmethod
    def of(cls, count: int, mean: Any, spread: Any, fourth: Any) -> "Sample":
        """From the mean, the standard deviation and the fourth central moment."""
        with np.errstate(all="ignore"):
            sem = spread / np.sqrt(count - 1 if count > 1 else np.nan)
            return cls(mean, sem, count * spread**4 / fourth)

    @classmethod
    def pooled(cls, moments: Any, counts: Any) -> "Sample":
        """From groups along the last axis: their means, and sums of centred powers 2, 3 and 4."""
        means, second, third, fourth = moments
        count, first = int(counts.sum()), means[..., :1]  # counted from here, a constant is exact
        with np.errstate(all="ignore"):
            mean = first + ((means - first) * counts).sum(axis=-1, keepdims=True) / count
            gap = means - mean
            variance = (second + gap**2 * counts).sum(axis=-1) / count
            fourth = fourth + 4 * gap * third + 6 * gap**2 * second + gap**4 * counts
            return cls.of(count, mean[..., 0], variance**0.5, fourth.sum(axis=-1) / count)

    @property
    def heaviness(self) -> Any:
        """What its error is widened by: 1, or up to √8 where one path makes the whole variance."""
        carriers = np.fmax(self.carriers, 1)  # it is NaN if the fourth moment overflowed
        return np.where(self.sem > ROUNDING, np.maximum(1, np.sqrt(CARRIERS / carriers)), 1)

    @property
    def cautious_sem(self) -> Any:
        return self.sem * self.heaviness


class Remainder(NamedTuple):
    """What all further halvings of the step would still add to a mean."""

    value: Any
    doubt: Any  # what is left of the bias after adding it, apart from the noise of the changes
    by_earlier: Any  # its derivatives by the two changes, which carry their noise into it
    by_last: Any
    converges: Any


def _richardson(earlier: Any, last: Any, orders: tuple[int, int]) -> Any:
    """The remainder if the bias were exactly a sum of these two powers of the step."""
    slow, fast = (0.5**order for order in orders)
    slow_part = (earlier - last / fast) / (1 / slow - 1 / fast)
    return slow_part * slow / (1 - slow) + (last - slow_part) * fast / (1 - fast)


def remainder(changes: Sequence[Sample], orders: tuple[int, int]) -> Remainder:
    """From the changes of a mean with two or three halvings of the step, the finest last.

    Each change is taken to be a fixed share of the one before, so that the rest is a geometric
    series. That share is the measured one as far as noise lets it show, and otherwise that of the
    scheme's leading order. `orders` are the first two powers of the step in the scheme's bias.

    >>> halvings = [Sample(np.float64(0.1 / 4**k), 0.0, 99) for k in range(2)]
    >>> round(float(remainder(halvings, (1, 2)).value), 9) == round(0.025 / 3, 9)
    True
    """
    (earlier, noise_earlier), (last, noise_last) = ((c.mean, c.cautious_sem) for c in changes[-2:])
    usual = 0.5 ** orders[0]
    with np.errstate(all="ignore"):
        noise = noise_last**2 + (usual * noise_earlier) ** 2 + ROUNDING**2
        gain = ORDER_SPREAD**2 * earlier / ((ORDER_SPREAD * earlier) ** 2 + noise)
        measured = gain * earlier  # from 0, where noise hides the share, to 1
        share = np.clip(usual + gain * (last - usual * earlier), 0, SLOWEST)
        value, by_share = last * share / (1 - share), last / (1 - share) ** 2

        distrust = DISTRUST * abs(value)
        if len(changes) > 2:
            shift = last + value - remainder(changes[:-1], orders).value
            distrust = np.fmin(distrust, abs(shift) / 2)
        unmeasured = by_share * (1 - measured) * ORDER_SPREAD
        other_model = value - _richardson(earlier, last, orders)
        excess = abs(last) - SLOWEST * abs(earlier)
        follows = by_share * gain * (share > 0) * (share < SLOWEST)  # by `last`, through the share
        return Remainder(
            value,
            np.sqrt(distrust**2 + unmeasured**2 + other_model**2),
            -follows * share,
            share / (1 - share) + follows,
            excess < 4 * np.hypot(noise_last, noise_earlier) + 1e-10,
        )
