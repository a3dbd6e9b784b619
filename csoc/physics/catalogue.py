"""The built-in backgrounds. They go through the same parser and checks as a user's own."""

from collections.abc import Mapping
from typing import NamedTuple


class Entry(NamedTuple):
    A: tuple[str, str, str, str]
    phi: str
    parameters: Mapping[str, float]


_LANDAU_PHASE = "exp(-i*sqrt(C^2 + 2*n + 1 + s)*ct)"
_WAVE_PHASE = "omega*(ct - z)/C"

CATALOGUE = {
    "free": Entry(
        ("0", "0", "0", "0"),
        "exp(i*(qx*x + qy*y + qz*z - sqrt(C^2 + qx^2 + qy^2 + qz^2)*ct))",
        {"qx": 0.0, "qy": 0.0, "qz": 0.0},
    ),
    "symmetric_gauge": Entry(
        ("0", "-y/2", "x/2", "0"), f"(x + i*y)^n * exp(-(x^2 + y^2)/4) * {_LANDAU_PHASE}", {}
    ),
    "sech2": Entry(("0", "0", "a*tanh(x/a)", "0"), "cosh(x/a)^(-a^2) * exp(-i*C*ct)", {"a": 16.0}),
    "volkov": Entry(
        ("0", f"a*cos({_WAVE_PHASE})", "0", "0"),
        f"exp(-i*C*ct - i*a^2/(8*omega)*(2*{_WAVE_PHASE} + sin(2*{_WAVE_PHASE})))",
        {"a": 1.0, "omega": 1.0},
    ),
}
