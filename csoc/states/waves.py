"""A background's φ and its terms at arrays of points [μ, ...], with principal values."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from csoc.physics import arrays
from csoc.physics.program import DAGGER, POSITION, SPINOR, Program
from csoc.states.base import Points, Programs


def _parts(wave: Program, points: Any) -> list[Points]:
    return arrays.evaluate(wave, dict(zip(POSITION, points, strict=True)), "log", "u0", "u1")


def log_density(wave: Program, points: Any) -> NDArray[np.float64]:
    """ln φ†φ. Where that is undefined, as far out where two factors overflow, there is none."""
    with np.errstate(all="ignore"):
        logarithm, upper, lower = _parts(wave, points)
        found = 2 * (logarithm.real + np.log(np.hypot(abs(upper), abs(lower))))
    return np.where(np.isnan(found), -np.inf, found)


def first_spinor(programs: Programs, points: Any) -> dict[str, Points]:
    """φ†/|φ|, with which a path starts there."""
    assert programs.wave is not None
    with np.errstate(all="ignore"):
        logarithm, *u = _parts(programs.wave, points)
        scale = np.exp(-1j * np.nan_to_num(logarithm.imag)) / np.hypot(abs(u[0]), abs(u[1]))
        return {name: scale * part.conj() for name, part in zip(SPINOR, u, strict=True)}


def at(programs: Programs, points: Any, *names: str) -> list[Points]:
    """Outputs of the background's program, for paths that start at those points."""
    assert programs.background is not None
    inputs = dict(zip(POSITION, points, strict=True))
    if programs.background.spin_moves:
        chi = first_spinor(programs, points)
        inputs |= chi | {name: chi[own].conj() for name, own in zip(DAGGER, SPINOR, strict=True)}
    return arrays.evaluate(programs.background, inputs, *names)
