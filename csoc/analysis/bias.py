"""A run's means at a vanishing step, by the changes that pairs show as its step is halved twice."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from csoc.analysis import action, grouped, trust
from csoc.analysis.action import Variables, blank, by_component
from csoc.analysis.labels import Run
from csoc.ensembles.pairs import HALVINGS, PARTS
from csoc.physics.estimates import ROUNDING, Sample, remainder
from csoc.physics.reasons import DIVERGED, LOSING, UNSETTLED


class Correction(NamedTuple):
    """What to add to a mean. Both have the real and the imaginary part along `_part`."""

    value: xr.Variable
    variance: xr.Variable
    settles: xr.Variable

    def of(self, index: int) -> "Correction":
        """Of one real quantity."""
        return Correction(*(each.isel(_part=0, observable=index) for each in self))


def _change(run: Run) -> tuple[tuple[str, ...], Sample]:
    """The dimensions, and the sample over them as plain arrays."""
    _, real, imaginary = grouped.pooled([run])
    both = (np.stack(parts) for parts in zip(real, imaginary, strict=True))
    change = (np.split(each, len(PARTS), axis=-1)[PARTS.index("change")] for each in both)
    return ("_part", *real.mean.dims), Sample(*change)


def correction(runs: Mapping[str, Run], prefix: str = "") -> Correction | None:
    """Along `observable` it has the pairs' quantities. It is None if the bias was not measured."""
    if prefix + HALVINGS[0] not in runs:
        return None
    first, second = (runs[prefix + role] for role in HALVINGS)
    (dims, earlier), (_, last) = _change(first), _change(second)
    orders = first.per_cell(lambda block: block.ensemble.state.orders(block.ensemble), "_order")
    of_cells = (orders.isel(_order=k).set_dims(dims).values for k in range(2))
    with np.errstate(all="ignore"):
        rest = remainder([earlier, last], tuple(of_cells))
        noise = np.hypot(
            (1 + rest.by_earlier) * earlier.cautious_sem, (1 + rest.by_last) * last.cautious_sem
        )
        parts = earlier.mean + last.mean + rest.value, noise**2 + rest.doubt**2, rest.converges
    return Correction(*(xr.Variable(dims, each) for each in parts))


def _error(value: xr.Variable, variance: xr.Variable) -> xr.Variable:
    rounding = ROUNDING * np.maximum(1, abs(value)) * (variance > 0)
    return ((variance + rounding**2) ** 0.5).where(value.notnull())


def _reason(own: xr.Variable, found: Correction, has_steps: xr.Variable) -> xr.Variable:
    """The mean's own reason, unless the finer steps have shown a graver one."""
    conditions = {each: own == each for each in LOSING}
    conditions[DIVERGED] = conditions[DIVERGED] | ~np.isfinite(found.variance) & has_steps
    conditions[UNSETTLED] = ~found.settles & has_steps
    gravest = trust.gravest(conditions)
    return gravest.where(gravest != "", own)


def unmeasured(name: str, like: xr.Variable) -> Variables:
    """A mean whose bias is unknown has no estimate."""
    nothing = like * np.nan
    return {
        f"{name}_estimate": nothing,
        f"{name}_error": nothing.real,
        f"{name}_estimate_reason": like.copy(data=np.full(like.shape, "", dtype=object)),
    }


def corrected(
    name: str, mean: xr.Variable, sem: xr.Variable, reason: xr.Variable, found: Correction
) -> Variables:
    """The three variables of one real estimate."""
    with np.errstate(all="ignore"):
        value = mean + found.value
        return {
            f"{name}_estimate": value,
            f"{name}_error": _error(value, sem**2 + found.variance),
            f"{name}_estimate_reason": _reason(reason, found, mean.notnull()),
        }


def of_actions(run: Run, summary: xr.Dataset, found: Correction | None) -> Variables:
    """From the sharpest of a run's means."""
    means = summary.variables
    if found is None:
        names = [name for name in ("action", "action_raw", "bellman") if f"{name}_mean" in means]
        return {k: v for n in names for k, v in unmeasured(n, means[f"{n}_mean"]).items()}
    like, sharpest = blank(run), "action_cv" if action.is_tuned(run) else "action"
    em, spin, tot, raw_em, raw_kin, raw_tot = map(found.of, range(6))

    def components(**parts: Correction) -> Correction:
        value, variance, unsettled = (
            by_component(like, **{name: pick(part) for name, part in parts.items()})
            for pick in (lambda c: c.value, lambda c: c.variance, lambda c: ~c.settles)
        )
        return Correction(value, variance, ~(unsettled > 0))

    mean, sem = means[f"{sharpest}_mean"], means[f"{sharpest}_sem"]
    physical = components(em=em, spin=spin, tot=tot)
    result = corrected("action", mean, sem, means["action_reason"], physical)

    raw_mean, raw_sem = means["action_raw_mean"], means["action_raw_sem"]
    if action.is_tuned(run):  # raw em has the variate too
        gain = (mean - means["action_mean"]).isel(component=0)
        raw_mean = raw_mean + by_component(like, em=gain)
        raw_sem = xr.Variable.concat([sem[..., :1], raw_sem[..., 1:]], "component")
    raw = components(em=raw_em, spin=spin, kin=raw_kin, tot=raw_tot)
    result |= corrected("action_raw", raw_mean, raw_sem, means["action_raw_reason"], raw)
    if "bellman_mean" in means:
        own = (means[f"bellman_{part}"] for part in ("mean", "sem", "reason"))
        result |= corrected("bellman", *own, found.of(6))  # type: ignore[call-arg, arg-type]
    return result


def of_observables(summary: xr.Dataset, found: Correction | None) -> Variables:
    means = summary.variables
    mean, reason = means["observable_mean"], means["observable_reason"]
    if found is None:
        errors = dict.fromkeys(
            ("observable_error_real", "observable_error_imag"), mean.real * np.nan
        )
        return unmeasured("observable", mean) | errors
    real, imaginary = (
        corrected(
            "part",
            getattr(mean, part),
            means[f"observable_sem_{part}"],
            reason,
            Correction(*(each.isel(_part=index) for each in found)),
        )
        for index, part in enumerate(("real", "imag"))
    )
    why = real["part_estimate_reason"]
    with np.errstate(all="ignore"):
        return {
            "observable_estimate": real["part_estimate"] + 1j * imaginary["part_estimate"],
            "observable_error": (real["part_error"] ** 2 + imaginary["part_error"] ** 2) ** 0.5,
            "observable_error_real": real["part_error"],
            "observable_error_imag": imaginary["part_error"],
            "observable_estimate_reason": why.where(
                why != reason, imaginary["part_estimate_reason"]
            ),
        }
