"""Which step is safe for which horizon, and how fast the error falls with the step."""

from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from csoc.analysis import cells, errors, trust
from csoc.analysis.errors import STEPS
from csoc.figures import marks
from csoc.figures.facets import Design, Page
from csoc.figures.style import label_edges, legend

_LETTERS = {trust.DIVERGED: "D", trust.UNSTABLE: "U", trust.UNRESOLVED: "R", trust.HEAVY: "H"}
_BOUNDS = [1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1]
_SHADES = mpl.colormaps["YlGnBu_r"](np.linspace(0.3, 1, 5))
_SCALE = ListedColormap([*_SHADES, "#FDC980", "#F08A4B"])
_NORM = BoundaryNorm(_BOUNDS, _SCALE.N, extend="both")
_LOST, _KEPT = "#3A3A3A", "#CDE8D6"


def _with_gap(result: xr.Dataset, exact_only: bool = False) -> xr.Dataset:
    """The lost points, and an error if the dataset has one."""
    ds = cells.summary(result).sortby([dim for dim in (STEPS, "periods") if dim in result.dims])
    reason, attrs = ds["lost_reason"], ds.attrs
    if "amplitude" in reason.dims:
        gravest = trust.gravest_along(reason.variable, "amplitude")
        reason = reason.isel(amplitude=0, drop=True).copy(data=gravest.values)
    found = xr.Dataset({"lost_reason": reason})
    if "action_mean" in ds:
        found = found.assign(errors.em_gap(ds, exact_only)._asdict())
        theory = np.isinf(found["reference"])
        against = (
            "theory"
            if theory.all()
            else "theory or the finest step"
            if theory.any()
            else "the finest step"
        )
        attrs = attrs | {"gap": f"|em − {against}|"}
    elif "curvature_ratio" in ds and ds["curvature_ratio"].notnull().any():
        found = found.assign(value=ds["curvature_ratio"] - 1, sem=ds["curvature_ratio_sem"])
        attrs = attrs | {"gap": "|curvature over theory − 1|"}
    return found.assign_attrs(attrs)


def _ticks(axis: Any, values: Any, most: int, **style: Any) -> None:
    every = -(-len(values) // most)
    axis.set_ticks(range(0, len(values), every), [f"{v:g}" for v in values[::every]], **style)
    axis.set_tick_params(length=2, labelsize="small")


def _tiles(axes: Axes, panel: xr.Dataset, width: float) -> None:
    def tiles(values: xr.DataArray) -> Any:
        return values.broadcast_like(panel["lost_reason"]).transpose(STEPS, "periods").values

    reasons, has_steps = tiles(panel["lost_reason"]), tiles(panel["steps"] > 0)
    rows, columns = reasons.shape
    size, noisy = np.full(reasons.shape, np.nan), np.zeros(reasons.shape, dtype=bool)
    if "value" in panel:
        value, bound = abs(tiles(panel["value"])), 2 * tiles(panel["sem"])
        size, noisy = np.where(np.isnan(value), np.nan, np.fmax(value, bound)), value < bound
    image = np.where(
        np.isnan(size)[..., None], mpl.colors.to_rgba(_KEPT), _SCALE(_NORM(np.nan_to_num(size)))
    )
    image[reasons != ""], image[~has_steps] = mpl.colors.to_rgba(_LOST), 1
    edges = (np.arange(count + 1) - 0.5 for count in (columns, rows))
    axes.pcolormesh(*edges, image, edgecolors="white", linewidth=0.4)
    font = min(7.5, 130 / rows, 70 * width / columns)
    for (row, column), reason in np.ndenumerate(reasons):
        text, colour = _LETTERS.get(reason, ""), "white"
        if not reason and np.isfinite(size[row, column]) and width / columns > 0.42 and rows <= 12:
            text = "<" * int(noisy[row, column]) + f"{size[row, column]:.1g}".replace("e-0", "e-")
            colour = "white" if size[row, column] < 1e-4 else "black"
        if text:
            axes.text(
                column,
                row,
                text,
                ha="center",
                va="center",
                size=font,
                color=colour,
                in_layout=False,
            )
    _ticks(axes.xaxis, panel["periods"].values, int(5 * width), rotation=90 * (columns > 2 * width))
    _ticks(axes.yaxis, panel[STEPS].values, 12)
    axes.spines[:].set_visible(False)
    for reason in sorted(set(reasons.flat) - {""}):
        axes.plot(
            [], [], "s", color=_LOST, markersize=8, label=f"lost: {_LETTERS[reason]}, {reason}"
        )
    if (np.isnan(size) & (reasons == "") & has_steps).any():
        axes.plot([], [], "s", color=_KEPT, markersize=8, label="not lost; no error to compare")


def _map(figure: Figure, page: Page) -> str:
    ds = page.ds
    width = min(11 / len(page.panels[0]), max(2.5, 0.55 * ds.sizes["periods"]))
    height = min(3.4, max(1.6, 0.25 * ds.sizes[STEPS] + 0.8))
    for axes, panel in page.grid(figure, (width + 0.3, height)):
        _tiles(axes, panel, max(width, 4.8 / len(page.panels[0])))
    label_edges(figure, "horizon $T/T_c$", "steps a period")
    legend(figure)
    if "gap" not in ds.attrs:
        return ""
    scale = mpl.cm.ScalarMappable(_NORM, _SCALE)
    figure.colorbar(
        scale, ax=figure.axes, label=ds.attrs["gap"], format="%g", aspect=30, shrink=0.9
    )
    long_time = "reference" in ds and (np.isinf(ds["reference"]) & (ds["n"] > 1)).any()
    return (
        "For n ≥ 2 theory is that of a long horizon, so a short one has a gap at any step."
        * bool(long_time)
    )


def _convergence(figure: Figure, page: Page) -> str:
    for axes, panel in page.grid(figure, (2.9, 2.3), alone=(7.6, 4.6)):
        steps, lost = panel[STEPS].values.astype(float), False
        axes.set(xscale="log", yscale="log")
        axes.set_xlim(0.7 / steps.max(), (steps.max() / steps.min()) ** 0.2 * 1.2 / steps.min())
        for curve in page.curves(panel):
            gap, sem, reference = (marks.along(curve.ds[k], steps) for k in errors.Gap._fields)
            seen = abs(gap) > np.fmax(3 * sem, 1e-12)
            shown = np.where(seen, abs(gap), np.fmax(3 * sem, 1e-12) + 0 * gap)
            axes.plot(1 / steps, shown, "o:", color=curve.colour, mfc="white", lw=0.6)
            axes.plot(1 / steps[seen], shown[seen], "o-", color=curve.colour, label=curve.label)
            if np.isfinite(order := errors.fitted_order(steps[seen], gap[seen], reference.max())):
                end = 1 / steps[seen][0], shown[seen][0]
                axes.annotate(
                    f"{order:.1f}",
                    end,
                    (4, 0),
                    textcoords="offset points",
                    va="center",
                    size="small",
                    color=curve.colour,
                )
            lost |= marks.mark_lost(axes, 1 / steps, curve.ds["lost_reason"].values, curve)
        values = np.concatenate(
            [np.asarray(line.get_ydata()) for line in axes.lines if line.get_marker() == "o"]
        )
        low, high = (
            (np.nanmin(values), np.nanmax(values)) if np.isfinite(values).any() else (0.1, 1)
        )
        axes.set_ylim(
            low / 2, high * 2 * (4 * high / low) ** (0.05 * lost * min(7, len(page.hues) + 1))
        )
        axes.yaxis.set_minor_formatter(NullFormatter())
        picked = steps[:: -(-len(steps) // 4)]
        axes.set_xticks(1 / picked, [f"1/{each:g}" for each in picked], size="small")
        axes.set_xticks([], minor=True)
    label_edges(figure, "step $dt/T_c$", "|error of em|")
    legend(figure)
    return (
        f"The error is {page.ds.attrs['gap']}. Numbers are fitted orders; open points are bounds."
    )


MAP = Design(_map, along=(STEPS, "periods"), prepare=_with_gap, hues=0)
CONVERGENCE = Design(
    _convergence,
    along=(STEPS,),
    prepare=lambda ds: _with_gap(ds, True),
    hues=13,
    roles={"hue": "periods"},
)
