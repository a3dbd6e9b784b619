"""The excess action over the control distance."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from csoc.analysis import cells
from csoc.analysis.si import to_si
from csoc.analysis.statistics import Z95
from csoc.figures.style import ACTION, curves, legend, name_rows


def _bowls(single: Axes, averaged: Axes, label: str, cell: xr.Dataset, colour: str) -> None:
    R, lost = cell["amplitude"], cell["lost"]
    si = to_si(cell).where(~lost)
    single.plot(R, si["excess_action_single"], "o", color=colour, markersize=2.5, alpha=0.8)
    value, half = si["excess_action"], Z95 * si["excess_action_sem"]
    averaged.fill_between(R, value - half, value + half, color=colour, alpha=0.3, lw=0)
    averaged.plot(R, value, "o", color=colour, markersize=2, label=label or "simulated")
    if lost.any():
        top = averaged.get_xaxis_transform()
        at = R[lost.values]
        averaged.plot(at, [0.98] * len(at), "x", color=colour, transform=top, label="lost")
    else:
        ratio, error = float(cell["curvature_ratio"]), float(cell["curvature_ratio_sem"])
        fitted = "" if label else f"fit: curvature {ratio:.3f} ± {error:.1g} of theory"
        for axes in (single, averaged):
            shade = colour if label else "#D55E00"
            axes.plot(R, si["excess_action_fit"], color=shade, lw=1, label=fitted)
    for axes in (single, averaged):
        theory = r"theory, $\frac{1}{2}mc^2TR^2$"
        axes.plot(R, to_si(cell)["excess_action_theory"], "k--", lw=1, label=theory)


def bowl(figure: Figure, result: xr.Dataset) -> str:
    ds = cells.summary(result).sortby("amplitude")
    drawn, remark = curves(ds, ["amplitude"])
    several = len(drawn) > 1
    lower = 1.0 + 0.2 * len(drawn)
    figure.set_size_inches(8.4, 3.9 + several * (lower + 0.3))
    parts = figure.subfigures(1 + several, height_ratios=[3, lower][: 1 + several], squeeze=False)
    single, averaged = parts[0, 0].subplots(1, 2)
    for each in drawn:
        _bowls(single, averaged, *each)
    single.set_title("one path for each control", loc="right")
    single.set_ylabel(r"$\mathrm{Re}\,\Delta S$ (J s)")
    paths = f"{result.sizes['trajectory']:,} paths each, {ds.attrs['noise']} noise"
    averaged.set_title(paths, loc="right")
    averaged.set_ylabel(r"$\mathrm{Re}\,\langle\Delta S\rangle$ (J s)")
    for axes in (single, averaged):
        axes.set_xlabel(r"control distance $R = R_\delta/c$")
    if several:
        panels = parts[1, 0].subplots(1, 2, sharey=True)
        for axes, name in zip(panels, ("curvature_ratio", "baseline_action"), strict=True):
            for row, (_, cell, colour) in enumerate(drawn):
                value = np.nan if cell["lost"].any() else float(cell[name])
                axes.errorbar(value, row, xerr=Z95 * cell[f"{name}_sem"], fmt="o", color=colour)
        panels[0].axvline(1, color="k", ls="--", lw=1)
        panels[0].set_xlabel(r"curvature over $\frac{1}{2}mc^2T$")
        panels[1].set_xlabel(r"raw action at $R = 0$, $\mathrm{Re}\,\langle S\rangle\," + ACTION)
        name_rows(panels[0], [label for label, _, _ in drawn])
    legend(figure, [averaged])
    return f"Solid lines are fits. {remark}" if several else remark
