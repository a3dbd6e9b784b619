"""An electromagnetic background and a solution in it, written as text."""

from __future__ import annotations

import keyword
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from csoc import limits, variables
from csoc.physics import checks
from csoc.physics.catalogue import CATALOGUE
from csoc.physics.units import Units

COORDINATES = ("ct", "x", "y", "z")
FUNCTIONS = ("sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "sech")
POLYNOMIALS = ("hermite", "laguerre")
_RESERVED = {*COORDINATES, *FUNCTIONS, *POLYNOMIALS, "t", "C", "i", "I", "pi", *variables.ALL}
# A parameter is also a column of the action table, beside these.
_RESERVED |= {"published", "remark", *(name.removeprefix("action_") for name in variables.ALL)}


def parameter_name(name: object) -> str:
    """A name that can be both a symbol in an expression and a dimension of a dataset."""
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,30}", name):
        raise checks.Refusal("parameters", name, "a name of ASCII letters, digits and underscores")
    if name in _RESERVED or keyword.iskeyword(name):
        raise checks.Refusal("parameters", name, "another name, as this one has a meaning already")
    return name


def expression(key: str, text: object) -> str:
    """An expression's text with its white space tidied. `csoc.theory` parses it."""
    text = checks.plain(key, text)
    if isinstance(text, bool) or not isinstance(text, str | int | float):
        raise checks.Refusal(key, text, "an expression")
    if len(str(text)) > limits.EXPRESSION_CHARACTERS:
        raise checks.Refusal(key, text, f"at most {limits.EXPRESSION_CHARACTERS} characters")
    return " ".join(str(text).split())


def _four(key: str, values: Any) -> list[Any]:
    if hasattr(values, "shape"):
        values = np.asarray(values).tolist()
    if isinstance(values, str) or not isinstance(values, Sequence) or len(values) != 4:
        raise checks.Refusal(key, values, "a list of four components, for ct, x, y and z")
    return list(values)


@dataclass(frozen=True)
class Background:
    """A potential A^μ and a scalar φ that solves the squared Dirac equation in it.

    Both are expressions in scaled units, of ct, x, y, z, t = ct/C, the speed of light C, n, s and
    the parameters. They are checked before anything is simulated.

    Args:
        A: the four contravariant components, in units of Bℓ, in the Lorenz gauge.
        phi: the scalar factor of the spinor.
        parameters: the value of each further name in the expressions.
        n: a whole number that the expressions may use, such as a level.
        s: the spin sector, -1 or +1.
        B: the field, in tesla, that sets the units.
        epsilon: +1 for the electron, -1 for the positron.
        origin: paths start here, moved along x by `xi0`.
        name: a label for figures and tables.

    >>> Background.named("sech2", a=3).parameters
    {'a': 3.0}
    """

    A: Sequence[str | float]
    phi: str
    parameters: Mapping[str, float] = field(default_factory=dict, hash=False)
    n: int = 0
    s: int = -1
    B: float = 0.1
    epsilon: int = 1
    origin: Sequence[float] = (0.0, 0.0, 0.0, 0.0)
    name: str = field(default="custom", compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.parameters, Mapping):
            raise checks.Refusal("parameters", self.parameters, "a dict of names and values")
        tidy = {
            "A": tuple(expression("A", part) for part in _four("A", self.A)),
            "phi": expression("phi", self.phi),
            "parameters": {
                parameter_name(name): checks.finite(name)(value)
                for name, value in self.parameters.items()
            },
            "n": checks.level(self.n),
            "s": checks.spin(self.s),
            "B": checks.field(self.B),
            "epsilon": checks.charge(self.epsilon),
            "origin": tuple(map(checks.finite("origin"), _four("origin", self.origin))),
        }
        for name, value in tidy.items():
            object.__setattr__(self, name, value)
        if self.n and not re.search(r"\bn\b", f"{self.A} {self.phi}"):
            raise checks.Refusal("n", self.n, "0: this background's expressions do not use n")

    @classmethod
    def named(cls, name: str, **settings: Any) -> Background:
        """A built-in background. `settings` are its parameters, and n, s, B, epsilon or origin."""
        if not isinstance(name, str) or name not in CATALOGUE:
            raise checks.Refusal("background", name, " or ".join(CATALOGUE))
        entry = CATALOGUE[name]
        for key in settings.keys() - {*entry.parameters, "n", "s", "B", "epsilon", "origin"}:
            own = ", ".join(entry.parameters) or "none"
            raise checks.Refusal("parameters", key, f"the parameters of {name}: {own}")
        parameters = {key: settings.pop(key, value) for key, value in entry.parameters.items()}
        return cls(entry.A, entry.phi, parameters, name=name, **settings)

    @property
    def identity(self) -> dict[str, Any]:
        """What names this state's ensembles and keys their noise. A change alters every result."""
        names = ("A", "phi", "parameters", "n", "s", "B", "epsilon", "origin")
        return {name: getattr(self, name) for name in names}

    @property
    def units(self) -> Units:
        """The scales that convert this background's results to SI."""
        return Units(self.B)

    def start(self, xi0: float | str) -> float:
        """The starting x, counted from the origin."""
        xi0 = checks.plain("xi0", xi0)
        return 0.0 if xi0 == "origin" else checks.finite("xi0")(xi0)

    def start_point(self, xi0: float) -> tuple[float, ...]:
        """The starting four-position."""
        return tuple(part + xi0 * (mu == 1) for mu, part in enumerate(self.origin))
