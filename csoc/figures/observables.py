"""Observables over time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from csoc.analysis import quoted, trust
from csoc.analysis.statistics import Z95
from csoc.figures import marks
from csoc.figures.facets import Curve, Design, Page
from csoc.figures.style import label_edges, legend


def _draw_mean(axes: Axes, t: marks.Reals, curve: Curve) -> None:
    ds, colour = curve.ds, curve.colour
    marker = "o" if len(t) < 12 else ""
    lines: dict[str, dict[str, Any]] = {
        "real": {"label": curve.label or "simulated"},
        "imag": {"ls": "--", "lw": 0.8, "mfc": "w"},
    }
    for part, style in lines.items():
        found = quoted.of(ds, "observable", part)
        value, half = (
            np.where(trust.is_losing(found.reason), np.nan, found.value),
            Z95 * found.error.values,
        )
        if len(t) == 1:
            axes.errorbar(t, value, half, color=colour)
        axes.fill_between(t, value - half, value + half, color=colour, alpha=0.2, lw=0)
        axes.plot(t, value, color=colour, marker=marker, **style)


def _draw_expectation(axes: Axes, quantum: complex, colour: Any) -> None:
    if np.isfinite(quantum):
        for value in (quantum.real, quantum.imag) if quantum.imag else (quantum.real,):
            axes.axhline(value, color=colour, ls=":", lw=1.2)
        axes.plot([], [], ":", color="0.3", lw=1.2, label="quantum expectation")


def _observables(figure: Figure, page: Page) -> str:
    for axes, panel in page.grid(figure, (3.5, 2.4), (7.2, 4.4)):
        t, curves, lost = marks.x_axis(axes, panel, "periods"), page.curves(panel), False
        for curve in curves:
            _draw_mean(axes, t, curve)
            _draw_expectation(axes, curve.ds["observable_quantum"].values.flat[0], curve.colour)
            lost |= marks.mark_lost(axes, t, quoted.of(curve.ds, "observable").reason.values, curve)
        if lost:
            marks.make_room(axes, len(curves))
    label_edges(figure, "time $t/T_c$", "mean")
    legend(figure)
    return (
        f"{page.ds.attrs['observables']}. {quoted.remark(page.ds, 'observable')} "
        "Real parts are solid, imaginary ones dashed."
    ) + marks.few_remark(page.ds, "observable_reason")


OBSERVABLES = Design(
    _observables, along=("periods",), hues=7, shape=(4, 3), roles={"row": "observable"}
)
