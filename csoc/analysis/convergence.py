"""What is left when the noise is gone: the bias of the step, and of a finite horizon."""

import numpy as np
import xarray as xr

from csoc.analysis import action
from csoc.analysis.action import Variables, blank, by_component
from csoc.analysis.labels import Run
from csoc.analysis.statistics import estimates, fit
from csoc.physics.estimates import Sample


def _richardson(run: Run, other: Run, here: Sample, there: Sample) -> list[xr.Variable]:
    """The bias of `here`, if it grows as h^order, and its standard error."""
    order = run.per_cell(lambda block: block.ensemble.state.weak_order(block.ensemble.integrator))
    ratio = run["steps_per_period"].to_base_variable() / other["steps_per_period"]
    factor = 1 / (ratio**order - 1)
    return [(there.mean - here.mean) * factor, (here.sem**2 + there.sem**2) ** 0.5 * abs(factor)]


def _sharpest(run: Run) -> dict[str, Sample]:
    """By component: under the control variate, if there is one."""
    if action.is_tuned(run):
        return dict.fromkeys(("em", "tot"), estimates({"cv": run["S_em_cv"].real})[0]["cv"])
    found = estimates(action.physical_terms(run))[0]
    return {name.removeprefix("physical_"): each for name, each in found.items()}


def step_bias(run: Run, other: Run) -> Variables:
    """The step-size bias of the physical mean, from the same grid at other step sizes.

    It is NaN where the two horizons, each rounded to its own steps, are not the same time, and
    where the other run is lost.
    """
    with np.errstate(all="ignore"):
        here, there = _sharpest(run), _sharpest(other)
        found = {name: _richardson(run, other, here[name], there[name]) for name in here}
    usable = (abs(run["T"] / other["T"] - 1) < 1e-12) & ~action.health(other)["lost"]
    like = blank(run).where(usable)
    return {
        name: by_component(like, **{part: pair[index] for part, pair in found.items()})
        for index, name in enumerate(("action_cv_bias", "action_cv_bias_sem"))
    }


def _limit(run: Run, skip: int = 0) -> xr.Variable:
    """Each trajectory's a in a + (b + c ln T)/T, leaving out the `skip` shortest horizons."""
    kept = np.sort(np.argsort(run["periods"].values)[skip:])
    T = run["periods"].to_base_variable()[kept]
    terms = {"a": T**0, "b": 1 / T, "c": T.copy(data=np.log(T.values)) / T}
    return fit(run["S_em_cv"].real.isel(periods=kept), **terms)["a"]


def extrapolate(run: Run, other: Run | None = None) -> Variables:
    """The action at an infinite horizon, from a fit to the control-variate values.

    The fit is a + (b + c ln T)/T, because for n ≥ 2 the offset times T keeps growing by a fixed
    amount with each doubling of T. The uncertainty adds in quadrature the standard error, the shift
    when the shortest horizon is left out, and, given `other` step sizes, the step-size bias. The
    limit is NaN if a horizon is lost.
    """
    with np.errstate(all="ignore"):
        samples = {"all": _limit(run), "short": _limit(run, 1)}
        found = estimates(samples | ({"other": _limit(other)} if other else {}))[0]
        variance = found["all"].sem ** 2 + (found["short"].mean - found["all"].mean) ** 2
        if other is not None:
            variance = variance + _richardson(run, other, found["all"], found["other"])[0] ** 2
    like, (added, spin) = blank(run, "periods"), action.constant_terms(run)
    lost = action.health(run)["lost"].any("periods")
    em, sem, error = (each.where(~lost) for each in (*found["all"][:2], variance**0.5))
    return {
        "action_limit": by_component(like, em=em + added, spin=spin, tot=em + added + spin),
        "action_limit_sem": by_component(like, em=sem, tot=sem),
        "action_limit_error": by_component(like, em=error, tot=error),
    }
