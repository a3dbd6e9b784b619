"""Runs one block through its kernel."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from csoc.ensembles import cost
from csoc.ensembles.spec import Block, Ensemble, Position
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


class Computation:
    """A block whose horizons ascend, taken a leg at a time. Where a leg ends changes no bit.

    `noise` is [trajectory, step, μ] and replaces the generator.
    """

    def __init__(
        self, block: Block, start: Position | None = None, noise: NDArray[np.float64] | None = None
    ) -> None:
        self.block, self.noise = block, noise
        self.kernels = [setup(block.ensemble, amplitude) for amplitude in block.amplitudes]
        self.fields = self.kernels[0][0].fields
        self.points = np.concatenate([block.ensemble.samples(steps) for steps in block.steps])
        self.step, self.state, kept = start or self._origin()
        amplitudes, *rest = self.state.shape
        self.kept = np.empty((amplitudes, len(self.points), *rest), dtype=np.complex128)
        self.count = 0  # of the points that are kept so far
        if kept is not None:
            self.count = kept.shape[1]
            self.kept[:, : self.count] = kept

    def _origin(self) -> Position:
        first = [[[start.get(name, 0)] for name in self.fields] for _, _, start in self.kernels]
        count = len(self.block.trajectories)
        return Position(0, np.array(first, dtype=np.complex128).repeat(count, axis=2))

    @property
    def finished(self) -> bool:
        return self.count == len(self.points)

    @property
    def position(self) -> Position:
        return Position(self.step, self.state, self.kept[:, : self.count])

    @property
    def data(self) -> NDArray[np.complex128]:
        """The finished block, as [horizon, amplitude, sample, field, trajectory]."""
        amplitudes, _, *rest = self.kept.shape
        return self.kept.reshape(amplitudes, len(self.block.steps), -1, *rest).swapaxes(0, 1)

    def advance(self, seconds: float) -> None:
        """Take the steps of about this much time."""
        stop = min(int(self.points[-1]), self.step + cost.steps_in(self.block, seconds))
        reached = int(np.searchsorted(self.points, stop, side="right"))
        checkpoints = np.append(self.points[self.count : reached], stop)
        for index, (model, constants, _) in enumerate(self.kernels):
            states = integrate(
                model,
                constants,
                self.state[index],
                checkpoints,
                key=self.block.ensemble.stream(self.block.amplitudes[index]),
                first_trajectory=self.block.trajectories.start,
                first_step=self.step,
                noise=None if self.noise is None else self.noise[:, :stop, list(model.channels)],
            )
            self.kept[index, self.count : reached], self.state[index] = states[:-1], states[-1]
        self.step, self.count = stop, reached


def compute(
    block: Block,
    resume: tuple[int, NDArray[np.complex128]] | None = None,
    noise: NDArray[np.float64] | None = None,
) -> tuple[tuple[str, ...], NDArray[np.complex128]]:
    """The fields' names and the data of a block, from its start or from an earlier position."""
    computation = Computation(block, resume and Position(resume[0], resume[1].copy()), noise)
    while not computation.finished:
        computation.advance(cost.LEG_SECONDS)
    return computation.fields, computation.data
