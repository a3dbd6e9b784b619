"""Observables over time."""

import numpy as np
from matplotlib.figure import Figure

from csoc.analysis import cells, trust
from csoc.analysis.statistics import Z95
from csoc.figures import marks
from csoc.figures.facets import Design, Page
from csoc.figures.style import label_edges, legend


def _observables(figure: Figure, page: Page) -> str:
    for axes, panel in page.grid(figure, (3.5, 2.4), (7.2, 4.4)):
        t, curves, lost = marks.x_axis(axes, panel, "periods"), page.curves(panel), False
        for curve in curves:
            ds = curve.ds
            reasons = ds["observable_reason"].values
            mean = np.where(
                trust.is_losing(reasons), complex(np.nan, np.nan), ds["observable_mean"]
            )
            for part, dashes in (("real", "-"), ("imag", "--")):
                value, half = getattr(mean, part), Z95 * ds[f"observable_sem_{part}"].values
                if len(t) == 1:
                    axes.errorbar(t, value, half, color=curve.colour)
                axes.fill_between(
                    t, value - half, value + half, color=curve.colour, alpha=0.2, lw=0
                )
                label = (curve.label or "simulated") * (part == "real")
                style = {
                    "marker": "o" if len(t) < 12 else "",
                    "mfc": "w" if part == "imag" else None,
                }
                axes.plot(
                    t,
                    value,
                    dashes,
                    color=curve.colour,
                    lw=1.3 if label else 0.8,
                    label=label,
                    **style,
                )
            if np.isfinite(quantum := ds["observable_quantum"].values.flat[0]):
                for value in (quantum.real, quantum.imag) if quantum.imag else (quantum.real,):
                    axes.axhline(value, color="k", ls=":", lw=1, label="quantum expectation")
            lost |= marks.mark_lost(axes, t, reasons, curve)
        if lost:
            marks.make_room(axes, len(curves))
    label_edges(figure, "time $t/T_c$", "mean")
    legend(figure)
    return (
        f"{page.ds.attrs['observables']}. {cells.path_count(page.ds):,} paths, 95% bands. "
        "Solid: the real part. Dashed: the imaginary part."
    ) + marks.few_remark(page.ds, "observable_reason")


OBSERVABLES = Design(
    _observables, along=("periods",), hues=7, shape=(4, 3), roles={"row": "observable"}
)
