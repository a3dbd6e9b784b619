"""Reaches a goal by finer steps and more paths, whichever its estimate needs.

Each decision follows from computed numbers alone, never from a clock. So a pursuit that reads a
store takes the same course as the one that filled it, whatever the chunks and the workers were.
"""

from collections.abc import Generator, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from csoc.ensembles import groups, ladder
from csoc.ensembles.blocks import Block
from csoc.ensembles.goal import FIRST_LEVELS, Goal
from csoc.ensembles.ladder import Estimate, Rung
from csoc.ensembles.pairs import Pair
from csoc.ensembles.problem import Problem
from csoc.ensembles.source import Source
from csoc.ensembles.variates import Variate
from csoc.physics import reasons
from csoc.physics.estimates import FEWEST, Sample

NOISE_SHARE = 0.8  # of the tolerance, which the sampling error is brought to
BIAS_SHARE = 1.5  # of the sampling error, which the doubt of the bias may be,
SLIGHT = 0.1  # unless all of the error is below this share of the tolerance
GROWTH = 8  # by which one round cuts the variance, at most
NEGLIGIBLE = 0.01  # the share of the tolerance below which an error need not be sound
HEAVY_PATHS = 2**17  # with which a tail that still looks heavy is taken to be so
FUTILE_LEVELS = 4  # in a row, after which divergence is taken not to be the step's fault

Round = list[Block | Problem]


class Outcome(NamedTuple):
    """The first six are over the goal's quantities. An error's two parts are those of its value."""

    value: NDArray[np.complex128]
    error: NDArray[np.complex128]
    finest: NDArray[np.complex128]
    finest_sem: NDArray[np.complex128]
    reason: NDArray[np.object_]  # why not to trust a value
    unmet: NDArray[np.object_]  # why it is not within the tolerance
    steps: int  # to the horizon, at the finest level
    paths: int
    degree: int  # of the learned variate, or 0
    spent: int


class _Needs(NamedTuple):
    finer: bool
    paths: list[int]  # for each rung


class Pursuit:
    def __init__(self, goal: Goal, source: Source) -> None:
        self.goal, self.source = goal, source
        self.levels = self.spent = self.degree = self.futile = 0
        self.lowest = 0  # from this level on, every step resolves the field
        self.variates: dict[int, Sequence[Variate | None]] = {}
        self.moments: dict[int, NDArray[np.complex128]] = {}  # [moment, name, group]
        self.rungs: dict[int, Rung] = {}
        self.estimate: Estimate | None = None
        self.orders = goal.ensemble.state.orders(goal.ensemble)
        is_raw = [name.startswith("raw_") for name in goal.quantities]
        self.binding = ~np.array(is_raw) | bool(goal.ensemble.observables)

    def rounds(self) -> Iterator[Round]:
        if not (self.goal.periods and self.goal.opening):
            return
        going = yield from self._add_levels(FIRST_LEVELS)
        while going:
            needs = self._needs()
            going = needs.finer and (yield from self._add_levels(1))
            going = going or (yield from self._add_paths(needs.paths))

    def _affordable(self, steps: float) -> bool:
        return self.spent + steps <= self.goal.max_steps

    def _pair(self, level: int) -> Pair:
        return self.goal.pair(level, (*self.variates[level], *self.variates[level - 1]))

    def _add_levels(self, count: int) -> Generator[Round, None, bool]:
        """Finer steps, each with its pilot and its first paths, if `max_steps` allows them."""
        opening = self.goal.opening
        assert opening
        new = range(self.levels, self.levels + count)
        pilots = {level: pilot for level in new if (pilot := self.goal.pilot(level))}
        price = sum(pilot.total_steps for pilot in pilots.values())
        of_pairs = sum(self.goal.steps(k) * self.goal.pair(k).effort for k in new if k)
        if not self._affordable(price + of_pairs * opening.paths):
            return False
        if pilots:
            yield list(pilots.values())
        self.spent, self.levels = self.spent + price, new.stop
        for level in new:
            self.variates[level] = self.variates.get(level - 1, [None] * len(self.goal.stencil(0)))
            if pilot := pilots.get(level):
                usable, degree, learned = pilot.read(self.source.solution(pilot))
                self.degree = max(self.degree, degree)
                if learned or (pilot.sums and not pilot.exact_only):
                    self.variates[level] = learned or [None] * len(pilot.stencil)
                if not usable:
                    self.lowest, self.rungs, self.estimate = level + 1, {}, None
        first_groups = Pair.GROUPS.holding(opening.paths)
        yield from self._sample({level: first_groups for level in new if level > self.lowest})
        diverges = self.estimate is not None and not np.isfinite(self.estimate.error).all()
        self.futile = self.futile + 1 if diverges else 0
        return True

    def _groups(self, level: int) -> int:
        return self.moments[level].shape[-1] if level in self.moments else 0

    def _block(self, level: int, groups: int) -> Block:
        span = range(self._groups(level), groups)
        return Block(self._pair(level), (self.goal.steps(level),), (0.0,), span)

    def _add_paths(self, wanted: Sequence[int]) -> Generator[Round, None, bool]:
        """Up to so many on each rung, or as many groups as `max_steps` leaves room for."""
        counts = dict(zip(self.rungs, map(Pair.GROUPS.holding, wanted), strict=True))
        while counts := {level: n for level, n in counts.items() if n > self._groups(level)}:
            prices = {level: self._block(level, n).total_steps for level, n in counts.items()}
            if not all(prices.values()):  # the cheapest opening has one short group, and no more
                break
            if self._affordable(sum(prices.values())):
                yield from self._sample(counts)
                return True
            counts[max(prices, key=prices.__getitem__)] -= 1
        return False

    def _sample(self, counts: dict[int, int]) -> Iterator[Round]:
        """Bring some levels to so many groups of paths."""
        blocks = {level: self._block(level, count) for level, count in counts.items()}
        if blocks:
            yield list(blocks.values())
        for level, block in blocks.items():
            self.spent += block.total_steps
            found = self.source.paths(block)
            new = np.stack([found[name][0, 0].T for name in groups.MOMENTS])
            self.moments[level] = np.concatenate([self.moments.get(level, new[..., :0]), new], -1)
            self.rungs[level] = self._rung(level, block)
        if len(self.rungs) > 1:
            self.estimate = ladder.estimate(list(self.rungs.values()), self.orders)

    def _rung(self, level: int, block: Block) -> Rung:
        pair, moments = block.ensemble, self.moments[level]
        counts = np.array([len(pair.paths(range(k, k + 1))) for k in range(moments.shape[-1])])
        pooled = Sample.pooled(np.stack([moments.real, moments.imag], axis=1), counts)
        fine, change, plain = (Sample(*part) for part in np.split(np.array(pooled), 3, axis=-1))
        return Rung(fine, change, plain, int(counts.sum()), block.steps[0] * pair.effort)

    def _is_heavy(self, found: Estimate) -> NDArray[np.bool_]:
        """As [rung, quantity]: where the paths' own values have a heavy tail that could matter.

        What a variate leaves is often in a few paths too, but that only widens the error.
        """
        heavy = np.array([(rung.plain.heaviness > 1).any(axis=0) for rung in self.rungs.values()])
        return heavy & (found.variances.sum(axis=1) > (NEGLIGIBLE * self.goal.tolerance) ** 2)

    def _needs(self) -> _Needs:
        rungs, found, tolerance = list(self.rungs.values()), self.estimate, self.goal.tolerance
        paths = np.array([rung.paths for rung in rungs])[:, None] if rungs else np.empty((0, 1))
        if found is None:
            return _Needs(True, [rung.paths for rung in rungs])
        with np.errstate(all="ignore"):
            error, bias = np.hypot(*found.error), np.hypot(*found.bias)
            noise, heavy = np.sqrt(found.variances.sum(axis=(0, 1))), self._is_heavy(found)
        finite = np.isfinite(error)
        live = self.binding & finite & ~(heavy & (paths >= HEAVY_PATHS)).any(axis=0)
        noisy = (error > tolerance) & (noise > NOISE_SHARE * tolerance)
        biased = (bias > BIAS_SHARE * noise) & (error > SLIGHT * tolerance)
        biased |= (error > tolerance) & ~noisy | ~found.settles.all(axis=0)
        stuck = self.binding & ~finite & (self.futile < FUTILE_LEVELS)

        aim = np.maximum(0.95 * NOISE_SHARE * tolerance, noise / np.sqrt(GROWTH))
        wanted = np.where(noisy, ladder.paths_for(rungs, found, aim), 0)
        wanted = np.where(heavy.any(axis=0), 4 * paths * heavy, wanted)
        most = np.where(live, wanted, 0).max(axis=1)
        return _Needs(bool((live & biased | stuck).any()), [max(1, int(np.ceil(n))) for n in most])

    def outcome(self) -> Outcome:
        """`source` must have all of its rounds."""
        for _ in self.rounds():
            pass
        found, count = self.estimate, len(self.goal.quantities)
        steps = self.goal.steps(self.levels - 1) if self.levels else 0
        paths = [rung.paths for rung in self.rungs.values()]
        work = steps, sum(paths), self.degree, self.spent
        if found is None:
            nothing = np.full(count, complex(np.nan, np.nan))
            why = np.full(count, reasons.UNRESOLVED if self.goal.periods else "", dtype=object)
            return Outcome(nothing, nothing, nothing, nothing, why, why, *work)
        with np.errstate(all="ignore"):
            if (np.hypot(*found.error)[self.binding] > self.goal.tolerance).any():
                found = ladder.sharpest(list(self.rungs.values()), self.orders)
            error = np.hypot(*found.error)
            conditions: dict[str, Any] = {
                reasons.DIVERGED: ~np.isfinite(error),
                reasons.HEAVY: self._is_heavy(found).any(axis=0),
                reasons.UNSETTLED: ~found.settles.all(axis=0),
                reasons.FEW: (min(paths) < FEWEST) & (found.finest_sem > 1e-9).any(axis=0),
            }
            why = np.select([*conditions.values()], [*conditions], "").astype(object)
            short = (error > self.goal.tolerance) | (why == reasons.FEW)
            unmet = np.where(
                np.isin(why, reasons.LOSING), why, np.where(short, reasons.OUT_OF_STEPS, "")
            )
            parts = (found.value, found.error, found.finest, found.finest_sem)
            value, both, finest, sem = (real + 1j * imaginary for real, imaginary in parts)
        return Outcome(value, both, finest, sem, why, np.where(self.binding, unmet, ""), *work)
