"""Closed forms of the mean physical em action, for k_y = 0 and a real start."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from csoc.analysis.action import LANDAU_COUNTERTERM
from csoc.physics.integrators import INTEGRATORS
from csoc.physics.units import PERIOD


def continuous_em(n: int, xi0: float, periods: ArrayLike) -> NDArray[np.float64]:
    """For n = 0 or 1, from ⟨ξ²⟩(t) = n + 1 + (ξ₀² − n − 1) e^{2it}."""
    swing = (xi0**2 - n - 1) * np.sinc(4 * np.asarray(periods))
    return LANDAU_COUNTERTERM - (n + 1 + swing)


def discrete_em(
    integrator: str, xi0: float, steps_per_period: int, steps: ArrayLike
) -> NDArray[np.float64]:
    """For n = 0 under an integrator, whose ⟨ξ²⟩ obeys m ← a²m + κ₀² exactly."""
    h, scheme, steps = PERIOD / steps_per_period, INTEGRATORS[integrator], np.asarray(steps)
    growth = scheme.gain(h) ** 2
    fixed = -2j * h * scheme.noise_turn(h) ** 2 / (1 - growth)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        average = fixed + (xi0**2 - fixed) * (growth**steps - 1) / (growth - 1) / steps
    return LANDAU_COUNTERTERM - average.real
