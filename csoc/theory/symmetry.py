"""Recognises a magnetic field B(x) or B(r), and derives what its levels need."""

import sympy
from sympy import Expr

from csoc.errors import InputError
from csoc.physics.expressions import Named, Scope
from csoc.physics.program import Program
from csoc.theory import forms, places, tape
from csoc.theory.algebra import COORDINATES, C
from csoc.theory.numerics import Values, evaluate, first_counterexample

_FORMS = "A = (0, 0, A(x), 0), or A = (0, -y*a, x*a, 0) with a a function of x^2 + y^2"


def _is_zero(entries: list[Expr], A: tuple[Expr, ...], values: Values) -> bool:
    if not (entries := [entry for entry in entries if entry != 0]):
        return True
    start = dict(values) | dict(zip(COORDINATES, (0.1, 0.9, 0.2, 0.3), strict=True))
    return first_counterexample(entries, places.places(A, [C], start)) is None


def field_program(texts: Named, scope: Scope) -> Program:
    """A^y and B_z on the x axis. Its `sector` is "radial" or "straight"."""
    A, values = forms.expressions(texts, scope), forms.values_of(scope)
    ct, x, y, z = COORDINATES
    if not _is_zero([A[0], *(part.diff(ct) for part in A)], A, values):
        raise InputError(
            "A has an electric part, in its first component or by depending on time. Levels are "
            f"found for a magnetic field alone: {_FORMS}"
        )
    straight = [A[1], A[3], A[2].diff(y), A[2].diff(z)]
    flux = x * A[2] - y * A[1]
    radial = [x * A[1] + y * A[2], A[3], flux.diff(z), x * flux.diff(y) - y * flux.diff(x)]
    if not ((is_straight := _is_zero(straight, A, values)) or _is_zero(radial, A, values)):
        raise InputError(
            f"A has neither of the two symmetries for which levels are found: {_FORMS}"
        )
    if A[2].has(C):
        raise InputError("A depends on C: write it in scaled units, where a field of 1 is B")
    on_axis = {ct: sympy.S.Zero, y: sympy.S.Zero, z: sympy.S.Zero}
    outputs = {"A": A[2].xreplace(on_axis), "B": (A[2].diff(x) - A[1].diff(y)).xreplace(on_axis)}
    for point in (0.37, 1.93, 7.1, *((-0.61, -4.3) if is_straight else ())):
        [value] = evaluate([outputs["A"]], values | {x: point}) or [0]
        if abs(value.imag) > 1e-25 * abs(value):
            raise InputError(f"A is not real at x = {point}, y = 0, so it has no real levels")
    return tape.program(outputs, values)._replace(sector="straight" if is_straight else "radial")
