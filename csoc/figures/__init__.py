"""Figures of stored datasets. Each is a function that fills an empty matplotlib Figure."""

import textwrap
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from csoc.analysis import cells
from csoc.figures.style import STYLE, typeset


def save(function: str, ds: xr.Dataset, files: Sequence[Path], title: str, dpi: int) -> None:
    """Draw with `function`, given as "module.name", under a line of the shared settings."""
    module, name = function.split(".")
    with mpl.rc_context(STYLE), np.errstate(over="ignore", invalid="ignore"):  # type: ignore[arg-type]
        figure = Figure(layout="constrained")
        remark = getattr(import_module(f"csoc.figures.{module}"), name)(figure, ds)
        width = int(figure.get_figwidth() * 15)
        lines = [
            *(line.replace("$", r"\$") for line in textwrap.wrap(title, width)),
            *map(typeset, textwrap.wrap(cells.shared(ds), width)),
            *textwrap.wrap(remark or "", width),
        ]
        figure.suptitle("\n".join(lines), fontsize="small", color="0.25")
        for file in files:
            undated = {"CreationDate": None} if file.suffix == ".pdf" else {}
            figure.savefig(file, dpi=dpi, metadata=undated)
