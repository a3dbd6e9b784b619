"""The action table: one row for each cell and component."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from csoc.analysis import cells
from csoc.analysis.labels import is_landau
from csoc.analysis.published import published
from csoc.tables.formats import Table

_COLUMNS = (
    *("mean", "sem", "low", "high", "theory", "z", "published", "raw_mean", "raw_sem"),
    *("cv_mean", "cv_sem", "cv_bias", "cv_bias_sem", "limit", "limit_error"),
)


def with_error(value: float, error: float) -> str:
    """A value and its error, to the error's second digit.

    >>> with_error(-1.50017, 3.1e-6), with_error(0.5, 0)
    ('-1.5001700 ± 0.0000031', '0.5000')
    """
    if not error > 1e-10 or not abs(value) < 1e6:  # exact, but for rounding
        return _fixed(value, 10 if abs(value - round(value, 4)) > 1e-10 and error > 0 else 4)
    places = min(10, max(0, 1 - math.floor(math.log10(error)))) if error < 1e6 else 0
    return f"{_fixed(value, places)} ± {_fixed(error, places)}"


def _fixed(value: float, places: int = 4) -> str:
    if math.isnan(value):
        return ""
    return f"{value:z.{places}f}" if abs(value) < 1e6 else f"{value:.2e}"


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


def _shown(data: pd.DataFrame, dims: list[str]) -> pd.DataFrame:
    def pairs(value: str, error: str) -> list[str]:
        return list(map(with_error, data[value], data[error]))

    shown = {dim: [v if isinstance(v, str) else f"{v:g}" for v in data[dim]] for dim in dims}
    shown |= {"component": list(data["component"]), "mean": list(map(_fixed, data["mean"]))}
    shown["95% interval"] = [
        f"[{_fixed(low)}, {_fixed(high)}]" if high > low else ""
        for low, high in zip(data["low"], data["high"], strict=True)
    ]
    for name, places in (("theory", 4), ("z", 2), ("published", 4)):
        if name in data:
            shown[name] = [_fixed(value, places) for value in data[name]]
    shown["raw mean"] = pairs("raw_mean", "raw_sem")
    if "cv_mean" in data:
        shown["control variate"] = pairs("cv_mean", "cv_sem")
    if "cv_bias" in data:
        shown["step bias"] = [f"{b:+.1e}" if abs(b) > 0 else "" for b in data["cv_bias"]]
    if "limit" in data:
        shown["limit"] = pairs("limit", "limit_error")
    if data["diverged_count"].any():
        shown["diverged"] = list(map(str, data["diverged_count"]))
    shown["remark"] = list(data["remark"])
    return pd.DataFrame({name: column for name, column in shown.items() if any(column)})


def _notes(ds: xr.Dataset, shown: pd.DataFrame) -> list[str]:
    added = "1/2" if is_landau(ds) else "its Ito counterterm"
    notes = {
        "mean": f"Means follow the paper's prescription: em is the raw value plus {added}, and kin "
        "is 0 by convention, not by measurement. The raw mean is the real part of what was "
        "measured, ± its standard error.",
        "95% interval": f"Intervals: {ds.attrs['interval']}.",
        "z": "z is (mean - theory) over the standard error. One honest 95% interval in twenty "
        "misses, and from n = 2 on a finite horizon has a real offset from theory.",
        "published": "Published values are from Table 1 of V. Yordanov's paper.",
        "step bias": "The step bias is the control variate's value minus its limit at zero step, "
        "estimated from two step sizes as if it were of first order. Read it as a size, not as a "
        "correction. Where it is above the control variate's error, a gap to theory of about that "
        "size is the step's, and no disagreement.",
        "limit": "The limit is that of an infinite horizon, from a fit over all of them.",
    }
    lost = ["A lost or diverged row is no estimate of the action."] if ds["lost"].any() else []
    return [note for column, note in notes.items() if column in shown] + lost


def table(result: xr.Dataset, name: str) -> Table:
    ds = cells.summary(result)
    ds["action_published"] = published(ds)
    dims = cells.settings(ds)
    columns = {f"action_{column}": column for column in _COLUMNS if f"action_{column}" in ds}
    chosen = ds[[*columns, "lost", "diverged_count"]].rename(columns)
    data = chosen.to_dataframe([*dims, "component"]).reset_index()
    data["remark"] = _remarks(data)
    data = data[[*dims, "component", *columns.values(), "lost", "diverged_count", "remark"]]
    shown = _shown(data, [dim for dim in dims if dim in ("n", "s") or ds.sizes[dim] > 1])
    title = (
        f"{name}: mean actions in units of ħωT, from {result.sizes['trajectory']:,} trajectories "
        f"({cells.shared(ds)})."
    )
    return Table(title, data, shown, _notes(ds, shown))
