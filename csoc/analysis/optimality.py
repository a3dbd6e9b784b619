"""The bowl: the excess of an action over its value at amplitude 0."""

import numpy as np
import xarray as xr

from csoc.analysis import action, bias, trust
from csoc.analysis.action import Variables
from csoc.analysis.labels import Run, scale
from csoc.analysis.statistics import estimates, fit
from csoc.physics.fits import FIELD_DEGREE, bowl_powers
from csoc.physics.policy import Field
from csoc.physics.reasons import FEW, HEAVY, LOSING

RESOLUTION = 1e-3  # of its slope, as a share of the curvature times the largest amplitude


def _polynomial(values: xr.Variable, R: xr.Variable, degree: int) -> list[xr.Variable]:
    """Each trajectory's coefficients."""
    powers = bowl_powers(R.size, degree)
    found = fit(values, **{str(power): R**power for power in powers})
    return [found.get(str(power), found["0"] * 0) for power in range(degree + 1)]


def bowl(run: Run, correction: bias.Correction | None) -> Variables:
    """ΔS = Re⟨S⟩ − Re⟨S*⟩ over `amplitude`, and its fit a + bR + cR² + ….

    S is the Bellman action if the run has it, and otherwise the raw total. Trajectories are paired
    with the baseline's by number, so every standard error holds for independent and common noise.
    """
    R, count = run["amplitude"].to_base_variable(), run.ds.sizes["trajectory"]
    along_field = isinstance(run.grid.cells[0].ensemble.policy, Field)
    degree, bellman = FIELD_DEGREE if along_field else 2, "S_bellman" in run.ds
    theory = (np.nan if along_field else 1) / (2 * scale(run.ds, "beta").variable)
    with np.errstate(all="ignore"):
        total = run["S_bellman"].real if bellman else action.raw_terms(run)["tot"]
        baseline = total.isel(amplitude=int(np.flatnonzero(R.values == 0)[0]))
        coefficients = _polynomial(total - baseline, R, degree)
        linear = 1.0 if R.size > 2 else np.nan
        samples = {
            "baseline_action": baseline,
            "excess_action": total - baseline,
            "curvature_ratio": coefficients[2] / theory,
            "bowl_curvature": coefficients[2],
            "slope": coefficients[1] * linear,
        }
        if bellman:
            samples["slope_capped"] = (
                _polynomial(run["S_bellman_capped"].real, R, degree)[1] * linear
            )
        means = {f"mean{k}": c.mean("trajectory", skipna=False) for k, c in enumerate(coefficients)}
        plain = _polynomial(total - baseline, R, 2)[1].mean("trajectory", skipna=False)
        found, rest = estimates(samples, **means, plain=plain, single=total.isel(trajectory=0))
        result = {name: each.mean for name, each in found.items()}
        result |= {f"{name}_sem": each.sem for name, each in found.items()}

        # What the fit leaves out: the change from a parabola's slope, or else a cubic term's size.
        left_out = rest["plain"] - result["slope"]
        if along_field and R.size <= FIELD_DEGREE:
            left_out = result["bowl_curvature"] * (R**2).max()
        elif along_field:  # higher powers remain even where the cubic one happens to vanish
            floor = RESOLUTION * result["bowl_curvature"] * abs(R).max()
            left_out = (left_out**2 + floor**2) ** 0.5
        result |= {
            "excess_action_single": rest["single"] - result["baseline_action"],
            "excess_action_theory": theory * R**2,
            "excess_action_fit": sum(rest[f"mean{k}"] * R**k for k in range(degree + 1)),
            **action.health(run),
        }
        excess, lost = found["excess_action"], result["lost_reason"]
        own = {reason: lost == reason for reason in LOSING}
        own[HEAVY] = own[HEAVY] | trust.heavy(excess, count)
        own[FEW] = trust.few(excess, count, action.is_tuned(run)) & (run["steps"] > 0)
    result["excess_action_reason"] = trust.gravest(own)
    if correction is None or R.size == 2:
        return result | bias.unmeasured("slope", result["slope"])
    uncertainty = (result["slope_sem"] ** 2 + left_out**2) ** 0.5
    why = trust.gravest(
        {
            each: mask.any("amplitude") if "amplitude" in mask.dims else mask
            for each, mask in own.items()
        }
    )
    return result | bias.corrected("slope", result["slope"], uncertainty, why, correction.of(0))
