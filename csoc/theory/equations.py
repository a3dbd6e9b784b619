"""From φ to the drift and the Dirac spinor, and the residual of each equation on the way.

All equations are the stationary ones, with no dependence on proper time.
"""

import sympy
from sympy import Expr, I, Matrix

from csoc.theory.algebra import (
    CHARGE,
    COORDINATES,
    GAMMA,
    C,
    Vector,
    divergence,
    dot,
    log_gradient,
    sigma_F,
    slash,
)
from csoc.theory.spin import scalarize


def drift(A: Vector, phi: Expr, epsilon: int = 1) -> list[Expr]:
    """The Hopf–Cole drift w^μ = ε(i∂^μ ln φ − eA^μ), which is also the kinetic momentum π^μ."""
    pairs = zip(log_gradient(phi), A, strict=True)
    return [epsilon * (I * gradient - CHARGE * potential) for gradient, potential in pairs]


def hjb_residual(A: Vector, phi: Expr, chi: Matrix, epsilon: int = 1) -> Expr:
    """(∂J − εeA)² + iε□J − (e/2) P_χ[σF] − C², for the value function J = iε ln φ."""
    gradient = [I * epsilon * part for part in log_gradient(phi)]
    pi = [part - epsilon * CHARGE * potential for part, potential in zip(gradient, A, strict=True)]
    pauli = CHARGE * scalarize(sigma_F(A), chi) / 2
    return dot(pi, pi) + I * epsilon * divergence(gradient) - pauli - C**2


def bellman_rate(
    A: Vector,
    phi: Expr,
    chi: Matrix,
    diffusion: Expr = 1,
    control: Vector | None = None,
    epsilon: int = 1,
) -> Expr:
    """B = L + w^μ∂_μJ + d·iε□J, the mean rate of ∫L dt + J, with J = iε ln φ.

    `diffusion` is d, and `control` is w, by default the optimal drift. L_spin is half of the Pauli
    term, as in the numerics. −C√(w·w) is taken as −(C² + w·w)/2, which is right up to order 1/C².

    Under the optimal drift B is ½ `hjb_residual` + (d − ½) iε□J. So it vanishes for every solution
    at d = ½, and at any other d only where □ ln φ does.

    >>> from csoc import theory
    >>> A, phi = theory.landau_potential(), theory.landau_phi(n=1, s=-1)
    >>> bellman_rate(A, phi, theory.eigenspinor(A, -1), sympy.Symbol("d")).factor()
    -(2*d - 1)*(x**2 + 1)/(2*x**2)
    """
    w = drift(A, phi, epsilon) if control is None else control
    gradient = [I * epsilon * part for part in log_gradient(phi)]
    kinetic = -(C**2 + dot(w, w)) / 2
    lagrangian = kinetic - epsilon * CHARGE * dot(A, w) - CHARGE * scalarize(sigma_F(A), chi) / 4
    ito = sympy.nsimplify(diffusion, rational=True) * I * epsilon * divergence(gradient)
    return lagrangian + dot(w, gradient) + ito


def _dirac_operator(A: Vector, spinor: Matrix, mass: Expr) -> Matrix:
    """(iγ^μ∂_μ − eγ^μA_μ + mass) applied to a spinor."""
    pairs = zip(GAMMA, COORDINATES, strict=True)
    derivative = sum((gamma * spinor.diff(z) for gamma, z in pairs), sympy.zeros(4, 1))
    return I * derivative - CHARGE * slash(A) * spinor + mass * spinor


def dirac_spinor(A: Vector, phi: Expr, chi: Matrix) -> Matrix:
    """ψ = D₊(φχ). `on_grid` evaluates it."""
    return _dirac_operator(A, phi * chi, C)


def dirac_residual(A: Vector, psi: Matrix) -> Matrix:
    """D₋ψ, which is zero for a solution of the Dirac equation."""
    return _dirac_operator(A, psi, -C)


def squared_dirac_residual(A: Vector, phi: Expr, chi: Matrix) -> Matrix:
    """(iγ∂ − eγA)²(φχ) − C²φχ."""
    return _dirac_operator(A, _dirac_operator(A, phi * chi, 0), 0) - C**2 * phi * chi
