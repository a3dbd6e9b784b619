"""A Dirac particle in a uniform magnetic field, in the Landau gauge."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from csoc.physics import checks
from csoc.physics.units import Units

NODE_DISTANCE = 1e-12


@cache
def hermite_roots(n: int) -> NDArray[np.float64]:
    """The roots of Hₙ in ascending order, exactly symmetric about zero."""
    return np.polynomial.hermite.hermgauss(n)[0] if n else np.empty(0)


@dataclass(frozen=True)
class Landau:
    """The state φ = Hₙ(ξ) exp(−ξ²/2 + iκy + ipz − iEt) in A = (0, 0, Bx, 0), with ξ = x + κ.

    Args:
        n: the Landau level, from 0.
        s: the spin along the field, -1 or +1.
        B: the field, in tesla.
        ky: the wave number along y, in 1/m.
        pz: the momentum along the field, in kg·m/s.
        epsilon: +1 for the electron, -1 for the positron.

    >>> round(Landau(n=1, s=-1, ky=5e7).kappa, 3)
    4.057
    """

    n: int = 0
    s: int = -1
    B: float = 0.1
    ky: float = 0.0
    pz: float = 0.0
    epsilon: int = 1

    def __post_init__(self) -> None:
        for name, check in (
            ("n", checks.level),
            ("s", checks.spin),
            ("B", checks.field),
            ("ky", checks.finite("ky")),
            ("pz", checks.finite("pz")),
            ("epsilon", checks.charge),
        ):
            object.__setattr__(self, name, check(getattr(self, name)))

    @property
    def identity(self) -> dict[str, Any]:
        """What names this state's ensembles and keys their noise. A change alters every result."""
        return {name: getattr(self, name) for name in ("n", "s", "B", "ky", "pz", "epsilon")}

    @property
    def units(self) -> Units:
        """The scales that convert this state's results to SI."""
        return Units(self.B)

    @property
    def kappa(self) -> float:
        """k_y ℓ."""
        return self.ky * self.units.length

    @property
    def p(self) -> float:
        """p_z ℓ/ħ."""
        return self.pz / self.units.momentum

    def start(self, xi0: float | str) -> float:
        """The starting ξ, where "origin" means z = 0. A start on a node of φ is refused."""
        xi0 = checks.plain("xi0", xi0)
        xi = self.kappa if xi0 == "origin" else checks.finite("xi0")(xi0)
        roots = hermite_roots(self.n)
        if (on_node := np.abs(roots - xi) < NODE_DISTANCE).any():
            raise checks.Refusal(
                "xi0",
                xi0,
                f"a start off the nodes (level n = {self.n} has a node at xi = "
                f"{roots[on_node][0]:.6g}, where the drift is infinite)",
            )
        return xi
