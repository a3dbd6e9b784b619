"""Conversion from scaled units to SI."""

import xarray as xr
from scipy import constants

from csoc import variables
from csoc.analysis.labels import scale


def to_si(data: xr.Dataset | xr.DataTree) -> xr.Dataset:
    """One experiment with actions in J·s, lengths in m and velocities in m/s.

    Coordinates stay as they are, so `.sel` takes the same values. Lazy data stays lazy. An
    extrapolated action has no horizon, so it becomes an action per unit time, in J.

    >>> import csoc
    >>> ds = csoc.simulate(csoc.Landau(), periods=1, trajectories=16)
    >>> csoc.to_si(ds)["action_mean"].attrs["units"]
    'J*s'
    """
    ds = data.to_dataset() if isinstance(data, xr.DataTree) else data.copy()
    omega, length = scale(ds, "omega"), scale(ds, "length")
    factors = {
        variables.ACTION: (constants.hbar * omega * ds["T"], "J*s"),
        variables.LENGTH: (length, "m"),
        variables.VELOCITY: (length * omega, "m/s"),
        variables.VELOCITY_SQUARED: ((length * omega) ** 2, "(m/s)**2"),
    }
    for name, values in list(ds.data_vars.items()):
        if values.attrs.get("units") in factors:
            factor, units = factors[values.attrs["units"]]
            if str(name).startswith("action_limit"):
                factor, units = constants.hbar * omega, "J"
            ds[name] = values.variable * factor.variable
            ds[name].attrs = {**values.attrs, "units": units}
    return ds
