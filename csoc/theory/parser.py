"""Reads arithmetic text as a SymPy expression, without running any of it.

Python's grammar gives a syntax tree. Only numbers, known names, + - * / ^ and the listed functions
are taken from it, and sizes are checked at each node, since SymPy works out 9^9^9 if it is let.
"""

import ast
import operator
import warnings
from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache

import sympy
from sympy import Expr

from csoc import limits
from csoc.errors import InputError
from csoc.physics.background import FUNCTIONS
from csoc.physics.checks import brief

_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_POLYNOMIALS = {"hermite": (sympy.hermite, 2), "laguerre": (sympy.assoc_laguerre, 3)}
_LARGEST = 10**200  # of a numerator or denominator
_GRAMMAR = (
    f"an expression may hold numbers, names, + - * / ^, and {', '.join(FUNCTIONS)}, "
    "hermite(n, x) and laguerre(n, alpha, x)"
)


@lru_cache(maxsize=4096)
def _size(expression: Expr) -> int:
    return 1 + sum(map(_size, expression.args))


def _bounded(expression: Expr) -> Expr:
    if _size(expression) > limits.EXPRESSION_NODES:
        raise InputError(f"it has over {limits.EXPRESSION_NODES} terms and operations")
    if expression.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
        raise InputError("it is not finite")
    if any(max(abs(r.p), r.q) > _LARGEST for r in expression.atoms(sympy.Rational)):
        raise InputError("it holds a number of over 200 digits")
    for power in expression.atoms(sympy.Pow):
        _check_exponent(power.exp)
    return expression


def _check_exponent(exponent: Expr) -> None:
    """SymPy evaluates a numeric power at once, and turns exp(k log a) into one."""
    numbers = exponent.atoms(sympy.Rational) if exponent.has(sympy.log) else set()
    numbers |= {exponent.evalf(5)} if exponent.is_number else set()
    if any(abs(number) > limits.EXPRESSION_POWER for number in numbers):
        raise InputError(f"it has a power above {limits.EXPRESSION_POWER}")


def _call(name: str, arguments: list[Expr]) -> Expr:
    function, count = _POLYNOMIALS.get(name) or (getattr(sympy, name), 1)
    if len(arguments) != count:
        raise InputError(f"{name} takes {count} argument(s), not {len(arguments)}")
    first = arguments[0]
    if name in _POLYNOMIALS and not (first.is_Integer and 0 <= first <= limits.EXPRESSION_DEGREE):
        raise InputError(f"the degree of {name} is a whole number up to {limits.EXPRESSION_DEGREE}")
    if name == "exp" and first.has(sympy.log):
        _check_exponent(first)
    if name not in ("sqrt", "log") and first.is_number and abs(first.evalf(5)) > 1e4:
        raise InputError(f"it takes {name} of a number above 10,000")
    return function(*arguments)


def _build(node: ast.expr, text: str, names: Mapping[str, Expr], depth: int) -> Expr:
    if depth > limits.EXPRESSION_DEPTH:
        raise InputError(f"it is nested over {limits.EXPRESSION_DEPTH} deep")

    def inner(child: ast.expr) -> Expr:
        return _build(child, text, names, depth + 1)

    source = ast.get_source_segment(text, node) or ""
    match node:
        case ast.Constant(value=int() | float()) if not source.strip("0123456789.eE+-_"):
            if len(source) > 150 or abs(Decimal(source).adjusted()) > 100:
                raise InputError(f"the number {brief(source)} is out of range")
            return sympy.Rational(*Decimal(source).as_integer_ratio())
        case ast.Name(id=name):
            if name not in names:
                raise InputError(f"{name} is unknown. The names are {', '.join(names)}")
            return names[name]
        case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
            return inner(node.operand) * (-1 if isinstance(node.op, ast.USub) else 1)
        case ast.BinOp(op=ast.Pow()):
            base, exponent = inner(node.left), inner(node.right)
            _check_exponent(exponent)
            return _bounded(base**exponent)
        case ast.BinOp() if type(node.op) in _OPERATORS:
            return _bounded(_OPERATORS[type(node.op)](inner(node.left), inner(node.right)))
        case ast.Call(func=ast.Name(id=name), keywords=[]) if name in (*FUNCTIONS, *_POLYNOMIALS):
            return _bounded(_call(name, [inner(argument) for argument in node.args]))
    raise InputError(f"{brief(source)} is not allowed: {_GRAMMAR}")


def parse(key: str, text: str, names: Mapping[str, Expr]) -> Expr:
    """The expression that a text spells. Decimals are exact, so 0.1 is 1/10.

    >>> parse("phi", "2^-1 * exp(-x^2)", {"x": sympy.Symbol("x")})
    exp(-x**2)/2
    """
    source = text.replace("^", "**").replace("−", "-")
    try:
        if "#" in source:
            raise SyntaxError("# starts nothing here")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(source, mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        reason = getattr(error, "msg", "it is nested too deep")
        raise InputError(
            f"{key} = {brief(text)} is not an expression ({reason}): write each product with *, "
            f"and {_GRAMMAR}"
        ) from None
    try:
        return _build(tree.body, source, names, 0)
    except (InputError, ArithmeticError) as error:
        raise InputError(f"{key} = {brief(text)} is refused: {error}") from None
