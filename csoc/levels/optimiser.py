"""Finds a level by making the Bellman action the same on every path.

At d = ½ the spatial part of its rate is ∇²f/2f − V, which is the constant −λ exactly when the drift
−i f′/f is the stationary one. Each round simulates paths under the trial drift, and then changes
the drift to lessen the variance of the action over them. The potential is turned from that of the
first drift into V as fast as the rounds can follow, which keeps the number of nodes.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from csoc.levels.trial import Trial
from csoc.levels.well import Reals, Well, Window

DEPTH = 14  # f falls by e^−DEPTH to the window's ends; only those tails select the bound state
ORDERS = (24, 40, 64, 96, 144)  # of the series, tried in turn
STEPS = 3  # of a path
REACH = 0.5  # of a path, in the series' own resolution: π/order of the window's half in its middle
GOAL = 1e-10  # the error at which to stop, and the largest that counts as converged,
ENOUGH = 1e-3  # both over the spacing of the levels

# Of the change from the first potential to V:
MOST_ROUNDS = 100
FOLLOWED = 0.03  # the scatter of the action, over the spacing, at which a stride has succeeded
SHORTEST_STRIDE = 1e-5
LONGEST_WHILE_DEFORMING = 96


class Paths(NamedTuple):
    points: NDArray[np.complex128]  # [step, path]
    weights: Reals


class Solution(NamedTuple):
    trial: Trial
    level: float
    error: float


def simulate(trial: Trial, generator: np.random.Generator) -> Paths:
    """Short paths of dz = w dt + (1 − i)/√2 dW, from all over the window.

    The series is valid only near the real axis, so each path has a step of its own that keeps it
    there, and away from the nodes. A path counts the less, the faster it is.
    """
    order = len(trial.series)
    count = 3 * (order + len(trial.nodes))
    angle = np.pi * (np.arange(count) + generator.uniform(0.2, 0.8, count)) / count
    x = trial.low + trial.half * (1 - np.cos(angle))
    singular = np.append(trial.nodes, [0.0] * trial.mirrored)
    clearance = abs(x[:, None] - singular).min(axis=1, initial=np.inf)
    reach = np.minimum(REACH * np.pi / order * trial.half * np.sin(angle), clearance) / 2
    speed = np.hypot(trial.decay(x), 1 / clearance) + (len(trial.nodes) + 3) / trial.half
    h = np.minimum(reach**2 / 2, reach / speed) / STEPS
    points = [x.astype(complex)]
    for normals in generator.standard_normal((STEPS, count)):
        z = points[-1]
        points.append(z + trial.velocity(z) * h + (1 - 1j) * np.sqrt(h / 2) * normals)
    weights = 1 / speed
    return Paths(np.array(points), weights / np.linalg.norm(weights))


def _deviations(rates: NDArray[Any], paths: Paths) -> Reals:
    """Each path's action less the mean, weighted, as real and imaginary parts. The mean is real."""
    actions = rates.reshape(*paths.points.shape, -1).mean(axis=0)
    weighted = (actions - paths.weights**2 @ actions.real) * paths.weights[:, None]
    return np.vstack([weighted.real, weighted.imag])


def _improve(
    trial: Trial, paths: Paths, potential: NDArray[Any], tries: int
) -> tuple[Trial, float]:
    """The trial of least variance on these paths, and that variance, or infinity on failure."""
    basis, count = trial.basis(paths.points.ravel()), len(trial.nodes)

    # The last unknown is idle. Without a last column of zeros, SciPy 1.17's Levenberg–Marquardt
    # gives last digits that change from call to call with what else is in memory.
    def made(unknowns: Reals) -> Trial:
        return replace(trial, nodes=unknowns[:count], series=unknowns[count:-1])

    def residuals(unknowns: Reals) -> Reals:
        return _deviations(made(unknowns).curvature(basis) - potential, paths)[:, 0]

    def jacobian(unknowns: Reals) -> Reals:
        columns = _deviations(made(unknowns).curvature(basis, jacobian=True), paths)
        return np.column_stack([columns, np.zeros(len(columns))])

    unknowns = np.concatenate([trial.nodes, trial.series, [0]])
    if not np.isfinite(residuals(unknowns)).all():
        return trial, math.inf
    stops = {"max_nfev": tries, "ftol": 1e-3, "xtol": 1e-14, "gtol": 1e-14}
    fit = least_squares(residuals, unknowns, jacobian, method="lm", x_scale="jac", **stops)
    found = made(fit.x)
    in_order = (np.diff([trial.low, *found.nodes, trial.high]) > 0).all()
    decays = found.decay(trial.high) > 0 and (found.mirrored or found.decay(trial.low) < 0)
    return found, 2 * fit.cost if in_order and decays else math.inf


def evaluate(well: Well, trial: Trial) -> Solution:
    """The level as the mean of −B over the Born density, whose error is of second order.

    Some level lies within one standard deviation of that mean (Weinstein's bound). The stated
    error is that deviation, and what flows out at the window's ends.
    """
    angle = np.pi * (np.arange(768) + 0.5) / 768
    x = trial.low + trial.half * (1 - np.cos(angle))
    f, slope = trial.on(x)
    density = f**2 * (x if well.radial else 1)
    weights = density * np.sin(angle)
    norm = weights.sum()
    local = well.potential(x).real - trial.curvature(trial.basis(x))
    level = float(weights @ local / norm)
    spread = math.sqrt(weights @ (local - level) ** 2 / norm)
    ends = [-1] if trial.mirrored else [0, -1]
    leak = float((density * abs(slope))[ends].sum() / (norm * trial.half * np.pi / len(x)))
    rounding = 1e-14 * (abs(level) + float(weights @ abs(well.potential(x)) / norm))
    error = spread + leak + rounding
    return Solution(trial, level, error if math.isfinite(error) else math.inf)


@dataclass
class Optimiser:
    well: Well
    generator: np.random.Generator
    # Before each round: the variance in V itself, on paths that no fit has seen.
    history: list[float] = field(default_factory=list)

    def _variance(self, trial: Trial) -> tuple[Paths, NDArray[Any], float]:
        paths = simulate(trial, self.generator)
        V = self.well.potential(paths.points.ravel())
        rates = trial.curvature(trial.basis(paths.points.ravel())) - V
        return paths, V, float(np.sum(_deviations(rates, paths) ** 2))

    def _round(
        self, trial: Trial, tries: int, first: Trial | None = None, share: float = 1
    ) -> tuple[Trial, float]:
        """`share` of the potential is V, and the rest is that which `first` is a level of."""
        paths, V, variance = self._variance(trial)
        self.history.append(variance)
        if first:
            V = share * V + (1 - share) * first.curvature(first.basis(paths.points.ravel()))
        return _improve(trial, paths, V, tries)

    def _deform(self, first: Trial, spacing: float) -> Trial:
        """From the first drift to one that roughly fits V, in strides that the fit can follow."""
        trial, done, stride, lengthened = first.of_order(ORDERS[0]), 0.0, 1.0, 0
        while done < 1 and len(self.history) < MOST_ROUNDS:
            share = min(1.0, done + stride)
            found, variance = self._round(trial, 10, first, share)
            followed = variance < (FOLLOWED * spacing) ** 2
            if followed:
                trial, stride, done = found, 2 * (share - done), share
                continue
            stride = (share - done) / 3
            crawling = stride < 0.1 * (1 - done) / 3**lengthened
            if crawling and ORDERS[lengthened] < LONGEST_WHILE_DEFORMING:
                # It may be the series that is too short, and not the stride that is too long.
                lengthened += 1
                trial, stride = trial.of_order(ORDERS[lengthened]), 9 * stride
            elif stride < SHORTEST_STRIDE:
                break
        return trial

    def _refine(self, trial: Trial, spacing: float) -> Solution:
        best = evaluate(self.well, trial)
        for order in (order for order in ORDERS if order >= len(trial.series)):
            last = math.inf
            for _ in range(4):  # a node or a kink under a barrier moves slowly
                if best.error < GOAL * spacing:
                    return best
                found, variance = self._round(trial.of_order(order), 30)
                if math.isfinite(variance):
                    trial = found
                    best = min(best, evaluate(self.well, trial), key=lambda each: each.error)
                if not (1e-4 * spacing) ** 2 < variance < 0.7 * last:
                    break
                last = variance
        return best

    def solve(self, n: int, rough: float, window: Window, width: float) -> Solution | None:
        """None if it does not converge."""
        with np.errstate(all="ignore"):
            first = Trial.oscillator(self.well, n, window, width)
            above = self.well.semiclassical(n + 1.5, window)
            spacing = (self.well.edge if above is None else above) - rough
            trial = self._deform(first, spacing)
            for _ in range(3):  # the window must suit the level that is found, not the rough one
                level = evaluate(self.well, trial).level
                if not level < self.well.edge:
                    break
                least = self.well.window(level, DEPTH - 1, window)
                if trial.low <= least.low and least.high <= trial.high:
                    break
                low, *_, high = self.well.window(level, DEPTH, window)
                low = min(trial.low, max(low, trial.low / 2 if self.well.radial else low))
                trial, _ = self._round(trial.moved(low, max(high, trial.high)), 10)
            best = self._refine(trial, spacing)
            self.history.append(self._variance(best.trial)[2])
        return best if best.error < ENOUGH * spacing and best.level < self.well.edge else None
