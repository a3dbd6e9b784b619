"""Whether to trust a result, and why not. docs/methods.md explains each reason."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from csoc.analysis.labels import Run
from csoc.physics.estimates import CARRIERS, FEWEST, Sample
from csoc.physics.reasons import DIVERGED, FEW, HEAVY, LOSING, STRAYS, UNRESOLVED, UNSTABLE

LOST_GAIN = 100  # a point is lost once the scheme has stretched or shrunk ξ² this many times
FEWEST_IF_BOUNDED = 30  # paths that give a fair error, where there can be no such tail
PROBED = 64  # paths along which the step is compared with the field


def _exact(estimate: Sample, rounding: float = 1e-9) -> xr.Variable:
    """Where all paths agree but for rounding."""
    return estimate.sem < np.maximum(rounding, 1e-9 * abs(estimate.mean))


def heavy(estimate: Sample, count: int, rounding: float = 1e-9) -> xr.Variable:
    """Also where the values are so large that their fourth powers overflow."""
    carriers = estimate.carriers.where(estimate.carriers.notnull() | ~(estimate.sem > 1), 0)
    return (carriers < min(CARRIERS, 1 + count / 100)) & ~_exact(estimate, rounding)


def few(estimate: Sample, count: int, bounded: bool = False) -> xr.Variable:
    return ~_exact(estimate) & (count < (FEWEST_IF_BOUNDED if bounded else FEWEST))


def is_losing(reasons: Any) -> Any:
    return (reasons != "") & (reasons != FEW) & (reasons != STRAYS)


def _spread(mask: Any, like: xr.Variable) -> Any:
    """A mask as an array. Most need no aligning, which is slow beside a small ensemble."""
    if isinstance(mask, bool) or mask.dims in ((), like.dims):
        return np.broadcast_to(mask, like.shape)
    return (like & False | mask).values


def gravest(conditions: Mapping[str, Any]) -> xr.Variable:
    """The first reason whose condition holds, or "". The first condition has every dimension."""
    like = next(iter(conditions.values()))
    masks = [_spread(mask, like) for mask in conditions.values()]
    return xr.Variable(like.dims, np.select(masks, list(conditions), "").astype(object))


def gravest_along(reasons: xr.Variable, dim: str) -> xr.Variable:
    """Of the reasons that lose a value."""
    return gravest({each: (reasons == each).any(dim) for each in LOSING})


def probes(run: Run) -> dict[str, xr.Variable]:
    """What `Health` needs of the trajectories, lazily."""
    found = {
        "diverged_count": run["diverged"].sum("trajectory"),
        "capped_share": run["capped"].mean("trajectory", skipna=False),
    }
    if "z_end" in run.ds:
        found["ends"] = run["z_end"].isel(trajectory=slice(PROBED))
        found["spin"] = run["S_spin_raw"].real.mean("trajectory", skipna=False)
    return found


@dataclass(frozen=True)
class Health:
    """What the integrator has done to each point, whatever is measured there."""

    variables: dict[str, xr.Variable]  # those that are stored
    diverged: xr.Variable
    unstable: xr.Variable
    unresolved: xr.Variable  # a term of the physical action, or the drift
    kinetic_unresolved: xr.Variable
    has_steps: xr.Variable

    @classmethod
    def of(cls, run: Run, found: Mapping[str, xr.Variable]) -> "Health":
        """From the loaded `probes`."""
        like, blocks = found["diverged_count"], run.grid.cells
        shape = len(blocks), len(blocks[0].steps), len(blocks[0].amplitudes)
        spin = np.nan_to_num(found.get("spin", like * 0.0).values, posinf=0, neginf=0).reshape(
            shape
        )
        ends = found["ends"].values.reshape(*shape, -1, 4) if "ends" in found else np.empty(shape)
        flags = np.zeros((3, *shape), dtype=bool)
        for cell, horizon in np.ndindex(*shape[:2]):
            ensemble, steps = blocks[cell].ensemble, blocks[cell].steps[horizon]
            if steps:
                fields = spin[cell, horizon]
                with np.errstate(all="ignore"):
                    gains = np.array([ensemble.state.gain(ensemble, each) for each in fields])
                    flags[0, cell, horizon] = 2 * steps * abs(np.log(gains)) > np.log(LOST_GAIN)
                terms = ensemble.state.unresolved(
                    ensemble, ends[cell, horizon, 0], steps, fields[0]
                )
                flags[1:, cell, horizon] = [[bool(terms - {"D"})], ["D" in terms]]
        stored = {name: found[name] for name in ("diverged_count", "capped_share")}
        if blocks[0].ensemble.programs.background and not blocks[0].ensemble.state.spin_moves:
            stored["spin_sector"] = run.per_cell(
                lambda block: getattr(block.ensemble.programs.background, "sector", "")
            )
        unstable, unresolved, kinetic = (like.copy(data=each.reshape(like.shape)) for each in flags)
        return cls(stored, like > 0, unstable, unresolved, kinetic, run["steps"] > 0)

    def reason(self, heavy: Any = False, few: Any = False, kinetic: bool = False) -> xr.Variable:
        """For one quantity, which may hold the raw kinetic term."""
        return gravest(
            {
                DIVERGED: self.diverged,
                UNSTABLE: self.unstable,
                UNRESOLVED: self.unresolved | (self.kinetic_unresolved & kinetic),
                HEAVY: heavy,
                FEW: self.has_steps & few,
            }
        )

    def verdict(self, heavy: Any = False) -> dict[str, xr.Variable]:
        """The stored variables, given where a physical value has a heavy tail."""
        reason = self.reason(heavy)
        return self.variables | {"lost": reason != "", "lost_reason": reason}
