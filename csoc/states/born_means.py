"""A background's quantum expectations: the mean of each observable over φ†φ, by quadrature."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from csoc.physics import arrays
from csoc.physics.expressions import DRIFT_NAMES, ELAPSED, EXCESS, LAG, SIGMAS
from csoc.physics.program import DRIFT, POSITION
from csoc.physics.units import PERIOD
from csoc.states import born, waves
from csoc.states.base import Expectation, Points, Programs
from csoc.states.quantum import DIVERGES, SPREADS

AGREEMENT = 1e-6  # of two quadratures, over the mean of the observable's size
SMALLEST = 1e-6  # such size, so that what is 0 but for rounding has a mean too
PROBES = (0.137, 1.93)  # periods, at which a mean is tried for a change in time


class _Means:
    def __init__(
        self, programs: Programs, density: born.Density, epsilon: int, light: float
    ) -> None:
        self.programs, self.density, self.epsilon, self.light = programs, density, epsilon, light

    def _density_at(self, periods: float) -> born.Density:
        """The grid follows a packet that moves."""
        first = self.density
        later = first.centre + np.array([self.epsilon * self.light * PERIOD * periods, 0, 0, 0])
        then, now = (
            waves.log_density(first.wave, at + born.NEARBY) for at in (first.centre, later)
        )
        if abs(now - then) < 1e-9:
            return replace(first, centre=later)
        return born.surveyed(first.wave, tuple(later))

    def _inputs(self, points: list[Any], periods: float, wanted: set[str]) -> dict[str, Any]:
        inputs = dict(zip(POSITION, points, strict=True))
        inputs |= {ELAPSED: periods, LAG: self.density.centre[0]}
        signed = dict(zip((*DRIFT_NAMES, EXCESS), (*DRIFT, "excess"), strict=True))
        if names := sorted(wanted & {*signed, *SIGMAS}):
            values = waves.at(self.programs, points, *(signed.get(name, name) for name in names))
            for name, value in zip(names, values, strict=True):
                inputs[name] = value * (self.epsilon if name in signed else 1)
        return inputs

    def at(self, periods: float = 0, fineness: float = 1, aside: float = 0) -> tuple[Points, Any]:
        """Each mean, and that of its size. `aside` moves the coordinates that do not decay."""
        program, density = self.programs.observables, self._density_at(periods)
        assert program is not None
        points, volume = density.quadrature(fineness)
        for mu in {1, 2, 3} - set(density.decaying):
            points[mu] = points[mu] + aside * born.NEARBY[mu]
        logarithms = waves.log_density(density.wave, points) + volume
        weights = np.exp(logarithms - logarithms.max())
        inputs = self._inputs(points, periods, program.inputs(*program.outputs))
        means, sizes = [], []
        for values in arrays.evaluate(program, inputs, *program.outputs):
            terms = np.where(weights > 0, values * weights, 0) / weights.sum()
            size = abs(terms).sum() + SMALLEST
            at_ends = abs(terms[[0, -1]]).sum() * bool(density.decaying)
            means.append(terms.sum() if at_ends <= AGREEMENT * size / 10 else np.nan)
            sizes.append(size)
        return np.array(means, dtype=np.complex128), np.array(sizes)

    def checked(self, periods: float) -> Points:
        """NaN where a finer grid disagrees, and with the rounding of a zero taken off."""
        (rough, _), (fine, size) = self.at(periods), self.at(periods, 1.5)
        real, imaginary = (np.where(abs(p) > 1e-13 * size, p, 0) for p in (fine.real, fine.imag))
        return np.where(abs(rough - fine) <= AGREEMENT * size, real + 1j * imaginary, np.nan)


def expectations(
    programs: Programs,
    origin: tuple[float, ...],
    epsilon: int,
    light: float,
    periods: Sequence[float],
) -> list[Expectation]:
    """A proper time τ is taken as ct = εCτ, which is right up to order 1/C²."""
    assert programs.wave is not None
    with np.errstate(all="ignore"):
        means = _Means(programs, born.surveyed(programs.wave, origin), epsilon, light)
        first, (rough, size) = means.checked(0), means.at()

        def differs(other: Points, share: float) -> Any:
            return ~(abs(other - rough) <= share * size)

        # A wave along z changes by 1/C over a unit of length, which a path hardly sees.
        spreads = differs(means.at(aside=1)[0], min(1e-3, max(AGREEMENT, 10 / light)))
        changes = np.any([differs(means.at(time)[0], 1e-9) for time in PROBES], axis=0)
        usable = np.isfinite(first) & ~spreads
        over_time = [means.checked(time) for time in periods] if (changes & usable).any() else []

    def of(k: int) -> Expectation:
        if not usable[k]:
            return Expectation(reason=SPREADS if spreads[k] and np.isfinite(rough[k]) else DIVERGES)
        values = np.array([each[k] for each in over_time]) if changes[k] else first[k]
        return Expectation(values, "" if np.isfinite(values).all() else DIVERGES)

    return list(map(of, range(len(first))))
