"""An ensemble's kernel, its numbers and its start, at one amplitude."""

import math

import numpy as np

from csoc.ensembles.ensemble import Ensemble
from csoc.kernels import control
from csoc.kernels.extras import Extras
from csoc.kernels.programs import Code
from csoc.kernels.sweep import ConstantValues
from csoc.physics import starts
from csoc.physics.policy import CYCLE, Field
from csoc.states import derived
from csoc.states.base import Kernel


def _constants(ensemble: Ensemble, amplitude: float) -> ConstantValues:
    """Those of `control.Constants`."""
    epsilon, beta, h = ensemble.state.epsilon, ensemble.state.units.beta, ensemble.h
    along_field, spread = isinstance(ensemble.policy, Field), math.sqrt(h * ensemble.diffusion)
    return {
        "h": h,
        "epsilon": epsilon,
        "signed_step": epsilon * h,
        "diffusion": ensemble.diffusion,
        "time_noise": complex(1, epsilon) * spread,
        "space_noise": complex(1, -epsilon) * spread,
        "beta": beta,
        "light_squared": 1 / beta,
        "leading": -4 / beta,
        "series_bound": control.SMALL / beta,
        "detune": ensemble.detune,
        "push": epsilon * amplitude / (1 if along_field else math.sqrt(beta)),
        "push_squared": amplitude**2 / beta,
        "policy": np.array(CYCLE if along_field else ensemble.policy, dtype=np.float64),
        "control": derived.constants(ensemble.programs.control),
        "observables": derived.constants(ensemble.programs.observables),
    }


def extras(ensemble: Ensemble, amplitude: float) -> Extras:
    _, field, observables = ensemble.programs
    return Extras(
        ensemble.steered(amplitude),
        bool(ensemble.record),
        ensemble.bellman,
        field and Code.of("control", field),
        observables and Code.of("observer", observables),
    )


def setup(ensemble: Ensemble, amplitude: float, paths: range) -> Kernel:
    state = ensemble.state
    points = starts.positions(ensemble.xi0, state.n, ensemble.stream(amplitude), paths)
    own = state.kernel(ensemble, extras(ensemble, amplitude), points)
    return own._replace(constants={**_constants(ensemble, amplitude), **own.constants})
