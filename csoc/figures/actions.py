"""Mean actions cell by cell, and their approach to an infinite horizon."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from csoc.analysis import cells
from csoc.analysis.statistics import Z95
from csoc.figures.style import ACTION, COLOURS, curves, legend, name_rows, typeset

_EM = r"$\langle S_\mathrm{em}\rangle\," + ACTION


def actions(figure: Figure, result: xr.Dataset) -> str:
    ds = cells.summary(result).sel(component="em")
    dims, count = cells.settings(ds), cells.count(ds)
    lost = ds["lost"].transpose(*dims).values.ravel()

    def column(name: str) -> np.ndarray:
        values = ds[name].transpose(*dims).values.ravel() if name in ds else np.nan
        return np.where(lost, np.nan, values)

    rows, theory, mean = np.arange(count), column("action_theory"), column("action_mean")
    compared = bool(np.isfinite(theory).any())
    figure.set_size_inches(9 if compared else 7, 1.9 + 0.3 * min(count, 24))
    panels = figure.subplots(1, 3 if compared else 1, sharey=True, squeeze=False)[0]
    bars = np.abs([mean - column("action_low"), column("action_high") - mean])
    plain = {"fmt": "o", "color": COLOURS[0], "label": "physical, with the counterterm"}
    raw, half = column("action_raw_mean"), Z95 * column("action_raw_sem")
    panels[0].errorbar(raw, rows, xerr=half, fmt="s", color="0.5", mfc="w", label="raw")
    panels[0].errorbar(mean, rows, xerr=bars, **plain)
    panels[0].set_xlabel(_EM)
    if compared:
        panels[0].plot(theory, rows, "k|", markersize=11, label="theory")
        panels[1].errorbar(mean - theory, rows, xerr=bars, **plain)
        panels[1].set_xlabel("plain estimate − theory")
        gap, half = column("action_cv_mean") - theory, Z95 * column("action_cv_sem")
        panels[2].errorbar(gap, rows, xerr=half, fmt="o", color=COLOURS[1], label="control variate")
        if "action_cv_bias" in ds:
            bias = column("action_cv_bias")
            panels[2].plot(bias, rows, "D", color=COLOURS[2], mfc="none", ms=6, label="step bias")
        panels[2].set_xlabel("control variate − theory", labelpad=12)
        for axes in panels[1:]:
            axes.axvline(0, color="k", lw=0.7)
            axes.locator_params("x", nbins=4)
    if lost.any():
        edge = panels[0].get_yaxis_transform()
        panels[0].plot([0.02] * lost.sum(), rows[lost], "kx", transform=edge, label="lost")
    labels = [typeset(label) for label, _ in cells.cells(ds)] if count <= 40 else [""] * count
    name_rows(panels[0], labels)
    legend(figure, panels, 5)
    return f"{result.sizes['trajectory']:,} paths, 95% intervals"


def ladder(figure: Figure, result: xr.Dataset) -> str:
    ds = cells.summary(result).sel(component="em").sortby("periods")
    drawn, remark = curves(ds, ["periods"])
    figure.set_size_inches(9.6, 4.1)
    rungs, approach, limits = figure.subplots(1, 3)
    for label, cell, colour in drawn:
        n, kept = int(cell["n"]), cell.where(~cell["lost"])
        limit, theory = float(cell["action_limit"]), -n - 0.5
        rungs.plot([n - 0.4, n + 0.4], [theory] * 2, "k", lw=0.8, label=r"$-(n + \frac{1}{2})$")
        rungs.plot(n, limit, "o", color=colour, label=label or "extrapolated")
        offset, half = kept["action_cv_mean"] - theory, Z95 * kept["action_cv_sem"]
        approach.errorbar(1 / cell["periods"], offset, half, fmt="o-", color=colour, lw=0.9)
        limits.errorbar(n, limit - theory, cell["action_limit_error"], fmt="o", color=colour)
    rungs.set(xlabel="level $n$", ylabel="physical " + _EM, title="infinite horizon")
    approach.set(xlabel="$T_c/T$", ylabel=r"action $+\,n + \frac{1}{2}$", title="the approach")
    approach.set_xlim(left=0)
    limits.set(xlabel="level $n$", ylabel=r"limit $+\,n + \frac{1}{2}$")
    limits.set_title("the limit and its uncertainty", pad=14)
    for axes in (approach, limits):
        axes.axhline(0, color="k", lw=0.7)
    for axes in (rungs, limits):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend(figure, [rungs], 6)
    lost = " Lost horizons are left blank." if ds["lost"].any() else ""
    return f"{result.sizes['trajectory']:,} paths, by the control variate.{lost} {remark}"
