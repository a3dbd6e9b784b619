"""The built-in backgrounds. They go through the same parser and checks as a user's own.

docs/backgrounds.md names the source of each.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple


class Entry(NamedTuple):
    A: tuple[str, str, str, str]
    phi: str
    parameters: Mapping[str, float]
    definitions: Mapping[str, str] = {}
    # A parameter, its allowed values in words, and whether a value is one of them at a level n.
    limit: tuple[str, str, Callable[[Any, int], bool]] | None = None


_SYMMETRIC = ("0", "-y/2", "x/2", "0")
_LANDAU_PHASE = "exp(-i*sqrt(C^2 + 2*n + 1 + s)*ct)"
_WAVE_PHASE = "omega*(ct - z)/C"
_LIGHT_FRONT = {"U": "(ct - z)/C"}  # a time in which a state obeys Schrödinger's equation exactly

CATALOGUE = {
    "free": Entry(
        ("0", "0", "0", "0"),
        "exp(i*(qx*x + qy*y + qz*z - sqrt(C^2 + qx^2 + qy^2 + qz^2)*ct))",
        {"qx": 0.0, "qy": 0.0, "qz": 0.0},
    ),
    "symmetric_gauge": Entry(
        _SYMMETRIC, f"(x + i*y)^n * exp(-(x^2 + y^2)/4) * {_LANDAU_PHASE}", {}
    ),
    "sech2": Entry(("0", "0", "a*tanh(x/a)", "0"), "cosh(x/a)^(-a^2) * exp(-i*C*ct)", {"a": 16.0}),
    "volkov": Entry(
        ("0", f"a*cos({_WAVE_PHASE})", "0", "0"),
        f"exp(-i*C*ct - i*a^2/(8*omega)*(2*{_WAVE_PHASE} + sin(2*{_WAVE_PHASE})))",
        {"a": 1.0, "omega": 1.0},
    ),
    "angular_momentum": Entry(
        _SYMMETRIC,
        f"(x - i*y)^(-m) * laguerre(n, -m, rho) * exp(-rho/2) * {_LANDAU_PHASE}",
        {"m": -1.0},
        {"rho": "(x^2 + y^2)/2"},
        ("m", "a whole number up to n", lambda m, n: m == round(m.real) <= n),
    ),
    "crossed_fields": Entry(
        ("-E*x", "0", "x", "0"),
        "hermite(n, sqrt(b)*x) * exp(-b*x^2/2 - i*M*(ct + E*y)/b)",
        {"E": 0.5},
        {"b": "sqrt(1 - E^2)", "M": "sqrt(C^2 + (2*n + 1 + s)*b)"},
        ("E", "a real number between -1 and 1", lambda E, n: not E.imag and abs(E) < 1),
    ),
    "electric_field": Entry(
        ("-E*z/C", "0", "0", "0"),
        "exp(i*E*(u^2 - v^2 - 2*u*v)/(8*C) - i*C*v/2) * (1 + E*u/C^2)^(-i*C^3/(2*E))",
        {"E": 1.0},
        {"u": "ct - z", "v": "ct + z"},
        ("E", "a field other than 0", lambda E, n: E != 0),
    ),
    "redmond": Entry(
        ("0", "a*cos(omega*U)", "x", "0"),
        "hermite(n, x - K*sin(omega*U))"
        " * exp(-x^2/2 + K*x*(sin(omega*U) + i*cos(omega*U)/omega) - i*phase/2 - i*C*ct)",
        {"a": 1.0, "omega": 2.0},
        {
            **_LIGHT_FRONT,
            "K": "a*omega/(omega^2 - 1)",
            "phase": "(2*n + 1 + s + K*a*omega/2)*U"
            " + K^2*((omega + 1/omega)*sin(2*omega*U)/4 + i*cos(2*omega*U)/2)",
        },
        (
            "omega",
            "a frequency other than 0 and the resonance, ±1",
            lambda w, n: w not in (-1, 0, 1),
        ),
    ),
    "coherent": Entry(
        ("0", "0", "x", "0"),
        "exp(-x^2/2 + centre*x - centre^2/4 - i*(1 + s)*U/2 - i*C*ct)",
        {"a": 1.0},
        {**_LIGHT_FRONT, "centre": "a*exp(-i*U)"},
    ),
}
