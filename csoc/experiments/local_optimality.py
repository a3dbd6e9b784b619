"""The excess action of perturbed controls: the paper's Figure 1."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import model_validator

from csoc.experiments import base
from csoc.experiments.values import FLAG, Reads, axis, expand, number, single, sweep, word
from csoc.physics import checks
from csoc.physics.policy import directions

if TYPE_CHECKING:
    import xarray as xr


def _name(value: Any) -> str:
    if not isinstance(value, str) or not re.fullmatch(r"[a-z]\w{0,30}", value, re.ASCII):
        allowed = "cycle, x, y, z, or the name of a list of directions under `policies`"
        raise checks.Refusal("policy", value, allowed)
    return value


def _seeds(value: Any) -> Any:
    """The directions as they were written, with numbers read, once they are known to be good."""
    if isinstance(value, list | tuple):
        value = [[*map(number, v)] if isinstance(v, list | tuple) else v for v in value]
    directions(value)
    return value


class LocalOptimality(base.Experiment):
    """The rise of the raw action with the control distance. The defaults give Figure 1."""

    SWEEPS = ("policy", "detune")
    DRAWINGS: ClassVar = {
        "": base.Drawing(
            "bowl.bowl",
            "The excess of the raw total action over the control distance R, with theory "
            "½mc²TR² and a fit a + bR + cR². Bands and bars are 95% intervals.",
        )
    }

    kind: str = "local_optimality"
    n: base.Levels = (0,)
    s: base.Spins = (-1,)
    steps_per_period: base.StepCounts = (160,)
    periods: base.Horizons = (5.0,)
    trajectories: base.Trajectories = 1000
    xi0: base.Starts = 0.0
    amplitude: Annotated[tuple[float, ...], axis(checks.amplitude)] = tuple(
        expand({"from": 0, "to": 2e-5, "count": 200})
    )
    """Control distances R over c. The baseline, R = 0, is added if it is not there."""
    policy: Annotated[str | tuple[str, ...], sweep(_name, word)] = "cycle"
    """cycle, a constant direction x, y or z, or a name from policies. A list compares them."""
    policies: dict[
        Annotated[str, single(_name, word)], Annotated[Any, Reads(_seeds, {"type": "array"})]
    ] = {}  # noqa: RUF012
    """Your own policies by name: each a list of axes and vectors [x, y, z], used one a step."""
    detune: Annotated[float | tuple[float, ...], sweep(checks.detune)] = 1.0
    """A factor on the x drift. Any value but 1 perturbs around a wrong drift, as a null test."""
    common_noise: Annotated[bool, FLAG] = False
    """Use the same noise for every control, which cancels most of the scatter."""

    @model_validator(mode="after")
    def _has_a_curve(self) -> Self:
        if not any(self.amplitude):
            raise checks.Refusal("amplitude", list(self.amplitude), "at least one value above 0")
        return self

    def amplitudes(self) -> tuple[float, ...]:
        return self.amplitude if 0 in self.amplitude else (0.0, *self.amplitude)

    def options(self, point: Mapping[str, Any]) -> dict[str, Any]:
        return {
            "policy": directions(self.policies.get(point["policy"], point["policy"])),
            "detune": point["detune"],
            "common_noise": self.common_noise,
        }

    def analyse(self, runs: Mapping[str, "xr.Dataset"], seed: int) -> "xr.Dataset":
        from csoc.analysis.optimality import bowl

        return bowl(runs["main"]).assign_attrs(
            noise="common" if self.common_noise else "independent"
        )
