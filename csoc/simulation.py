"""One ensemble in memory, on the same kernels and noise as the workflow."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from csoc import limits
from csoc.analysis.action import summarise
from csoc.analysis.labels import described, labelled
from csoc.ensembles import cost
from csoc.ensembles.backends import run_threads
from csoc.ensembles.compute import compute, setup
from csoc.ensembles.outputs import Arrays, outputs
from csoc.ensembles.spec import Block, Ensemble, Grid
from csoc.errors import InputError
from csoc.physics import checks
from csoc.physics.background import Background
from csoc.physics.integrators import integrator_name
from csoc.physics.landau import Landau
from csoc.physics.policy import PolicyLike, directions
from csoc.version import FORMAT, NUMERICS, __version__


def simulate(
    state: Landau | Background,
    *,
    periods: float | Sequence[float] | None = None,
    steps_per_period: int = 2000,
    trajectories: int | None = None,
    seed: int = 0,
    xi0: float | str = 1.0,
    integrator: str = "euler",
    amplitude: float = 0.0,
    policy: PolicyLike = "cycle",
    detune: float = 1.0,
    common_noise: bool = False,
    record: int = 0,
    noise: ArrayLike | None = None,
    resamples: int = 0,
    workers: int = 1,
) -> xr.Dataset:
    """Integrate dz^μ = w^μ dt + (1 + iεη^{μμ}) dW^μ and average the action along the paths.

    Actions are left-point time averages of the Lagrangian, S/(ħωT). `S_em_raw`, `S_kin_raw` and
    `xi_end` are complex, over `trajectory`. `action_mean` and its relatives are over `component`
    and follow the paper's prescription: em gains a counterterm, and kin is 0 by convention.

    Args:
        state: a `Landau` state or a `Background`.
        periods: the horizon, 5 by default. Several become checkpoints of the same paths.
        steps_per_period: steps in one cyclotron period.
        trajectories: the size of the ensemble, 10,000 by default, or 1 when recording.
        seed: with the physical settings, it picks the noise.
        xi0: the start, in magnetic lengths from the guiding centre, or "origin" for z = 0.
        integrator: "euler", the paper's, or "split", which is stable at long horizons.
        amplitude: the distance R of a perturbed control from the drift, over c.
        policy: the perturbation's directions: "cycle", an axis, or a list of axes and vectors.
        detune: a factor on wˣ. Any value but 1 is a wrong drift, for null tests.
        common_noise: give a perturbed or detuned run the noise of the optimal one.
        record: keep one point in this many of each path, as `z`, `w`, `z_drift` and `D`.
        noise: standard normals to use in place of the generator: [trajectory, step] for x alone,
            or [trajectory, step, μ]. Their shape sets `trajectories` and `periods`.
        resamples: bootstrap resamples for the 95% interval; 0 gives a normal interval.
        workers: threads to run on. The result does not depend on it.

    >>> import csoc
    >>> ds = csoc.simulate(csoc.Landau(n=1, s=-1), periods=5, trajectories=1000)
    >>> round(float(ds["action_cv_mean"].sel(component="em")), 3)
    -1.5
    """
    if not isinstance(state, Landau | Background):
        raise checks.Refusal("state", state, "a csoc.Landau or a csoc.Background")
    record = checks.plain("record", record)
    periods = _listed(periods)
    ensemble = Ensemble(
        state,
        state.start(xi0),
        checks.steps_per_period(steps_per_period),
        checks.seed(seed),
        integrator_name(integrator),
        directions(policy),
        checks.detune(detune),
        checks.flag("common_noise", common_noise),
        checks.whole("record", 0, limits.STEPS)(int(record) if record in (False, True) else record),
    )
    amplitude, resamples = checks.amplitude(amplitude), checks.resamples(resamples)
    workers = checks.whole("workers", 1, 4096)(workers)
    if isinstance(state, Background):
        from csoc.theory.compile import compile_background  # SymPy loads for backgrounds only

        ensemble = replace(ensemble, program=compile_background(state, ensemble.xi0))

    given = None
    if noise is not None:
        given = _given(noise, ensemble, amplitude, periods, trajectories)
        trajectories, periods = len(given), given.shape[1] / ensemble.steps_per_period
    if trajectories is None:
        trajectories = 1 if record else 10_000
    horizons = _horizons(5 if periods is None else periods, ensemble)
    block = Block(
        ensemble,
        tuple(map(ensemble.steps, horizons)),
        (amplitude,),
        range(checks.trajectories(trajectories)),
    )
    if not block.total_steps:
        raise checks.Refusal("periods", periods, "a horizon of at least one step")
    checks.recorded(len(block.trajectories) * ensemble.sample_count(block.steps[0]) * bool(record))

    fixed = {k: v for k, v in vars(state).items() if k in ("n", "s", "B", "ky", "pz", "epsilon")}
    fixed |= getattr(state, "parameters", {})
    fixed |= {k: getattr(ensemble, k) for k in ("steps_per_period", "xi0", "integrator", "detune")}
    fixed["amplitude"] = amplitude
    if np.iterable(periods):
        grid = Grid({}, [block], fixed, horizons)
    else:
        grid = Grid({}, [block], fixed | {"periods": horizons[0]}, None)
    ds = labelled(grid, _run(block, given, workers))
    summary = summarise(ds, resamples, ensemble.seed)
    versions = {"format_version": FORMAT, "numerics_version": NUMERICS, "csoc": __version__}
    attrs = {**summary.attrs, **versions, "seed": ensemble.seed}
    return described(ds.assign(summary).assign_attrs(attrs))


def _listed(periods: Any) -> Any:
    """Several horizons as a list, however they were held."""
    if hasattr(periods, "shape"):
        return np.asarray(periods).tolist()
    return list(periods) if np.iterable(periods) and not isinstance(periods, str) else periods


def _horizons(periods: Any, ensemble: Ensemble) -> list[float]:
    horizons = [
        checks.periods(value) for value in (periods if isinstance(periods, list) else [periods])
    ]
    if not horizons or len(set(horizons)) < len(horizons) or (ensemble.record and horizons[1:]):
        raise checks.Refusal("periods", periods, "distinct horizons, and just one when recording")
    return horizons


def _given(
    noise: ArrayLike, ensemble: Ensemble, amplitude: float, periods: Any, trajectories: int | None
) -> NDArray[np.float64]:
    """The user's noise as [trajectory, step, μ], checked against the other arguments."""
    try:
        g = np.asarray(noise)
    except ValueError:
        raise InputError("noise has no regular shape: its rows differ in length") from None
    if g.dtype.kind not in "fiu" or not g.size or g.ndim < 2 or g.shape[2:] not in ((), (4,)):
        raise InputError(
            "noise must be real and of shape [trajectory, step] or [trajectory, step, 4], "
            f"not {g.dtype} of shape {g.shape}"
        )
    if not np.isfinite(g).all():
        raise InputError("noise holds NaN or infinity")
    if trajectories is not None and checks.trajectories(trajectories) != len(g):
        raise checks.Refusal("trajectories", trajectories, f"{len(g)}, the length of the noise")
    if periods is not None and (
        isinstance(periods, list) or ensemble.steps(checks.periods(periods)) != g.shape[1]
    ):
        raise checks.Refusal("periods", periods, f"none: the noise has {g.shape[1]} steps")
    if g.ndim == 3:
        return g
    channels = setup(ensemble, amplitude)[0].channels
    if set(channels) - {1}:
        raise InputError(
            f"this run evolves the coordinates μ = {channels}, so noise must have the shape "
            "[trajectory, step, 4]"
        )
    return np.broadcast_to(g[:, :, None], (*g.shape, 4))


def _run(block: Block, noise: NDArray[np.float64] | None, workers: int) -> Arrays:
    """The block's variables, computed chunk by chunk."""
    steps, order = np.unique(block.steps, return_inverse=True)
    ascending = replace(block, steps=tuple(steps.tolist()))
    share = cost.BLOCK * -(-len(block.trajectories) // (4 * workers * cost.BLOCK))
    length = min(cost.chunk_shape(ascending).trajectories, share) if workers > 1 else None

    def run(chunk: Block) -> Arrays:
        span = chunk.trajectories
        rows = None if noise is None else noise[span.start : span.stop]
        return outputs(chunk, *compute(chunk, noise=rows))

    parts = run_threads(run, list(cost.chunks(ascending, length)), workers)
    return {name: np.concatenate([p[name] for p in parts], axis=2)[order] for name in parts[0]}
