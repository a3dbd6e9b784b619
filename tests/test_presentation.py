"""Tables, figures and the report's page."""

import io
import re

import matplotlib.image
import numpy as np
import pandas as pd
import pytest
from csoc.figures.stability import stability
from matplotlib.figure import Figure

from csoc import figures
from csoc.experiments import KINDS
from csoc.report import page
from csoc.tables import actions, formats
from tests.study import SMALL, TABLE

NASTY = r"<script>$\frac & 100% | a_b *x* \input{y}"


def test_table_rows_and_published_values(study):
    paper = {"kind": "action_table", "n": [1, 2], "B": [0.1, 0.2], "trajectories": 200}
    ds = study.write({"study": paper}).run_jobs().open()
    table = actions.table(ds, "study")
    frame = pd.read_csv(io.StringIO(formats.csv(table)))
    row = frame.set_index(["n", "s", "B", "component"]).loc[1, -1, 0.1, "em"]
    cell = ds.sel(n=1, s=-1, B=0.1, component="em").squeeze()
    for column in ("mean", "low", "high", "theory", "raw_mean", "cv_mean", "cv_sem"):
        assert row[column] == cell[f"action_{column}"]
    assert row["z"] == pytest.approx((row["mean"] + 1.5) / row["sem"])
    assert (row["published"], row["remark"]) == (-1.4927, "bias above cv error")
    assert frame.dropna(subset="published")[["n", "B"]].drop_duplicates().values.tolist() == [
        [1, 0.1]
    ]
    assert set(frame["remark"][frame["component"] == "kin"]) == {"0 by convention"}
    for text in (formats.markdown(table), formats.latex(table)):
        assert "1.4927" in text
        assert "by convention" in text


def test_text_stays_text(stored, tmp_path):
    ds = stored.open("table")
    table = actions.table(ds, NASTY)
    assert r"$<$script$>$\$\textbackslash{}frac \& 100\% $|$ a\_b" in formats.latex(table)
    assert r"\<script\>$\\frac & 100% \| a_b \*x\*" in formats.markdown(table)
    figures.save("actions.actions", ds, [tmp_path / "a.png"], NASTY, 30)
    html = page.render({NASTY: ds}, [(NASTY, tmp_path / "a.png", NASTY)], [NASTY], {NASTY: NASTY})
    assert "<script>" not in html
    assert html.count("&lt;script&gt;") >= 4
    assert not re.findall(r'(?:src|href)="(?!data:)', html)  # it needs no other file
    assert html.index("does not hold as printed") < html.index("<img")


def test_lost_points_are_marked_and_leave_the_axes_alone(stored):
    figure = Figure()
    stability(figure, stored.open("scan"))
    strip, axes = figure.axes
    assert list(strip.lines[0].get_xdata()) == [20, 1e5]
    assert np.abs(axes.get_ylim()).max() < 6


AWKWARD = {
    "one path": {"trajectories": 1},
    "all lost": {"steps_per_period": 4, "periods": 600, "trajectories": 2},
    "many cells": {
        "n": list(range(7)),
        "epsilon": [1, -1],
        "periods": [0.001, 0.1],
        "trajectories": 5,
    },
}


@pytest.mark.parametrize("grid", AWKWARD)
def test_awkward_grids_are_drawn_and_reported(study, grid):
    cell = SMALL | AWKWARD[grid]
    experiments = dict.fromkeys(KINDS, cell) | {"local_optimality": cell | {"amplitude": 1e-5}}
    ladder = {"extrapolate": True, "periods": [1, 2, 3, 600]}
    plan = study.write(experiments | {"limit": TABLE | cell | ladder}).run_jobs().plan()
    results = {name: study.open(name) for name in plan.experiments}
    for stem, (name, drawing) in plan.figures.items():
        figures.save(
            drawing.function, results[name], [file := study.folder / f"{stem}.png"], "", 40
        )
        assert matplotlib.image.imread(file).std() > 0.01
    for name in plan.tables:
        assert len(actions.table(results[name], name).rows) == results[name]["action_mean"].size
    assert all("nan" not in claim.evidence for claim in page.measured_claims(results))
