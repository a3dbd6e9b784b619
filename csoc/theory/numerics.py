"""Numbers from expressions: in high precision at a point, and on a NumPy grid."""

import random
from collections.abc import Iterator, Mapping
from typing import Any

import mpmath
import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray
from sympy import Expr, Symbol

from csoc.errors import InputError
from csoc.physics.background import FUNCTIONS
from csoc.theory.algebra import COORDINATES

Values = Mapping[Symbol, complex]

_DIGITS = (70, 140)
_SCALES = (1, 1, 1, 0.1, 3, 10, 100)  # of the random points' coordinates


def _walk(node: Expr, known: dict[Expr, Any], library: Any, number: Any) -> Any:
    """The value of a tree in mpmath or NumPy. Nothing is turned into code."""
    if node not in known:
        name = type(node).__name__
        parts = [_walk(part, known, library, number) for part in node.args]
        if node.is_Symbol:
            raise InputError(f"no value is given for {node}")
        if node.is_Atom:
            value = number(node)
        elif node.is_Add or node.is_Mul:
            value = parts[0]
            for part in parts[1:]:
                value = value + part if node.is_Add else value * part
        elif isinstance(node, sympy.UnevaluatedExpr):
            value = parts[0]
        elif library is mpmath and name != "log" and not abs(parts[-1]) < 1e60:
            raise OverflowError  # mpmath would try, for ever
        elif node.is_Pow:
            value = parts[0] ** (int(node.exp) if node.exp.is_Integer else parts[1])
        elif name == "sech":
            value = 1 / library.cosh(*parts)
        elif name in (*FUNCTIONS, "conjugate"):
            value = getattr(library, name.replace("conjugate", "conj"))(*parts)
        else:
            raise InputError(f"the function {name} cannot be evaluated")
        known[node] = value
    return known[node]


def evaluate(expressions: list[Expr], values: Values, digits: int = 40) -> list[Any] | None:
    """mpmath values, or None at a singular point. A float counts as the decimal it prints as."""

    def number(atom: Expr) -> Any:
        parts = atom.evalf(digits + 5).as_real_imag()
        return mpmath.mpc(*(mpmath.mpf(part) for part in parts)) if atom.is_finite else mpmath.nan

    with mpmath.workdps(digits):
        known = {k: mpmath.mpc(repr(v.real), repr(v.imag)) for k, v in values.items()}
        try:
            found = [_walk(each, known, mpmath, number) for each in expressions]
        except (ZeroDivisionError, OverflowError):
            return None
    return found if all(map(mpmath.isfinite, found)) else None


def _points(symbols: set[Symbol], values: Values) -> Iterator[dict[Symbol, complex]]:
    generator = random.Random(0)
    for index, scale in enumerate(_SCALES):
        point: dict[Symbol, complex] = {
            z: scale * (-1) ** (index >> mu % 3) * complex(1, generator.uniform(-0.3, 0.3))
            for mu, z in enumerate(COORDINATES)
        }
        point |= dict.fromkeys(sorted(symbols - point.keys(), key=str), 1)
        yield {k: v * generator.uniform(0.3, 1.7) for k, v in point.items()} | dict(values)


def counterexample(expression: Any, values: Values | None = None) -> str | None:
    """Where an expression or matrix is not zero and its size there, or None if it is zero.

    What SymPy has not already cancelled is evaluated at random complex points, to 70 and to 140
    digits. Rounding noise differs between the two and a true value does not. So there is no
    tolerance, and a residual is found however small it is beside C².
    """
    entries = list(expression) if isinstance(expression, list | sympy.MatrixBase) else [expression]
    if not (entries := [entry for entry in entries if entry != 0]):
        return None
    symbols = set().union(*(entry.free_symbols for entry in entries))
    regular = 0
    for point in _points(symbols, values or {}):
        coarse, fine = (evaluate(entries, point, digits) for digits in _DIGITS)
        if coarse is None or fine is None:
            continue
        regular += 1
        for first, second in zip(coarse, fine, strict=True):
            if abs(first - second) < abs(second) * 1e-6:
                place = ", ".join(f"{z} = {point[z]:.2g}" for z in COORDINATES if z in symbols)
                return f"of size {mpmath.nstr(abs(second), 3)}" + (place and f" at {place}")
    return None if regular >= 3 else "not finite"


def vanishes(expression: Any, values: Values | None = None) -> bool:
    """Whether an expression, list or matrix is zero everywhere, for the symbols' given values.

    Other symbols take random values. The test is numerical, in 140 digits.
    """
    return counterexample(expression, values) is None


def on_grid(expression: Any, **values: ArrayLike) -> NDArray[np.complex128]:
    """An expression on broadcast arrays, given by the symbols' names. A spinor's axis is first.

    >>> on_grid(COORDINATES[1] ** 2, x=[1, 2]).real
    array([1., 4.])
    """
    if isinstance(expression, list | tuple | sympy.MatrixBase):
        return np.stack([on_grid(entry, **values) for entry in expression])
    arrays = {name: np.asarray(value, dtype=complex) for name, value in values.items()}
    known = {each: arrays[each.name] for each in expression.free_symbols if each.name in arrays}
    shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    return np.zeros(shape, dtype=complex) + _walk(expression, known, np, complex)
