"""The same level from SciPy's tridiagonal eigen-solver. The optimiser never sees it."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import eigh_tridiagonal

from csoc.levels.well import Reals, Well

DEPTH = 18


class Reference(NamedTuple):
    level: float
    error: float
    x: Reals
    f: Reals  # extrapolated from the two finest grids


def on_grid(well: Well, n: int, low: float, high: float, count: int) -> tuple[float, Reals, Reals]:
    """The level, the midpoints of equal cells, and f there, by second differences."""
    h = (high - low) / count
    faces = np.linspace(low, high, count + 1)
    x = faces[:-1] + h / 2
    V = well.real_potential(x)
    if well.radial:  # for u = f/r^μ, whose Laplacian has the weight r^(2μ + 1)
        power = well.axis_power if low == 0 else 0.0
        V = V - power**2 / (2 * x**2)
        exponent = 2 * power + 2
        # The mean weight of a cell, over that at its outer face.
        volume = faces[1:] * (1 - (faces[:-1] / faces[1:]) ** exponent) / (exponent * h)
        inner, outer = (faces[:-1] / faces[1:]) ** (exponent - 1) / volume, 1 / volume
    else:
        inner = outer = np.ones(count)
    diagonal, beside = (
        V + (inner + outer) / (2 * h**2),
        -np.sqrt(outer[:-1] * inner[1:]) / (2 * h**2),
    )
    [level], vectors = eigh_tridiagonal(
        diagonal, beside, select="i", select_range=(n, n), tol=1e-300
    )
    return float(level), x, vectors[:, 0] / (np.sqrt(x) if well.radial else 1)


def check(well: Well, n: int) -> Reference | None:
    """Extrapolated from four grids. It is None if there is no such level below the continuum."""
    if not (located := well.locate(n, DEPTH)):
        return None
    window = located[1]
    count = 200 + 30 * n
    for _ in range(3):
        level = on_grid(well, n, window.low, window.high, 4 * count)[0]
        if level >= well.edge:
            level = (well.edge + located[0]) / 2
        window = well.window(level, DEPTH, window)
    # Enough cells for the narrowest wave, however wide the window.
    lowest = well.real_potential(np.linspace(window.low, window.high, 2000)[1:]).min()
    waves = (window.high - window.low) * np.sqrt(2 * max(level - lowest, 0))
    count = int(np.clip(4 * waves, count, 20_000))
    grids = [on_grid(well, n, window.low, window.high, count << k) for k in range(4)]
    levels = np.array([each[0] for each in grids])
    for power in (4, 16):
        levels = levels[1:] + (levels[1:] - levels[:-1]) / (power - 1)
    (_, rough_x, rough), (_, x, fine) = grids[-2:]
    rough = CubicSpline(rough_x, rough)(x)
    f = fine + (fine - rough * (fine @ fine) / (fine @ rough)) / 3
    rounding = 1e-15 * (8 * count / (window.high - window.low)) ** 2
    found = Reference(float(levels[1]), float(abs(levels[1] - levels[0]) + rounding), x, f)
    return found if found.level + found.error < well.edge else None
