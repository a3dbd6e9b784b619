"""Mean actions. *Raw* values are measured; *physical* ones add the paper's prescription."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from csoc.analysis import statistics
from csoc.analysis.labels import each, is_landau
from csoc.analysis.statistics import mean, sem
from csoc.physics.integrators import INTEGRATORS
from csoc.physics.units import PERIOD
from csoc.variables import COMPONENTS

LANDAU_COUNTERTERM = 0.5
LOST_GAIN = 100  # a point is lost once the scheme has stretched ξ² this many times
LOST_SHARE = 0.25  # or once a single path carries this much of the variance,
LOST_SHARE_FROM = 1000  # in an ensemble of at least this size


def by_component(like: xr.DataArray, ds: xr.Dataset, **parts: xr.DataArray) -> xr.DataArray:
    """The parts along `component`. A part left out is 0, and a horizon of no steps is NaN."""
    blank = xr.zeros_like(like.variable, float).where(ds["steps"].variable > 0)
    stacked = [blank + getattr(parts.get(name), "variable", 0.0) for name in COMPONENTS]
    values = np.stack([part.transpose(*blank.dims).values for part in stacked], axis=-1)
    coords = {**like.coords, "component": np.array(COMPONENTS, dtype=object)}
    return xr.DataArray(values, coords, (*blank.dims, "component"))


def landau_components(ds: xr.Dataset, em: xr.DataArray) -> xr.DataArray:
    """The components that go with a physical em in a Landau state."""
    return by_component(em, ds, em=em, spin=-ds["s"] / 2, tot=em - ds["s"] / 2)


def landau_errors(ds: xr.Dataset, error: xr.DataArray) -> xr.DataArray:
    """An error of em, by component: spin and kin are exact, so tot shares it."""
    return by_component(error, ds, em=error, tot=error)


def raw_total(ds: xr.Dataset) -> xr.DataArray:
    """Each trajectory's Re(S_em + S_kin + S_spin), with no prescription."""
    spin = -ds["s"] / 2 if is_landau(ds) else ds["S_spin_raw"].real
    return ds["S_em_raw"].real + ds["S_kin_raw"].real + spin


def _outlier_share(values: xr.DataArray) -> xr.DataArray:
    """The share of the sum of squared deviations that the farthest trajectory carries."""
    centre, spread = mean(values), values.var("trajectory", skipna=False)
    low, high = values.min("trajectory", skipna=False), values.max("trajectory", skipna=False)
    farthest = np.maximum(high - centre, centre - low)
    return farthest**2 / (values.sizes["trajectory"] * spread.where(spread > 1e-20))


def health(ds: xr.Dataset) -> xr.Dataset:
    """What says whether a point can be trusted.

    It is `lost` if a path diverged, or if the scheme has stretched the cyclotron motion too far.
    A background has no cap, so its paths can run into a pole and yet stay finite. It is also lost
    if one path in a large ensemble then carries much of the variance.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        result = xr.Dataset({"diverged_count": ds["diverged"].sum("trajectory")})
        if is_landau(ds):
            result = result.assign(capped_share=mean(ds["capped"]), _frequency=1.0).compute()
        else:
            result["outlier_share"] = _outlier_share(raw_total(ds) + ds["S_counterterm"].real)
            # The spin term is half the local field, and so half the local cyclotron frequency.
            result = result.assign(_frequency=2 * abs(mean(ds["S_spin_raw"].real))).compute()
        angle = (
            PERIOD / ds["steps_per_period"] * ds.get("detune", 1) * result["_frequency"].fillna(0)
        )
        gain = each(lambda name, turn: abs(INTEGRATORS[name].gain(turn)), ds["integrator"], angle)
        lost = (result["diverged_count"] > 0) | (2 * ds["steps"] * np.log(gain) > np.log(LOST_GAIN))
    if not is_landau(ds) and ds.sizes["trajectory"] >= LOST_SHARE_FROM:
        lost = lost | (result["outlier_share"] > LOST_SHARE)
    return result.drop_vars("_frequency").assign(lost=lost)


def _reduce(
    samples: Mapping[str, xr.DataArray], intervals: list[str], resamples: int, seed: int
) -> xr.Dataset:
    """Mean and standard error of each sample, and the 95% interval of those named."""
    parts = {}
    for name, values in samples.items():
        parts[f"{name}_mean"], parts[f"{name}_sem"] = mean(values), sem(values)
    for name in intervals:
        if statistics.bootstraps(samples[name].sizes["trajectory"], resamples):
            ends = statistics.bootstrap(samples[name], resamples, seed)
            low, high = ends.isel(_end=0), ends.isel(_end=1)
        else:
            half = statistics.Z95 * parts[f"{name}_sem"]
            low, high = parts[f"{name}_mean"] - half, parts[f"{name}_mean"] + half
        parts[f"{name}_low"], parts[f"{name}_high"] = low, high
    return xr.Dataset(parts).compute()


def _landau(ds: xr.Dataset, samples: dict[str, xr.DataArray], *how: int) -> dict[str, Any]:
    found = _reduce(samples | {"cv": ds["S_em_cv"].real}, ["em"], *how)
    like, spin = found["em_mean"], -ds["s"] / 2
    result = {
        f"action_{name}": landau_components(ds, found[source] + LANDAU_COUNTERTERM)
        for name, source in (
            ("mean", "em_mean"),
            ("low", "em_low"),
            ("high", "em_high"),
            ("cv_mean", "cv_mean"),
        )
    }
    optimal = (ds["ky"] == 0) & (ds.get("amplitude", 0) == 0) & (ds.get("detune", 1) == 1)
    theory = landau_components(ds, (-ds["n"] - 0.5).where(optimal).broadcast_like(like))
    error = landau_errors(ds, found["em_sem"])
    return result | {
        "action_sem": error,
        "action_cv_sem": landau_errors(ds, found["cv_sem"]),
        "action_theory": theory.transpose(*error.dims),
        "action_z": (result["action_mean"] - theory) / error.where(error > 1e-12),
        "counterterm": xr.full_like(like, LANDAU_COUNTERTERM),
        "found": found.assign(spin_mean=spin, spin_sem=0.0),
    }


def _background(ds: xr.Dataset, samples: dict[str, xr.DataArray], *how: int) -> dict[str, Any]:
    counterterm, spin = ds["S_counterterm"].real, ds["S_spin_raw"].real
    em = samples["em"] + counterterm
    physical = {"phys_em": em, "spin": spin, "phys_tot": em + spin}
    found = _reduce(samples | physical | {"counterterm": counterterm}, list(physical), *how)
    result = {
        f"action_{name}": by_component(
            found["em_mean"],
            ds,
            em=found[f"phys_em_{name}"],
            spin=found[f"spin_{name}"],
            tot=found[f"phys_tot_{name}"],
        )
        for name in ("mean", "sem", "low", "high")
    }
    return result | {"counterterm": found["counterterm_mean"], "found": found}


def summarise(ds: xr.Dataset, resamples: int = 0, seed: int = 0) -> xr.Dataset:
    """The mean actions, raw and physical, of a dataset of trajectories.

    Physical em is Re em_raw plus the counterterm, and physical kin is 0 by definition. Theory
    values and the control variate exist for Landau states only.
    """
    ds = ds.reset_coords()  # or every operation would compare a dozen scalar coordinates
    with np.errstate(invalid="ignore", over="ignore"):
        samples = {"em": ds["S_em_raw"].real, "kin": ds["S_kin_raw"].real, "tot": raw_total(ds)}
        result = (_landau if is_landau(ds) else _background)(ds, samples, resamples, seed)
        found = result.pop("found")
        for name in ("mean", "sem"):
            parts = {part: found[f"{part}_{name}"] for part in COMPONENTS}
            result[f"action_raw_{name}"] = by_component(found["em_mean"], ds, **parts)
        summary = xr.Dataset(result).assign(health(ds))
    bootstrapped = statistics.bootstraps(ds.sizes["trajectory"], resamples)
    interval = f"percentile bootstrap, {resamples} resamples" if bootstrapped else "normal"
    return summary.assign_attrs(interval=interval)
