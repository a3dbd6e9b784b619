"""A checked background reduced to plain arithmetic, which a kernel can run without SymPy."""

from __future__ import annotations

from typing import Any, NamedTuple

# Each names an operation and its operands, which are earlier results unless said otherwise:
# ("z", μ), ("constant", index), ("add", a, b), ("mul", a, b), ("power", a, whole exponent),
# or a function's name and its argument.
Instruction = tuple[Any, ...]

DRIFT = ("v0", "v1", "v2", "v3")
POTENTIAL = ("A0", "A1", "A2", "A3")
TERMS = ("em", "D", "spin", "counterterm")
OUTPUTS = (*DRIFT, *POTENTIAL, *TERMS)


class Program(NamedTuple):
    """It holds only tuples, text and numbers, so it travels as JSON."""

    instructions: tuple[Instruction, ...]
    outputs: tuple[int, ...]  # the instruction that gives each of OUTPUTS
    constants: tuple[tuple[float, float], ...]  # real and imaginary parts

    @classmethod
    def from_json(cls, parts: list[Any]) -> Program:
        return cls(tuple(map(tuple, parts[0])), tuple(parts[1]), tuple(map(tuple, parts[2])))

    def coordinates(self, *outputs: str) -> set[int]:
        """The μ that the named outputs depend on."""
        needs: list[set[int]] = []
        for name, *operands in self.instructions:
            if name in ("z", "constant"):
                needs.append({operands[0]} if name == "z" else set())
            else:
                earlier = operands[:1] if name == "power" else operands
                needs.append(set().union(*(needs[index] for index in earlier)))
        return set().union(*(needs[self.outputs[OUTPUTS.index(name)]] for name in outputs))
