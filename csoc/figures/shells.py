"""Recorded paths in momentum space."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from csoc.analysis import paths
from csoc.figures.recorded import recorded, revolve, space
from csoc.figures.style import COLOURS, legend


def _median_cosine(pi: xr.DataArray) -> float:
    """Of the angle between the real and imaginary parts of the spatial momentum."""
    spatial = pi.sel(mu=[1, 2, 3]).transpose("sample", "mu").values
    lengths = np.linalg.norm(spatial.real, axis=1) * np.linalg.norm(spatial.imag, axis=1)
    defined = lengths > 0
    cosines = (spatial.real * spatial.imag).sum(axis=1)[defined] / lengths[defined]
    return float(np.cos(np.median(np.arccos(cosines.clip(-1, 1))))) if defined.any() else 0.0


def mass_shell(figure: Figure, ds: xr.Dataset) -> str:
    drawn, remark = recorded(ds)
    axes = space(figure, ("$p_x/mc$", "$p_y/mc$", "$p_0/mc$"))
    momenta = [paths.kinetic_momentum(path) for _, path, _ in drawn]
    reach = max([1.1, *(1.2 * float(abs(pi.real.sel(mu=[1, 2])).max()) for pi in momenta)])
    p, top = np.linspace(0, reach, 41), np.hypot(1, reach)
    for sheet in {int(path["epsilon"]) for _, path, _ in drawn}:  # a positron's π⁰ is negative
        cone = p * top / reach
        revolve(axes, cone, sheet * cone, "0.55", "light cone")
        revolve(axes, p, sheet * np.hypot(1, p), COLOURS[0], "classical shell")
    for (_, path, _), pi in zip(drawn[:1], momenta, strict=False):
        rho = float(paths.rho_rms(path))
        weak = np.sqrt(1 + p**2 - rho**2 + 2j * p * rho * _median_cosine(pi)).real
        start = float(paths.rho(path)[0])
        label = rf"weak shell, RMS $\varrho$ = {rho:#.3g} ({start:#.3g} at the start)"
        revolve(axes, p, int(path["epsilon"]) * weak, COLOURS[2], label)
    for (label, _, colour), pi in zip(drawn, momenta, strict=True):
        parts = (pi.real.sel(mu=mu).values for mu in (1, 2, 0))
        shade = colour if label else COLOURS[1]
        axes.plot(*parts, color=shade, lw=2, label=label or r"$\mathrm{Re}\,\pi$ along the path")
    legend(figure, [axes], 2)
    return remark + (" The weak shell is the first path's." if drawn[1:] else "")


def residual(figure: Figure, ds: xr.Dataset) -> str:
    drawn, remark = recorded(ds)
    figure.set_size_inches(6.6, 3.8)
    axes = figure.subplots()
    axes.axhline(0, color="0.8", lw=0.7)
    for label, path, colour in drawn:
        delta = paths.weak_shell_residual(path)
        dashes, shade = ("--", colour) if label else ("-", COLOURS[1])
        real, imaginary = (rf"$\mathrm{{{part}}}\,\delta$ {label}" for part in ("Re", "Im"))
        axes.plot(path["tau"], delta.real, color=colour, lw=0.8, label=real)
        axes.plot(path["tau"], delta.imag, dashes, color=shade, lw=0.8, label=imaginary)
    axes.set(xlabel=r"proper time $\tau/T_c$", ylabel=r"$\delta = \pi\cdot\pi/(mc)^2 - 1$")
    legend(figure, [axes])
    return remark
