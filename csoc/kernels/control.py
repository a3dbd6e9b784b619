"""What every background shares: the perturbed control, the kinetic term, and a recorded path.

A drift is carried as v = εw, which is the same for both charges, together with D = w·w − C².
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from llvmlite import ir

from csoc.kernels.complex_lanes import Complex, Number, patch
from csoc.kernels.lanes import Real, polynomial
from csoc.kernels.sweep import Constants, State

WEAK = 5e-8
_SMALL = 1e-5  # below it, three terms of either series here are exact in double precision

PATH_FIELDS = (*(f"{name}{mu}" for name in ("w", "drifted") for mu in range(4)), "D")


def constants(
    h: float,
    epsilon: int,
    beta: float,
    amplitude: float,
    detune: float,
    policy: Sequence[Sequence[float]],
) -> Constants:
    """The numbers that the functions of this module read from `c`."""
    return {
        "epsilon": epsilon,
        "signed_step": epsilon * h,
        "beta": beta,
        "light_squared": 1 / beta,
        "leading": -4 / beta,
        "series_bound": _SMALL / beta,
        "time_noise": complex(1, epsilon) * math.sqrt(h),
        "space_noise": complex(1, -epsilon) * math.sqrt(h),
        "push": epsilon * amplitude / math.sqrt(beta),
        "push_squared": amplitude**2 / beta,
        "detune": detune,
        "policy": np.array(policy, dtype=np.float64),
    }


def add_kinetic(total: Complex, D: Complex, c: Any, *, weak: bool = False) -> Complex:
    """`total` plus L_kin = C² − C√(w·w) = −D/(1 + √(1 + βD)), which subtracts no large numbers.

    The sum is kept in units of β/8, where its series D(D − 4/β − βD²/2) takes the fewest
    multiplications. `weak` promises that |βD| stays below `WEAK`, where two terms are exact.
    """
    if weak:
        shifted = D.re + c.leading
        return Complex(total.re + D.re * shifted - D.im * D.im, total.im + D.im * (D.re + shifted))
    [factor] = patch(
        D.norm() > c.series_bound * c.series_bound,
        [polynomial(D, [c.leading, 1, c.beta * -0.5])],
        lambda: [c.leading * 2 * (1 + (1 + D * c.beta).sqrt()).reciprocal()],
    )
    return total + D * factor


def steer(v: Sequence[Complex], D: Complex, c: Any, k: ir.Value) -> tuple[list[Complex], Complex]:
    """What to add to the optimal v at step k, and the D that results.

    First vˣ is scaled by `detune`. Then the policy's seed e is projected on the tangent space,
    u = e − w (w·e)/(w·w), and divided by the principal √(−u·u): that is the smallest turn that
    makes u·u = −1. The control is w + RCu, and because w·u = 0, D falls by exactly R²C².
    """
    detuning = v[1] * (c.detune - 1)
    D = D - detuning * (v[1] * (c.detune + 1))
    v = [v[0], v[1] + detuning, v[2], v[3]]
    seed = [0.0, *c.policy.cycle(k)]
    along = v[1] * seed[1] + v[2] * seed[2] + v[3] * seed[3]
    share = along / (D + c.light_squared)
    tilt = share * along  # −u·u − 1
    [scale] = patch(
        tilt.norm() > _SMALL**2,
        [polynomial(tilt, [1, -0.5, 0.375])],
        lambda: [(1 + tilt).sqrt().reciprocal()],
    )
    change = [(e + share * part) * (scale * c.push) for e, part in zip(seed, v, strict=True)]
    change[1] += detuning
    return change, D - c.push_squared


def diffused(z: Complex, mu: int, c: Any, g: Mapping[int, Real]) -> Complex:
    """z + (1 + iεη^{μμ}) √h g^μ."""
    return z + (c.space_noise if mu else c.time_noise) * g[mu]


def drifted(state: State, moves: Sequence[Complex]) -> dict[str, Number]:
    """The running sums of the noise-free part of each step."""
    return {f"drifted{mu}": state[f"drifted{mu}"] + move for mu, move in enumerate(moves)}


def observed(v: Sequence[Complex], D: Complex, c: Any) -> dict[str, Number]:
    """The drift that a recorded path stores beside its position."""
    return {"D": D, **{f"w{mu}": part * c.epsilon for mu, part in enumerate(v)}}
