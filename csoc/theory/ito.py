"""The Itô correction of a bilinear, and the counterterm that the paper builds from it."""

import sympy
from sympy import Expr, I

from csoc.theory.algebra import CHARGE, COORDINATES, METRIC, Vector, flip
from csoc.theory.equations import drift

PRESCRIBED = (1, 1, 1, 1)  # the paper's σ² = ħ/m, with one time unit 1/ω


def sde_variances(epsilon: int = 1) -> list[Expr]:
    """(σ^μ)² = 2iεη^{μμ}, those of the process itself."""
    return [2 * I * epsilon * sign for sign in METRIC]


def ito_correction(F: Expr, G: Expr, variances: Vector | None = None) -> Expr:
    """½ Σ_μ (σ^μ)² ∂_μF ∂_μG. The variances default to the electron's, 2iη^{μμ}."""
    pairs = zip(sde_variances() if variances is None else variances, COORDINATES, strict=True)
    return sum(square * sympy.diff(F, z) * sympy.diff(G, z) for square, z in pairs) / 2


def counterterm(A: Vector, phi: Expr, variances: Vector = PRESCRIBED) -> Expr:
    """What the paper adds to L_em: the correction of the bilinear eA_μw^μ, with σ² = 1.

    It is the same for both charges, and it depends on the gauge.
    """
    pairs = zip(flip(A), drift(A, phi), strict=True)
    return sum(ito_correction(CHARGE * potential, w, variances) for potential, w in pairs)
