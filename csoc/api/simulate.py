"""One ensemble in memory, on the same kernels and noise as the workflow."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from csoc.analysis import action, evolution
from csoc.analysis.labels import Run
from csoc.api import arguments
from csoc.api.in_memory import computed
from csoc.ensembles import evolving
from csoc.ensembles.blocks import Block
from csoc.ensembles.ensemble import Ensemble
from csoc.ensembles.grid import Grid
from csoc.experiments.recipe import Recipe
from csoc.physics import checks
from csoc.physics.expressions import named
from csoc.physics.integrators import integrator_name
from csoc.physics.policy import PolicyLike, amplitude_of, policy_of
from csoc.states.base import State
from csoc.version import __version__

MOST_KEPT = 10**6  # paths times horizons, up to which observables come with the actions


def simulate(
    state: State,
    *,
    periods: float | Sequence[float] | None = None,
    steps_per_period: int = 2000,
    trajectories: int | None = None,
    seed: int = 0,
    xi0: complex | str = 1.0,
    integrator: str = "euler",
    amplitude: float = 0.0,
    policy: PolicyLike = "cycle",
    detune: float = 1.0,
    common_noise: bool = False,
    record: int = 0,
    noise: ArrayLike | None = None,
    resamples: int = 0,
    workers: int = 1,
    diffusion: float = 1.0,
    bellman: bool = False,
    observables: Mapping[str, str] | None = None,
    actions: bool | None = None,
    frames: int = 0,
    snapshots: Sequence[float] = (),
    progress: bool | None = None,
) -> xr.Dataset:
    """Integrate dz^μ = w^μ dt + √d (1 + iεη^{μμ}) dW^μ and average the action along the paths.

    Actions are left-point time averages of the Lagrangian, S/(ħωT). `S_em_raw`, `S_kin_raw` and
    `xi_end` are complex, over `trajectory`. `action_mean` and its relatives are over `component`
    and follow the paper's prescription: em gains a counterterm, and kin is 0 by convention.

    What is simulated:
        state: a `Landau` state or a `Background`.
        xi0: the start, in magnetic lengths from the guiding centre. It may be complex, "origin" for
            z = 0, "gaussian(centre, width)", or "born" for the density φ² of a Landau state.
        periods: the horizon, 5 by default. Several become checkpoints of the same paths.
        diffusion: d, the factor on the paper's σ². The counterterm is 0 at any d but 1.

    How finely:
        steps_per_period: steps in one cyclotron period.
        trajectories: the size of the ensemble, 10,000 by default, or 1 when recording.
        integrator: "euler", the paper's, or "split", which is stable at long horizons.

    The noise:
        seed: with the physical settings, it picks the noise.
        noise: standard normals to use in place of the generator: [trajectory, step] for x alone,
            or [trajectory, step, μ]. Their shape sets `trajectories` and `periods`.

    A control other than the optimal drift:
        amplitude: the distance R of a perturbed control from the drift, over c; or a, below.
        policy: the perturbation's directions: "cycle", an axis, or a list of axes and vectors.
            Or a field f, by coordinate, for δw = a·f(z): {"x": "i*x"}.
        detune: a factor on wˣ. Any value but 1 is a wrong drift, for null tests.
        common_noise: give a perturbed or detuned run the noise of the optimal one.

    What is measured:
        bellman: also sum `S_bellman`, the action with its terminal cost.
        observables: expressions by name, such as {"x2": "x^2"}, for `observable_mean`.
        actions: whether observables come with the actions, which take memory for each path at each
            horizon. By default they do, up to a million of those.
        record: keep one point in this many of each path, as `z`, `w`, `z_drift` and `D`.
        frames, snapshots: with observables, the number of evenly spaced times, and further times,
            at which to keep the paths' density in the complex plane.
        resamples: bootstrap resamples for the 95% interval; 0 gives a normal interval.

    How it runs, which changes no result:
        workers: threads to run on.
        progress: whether to show a bar. By default a long run has one in a terminal or notebook.

    >>> import csoc
    >>> ds = csoc.simulate(csoc.Landau(n=1, s=-1), periods=5, trajectories=1000)
    >>> round(float(ds["action_cv_mean"].sel(component="em")), 3)
    -1.5
    """
    if isinstance(state, type) or not isinstance(state, State):
        raise checks.Refusal("state", state, "a csoc.Landau or a csoc.Background")
    ensemble = Ensemble(
        state,
        state.start(xi0),
        checks.steps_per_period(steps_per_period),
        checks.seed(seed),
        integrator_name(integrator),
        policy_of(policy),
        checks.detune(detune),
        checks.flag("common_noise", common_noise),
        arguments.thinning(record),
        checks.diffusion(diffusion),
        checks.flag("bellman", bellman),
    )
    amplitude, resamples = amplitude_of(ensemble.policy, amplitude), checks.resamples(resamples)
    grid, given = arguments.cell(ensemble, amplitude, periods, trajectories, noise)
    times = arguments.times(snapshots)
    grids = _grids(grid, observables, actions, checks.frames(frames), times)
    analyse = partial(_summary, snapshots=times, resamples=resamples, seed=ensemble.seed)
    recipe = Recipe(grids, analyse, {"csoc": __version__, "seed": ensemble.seed})
    given = arguments.fitted(given, [grid.cells[0] for grid in grids.values()])
    return recipe.dataset(computed([recipe], workers, progress, given), lazily=False)


def _grids(
    grid: Grid[Block], observables: object, actions: object, frames: int, snapshots: Sequence[float]
) -> dict[str, Grid[Any]]:
    """All that is to be run, by its role."""
    [block] = grid.cells
    if not (texts := named("observables", {} if observables is None else observables)):
        if frames or snapshots or actions is False:
            allowed = 'at least one, as in {"x2": "x^2"}, with frames, snapshots or actions=False'
            raise checks.Refusal("observables", observables, allowed)
        return {"actions": grid}
    longest = max(grid.periods or [grid.sweep.fixed["periods"]])
    found = evolving.grids(grid, texts, longest, frames, snapshots)
    if block.ensemble.record or block.ensemble.bellman:
        actions = True
    elif actions is None:
        actions = len(block.trajectories) * len(block.steps) <= MOST_KEPT
    return found | {"actions": grid} if checks.flag("actions", actions) else found


def _summary(
    runs: Mapping[str, Run], snapshots: Sequence[float], resamples: int, seed: int
) -> xr.Dataset:
    if "actions" not in runs:
        return evolution.summarise(runs, snapshots)
    ds = runs["actions"].with_summary(action.summarise(runs["actions"], resamples, seed))
    if "main" in runs:
        observed = evolution.summarise(runs, snapshots)
        ds = observed.assign(ds).assign_attrs(ds.attrs)
    return ds
