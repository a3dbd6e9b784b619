"""The table of mean actions. Its CSV has a row for each cell and component."""

import numpy as np
import pandas as pd
import xarray as xr

from csoc.analysis import cells
from csoc.analysis.labels import is_landau
from csoc.analysis.published import published
from csoc.tables.cells import Columns
from csoc.tables.formats import Table

_COLUMNS = (
    *("mean", "sem", "low", "high", "theory", "z", "published", "raw_mean", "raw_sem"),
    *("cv_mean", "cv_sem", "cv_bias", "cv_bias_sem", "limit", "limit_error"),
)


def _remarks(data: pd.DataFrame) -> pd.Series:
    bias, error = (data.get(name, np.nan) for name in ("cv_bias", "cv_bias_sem"))
    conditions = {
        "shorter than a step": data["steps"] == 0,
        "paths diverged": data["diverged_count"] > 0,
        "lost": data["lost"],
        "0 by convention": data["component"] == "kin",
        # The bias has been told from its own noise, and is above the estimate's.
        "bias above cv error": np.abs(bias) > np.maximum(2 * error, data.get("cv_sem", 0)),
    }
    return np.select(list(conditions.values()), list(conditions), "")


def _data(ds: xr.Dataset) -> pd.DataFrame:
    dims = cells.settings(ds)
    columns = {f"action_{column}": column for column in _COLUMNS if f"action_{column}" in ds}
    later = ("lost_reason", "action_reason", "action_raw_reason", "bellman_mean", "bellman_sem")
    more = [name for name in later if name in ds.data_vars]
    chosen = ds[[*columns, "lost", "diverged_count", *more]].rename(columns)
    data = chosen.to_dataframe([*dims, "component"]).reset_index()
    data["remark"] = _remarks(data)
    return data[[*dims, "component", *columns.values(), "lost", "diverged_count", "remark", *more]]


def _shown(ds: xr.Dataset, unit: float) -> Columns:
    columns, lost = Columns(ds, unit=unit), ds["lost"]
    parts = {str(name): ds.sel(component=name) for name in ds["component"].values}
    for name in (name for name in parts if name != "kin"):
        columns.estimate(name, parts[name]["action_mean"], parts[name]["action_sem"], lost)
    if name := next((name for name in ("em", "tot") if name in parts), ""):
        main = parts[name]
        if "action_theory" in main:
            columns.numbers(f"{name} theory", main["action_theory"])
            scores = columns.flat(main["action_z"].where(~lost))
            columns.add("z", (f"{z:z.2f}" if np.isfinite(z) else "" for z in scores))
            columns.numbers("published", main["action_published"])
            columns.estimate(f"{name} by cv", main["action_cv_mean"], main["action_cv_sem"], lost)
        if "action_cv_bias" in main:
            bias = main["action_cv_bias"]
            if "action_cv_mean" in main:
                columns.numbers("step bias", bias.where(~lost), 2)
            else:
                columns.estimate("step bias", bias, main["action_cv_bias_sem"], lost)
        if "action_limit" in main:
            columns.estimate(
                "limit", main["action_limit"], main["action_limit_error"], lost & False
            )
    for name in [name for name in ("em", "kin") if name in parts] or parts:
        raw = parts[name]
        why = raw.get("action_raw_reason")
        columns.estimate(f"raw {name}", raw["action_raw_mean"], raw["action_raw_sem"], lost, why)
    if "bellman_mean" in ds:
        columns.estimate(
            "Bellman", ds["bellman_mean"], ds["bellman_sem"], lost, ds["bellman_reason"]
        )
    return columns


def _notes(ds: xr.Dataset, shown: pd.DataFrame) -> list[str]:
    added = "1/2" if is_landau(ds) else "its Ito counterterm"
    notes = {
        "z": "z is (mean - theory) over the standard error. From n = 2 on, a finite horizon has a "
        "real offset from theory.",
        "published": "Published values are from Table 1 of V. Yordanov's paper.",
        "em by cv": "cv is the control variate, an estimate from the same paths with less noise.",
        "step bias": "The step bias is estimated from two step sizes. Read it as a size, not as a "
        "correction: a gap to theory of about that size is the step's, and no disagreement.",
        "limit": "The limit is that of an infinite horizon, from a fit over all of them.",
    }
    if "diffusion" in ds.coords and not ds["diffusion"].isin([0.5, 1]).all():
        notes["z"] += (
            " Theory is the Dirac-Landau value, which only a diffusion d of 1/2 or 1 is meant to "
            "give: the raw em tends to -(n + d)."
        )
    return [
        f"Values are means ± standard errors. Raw ones are the real parts as measured. The others "
        f"follow the paper's prescription: em is the raw value plus {added} at diffusion 1, and "
        "tot is em plus spin, with kin 0 by convention and not by measurement.",
        *(note for column, note in notes.items() if column in shown),
    ]


def table(result: xr.Dataset, name: str) -> Table:
    ds = cells.summary(result)
    scaled = ds["action_mean"].attrs.get("units") != "J*s"
    ds["action_published"] = published(ds).where(scaled)
    unit = (
        1.0 if scaled else float(abs(ds["action_mean"].where(~ds["lost"])).max().fillna(0)) or 1.0
    )
    shown, flags = _shown(ds, unit).finish(ds["lost_reason"], ds.get("action_reason"))
    title = (
        f"{name}: mean actions in {'units of ħωT' if scaled else 'J s'}, from "
        f"{cells.path_count(ds):,} trajectories ({cells.shared(ds)})."
    )
    return Table(title, _data(ds), shown, _notes(ds, shown) + flags)
