"""The lowest Landau level in two gauges: what is measured in each, and what the paper adds."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import sympy
import xarray as xr
from sympy import Expr

from csoc import theory
from csoc.analysis import cells
from csoc.report.claim import Claim, show, verdict
from csoc.report.measured import SIGMAS, settled
from csoc.states.background import Background
from csoc.theory.algebra import CHARGE, COORDINATES, Vector
from csoc.theory.compile import solution
from csoc.theory.ito import sde_variances


class Measurement(NamedTuple):
    experiment: str
    raw: float
    counterterm: float
    sem: float


class Gauge(NamedTuple):
    name: str
    raw: Expr
    counterterm: Expr
    measured: Measurement | None

    @property
    def total(self) -> Expr:
        """The physical total for s = −1."""
        return self.raw + self.counterterm + sympy.Rational(1, 2)


def long_time_em(A: Vector, phi: Expr, variances: Vector) -> Expr:
    """The time average of ⟨L_em⟩ where the drift is linear in x and y, and L_em quadratic.

    The generator 𝒢 of the process maps quadratics to quadratics, and 𝒢q averages to zero. So if
    L_em = 𝒢q + c for some q, the average is c.
    """
    w, (x, y) = theory.drift(A, phi), COORDINATES[1:3]
    *weights, constant = unknowns = sympy.symbols("q0:4")
    q: Expr = sum(a * term for a, term in zip(weights, (x * x, x * y, y * y), strict=True))
    generated = sum(
        w[mu] * q.diff(z) + variances[mu] * q.diff(z, 2) / 2 for mu, z in ((1, x), (2, y))
    )
    rest = sympy.Poly(-CHARGE * theory.dot(A, w) - generated - constant, x, y)
    [solution] = sympy.linsolve(rest.coeffs(), unknowns)
    return solution[-1]


def _measured(results: Mapping[str, xr.Dataset], background: str | None) -> Measurement | None:
    """The sharpest settled n = 0 cell in a gauge."""
    found = []
    for name, result in results.items():
        if result.attrs["kind"] == "action_table" and result.attrs.get("background") == background:
            em = cells.summary(result).sel(component="em")
            usable = settled(em) & (em["n"] == 0)
            columns = xr.broadcast(em["action_raw_mean"], em["counterterm"], em["action_raw_sem"])
            mask = usable.broadcast_like(columns[0]).values
            rows = zip(*(column.values[mask] for column in columns), strict=True)
            found += [Measurement(name, *map(float, row)) for row in rows]
    return min(found, key=lambda each: each.sem, default=None)


def gauges(results: Mapping[str, xr.Dataset]) -> list[Gauge]:
    state = Background.named("symmetric_gauge")
    symmetric = solution(list(map(str, state.A)), state.phi, state.scope)
    return [
        Gauge(
            name,
            long_time_em(A, phi, sde_variances()),
            theory.counterterm(A, phi),
            _measured(results, background),
        )
        for name, background, (A, phi) in (
            ("Landau", None, (theory.landau_potential(), theory.landau_phi(0, -1))),
            ("symmetric", "symmetric_gauge", symmetric),
        )
    ]


def claims(both: list[Gauge]) -> list[Claim]:
    first, second = both
    statement = "The total action does not depend on the gauge."
    found = [
        Claim(
            statement,
            f"For n = 0, s = −1 the raw em is {show(first.raw)} in the {first.name} gauge and "
            f"{show(second.raw)} in the {second.name} one. The counterterms are "
            f"{show(first.counterterm)} and {show(second.counterterm)}, so the physical totals are "
            f"{show(first.total)} and {show(second.total)}.",
            verdict(first.total == second.total),
        )
    ]
    if (a := first.measured) and (b := second.measured):
        error = np.hypot(a.sem, b.sem)
        raw, physical = b.raw - a.raw, b.raw + b.counterterm - a.raw - a.counterterm
        found.append(
            Claim(
                statement,
                f"For n = 0 the two gauges differ by {raw:+.4f} ± {error:.4f} in the raw em, and "
                f"by {physical:+.4f} ± {error:.4f} in the physical total.",
                verdict(abs(physical) <= SIGMAS * error),
                f"{a.experiment}, {b.experiment}",
            )
        )
    return found
