"""Schemes for dξ = (iΩξ + rest) dt + σ dW, one in each module.

They are plain arithmetic, so the same code serves a kernel's vectors and Python's own numbers.
"""

from collections.abc import Callable
from typing import Any, Protocol

from csoc.physics import checks
from csoc.physics.integrators import euler, split


class Integrator(Protocol):
    @property
    def WEAK_ORDER(self) -> int:
        """The power of the step in the error of a mean action, for any state and horizon."""

    def gain(self, angle: float) -> complex:
        """What one step multiplies ξ by, where the exact motion turns it by `angle`."""

    def noise_turn(self, angle: float) -> complex:
        """What the rest of a step multiplies its noise by."""

    def advance(
        self, xi: Any, noise: Any, here: Any, drift: Callable[[Any], Any], c: Any
    ) -> tuple[Any, Any]:
        """ξ after a step that adds `noise`, and the drift that moved it. `here` is drift(ξ)."""


INTEGRATORS: dict[str, Integrator] = {"euler": euler, "split": split}


def integrator_name(value: object) -> str:
    """The name of an integrator, in any letter case."""
    value = checks.plain("integrator", value)
    if isinstance(value, str) and (name := value.strip().lower()) in INTEGRATORS:
        return name
    raise checks.Refusal("integrator", value, " or ".join(INTEGRATORS))
