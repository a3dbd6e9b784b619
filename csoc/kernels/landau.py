"""One step in a Landau state, with the action's sums and their control variate.

The drift depends on ξ alone, so an action needs ξ and one normal a step. A step is
ξ ← y + κ₀g, where y is the integrator's noise-free step and κ₀ the noise's weight. Then
ξ² − y² − κ₀² and ξ − y have mean zero whatever the drift is. Under the linear part of the scheme,
ξ ← aξ, each goes on to add a geometric series to the sum of ξ² or ξ. Two running sums carry that
weighting to every horizon: `total` adds the increments, and `weighted ← a·weighted + total`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from llvmlite import ir

from csoc.kernels import control
from csoc.kernels.complex_lanes import Complex, Number
from csoc.kernels.lanes import Real
from csoc.kernels.poles import poles
from csoc.kernels.sweep import State
from csoc.physics.integrators import INTEGRATORS


class Drift(NamedTuple):
    v: list[Complex]  # εw
    rest: Complex  # vˣ without the rotation
    D: Complex
    capped: Complex  # the steps capped so far, this one included


@dataclass(frozen=True)
class LandauModel:
    """Which terms a Landau step has. All numbers are run-time constants."""

    integrator: str
    odd: bool  # Hₙ has a root at zero
    paired: bool  # Hₙ has other roots
    shifted: bool  # κ ≠ 0
    steered: bool  # the control is not the optimal one
    weak: bool  # |βD| is tiny wherever the path goes
    recorded: bool

    @property
    def fields(self) -> tuple[str, ...]:
        return (
            *("xi", "minus_em", "kin", "capped", "square_total", "square_weighted"),
            *(("linear_total", "linear_weighted") if self.shifted else ()),
            *(("z0", "z2", "z3", *control.PATH_FIELDS) if self.recorded else ()),
        )

    @property
    def channels(self) -> tuple[int, ...]:
        return (0, 1, 2, 3) if self.recorded else (1,)

    @property
    def stride(self) -> int:
        """The cheapest steps are bound by memory, and the others by registers."""
        return 1 if self.paired or self.steered or self.recorded else 4

    def drift(self, xi: Complex, state: State, c: Any, k: ir.Value) -> Drift:
        """v = (E, i(ξ − P), ξ, p), whose D is 2n + 1 + s − 2ξP + P², then steered."""
        P, level, capped = poles(xi, c, state["capped"], odd=self.odd, paired=self.paired)
        v = [Complex(c.energy), 1j * (xi - P), xi, Complex(c.p)]
        rest, D = -1j * P, level + P * P
        if self.steered:
            change, D = control.steer(v, D, c, k)
            v = [part + extra for part, extra in zip(v, change, strict=True)]
            rest = v[1] - 1j * xi * c.detune
        return Drift(v, rest, D, capped)

    def step(self, state: State, c: Any, g: Mapping[int, Real], k: ir.Value) -> dict[str, Number]:
        xi = state["xi"]
        here = self.drift(xi, state, c, k)
        noise = c.kick * g[1]
        after, used = INTEGRATORS[self.integrator].advance(
            xi, noise, here, lambda z: self.drift(z, state, c, k), c
        )
        new: dict[str, Number] = {
            "xi": after,
            "minus_em": state["minus_em"] + (xi - c.kappa if self.shifted else xi) * here.v[2],
            "kin": control.add_kinetic(state["kin"], here.D, c, weak=self.weak),
            "capped": used.capped,
            # The martingale of ξ² is kept over 2κ₀, and that of ξ over κ₀.
            "square_total": state["square_total"] + after * g[1] - c.kick * 0.5 * (g[1] * g[1] + 1),
            "square_weighted": state["square_total"] + state["square_weighted"] * c.gain_squared,
        }
        if self.shifted:
            new["linear_total"] = state["linear_total"] + g[1]
            new["linear_weighted"] = state["linear_total"] + state["linear_weighted"] * c.gain
        if self.recorded:
            moves = [part * c.signed_step for part in used.v]
            moves[1] = after - xi - noise
            new |= control.drifted(state, moves)
            for mu in (0, 2, 3):
                new[f"z{mu}"] = control.diffused(state[f"z{mu}"] + moves[mu], mu, c, g)
        return new

    def observe(self, state: State, c: Any, k: ir.Value) -> dict[str, Number]:
        if not self.recorded:
            return {}
        here = self.drift(state["xi"], state, c, k)
        return control.observed(here.v, here.D, c)
