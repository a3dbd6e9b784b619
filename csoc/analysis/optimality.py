"""The bowl: the excess of the raw total action over its value at R = 0."""

import numpy as np
import xarray as xr

from csoc.analysis.action import health, raw_total
from csoc.analysis.labels import scale
from csoc.analysis.statistics import fit, mean, sem


def bowl(ds: xr.Dataset) -> xr.Dataset:
    """ΔS = Re⟨S⟩ − Re⟨S*⟩ over `amplitude`, and its fit a + bR + cR².

    Trajectories are paired with the baseline's by number, so every standard error holds for
    independent and for common noise. With two amplitudes there is no linear term.
    """
    R = ds["amplitude"]
    terms = {"a": R**0, "c": R**2} | ({"b": R} if R.size > 2 else {})
    theory = 1 / (2 * scale(ds, "beta"))
    with np.errstate(invalid="ignore", over="ignore"):
        total = raw_total(ds)
        baseline = total.sel(amplitude=0, drop=True)
        excess = total - baseline
        coefficients = fit(excess, **terms)
        samples = {
            "baseline_action": baseline,
            "excess_action": excess,
            "curvature_ratio": coefficients["c"] / theory,
            "slope": coefficients.get("b", coefficients["c"] * np.nan),
        }
        return xr.Dataset(
            {
                **{name: mean(values) for name, values in samples.items()},
                **{f"{name}_sem": sem(values) for name, values in samples.items()},
                "excess_action_single": total.isel(trajectory=0, drop=True) - mean(baseline),
                "excess_action_theory": theory * R**2,
                "excess_action_fit": sum(mean(coefficients[k]) * terms[k] for k in terms),
                **health(ds),
            }
        ).compute()
