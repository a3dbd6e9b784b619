"""The variables of means that were sought to a tolerance, from the outcomes of their goals."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from csoc.analysis import action, trust
from csoc.analysis.action import Variables, by_component
from csoc.analysis.labels import Run, clock, coordinate
from csoc.analysis.statistics import Z95
from csoc.ensembles.goal import SCHEME, Goal
from csoc.physics.reasons import LOSING, OUT_OF_STEPS
from csoc.variables import COMPONENTS

_PHYSICAL = {"em": "em", "spin": "spin", "tot": "tot"}  # the quantity of each component
_RAW = {"em": "raw_em", "spin": "spin", "kin": "raw_kin", "tot": "raw_tot"}


def _of(run: Run, name: str, quantity: str) -> xr.Variable:
    found = run[name].isel(_row=run.grid.cells[0].quantities.index(quantity))
    return found.real if found.dtype.kind == "c" else found


def _components(run: Run, name: str, quantities: dict[str, str]) -> xr.Variable:
    like = run["steps"].where(run["steps"] > 0) * 0.0
    return by_component(like, **{part: _of(run, name, each) for part, each in quantities.items()})


def _reasons(run: Run, quantities: dict[str, str]) -> xr.Variable:
    none = np.full(run.grid.shape, "", dtype=object)
    parts = [
        _of(run, "reason", quantities[c]).values if c in quantities else none for c in COMPONENTS
    ]
    return xr.Variable((*run.grid.dims, "component"), np.stack(parts, axis=-1).astype(object))


def _scalar(run: Run, name: str) -> Variables:
    """Of a quantity that has no components."""
    own = {"estimate": "value", "error": "error", "estimate_reason": "reason"}
    own |= {"mean": "finest", "sem": "finest_sem", "reason": "reason"}
    return {f"{name}_{part}": _of(run, field, name) for part, field in own.items()}


def of_slope(run: Run) -> Variables:
    return {k: v for k, v in _scalar(run, "slope").items() if "estimate" in k or "error" in k}


def of_actions(run: Run) -> Variables:
    """The estimates, and the means at the finest step that was taken."""
    zero, first = run["steps"] * 0.0, run.grid.cells[0].ensemble
    is_tuned = first.programs.background is None
    added, spin = action.constant_terms(run) if is_tuned else (zero, zero)
    constants = {
        "action": by_component(zero, em=added, spin=spin, tot=zero + added + spin),
        "action_raw": by_component(zero, spin=spin, tot=spin),
    }
    found = _scalar(run, "bellman") if first.bellman else {}
    for name, quantities in (("action", _PHYSICAL), ("action_raw", _RAW)):
        found |= {
            f"{name}_estimate": _components(run, "value", quantities) + constants[name],
            f"{name}_error": _components(run, "error", quantities),
            f"{name}_mean": _components(run, "finest", quantities) + constants[name],
            f"{name}_sem": _components(run, "finest_sem", quantities),
            f"{name}_estimate_reason": (why := _reasons(run, quantities)),
            f"{name}_reason": why,
        }
    mean, half = found["action_mean"], Z95 * found["action_sem"]
    found |= {"action_low": mean - half, "action_high": mean + half}
    found["counterterm"] = (mean - found["action_raw_mean"]).isel(component=0)
    if is_tuned:

        def theory(goal: Goal) -> float:
            return (
                np.nan if goal.ensemble.steered(goal.amplitude) else goal.ensemble.state.theory_em()
            )

        em = run.per_cell(theory)
        found["action_theory"] = by_component(zero, em=em, spin=spin, tot=em + spin)
    return found


def of_observables(run: Run) -> Variables:
    """Likewise."""
    dims = [dim for dim in run.grid.dims if dim != "periods"]

    def ordered(name: str) -> xr.Variable:
        named = xr.Variable((*run.grid.dims, "observable"), run[name].values)
        return named.transpose(*dims, "observable", ...)

    found = {"observable_estimate": ordered("value"), "observable_mean": ordered("finest")}
    for name, both in (("error", ordered("error")), ("sem", ordered("finest_sem"))):
        parts = {"": abs(both), "_real": both.real, "_imag": both.imag}
        found |= {f"observable_{name}{suffix}": part for suffix, part in parts.items()}
    return found | dict.fromkeys(
        ("observable_reason", "observable_estimate_reason"), ordered("reason")
    )


def estimates_alone(found: Variables) -> Variables:
    """What goes beside the means of a plain run."""
    return {name: each for name, each in found.items() if "_estimate" in name or "_error" in name}


def _variate(run: Run) -> xr.Variable:
    ensemble = run.grid.cells[0].ensemble
    has_own = not (ensemble.programs.background or ensemble.observables or run.grid.cells[0].slope)
    names = [
        f"learned, degree {degree}" if degree else "geometric" if has_own else "none"
        for degree in run["degree"].values.flat
    ]
    return xr.Variable(run.grid.dims, coordinate(names).reshape(run.grid.shape))


def _per_period(run: Run) -> xr.Variable:
    with np.errstate(all="ignore"):
        return run["steps"] / run.per_cell(lambda goal: goal.periods or np.nan)


def verdict(runs: Sequence[Run]) -> Variables:
    """Whether each point has met its tolerance in all runs, and what was chosen for the first."""
    first = runs[0]
    unmet = xr.Variable.concat([run["unmet"] for run in runs], "_row")
    why = trust.gravest({each: (unmet == each).any("_row") for each in (*LOSING, OUT_OF_STEPS)})
    why = why.where(first["steps"] > 0, "shorter than a step")
    return {
        "tolerance_met": why == "",
        "tolerance_reason": why,
        "chosen_integrator": xr.Variable((), coordinate(SCHEME)),
        "chosen_steps_per_period": _per_period(first),
        "chosen_trajectories": first["paths"],
        "chosen_variate": _variate(first),
        "steps_taken": sum((run["spent"] for run in runs[1:]), first["spent"]),
    }


def without_plain_run(run: Run, found: Variables) -> xr.Dataset:
    """The dataset of some variables, whose step and scheme are the chosen ones."""
    state, per_period = run.grid.cells[0].ensemble.state, _per_period(run)
    coords = {str(name): run[str(name)] for name in run.ds.coords}
    coords |= {"steps_per_period": per_period, "integrator": xr.Variable((), coordinate(SCHEME))}
    coords |= clock(run["B"], run["steps"], per_period)
    coords["T"] = coords["T"].where(coords["periods"] > 0, 0)
    losing = [
        trust.gravest_along(found[name], dim)
        for name, dim in (("action_reason", "component"), ("observable_reason", "observable"))
        if name in found
    ]
    why = losing[-1].where(losing[-1] != "", losing[0])
    if "action_reason" in found:
        coords["component"] = xr.Variable("component", coordinate(COMPONENTS))
    return xr.Dataset(found | {"lost": why != "", "lost_reason": why}, coords, state.attributes)
