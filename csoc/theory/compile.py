"""Checks a background, and derives the arithmetic that its kernel runs."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from csoc.errors import InputError
from csoc.physics import checks
from csoc.physics.background import FUNCTIONS, Background
from csoc.physics.program import DRIFT, OUTPUTS, POTENTIAL, Instruction, Program
from csoc.theory.algebra import CHARGE, COORDINATES, C, divergence, dot, sigma_F
from csoc.theory.equations import drift
from csoc.theory.ito import counterterm
from csoc.theory.numerics import counterexample, evaluate
from csoc.theory.parser import parse
from csoc.theory.shells import classical_shell, shell_correction
from csoc.theory.spin import eigenspinor, eigenvalue


class Form(NamedTuple):
    """A background but for the values of its non-zero parameters. A sweep derives it once."""

    A: tuple[str, ...]
    phi: str
    n: int
    s: int
    parameters: tuple[tuple[str, bool], ...]  # each name, and whether it is non-zero

    @classmethod
    def of(cls, background: Background) -> "Form":
        parameters = tuple((name, value != 0) for name, value in background.parameters.items())
        A = tuple(map(str, background.A))
        return cls(A, background.phi, background.n, background.s, parameters)


@lru_cache(maxsize=256)
def expressions(form: Form) -> tuple[list[Expr], Expr]:
    """A and φ."""
    names = {
        **{z.name: z for z in COORDINATES},
        **{"t": COORDINATES[0] / C, "C": C, "i": sympy.I, "I": sympy.I, "pi": sympy.pi},
        **{"n": sympy.Integer(form.n), "s": sympy.Integer(form.s)},
        **{name: Symbol(name) if used else sympy.Integer(0) for name, used in form.parameters},
    }
    A = [parse(f"A[{mu}]", text, names) for mu, text in enumerate(form.A)]
    if (phi := parse("phi", form.phi, names)) == 0:
        raise InputError("phi is zero everywhere")
    return A, phi


class _Tape:
    """Expressions as instructions, each distinct subexpression once."""

    def __init__(self) -> None:
        self.instructions: dict[Instruction, int] = {}
        self.constants: dict[Expr, int] = {}
        self.seen: dict[Expr, int] = {}

    def _emit(self, *instruction: object) -> int:
        return self.instructions.setdefault(instruction, len(self.instructions))

    def add(self, node: Expr) -> int:
        if node not in self.seen:
            self.seen[node] = self._translate(node)
        return self.seen[node]

    def _translate(self, node: Expr) -> int:
        if not node.has(*COORDINATES):  # worked out beforehand, in high precision
            return self._emit("constant", self.constants.setdefault(node, len(self.constants)))
        if node.is_Symbol:
            return self._emit("z", COORDINATES.index(node))
        if node.is_Add or node.is_Mul:
            fixed = node.func(*(part for part in node.args if not part.has(*COORDINATES)))
            parts = [part for part in node.args if part.has(*COORDINATES)]
            result, *rest = map(self.add, parts if fixed == node.identity else [*parts, fixed])
            for other in rest:
                result = self._emit("add" if node.is_Add else "mul", result, other)
            return result
        if node.is_Pow:
            base, exponent = self.add(node.base), node.exp
            if exponent.is_Rational and exponent.q <= 2:
                root = base if exponent.q == 1 else self._emit("sqrt", base)
                return self._emit("power", root, exponent.p)
            return self._emit("exp", self._emit("mul", self._emit("log", base), self.add(exponent)))
        if (name := type(node).__name__) not in FUNCTIONS:
            raise InputError(f"its expressions lead to the function {name}, which no kernel has")
        return self._emit(name, self.add(node.args[0]))


class Derivation(NamedTuple):
    terms: Mapping[str, Expr]  # by the names of a program's outputs
    sector: Expr  # σFχ − fχ
    residual: Expr  # of the squared Dirac equation, over φχ
    tape: _Tape
    outputs: tuple[int, ...]


@lru_cache(maxsize=256)
def derive(form: Form, values: tuple[tuple[Symbol, float], ...] = ()) -> Derivation:
    """The drift and the Lagrangian's terms. `values` matter to the spin sector only."""
    A, phi = expressions(form)
    M, chi = sigma_F(A), eigenspinor(A, form.s, dict(values))
    pauli, v = eigenvalue(M, chi), drift(A, phi)
    terms = {
        **dict(zip((*DRIFT, *POTENTIAL), (*v, *A), strict=True)),
        "em": -CHARGE * dot(A, v),
        # For a solution this is w·w − C², and it holds no term of order C².
        "D": shell_correction(phi, pauli),
        # Half the general Lagrangian's Pauli term, as in the paper's numerics.
        "spin": -CHARGE * pauli / 4,
        "counterterm": counterterm(A, phi),
    }
    tape = _Tape()
    outputs = tuple(tape.add(terms[name]) for name in OUTPUTS)
    # In the Lorenz gauge and a fixed sector, D₋D₊(φχ) is this scalar times φχ.
    return Derivation(terms, M * chi - pauli * chi, classical_shell(v) - terms["D"], tape, outputs)


@lru_cache(maxsize=1024)
def _checked(form: Form, values: tuple[tuple[Symbol, float], ...]) -> tuple[Derivation, Program]:
    known = dict(values)
    if found := counterexample(divergence(expressions(form)[0]), known):
        raise InputError(f"A is not in the Lorenz gauge: ∂_μA^μ is {found}")
    try:
        derivation = derive(form)
    except InputError:  # the field's direction may yet be fixed at these very values
        derivation = derive(form, values)
    if counterexample(derivation.sector, known):
        derivation = derive(form, values)
    if found := counterexample(derivation.residual, known):
        raise InputError(
            f"phi does not solve the squared Dirac equation for n = {form.n}, s = {form.s:+d}: "
            f"the residual over phi is {found}. Check its energy and spin, and write constants "
            "exactly, as sqrt(2) and not 1.414"
        )
    numbers = evaluate(list(derivation.tape.constants), known)
    if numbers is None or any(abs(number) > 1e300 for number in numbers):
        raise InputError("a constant in its expressions is not finite at these parameters")
    constants = tuple((float(number.real), float(number.imag)) for number in numbers)
    return derivation, Program(tuple(derivation.tape.instructions), derivation.outputs, constants)


def compile_background(background: Background, xi0: float) -> Program:
    """The program of a background, if its gauge, spin sector, solution and start are all good."""
    values = {Symbol(name): value for name, value in background.parameters.items()}
    values[C] = background.units.light
    derivation, program = _checked(Form.of(background), tuple(values.items()))
    start = dict(zip(COORDINATES, background.start_point(xi0), strict=True))
    if evaluate(list(derivation.terms.values()), values | start) is None:
        raise checks.Refusal("xi0", xi0, "a start off the nodes of phi and the poles of A")
    return program
