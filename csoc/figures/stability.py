"""The mean action over the horizon."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from csoc.analysis import cells, exact
from csoc.analysis.labels import is_landau
from csoc.figures.style import ACTION, curves, legend


def _references(axes: Axes, curve: xr.Dataset, colour: str, span: tuple[float, float]) -> None:
    """The exact curves that are known for this cell."""
    if not is_landau(curve) or curve["ky"] != 0:
        return
    n, spin = int(curve["n"]), -int(curve["s"]) / 2
    xi0 = 0.0 if curve["xi0"] == "origin" else float(curve["xi0"])
    T = np.geomspace(*span, 4000)
    if n < 2:
        total = exact.continuous_em(n, xi0, T) + spin
        axes.plot(T, total, "k", lw=0.7, zorder=1.5, label="exact, continuous time")
    else:
        axes.plot(span, [spin - n - 0.5] * 2, "k--", lw=0.7, label="theory, infinite horizon")
    if n == 0 and curve["lost"].any() and span[1] > 1:
        each = int(curve["steps_per_period"])
        whole = np.unique(np.round(T[T >= 1]))
        total = exact.discrete_em(str(curve["integrator"].item()), xi0, each, whole * each) + spin
        near = np.cumprod(abs(total - total[0]) < 5) > 0  # up to where it first runs away
        axes.plot(whole[near], total[near], ":", color=colour, lw=1, scaley=False)
        axes.plot([], [], ":", color="0.3", lw=1, label="exact Euler mean, at whole periods")


def stability(figure: Figure, result: xr.Dataset) -> str:
    ds = cells.summary(result).sel(component="tot").sortby("periods")
    drawn, remark = curves(ds, ["periods"])
    losing = [each for each in drawn if each[1]["lost"].any()]
    figure.set_size_inches(7.6, 4.5 + 0.1 * len(drawn))
    if losing:
        strip, axes = figure.subplots(2, sharex=True, height_ratios=[0.4 + 0.4 * len(losing), 12])
        for row, (_, curve, colour) in enumerate(losing):
            lost = curve["periods"][curve["lost"].values]
            strip.plot(lost, [row] * len(lost), "x", color=colour, markersize=4.5)
        strip.set(yticks=[], ylim=(len(losing) - 0.3, -0.7), facecolor="0.95")
        strip.set_ylabel("lost", rotation=0, ha="right", va="center")
        strip.spines[:].set_visible(False)
        strip.tick_params(which="both", bottom=False)
    else:
        axes = figure.subplots()
    for label, curve, colour in drawn:
        kept = curve.where(~curve["lost"])
        T = curve["steps"] / curve["steps_per_period"]
        T = T.where(T > 0)
        axes.fill_between(T, kept["action_low"], kept["action_high"], color=colour, alpha=0.2, lw=0)
        axes.plot(T, kept["action_mean"], "o-", color=colour, label=label or "simulated")
    axes.set_xscale("log")
    span = float(ds["periods"].min()), float(ds["periods"].max())
    for _, curve, colour in drawn:
        limits = axes.dataLim.frozen()
        _references(axes, curve, colour, span)
        if curve["lost"].any() and np.isfinite(limits.intervaly).all():
            axes.dataLim.intervaly = limits.intervaly  # a runaway curve must not set the scale
    axes.autoscale_view()
    if losing:
        axes.plot([], [], "x", color="0.3", label="lost by the integrator")
    axes.set(
        xlabel=r"horizon $T/T_c$", ylabel=r"physical $\langle S_\mathrm{tot}\rangle\," + ACTION
    )
    legend(figure, [axes], 3)
    return f"{result.sizes['trajectory']:,} paths, 95% bands; kin = 0 by convention. {remark}"
