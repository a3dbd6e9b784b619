"""Means whose values at a vanishing step are known, and how well estimates cover them."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

import csoc

TIME = 0.3  # periods
TURN = np.exp(2j * np.pi * TIME)
CUBIC = {"A": [0, 0, "x + x^3/1000", 0], "phi": "exp(-x^2/2 - x^4/4000 - i*C*ct)"}
WRONG_DRIFT = {"bellman": True, "diffusion": 0.5, "detune": 1.2, "xi0": 2, "periods": 0.5}
SLOPE = {"kind": "local_optimality", "policy": "f", "policies": {"f": {"x": "i*xi"}}, **WRONG_DRIFT}


def em_by_moments(A, terms=30):
    """The raw em over one period from x = 1, for a zero mode in a potential with this series.

    The generator iA d/dx − i d²/dx² acts on polynomials, and one more column sums L = −A².
    """
    generator = np.zeros((terms + 1, terms + 1), dtype=complex)
    for k in range(1, terms):
        own = A[: terms - k + 1]
        generator[k - 1 : k - 1 + len(own), k] = 1j * k * np.array(own)
        generator[k - 2, k] -= 1j * k * (k - 1)
    square = np.convolve(A, A)[:terms]
    generator[: len(square), terms] = -square
    return expm(2 * np.pi * generator)[:terms, terms].sum().real / (2 * np.pi)


def bellman_over_half_a_period(K):
    """Under wˣ = iKξ, B = −½(K − 1)²ξ², and ⟨ξ²⟩ circles d/K. Here d = ½ and ξ starts at 2."""
    mean_square = 0.5 / K + (4 - 0.5 / K) * np.sinc(2 * K)
    return -0.5 * (K - 1) ** 2 * mean_square


def observed(text, **keys):
    return {"kind": "evolution", "observables": {"o": text}, "frames": 0, "periods": TIME, **keys}


def table(**keys):
    return {"kind": "action_table", "n": 0, "s": -1, "periods": 1, **keys}


_TANH = [0, 1, 0, -1 / 3, 0, 2 / 15, 0, -17 / 315, 0, 62 / 2835, 0, -1382 / 155925]
_SECH2 = [c * 16.0 ** (1 - k) for k, c in enumerate(_TANH)]
_SLOPE = (bellman_over_half_a_period(1.200001) - bellman_over_half_a_period(1.199999)) / 2e-6

# Each has its experiment, the mean's name and its value. Of an action it is the raw em.
TRUTHS = {
    "ξ², n = 0": (observed("xi^2", n=0, xi0=2, diffusion=0.5), "observable", 0.5 + 3.5 * TURN**2),
    "ξ², n = 1": (observed("xi^2", n=1, xi0=1), "observable", 2 - TURN**2),
    "ξ": (observed("xi", n=0, xi0=3, periods=5), "observable", 3),
    "r²": (observed("x^2 + y^2", background="symmetric_gauge"), "observable", 4 - 3 * TURN),
    "em, n = 1": (table(n=1, periods=TIME), "action_raw", -2 + np.sinc(4 * TIME)),
    "em, symmetric": (
        table(background="symmetric_gauge", periods=TIME),
        "action_raw",
        -1 + 0.75 * np.sinc(2 * TIME),
    ),
    "Bellman": (table(**WRONG_DRIFT), None, bellman_over_half_a_period(1.2)),
    "slope": (SLOPE | {"steps_per_period": 100, "trajectories": 8}, "slope", _SLOPE),
    "cubic": (table(background=CUBIC), "action_raw", em_by_moments([0, 1, 0, 1e-3])),
    "sech2": (table(background="sech2"), "action_raw", em_by_moments(_SECH2)),
}


class Coverage(NamedTuple):
    covered: int  # seeds for which the truth is within two errors
    met: int
    error: float  # the stated ones' RMS
    rms: float  # of the real ones


def one_seed(name, tolerance, seed):
    experiment, mean, _ = TRUTHS[name]
    if mean is None:  # only `simulate` takes a wrong drift without a bowl
        ds = csoc.simulate(csoc.Landau(), **WRONG_DRIFT, tolerance=tolerance, seed=seed)
    else:
        config = {"seed": seed, "experiments": {"a": experiment | {"tolerance": tolerance}}}
        ds = csoc.run(config, workers=1)["a"]
    names = (f"{mean or 'bellman'}_estimate", f"{mean or 'bellman'}_error", "tolerance_met")
    return [ds[each].values.flat[0] for each in names]


def coverage(name, tolerance, seeds):
    found = zip(*(one_seed(name, tolerance, seed) for seed in range(seeds)), strict=True)
    values, errors, met = map(np.array, found)
    gaps = abs(values - TRUTHS[name][2])
    rms = (np.sqrt(np.mean(each**2)) for each in (errors, gaps))
    return Coverage(int((gaps <= 2 * errors).sum()), int(met.sum()), *rms)
