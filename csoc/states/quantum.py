"""Quantum expectations ∫ f |φ|², by a sum over equal cells of a line."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from csoc.physics import arrays
from csoc.physics.program import CONTINUED, Program, needed
from csoc.states.base import Expectation

SPREADS = "it depends on a coordinate in which the state does not decay"
DIVERGES = "its integral does not converge"
BRANCHED = "a branch point or cut of it lies where the state is"


def _is_branched(program: Program, name: str, inputs: Mapping[str, Any]) -> bool:
    """Whether a principal value jumps along the line, or passes a branch point."""
    for index in needed(program.instructions, [program.outputs[name]]):
        function, *operands = program.instructions[index]
        if function in CONTINUED:
            [u] = arrays.evaluate(program._replace(outputs={"u": operands[0]}), inputs, "u")
            u = (1 + 1j * u) / (1 - 1j * u) if function == "continued_atan" else u
            passes_zero = abs(np.diff(u)) > np.minimum(abs(u[1:]), abs(u[:-1]))
            if passes_zero.any() or (abs(np.diff(np.angle(u + 0j))) > np.pi).any():
                return True
    return False


def expectation(
    program: Program, name: str, inputs: Mapping[str, Any], probability: NDArray[np.float64]
) -> Expectation:
    """Of one output, given its inputs at the cells' midpoints and the probability in each."""
    if not program.inputs(name) <= inputs.keys():
        return Expectation(reason=SPREADS)
    with np.errstate(all="ignore"):
        if _is_branched(program, name, inputs):
            return Expectation(reason=BRANCHED)
        terms = arrays.evaluate(program, inputs, name)[0] * probability
        size, total = abs(terms).sum(), terms.sum()
        # A pole shows in a grid a third as fine, and unbounded growth at the ends.
        doubt = abs(3 * terms[1::3].sum() - total) + abs(terms[[0, -1]]).sum()
        at_poles = abs(3 * abs(terms[1::3]).sum() - size)
    if not (doubt <= 1e-6 * size and at_poles <= 1e-3 * size < np.inf):
        return Expectation(reason=DIVERGES)
    parts = (part if abs(part) > 1e-14 * size else 0 for part in (total.real, total.imag))
    return Expectation(complex(*parts))
