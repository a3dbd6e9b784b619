"""Euler–Maruyama, the paper's scheme: ξ ← ξ + wˣh + σ√h g.

Weak order 1, times a logarithm where the pole term is capped. Each step stretches the cyclotron
rotation by √(1 + h²), so long runs are lost.
"""

from collections.abc import Callable
from typing import Any

WEAK_ORDER = 1


def gain(angle: float) -> complex:
    return complex(1, angle)


def noise_turn(angle: float) -> complex:
    return complex(1)


def advance(xi: Any, noise: Any, here: Any, drift: Callable[[Any], Any], c: Any) -> tuple[Any, Any]:
    # The noise goes first: the drift waits on a division, and the next step waits on this sum.
    return xi + noise + here.v[1] * c.signed_step, here
