"""Seeded runs of every kernel, whose per-trajectory values the first release fixed.

`data/released.npz` is what `python -m tests.released FILE` wrote with csoc 1.0.0. Never write it
again: a seed keeps its numbers.
"""

import sys

import numpy as np

import csoc
from csoc import Background, Landau

SIZE = {"periods": [0.13, 0.7], "steps_per_period": 101, "trajectories": 5, "seed": 11}
STEERED = {"amplitude": 1e-5, "detune": 1.2, "policy": ["x", [0, 3, 4]]}
RECORDED = {"record": 30, "periods": 0.7}

STATES = {
    "ground": Landau(0, 1),
    "odd": Landau(1, -1),
    "paired": Landau(2, 1, epsilon=-1),
    "odd and paired": Landau(5, -1),
    "shifted": Landau(1, 1, ky=2e7, pz=1e-23),
    "strong": Landau(3, -1, B=1e8),
    "free": Background.named("free", qx=2, qz=-1),
    "symmetric_gauge": Background.named("symmetric_gauge"),
    "symmetric_gauge with a node": Background.named("symmetric_gauge", n=2, s=1, epsilon=-1),
    "sech2": Background.named("sech2"),
    "volkov": Background.named("volkov", a=2, omega=3),
    "typed": Background(
        [0, "-y*(1/2 + b*(x^2 + y^2))", "x*(1/2 + b*(x^2 + y^2))", 0],
        "exp(-(x^2 + y^2)/4 - b*(x^2 + y^2)^2/4 - i*C*ct)",
        {"b": 0.001},
        origin=[0, 0, 0.5, 0],
    ),
}
VARIANTS = {
    "plain": {},
    "steered": STEERED,
    "common noise": {"amplitude": 1e-5, "common_noise": True},
    "recorded": RECORDED,
    "steered and recorded": STEERED | RECORDED,
}
RUNS = {
    f"{name}, {integrator}, {variant}": (state, SIZE | options | {"integrator": integrator})
    for name, state in STATES.items()
    for integrator in (("euler", "split") if isinstance(state, Landau) else ("euler",))
    for variant, options in VARIANTS.items()
}


def trajectories(run):
    state, options = RUNS[run]
    ds = csoc.simulate(state, **options)
    return {f"{run}: {name}": ds[name].values for name in ds if "trajectory" in ds[name].dims}


if __name__ == "__main__":
    arrays = {name: values for run in RUNS for name, values in trajectories(run).items()}
    np.savez_compressed(sys.argv[1], **arrays)
