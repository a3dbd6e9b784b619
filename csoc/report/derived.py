"""The claims that the theory library settles by itself, whatever was simulated."""

from collections.abc import Callable, Iterator
from itertools import product

import sympy
from sympy import Expr, I, Rational

from csoc import theory
from csoc.analysis.exact import discrete_em
from csoc.report.claim import Claim, show, verdict
from csoc.report.gauge import long_time_em
from csoc.theory.algebra import CHARGE, COORDINATES, METRIC, C
from csoc.theory.ito import sde_variances

_STATES = list(product(range(4), (-1, 1)))
_A = theory.landau_potential()
_HALF = Rational(1, 2)


def _for_each_state(statement: str, what: str, test: Callable[..., bool]) -> Claim:
    passed = sum(test(theory.landau_phi(n, s), theory.eigenspinor(_A, s)) for n, s in _STATES)
    evidence = f"{what} for {passed} of the {len(_STATES)} Landau states with n ≤ 3."
    return Claim(statement, evidence, verdict(passed == len(_STATES)))


def _solves_dirac(phi: Expr, chi: Expr) -> bool:
    psi = theory.dirac_spinor(_A, phi, chi)
    return not theory.vanishes(psi) and theory.vanishes(theory.dirac_residual(_A, psi))


def _branches_swap(phi: Expr, chi: Expr) -> bool:
    plus, minus = theory.branches(_A, phi, chi)
    flipped = theory.branches(_A, phi, chi, -1)
    return theory.vanishes([*(minus * plus), *(flipped[0] + minus), *(flipped[1] + plus)])


def _equations() -> Iterator[Claim]:
    yield _for_each_state(
        "The Hopf–Cole map turns the HJB equation into the squared Dirac equation, and the Landau "
        "spectrum solves both.",
        "Both residuals vanish",
        lambda phi, chi: theory.vanishes(
            [theory.hjb_residual(_A, phi, chi), *theory.squared_dirac_residual(_A, phi, chi)]
        ),
    )
    yield _for_each_state(
        "ψ = D₊(φχ) solves the Dirac equation.", "ψ is not zero and D₋ψ vanishes", _solves_dirac
    )
    yield _for_each_state(
        "The quantum mass shell factors into two branches, which a charge flip exchanges.",
        "M₋M₊ = 0 and M±(−ε) = −M∓(ε)",
        _branches_swap,
    )
    yield _for_each_state(
        "The classical mass shell returns as ħ → 0.",
        "π·π/(mc)² − 1 is ħω/mc² times a function of ξ alone",
        lambda phi, _: theory.vanishes(theory.classical_shell(theory.drift(_A, phi)).diff(C)),
    )


def _printed_formulas() -> Iterator[Claim]:
    phi, up = theory.landau_phi(0, 1), theory.eigenspinor(_A, 1)
    pauli = theory.scalarize(theory.sigma_F(_A), up)
    yield Claim(
        "σ^μν F_μν = +2Σ_z B in the Landau gauge.",
        f"In the paper's metric and gauge it is {show(pauli)}Σ_z B, the sign with which the "
        "spectrum solves the squared Dirac equation.",
        verdict(pauli == 2),
    )
    printed = [sympy.expand((1 - I * sign) ** 2) for sign in METRIC]
    em, right = (long_time_em(_A, phi, each) + _HALF for each in (printed, sde_variances()))
    yield Claim(
        "The Euler–Maruyama step has the noise factor (I − iη).",
        f"Its spatial part squares to {show(printed[1])}, where the HJB equation needs "
        f"{show(sde_variances()[1])}. For n = 0 it gives em = {show(em)}, and (I + iεη), which "
        f"csoc uses, gives {show(right)}.",
        verdict(printed == sde_variances()),
    )
    kappa, hbar = sympy.symbols("κ ħ")
    for statement, centre, wave, change in (
        ("The guiding centre is X₀ = −ħk_y/(eB), with e < 0.", -kappa / CHARGE, kappa, "|e| for e"),
        ("The phase is exp(ik_y y/ħ), with k_y in 1/m.", -kappa, kappa / hbar, "no ħ"),
    ):
        x, y = COORDINATES[1:3]
        residuals = [
            sympy.factor(theory.hjb_residual(_A, phi.subs(x, x - X) * sympy.exp(I * k * y), up))
            for X, k in ((centre, wave), (-kappa, kappa))
        ]
        printed_one, corrected = ("zero" if each == 0 else "not zero" for each in residuals)
        evidence = f"The HJB residual is {printed_one} as printed, and {corrected} with {change}."
        yield Claim(statement, evidence, verdict(residuals[0] == 0))
    general = -CHARGE * pauli / 2
    yield Claim(
        "The Lagrangian's Pauli term is L_spin = −sħω/2.",
        f"The general Lagrangian gives {show(general)} ħω for s = +1. csoc's tables use −s/2, as "
        "the paper's numerics do.",
        verdict(general == -_HALF),
    )


def _prescriptions() -> Iterator[Claim]:
    phi, up = theory.landau_phi(0, 1), theory.eigenspinor(_A, 1)
    own, prescribed = theory.counterterm(_A, phi, sde_variances()), theory.counterterm(_A, phi)
    yield Claim(
        "The Itô covariation adds +½ to the em action.",
        f"With σ² = ħ/m and one time unit 1/ω it is {show(prescribed)}. With the σ² of the process "
        f"itself it is {show(own)}.",
        verdict(own == _HALF, prescribed == _HALF),
    )
    pi = theory.drift(_A, phi)
    covariation = sum(s * theory.ito_correction(p, p) for s, p in zip(METRIC, pi, strict=True))
    pauli = CHARGE * theory.scalarize(theory.sigma_F(_A), up) / 2
    left = sympy.expand(theory.classical_shell(pi) + covariation - pauli)
    yield Claim(
        "On average the covariation of π·π cancels the quantum potential, and only the Pauli term "
        "remains.",
        f"For n = 0 the covariation is {show(covariation)}, and {show(left)} ħωm remains beside "
        "the Pauli term at every point.",
        verdict(left == 0),
    )
    euler, split = (float(discrete_em(name, 2, 100, 2000)) - 0.5 for name in ("euler", "split"))
    yield Claim(
        "A coarse step loses accuracy through a quadrature bias that builds up in the sum.",
        f"After 20 periods of 100 steps (n = 0, s = +1, from ξ = 2) Euler's exact mean total is "
        f"{euler:+.3f}, against −1. The same sum over exactly rotated paths gives {split:+.4f}. "
        "Euler stretches the rotation at each step.",
        verdict(abs(split + 1) > 0.1 * abs(euler + 1)),
    )


def claims() -> list[Claim]:
    return [*_equations(), *_printed_formulas(), *_prescriptions()]
