"""Turns a kernel's running sums into the variables that users see."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from csoc.ensembles import groups
from csoc.ensembles.blocks import Block
from csoc.ensembles.ensemble import Ensemble
from csoc.states.base import Arrays, vector

# Axes after [horizon, amplitude, trajectory].
EXTRA_DIMS = {
    "z_end": ("mu",),
    "xi": ("sample",),
    "D": ("sample",),
    "chi": ("sample", "spinor_component"),
    **dict.fromkeys(("z", "w", "z_drift"), ("sample", "mu")),
    **dict.fromkeys(("value", *groups.MOMENTS), ("observable",)),
}


def actions(ensemble: Ensemble, fields: Arrays, steps: NDArray[Any]) -> Arrays:
    """From a kernel's fields with `sample` as the last axis, after so many steps."""
    state, steps = ensemble.state, np.where(steps > 0, steps, np.nan)
    fields["kin"] = fields["kin"] * (state.units.beta / 8)  # the unit of the kernels' sum
    result = state.outputs(ensemble, fields, steps)
    if ensemble.bellman:
        result |= {
            f"S_{name}": fields[name][..., -1] / steps for name in ("bellman", "bellman_capped")
        }
    if ensemble.record:
        result |= {"w": vector(fields, "w"), "D": fields["D"], "z_drift": vector(fields, "drifted")}
    return result


def outputs(block: Block, names: Sequence[str], data: NDArray[np.complex128]) -> Arrays:
    """Each variable as [horizon, amplitude, trajectory, ...]; NaN at a horizon of no steps."""
    if block.ensemble.keep != "state":
        kinds = groups.MOMENTS if block.ensemble.summed else ("value",)
        values = data[:, :, 0].swapaxes(2, 3).copy()
        result = {name: values[..., first :: len(kinds)] for first, name in enumerate(kinds)}
    else:
        fields = {name: data[:, :, :, index].swapaxes(2, 3) for index, name in enumerate(names)}
        with np.errstate(invalid="ignore", over="ignore"):
            result = actions(block.ensemble, fields, np.array(block.steps)[:, None, None])
    missing = block.unmeasured
    for values in result.values():
        values[missing] = False if values.dtype == bool else np.nan
    return result
