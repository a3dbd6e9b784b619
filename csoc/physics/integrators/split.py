"""A splitting: turn ξ exactly by half a step, add the other terms and the noise, turn again.

Weak order 1, set by the pole term and by the left-point sum of the action. For n = 0, ξ itself has
weak order 2. The rotation is never stretched, so the scheme is stable at every horizon.
"""

import cmath
from collections.abc import Callable
from typing import Any

WEAK_ORDER = 1


def gain(angle: float) -> complex:
    return cmath.exp(1j * angle)


def noise_turn(angle: float) -> complex:
    return cmath.exp(0.5j * angle)


def advance(xi: Any, noise: Any, here: Any, drift: Callable[[Any], Any], c: Any) -> tuple[Any, Any]:
    middle = xi * c.noise_turn
    there = drift(middle)
    return noise + (middle + there.rest * c.signed_step) * c.noise_turn, there
