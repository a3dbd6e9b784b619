"""What is left when the noise is gone: the bias of the step, and of a finite horizon."""

import numpy as np
import xarray as xr

from csoc.analysis.action import LANDAU_COUNTERTERM, health, landau_components, landau_errors
from csoc.analysis.labels import each
from csoc.analysis.statistics import fit, mean, sem
from csoc.physics.integrators import INTEGRATORS


def _richardson(
    ds: xr.Dataset, other: xr.Dataset, here: xr.DataArray, there: xr.DataArray
) -> xr.Dataset:
    """The bias of `here`, if it grows as h^order, and its standard error."""
    order = each(lambda name: INTEGRATORS[name].WEAK_ORDER, ds["integrator"])
    ratio = ds["steps_per_period"] / other["steps_per_period"].variable
    factor = 1 / (ratio**order - 1)
    bias = (mean(there).variable - mean(here)) * factor
    error = np.hypot(sem(here), sem(there).variable) * abs(factor)
    return xr.Dataset({"bias": bias, "sem": error}).compute()


def step_bias(ds: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    """The step-size bias of the control-variate mean, from the same grid at other step sizes.

    It is NaN where the two horizons, each rounded to its own steps, are not the same time, and
    where the other run is lost.
    """
    found = _richardson(ds, other, ds["S_em_cv"].real, other["S_em_cv"].real)
    same_time = abs(ds["T"] / other["T"].variable - 1) < 1e-12
    usable = same_time & ~health(other)["lost"].variable
    return xr.Dataset(
        {
            "action_cv_bias": landau_errors(ds, found["bias"]).where(usable),
            "action_cv_bias_sem": landau_errors(ds, found["sem"]).where(usable),
        }
    )


def _limit(ds: xr.Dataset, skip: int = 0) -> xr.DataArray:
    """Each trajectory's a in a + (b + c ln T)/T, leaving out the `skip` shortest horizons."""
    kept = ds.isel(periods=np.sort(np.argsort(ds["periods"].values)[skip:]))
    T = kept["periods"]
    return fit(kept["S_em_cv"].real, a=T**0, b=1 / T, c=xr.ufuncs.log(T) / T)["a"]


def extrapolate(ds: xr.Dataset, other: xr.Dataset | None = None) -> xr.Dataset:
    """The action at an infinite horizon, from a fit to the control-variate values.

    The fit is a + (b + c ln T)/T, because for n ≥ 2 the offset times T keeps growing by a fixed
    amount with each doubling of T. The uncertainty adds in quadrature the standard error, the shift
    when the shortest horizon is left out, and, given `other` step sizes, the step-size bias. The
    limit is NaN if a horizon is lost.
    """
    limit = _limit(ds)
    found = xr.Dataset({"em": mean(limit), "sem": sem(limit), "short": mean(_limit(ds, 1))})
    found = found.where(~health(ds)["lost"].any("periods")).compute()
    variance = found["sem"] ** 2 + (found["short"] - found["em"]) ** 2
    if other is not None:
        variance = variance + _richardson(ds, other, limit, _limit(other))["bias"] ** 2
    longest = ds.isel(periods=int(np.argmax(ds["periods"].values)))
    return xr.Dataset(
        {
            "action_limit": landau_components(longest, found["em"] + LANDAU_COUNTERTERM),
            "action_limit_sem": landau_errors(longest, found["sem"]),
            "action_limit_error": landau_errors(longest, variance**0.5),
        }
    ).drop_vars(["periods", "steps", "T"], errors="ignore")
