"""The claims that recorded paths test."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from csoc.analysis import paths
from csoc.analysis.cells import cells
from csoc.physics.hermite import hermite_roots
from csoc.physics.units import PERIOD, Units
from csoc.report.claim import Claim, verdict

MOST_CELLS = 12
SHELL_TOLERANCE = 1e-9


def shell_error(path: xr.Dataset) -> float:
    """The largest gap between π·π and S(z) along one path, over the quantum correction's size.

    That size is the sum of the sizes of its terms. Points where the drift was capped, and so is
    not the Hopf–Cole one, are left out.
    """
    gaps = np.abs(path["xi"].values[:, None] - hermite_roots(int(path["n"])))
    free = (gaps**2 >= PERIOD / int(path["steps_per_period"])).all(axis=1)
    size = Units(float(path["B"])).beta * (1 + int(path["s"]) + (gaps[free] ** -2).sum(axis=1))
    error = abs(paths.weak_shell_residual(path) - paths.quantum_shell(path)).values[free]
    return float((error / np.maximum(size, 1e-300)).max(initial=0))


def peak_frequency(path: xr.Dataset) -> float:
    """Where the spectrum of δ peaks, in units of the cyclotron frequency."""
    delta, tau = paths.weak_shell_residual(path).values[:-1], path["tau"].values
    power = np.abs(np.fft.fft(delta - delta.mean()))
    return float(abs(np.fft.fftfreq(len(delta), tau[1])[power.argmax()]))


def path(result: xr.Dataset) -> Iterator[Claim]:
    """From the first trajectory of each of the first cells."""
    kept = []
    for (_, cell), _ in zip(cells(result), range(MOST_CELLS), strict=False):
        if cell["steps"] > 0 and not cell["lost"]:
            one = cell.isel(trajectory=0).compute()
            kept.append(one.isel(sample=one["tau"].notnull().values))
    if not kept:
        return
    error = max(map(shell_error, kept))
    yield Claim(
        "Along a path, π·π lies on the quantum mass shell S(z).",
        f"The largest gap is {error:.1e} of the quantum correction.",
        verdict(error < SHELL_TOLERANCE),
    )
    ratios = [paths.transverse_radius(p)[1:] / abs(paths.worldline(p).sel(mu=0))[1:] for p in kept]
    widest = max(float(ratio.max()) for ratio in ratios)
    yield Claim(
        "The real worldline stays inside the light cone.",
        f"At the recorded points r_⊥/|ct| is at most {widest:.3g}.",
        verdict(widest < 1),
    )
    # The paper shows this for n = 1, on an orbit that starts well away from the node.
    orbits = [
        p
        for p in kept
        if p["n"] == 1 and abs(p["xi"][0]) > 4 and p["periods"] >= 1 and p["tau"][1] < 0.05
    ]
    if orbits:
        peaks = [peak_frequency(p) for p in orbits]
        largest = max(float(abs(paths.weak_shell_residual(p)).max()) for p in orbits)
        yield Claim(
            "The weak-shell residual δ is small and oscillates at twice the cyclotron frequency.",
            f"|δ| is at most {largest:.2g}, and its spectrum peaks at "
            f"{', '.join(f'{peak:.3g}' for peak in peaks)} ω.",
            verdict(largest < 1e-3 and all(abs(peak - 2) < 0.5 for peak in peaks)),
        )
