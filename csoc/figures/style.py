"""The look that all figures share."""

import re
from collections.abc import Collection, Sequence
from itertools import islice
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from csoc.analysis import cells

# The first seven are Okabe and Ito's, which readers with any colour vision can tell apart.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#666666"),
    *("#882255", "#332288", "#999933", "#44AA99", "#AA4499"),
)
STYLE = {
    "font.size": 9.5,
    "axes.titlesize": "medium",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-3, 4),
    "legend.frameon": False,
    "legend.fontsize": "small",
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,
}
ACTION = r"/\,\hbar\omega T$"
_SYMBOLS = {"xi0": r"\xi_0", "ky": "k_y", "pz": "p_z", "T_c": "T_c", **{c: c for c in "nsBT"}}


def typeset(text: str) -> str:
    """Text from `analysis.cells`, with its symbols and minus signs set as such."""
    pattern = r"\b(xi0|ky|pz|[nsBT])\b(?= =)|\bT_c\b"
    return re.sub(pattern, lambda match: f"${_SYMBOLS[match[0]]}$", text).replace("= -", "= −")


def curves(
    ds: xr.Dataset, along: Collection[str] = (), most: int = len(COLOURS)
) -> tuple[list[tuple[str, xr.Dataset, str]], str]:
    """Each curve's label, data and colour, and a remark if there are too many to draw."""
    first = islice(cells.cells(ds, along), most)
    found = [(typeset(label), cell, COLOURS[k]) for k, (label, cell) in enumerate(first)]
    total = cells.count(ds, along)
    return found, f"The first {most} of {total:,} cells are drawn." if total > most else ""


def legend(figure: Figure, axes: Sequence[Axes], columns: int = 4) -> None:
    """One legend under all panels, where it hides no data."""
    entries: dict[str, Any] = {}
    for each in axes:
        for handle, label in zip(*each.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    if entries:
        longest = max(len(re.sub(r"\\[a-z]+|[${}_^\\]", "", label)) for label in entries)
        fitting = int(figure.get_figwidth() * 17 / (longest + 7))
        figure.legend(
            list(entries.values()),
            list(entries),
            loc="outside lower center",
            ncols=max(1, min(columns, fitting)),
        )


def name_rows(axes: Axes, labels: Sequence[str]) -> None:
    """Label a panel that has one row for each cell, the first on top."""
    if len(labels) <= 40:
        axes.set_yticks(range(len(labels)), labels)
    else:
        axes.set_ylabel("cell, in the order of the table")
    axes.set_ylim(len(labels) - 0.5, -0.5)
