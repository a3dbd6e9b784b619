"""One Euler–Maruyama step in any background, from its derived program."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from llvmlite import ir

from csoc.kernels import control
from csoc.kernels.complex_lanes import Complex, Number
from csoc.kernels.functions import FUNCTIONS
from csoc.kernels.lanes import Real
from csoc.kernels.sweep import Constants, State
from csoc.physics.program import DRIFT, OUTPUTS, POTENTIAL, TERMS, Instruction, Program


def constants(program: Program) -> Constants:
    """The numbers that a generated step reads from `c`, beside those of `control`."""
    return {f"k{index}": complex(*parts) for index, parts in enumerate(program.constants)}


def evolved(program: Program, *, steered: bool, recorded: bool) -> tuple[int, ...]:
    """The coordinates that the action depends on, directly or through each other's drift."""
    needed = program.coordinates(*(OUTPUTS if steered else TERMS))
    while more := program.coordinates(*(DRIFT[mu] for mu in needed)) - needed:
        needed |= more
    return (0, 1, 2, 3) if recorded else tuple(sorted(needed))


def _power(base: Complex, exponent: int) -> Complex:
    if exponent < 0:
        return _power(base.reciprocal(), -exponent)
    if exponent == 1:
        return base
    half = _power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half


@dataclass(frozen=True)
class GeneratedModel:
    """A program without its numbers, so that a sweep over parameters compiles once."""

    instructions: tuple[Instruction, ...]
    outputs: tuple[int, ...]
    nonzero: tuple[tuple[bool, bool], ...]  # which parts of each constant
    channels: tuple[int, ...]
    steered: bool
    recorded: bool
    stride: int = 1

    @classmethod
    def of(cls, program: Program, *, steered: bool, recorded: bool) -> "GeneratedModel":
        nonzero = tuple((re != 0, im != 0) for re, im in program.constants)
        channels = evolved(program, steered=steered, recorded=recorded)
        return cls(program.instructions, program.outputs, nonzero, channels, steered, recorded)

    @property
    def fields(self) -> tuple[str, ...]:
        sums = ("em", "kin", "spin", "counterterm")
        return ("z0", "z1", "z2", "z3", *sums, *(control.PATH_FIELDS if self.recorded else ()))

    def _run(self, state: State, c: Any) -> dict[str, Complex]:
        results: list[Complex] = []
        for instruction in self.instructions:
            match instruction:
                case "z", mu:
                    value = state[f"z{mu}"]
                case "constant", index:
                    both, (has_re, has_im) = getattr(c, f"k{index}"), self.nonzero[index]
                    value = Complex(both.re if has_re else 0.0, both.im if has_im else 0.0)
                case "add", a, b:
                    value = results[a] + results[b]
                case "mul", a, b:
                    value = results[a] * results[b]
                case "power", a, exponent:
                    value = _power(results[a].filled(c.beta.builder), exponent)
                case name, a:
                    value = FUNCTIONS[name](results[a].filled(c.beta.builder))
            results.append(value)
        return {name: results[index] for name, index in zip(OUTPUTS, self.outputs, strict=True)}

    def _terms(self, state: State, c: Any, k: ir.Value) -> dict[str, Complex]:
        terms = self._run(state, c)
        terms["D"] = terms["D"].filled(c.beta.builder)
        if self.steered:
            change, terms["D"] = control.steer([terms[v] for v in DRIFT], terms["D"], c, k)
            for mu, extra in enumerate(change):
                terms[DRIFT[mu]] += extra
                terms["em"] += terms[POTENTIAL[mu]] * (-extra if mu else extra)
        return terms

    def step(self, state: State, c: Any, g: Mapping[int, Real], k: ir.Value) -> dict[str, Number]:
        terms = self._terms(state, c, k)
        new: dict[str, Number] = {
            name: state[name] + terms[name] for name in ("em", "spin", "counterterm")
        }
        new["kin"] = control.add_kinetic(state["kin"], terms["D"], c)
        moves = [terms[v] * c.signed_step for v in DRIFT]
        for mu in self.channels:
            new[f"z{mu}"] = control.diffused(state[f"z{mu}"] + moves[mu], mu, c, g)
        return new | control.drifted(state, moves) if self.recorded else new

    def observe(self, state: State, c: Any, k: ir.Value) -> dict[str, Number]:
        if not self.recorded:
            return {}
        terms = self._terms(state, c, k)
        return control.observed([terms[v] for v in DRIFT], terms["D"], c)
