"""What the figures of recorded paths share."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from csoc.figures.style import curves

MOST_CELLS = 6
MOST_TRAJECTORIES = 4


def recorded(ds: xr.Dataset) -> tuple[list[tuple[str, xr.Dataset, str]], str]:
    """The label, loaded data and colour of each path to draw, and a remark on those left out."""
    drawn, remark = curves(ds, most=MOST_CELLS)
    count = ds.sizes["trajectory"]
    paths, lost = [], 0
    for label, cell, colour in drawn:
        cell = cell.isel(trajectory=slice(MOST_TRAJECTORIES)).compute()
        cell = cell.isel(sample=cell["tau"].notnull().values)
        lost += bool(cell["lost"])
        for name in ("z", "w", "z_drift", "D"):  # past this, squares overflow
            cell[name] = cell[name].where(abs(cell[name]) < 1e100)
        if cell.sizes["sample"]:
            label = f"{label} (lost)".strip() if cell["lost"] else label
            paths += [(label, cell.isel(trajectory=k), colour) for k in cell["trajectory"].values]
    if count > MOST_TRAJECTORIES:
        remark += f" The first {MOST_TRAJECTORIES} of {count:,} paths are drawn."
    if lost:
        remark += " The integrator has lost the paths so marked."
    return paths, remark.strip()


def space(figure: Figure, labels: tuple[str, str, str]) -> Any:
    """3-D axes that draw in the order of the calls, so that no surface covers a path."""
    figure.set_size_inches(7, 6)
    axes: Any = figure.add_subplot(projection="3d", computed_zorder=False)
    axes.set(xlabel=labels[0], ylabel=labels[1], zlabel=labels[2])
    axes.view_init(elev=17, azim=-58)
    axes.set_box_aspect((1, 1, 0.9), zoom=1.05)
    axes.locator_params(nbins=5)
    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        axis.pane.set_visible(False)
    axes.grid(visible=False)
    return axes


def revolve(axes: Any, radius: Any, height: Any, colour: str, label: str) -> None:
    """A translucent surface of revolution about the vertical axis."""
    angle = np.linspace(0, 2 * np.pi, 49)[:, None]
    grid = radius * np.cos(angle), radius * np.sin(angle), height + 0 * angle
    axes.plot_surface(*grid, color=colour, alpha=0.13, lw=0, shade=False, rcount=24, ccount=20)
    axes.plot_wireframe(*grid, color=colour, alpha=0.45, lw=0.4, rcount=12, ccount=6)
    axes.plot([], [], [], color=colour, alpha=0.5, lw=6, label=label)
