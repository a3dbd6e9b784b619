"""The time to a given accuracy, each side with its best scheme and step."""

import math
import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import csoc
from benchmarks.timing import one_core, race
from csoc.analysis import trust
from csoc.ensembles.blocks import Block
from csoc.ensembles.compute import compute
from csoc.ensembles.ensemble import Ensemble

TARGET = 0.01  # the RMS error of em
STEPS = (6, 8, 12, 18, 25, 35, 50, 70, 100, 140, 200, 280, 400, 560, 800, 1100)  # a period
PILOTS = tuple(2048 << k for k in range(8))  # paths that are added, until the bias is known
PATIENCE = 3  # seconds after which a pilot settles for knowing it to half the target

CASES = {  # each with its horizon; at a longer one, a few paths would reach the poles of sech2
    "n = 1": (csoc.Landau(1), 5),
    "n = 4": (csoc.Landau(4), 5),
    "symmetric_gauge": (csoc.Background.named("symmetric_gauge"), 5),
    "sech2": (csoc.Background.named("sech2"), 1),
}

Sampler = Callable[[int, int], Any]  # from the steps a period and the paths, each path's raw em


class Choice(NamedTuple):
    seconds: float  # as projected from the pilot
    scheme: str
    steps: int
    paths: int
    bias: float


def _ours(case: str, integrator: str, steps: int, paths: int) -> Any:
    state, periods = CASES[case]
    options = {"steps_per_period": steps, "trajectories": paths, "integrator": integrator}
    ds = csoc.simulate(state, periods=periods, seed=paths, **options)
    return ds.get("S_em_cv", ds["S_em_raw"]).values.real


def _tried(scheme: str, sample: Sampler, steps: int, truth: float, limit: float) -> Choice:
    """The paths that this step needs. Its time is infinite if its bias alone is too large."""
    values, taken = np.empty(0), 0.0
    for paths in PILOTS:
        start = time.perf_counter()
        values = np.append(values, sample(steps, paths))
        taken += time.perf_counter() - start
        with np.errstate(all="ignore"):
            bias, sem = values.mean() - truth, values.std() / math.sqrt(len(values))
        if not (abs(bias) < TARGET + 2 * sem and values.std() < 10):
            break
        if (least := taken / len(values) * values.var() / TARGET**2) > limit:
            return Choice(least, scheme, steps, 0, bias)  # too slow even with no bias
        if sem < (TARGET / 2 if taken > PATIENCE else TARGET / 10):
            break
    room = TARGET**2 - max(0, bias**2 - sem**2)
    if not (room > 0 and sem < TARGET / 2):
        return Choice(math.inf, scheme, steps, 0, bias)
    paths = max(trust.FEWEST_IF_BOUNDED, math.ceil(values.var() / room))
    return Choice(paths * taken / len(values), scheme, steps, paths, bias)


def _best(schemes: Mapping[str, Sampler], truth: float) -> Choice:
    """Each scheme takes finer steps until it is, or must soon be, slower than the best so far."""
    best = Choice(math.inf, "", STEPS[-1], 0, math.nan)
    for scheme, sample in schemes.items():
        sample(STEPS[0], 1)  # compiles
        for steps in STEPS:
            if steps > 2 * best.steps:
                break
            choice = _tried(scheme, sample, steps, truth, 2 * best.seconds)
            if best.seconds < choice.seconds < math.inf:
                break
            best = min(best, choice)
    return best


def _kernel_alone(case: str, choice: Choice) -> Callable[[], Any]:
    state, periods = CASES[case]
    ensemble = Ensemble(state, 1.0, choice.steps, 0, choice.scheme)
    return partial(compute, Block(ensemble, (choice.steps * periods,), (0.0,), range(choice.paths)))


def to_target() -> None:
    """The time to an RMS error of 0.01 in em, against diffrax, on one core."""
    from benchmarks import solvers

    for case, (state, periods) in CASES.items():
        is_landau = isinstance(state, csoc.Landau)
        fine = (4000, 50_000) if is_landau else (50, 3_000_000)
        truth = _ours(case, "split", *fine).mean()
        ours = {name: partial(_ours, case, name) for name in ("split", "euler")}
        theirs = {name: partial(solvers.raw_em, case, name, periods) for name in solvers.SOLVERS}
        own, other = _best(ours, truth), _best(theirs, truth)
        entries = {
            "csoc": partial(ours[own.scheme], own.steps, own.paths),
            "kernel": _kernel_alone(case, own),
            "diffrax": partial(theirs[other.scheme], other.steps, other.paths),
        }
        with one_core():
            whole, kernel, peer = (seconds for seconds, _ in race(entries).values())
        print(f"{case}: {peer / whole:.1f} times; the kernel alone {peer / kernel:.0f} times")
        for choice, seconds in ((own, whole), (other, peer)):
            print(
                f"  {choice.scheme:6}{choice.steps:5} steps a period{choice.paths:8} paths  "
                f"bias {choice.bias:+.4f}{1e3 * seconds:9.1f} ms"
            )
