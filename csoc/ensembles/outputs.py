"""Turns a kernel's running sums into the variables that users see."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from csoc.ensembles.spec import Block, Ensemble
from csoc.physics.landau import Landau

Arrays = dict[str, NDArray[Any]]

# Axes after [horizon, amplitude, trajectory].
EXTRA_DIMS = {
    "z_end": ("mu",),
    "xi": ("sample",),
    "D": ("sample",),
    **dict.fromkeys(("z", "w", "z_drift"), ("sample", "mu")),
}


def _vector(fields: Mapping[str, NDArray[Any]], name: str) -> NDArray[np.complex128]:
    return np.stack([fields[f"{name}{mu}"] for mu in range(4)], axis=-1)


def _landau(ensemble: Ensemble, state: Landau, end: Arrays, steps: NDArray[Any]) -> Arrays:
    em = -end["minus_em"]
    martingale = 2 * end["square_weighted"] - state.kappa * end.get("linear_weighted", 0)
    return {
        "S_em_raw": em / steps,
        "S_kin_raw": end["kin"] / steps,
        "S_em_cv": (em + ensemble.kick * martingale) / steps,
        "xi_end": end["xi"],
        "capped": end["capped"].real / steps,
        "diverged": ~np.isfinite(em + end["kin"] + end["xi"]),
    }


def _background(end: Arrays, steps: NDArray[Any]) -> Arrays:
    z = _vector(end, "z")
    finite = np.isfinite(end["em"] + end["kin"] + end["spin"] + end["counterterm"])
    return {
        "S_em_raw": end["em"] / steps,
        "S_kin_raw": end["kin"] / steps,
        "S_spin_raw": end["spin"] / steps,
        "S_counterterm": end["counterterm"] / steps,
        "z_end": z,
        "diverged": ~finite | np.isinf(z).any(axis=-1),
    }


def outputs(block: Block, names: Sequence[str], data: NDArray[np.complex128]) -> Arrays:
    """Each variable as [horizon, amplitude, trajectory, ...]; NaN at a horizon of no steps."""
    ensemble, state = block.ensemble, block.ensemble.state
    fields = {name: data[:, :, :, index].swapaxes(2, 3) for index, name in enumerate(names)}
    end = {name: values[..., -1] for name, values in fields.items()}
    steps = np.array([count or np.nan for count in block.steps])[:, None, None]
    with np.errstate(invalid="ignore", over="ignore"):
        end["kin"] = end["kin"] * (state.units.beta / 8)  # the unit of the kernels' sum
        if isinstance(state, Landau):
            result = _landau(ensemble, state, end, steps)
        else:
            result = _background(end, steps)
    if ensemble.record:
        if isinstance(state, Landau):
            result["xi"] = fields["xi"]
            fields["z1"] = fields["xi"] - state.kappa
        result |= {"z": _vector(fields, "z"), "w": _vector(fields, "w"), "D": fields["D"]}
        result["z_drift"] = _vector(fields, "drifted")
    missing = np.array(block.steps) == 0
    for values in result.values():
        values[missing] = False if values.dtype == bool else np.nan
    return result
