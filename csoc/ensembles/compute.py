"""Runs one block through its kernel."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from csoc.ensembles.spec import Block, Ensemble
from csoc.kernels import control, generated, poles
from csoc.kernels.driver import integrate
from csoc.kernels.landau import LandauModel
from csoc.kernels.sweep import Constants, Model
from csoc.physics.integrators import INTEGRATORS
from csoc.physics.landau import Landau, hermite_roots

Setup = tuple[Model, Constants, Mapping[str, complex]]  # the last holds non-zero starting fields


def _landau(ensemble: Ensemble, state: Landau, steered: bool) -> Setup:
    roots, beta, n = hermite_roots(state.n), state.units.beta, state.n
    # The cap keeps each pole term below 1/√h, and that bounds D under the optimal drift.
    largest_D = 2 + 2 * n + 2 * np.abs(roots).sum() / ensemble.h**0.5 + n**2 / ensemble.h
    model = LandauModel(
        ensemble.integrator,
        odd=n % 2 == 1,
        paired=n > 1,
        shifted=state.ky != 0,
        steered=steered,
        weak=bool(not steered and beta * largest_D < control.WEAK),
        recorded=bool(ensemble.record),
    )
    scheme = INTEGRATORS[ensemble.integrator]
    constants = {
        **poles.constants(roots, ensemble.h),
        "energy": (1 / beta + state.p**2 + 2 * n + 1 + state.s) ** 0.5,
        "p": state.p,
        "kappa": state.kappa,
        "one_plus_s": 1 + state.s,
        "kick": ensemble.kick,
        "noise_turn": scheme.noise_turn(ensemble.angle),
        "gain": scheme.gain(ensemble.angle),
        "gain_squared": scheme.gain(ensemble.angle) ** 2,
    }
    return model, constants, {"xi": ensemble.xi0, "drifted1": ensemble.xi0 - state.kappa}


def setup(ensemble: Ensemble, amplitude: float) -> Setup:
    """The kernel of an ensemble at one amplitude, its numbers and its start."""
    state, steered = ensemble.state, ensemble.steered(amplitude)
    if isinstance(state, Landau):
        model, constants, start = _landau(ensemble, state, steered)
    else:
        program = ensemble.program
        assert program is not None, "a background is derived before it is simulated"
        model = generated.GeneratedModel.of(
            program, steered=steered, recorded=bool(ensemble.record)
        )
        constants, start = generated.constants(program), {}
        for mu, value in enumerate(state.start_point(ensemble.xi0)):
            start |= {f"z{mu}": value if mu in model.channels else np.nan, f"drifted{mu}": value}
    shared = control.constants(
        ensemble.h, state.epsilon, state.units.beta, amplitude, ensemble.detune, ensemble.policy
    )
    return model, {**shared, **constants}, start


def compute(
    block: Block,
    resume: tuple[int, NDArray[np.complex128]] | None = None,
    noise: NDArray[np.float64] | None = None,
) -> tuple[tuple[str, ...], NDArray[np.complex128]]:
    """The fields' names and the data of a block whose horizons ascend.

    `resume` is an earlier step and the state[amplitude, field, trajectory] there. `noise` is
    [trajectory, step, μ] and replaces the generator.
    """
    ensemble, count = block.ensemble, len(block.trajectories)
    checkpoints = np.concatenate([ensemble.samples(steps) for steps in block.steps])
    runs = []
    for index, amplitude in enumerate(block.amplitudes):
        model, constants, nonzero = setup(ensemble, amplitude)
        first = np.array([[nonzero.get(name, 0)] for name in model.fields], dtype=np.complex128)
        states = integrate(
            model,
            constants,
            resume[1][index] if resume else first.repeat(count, axis=1),
            checkpoints,
            key=ensemble.stream(amplitude),
            first_trajectory=block.trajectories.start,
            first_step=resume[0] if resume else 0,
            noise=None if noise is None else noise[:, :, list(model.channels)],
        )
        runs.append(states.reshape(len(block.steps), 1, -1, len(model.fields), count))
    return model.fields, runs[0] if len(runs) == 1 else np.concatenate(runs, axis=1)
