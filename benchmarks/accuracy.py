"""The time to a given accuracy, and whether the stated errors hold."""

import math
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import numpy as np

import csoc
from benchmarks.timing import one_core, race
from tests.truths import TRUTHS, coverage

TARGET = 1e-3  # the RMS error of em
STEPS = (6, 9, 13, 20, 30, 45, 70, 100, 150)  # a period, at which a solver's bias is measured
PILOT = 2**16  # paths for that
TIMED = 8192  # paths, from which a solver's time is scaled

CASES = {  # each with its horizon; at a longer one, a few paths would reach the poles of sech2
    "n = 1": (csoc.Landau(1), 5),
    "n = 4": (csoc.Landau(4), 5),
    "symmetric_gauge": (csoc.Background.named("symmetric_gauge"), 5),
    "sech2": (csoc.Background.named("sech2"), 1),
}

Sampler = Callable[[int, int], Any]  # from the steps a period and the paths, each path's raw em


class Choice(NamedTuple):
    seconds: float  # scaled from a few of the paths
    solver: str
    steps: int
    paths: int


def _projected(solver: str, sample: Sampler, truth: float) -> Choice:
    """The cheapest step and paths, from the finest step whose bias stands out of the noise.

    Below that the bias is taken to fall as the square of the step, or faster if it was seen to.
    That flatters a solver wherever paths meet a node, and Euler's everywhere.
    """
    seen: list[tuple[int, float]] = []
    for steps in STEPS:
        with np.errstate(all="ignore"):
            values = sample(steps, PILOT)
            bias, spread = abs(values.mean() - truth), values.std()
        if spread < 10 and bias < 3 * spread / math.sqrt(PILOT):
            break
        seen += [(steps, bias)] if spread < 10 else []
    if not spread < 10:
        return Choice(math.inf, solver, 0, 0)
    order = 2.0
    if len(seen) > 1:
        (coarse, large), (fine, small) = seen[-2:]
        order = max(order, math.log(large / small) / math.log(fine / coarse))
    allowed = TARGET / math.sqrt(1 + 2 * order)  # the bias at which the work is least
    steps = math.ceil(seen[-1][0] * (seen[-1][1] / allowed) ** (1 / order)) if seen else steps
    paths = math.ceil(spread**2 / (TARGET**2 - allowed**2))
    with one_core():
        [(seconds, _)] = race({solver: partial(sample, steps, TIMED)}, 3).values()
    return Choice(seconds * paths / TIMED, solver, steps, paths)


def _ours(case: str, tolerance: float, seeds: Any) -> Any:
    state, periods = CASES[case]
    return csoc.simulate(state, periods=periods, tolerance=tolerance, seed=next(seeds))


def to_target() -> None:
    """A whole call with a tolerance of 1e-3, pilots included, against diffrax, on one core."""
    from benchmarks import solvers

    for case, (_, periods) in CASES.items():
        ours = partial(_ours, case, TARGET, count())
        truth = ours()["action_raw_estimate"].sel(component="em").item()
        samplers = {name: partial(solvers.raw_em, case, name, periods) for name in solvers.SOLVERS}
        best = min(_projected(name, sample, truth) for name, sample in samplers.items())
        entries = {"csoc": ours, "diffrax": partial(samplers[best.solver], best.steps, TIMED)}
        with one_core():
            (seconds, ds), (of_a_few, _) = race(entries).values()
        theirs = of_a_few * best.paths / TIMED
        print(
            f"{case:16} csoc {seconds:.3f} s, met: {ds['tolerance_met'].item()}; {best.solver} "
            f"{theirs:.0f} s, {best.steps} steps a period, {best.paths:.1e} paths; "
            f"{theirs / seconds:.0f} times",
            flush=True,
        )
    with one_core():
        [(seconds, ds)] = race({"sech2": partial(_ours, "sech2", 1e-5, count())}, 7).values()
    print(f"sech2 to 1e-5: {seconds:.2f} s, met: {ds['tolerance_met'].item()}")


def errors() -> None:
    """Over 100 seeds: how often two errors cover the truth, and the error over the real RMS."""
    for name in TRUTHS:
        for tolerance in (1e-2, 1e-3, 1e-4):
            found = coverage(name, tolerance, 100)
            print(
                f"{name:12}{tolerance:7.0e}  covered {found.covered:3}  met {found.met:3}  error "
                f"{found.error:.1e}, {found.error / found.rms:.2g} times the RMS",
                flush=True,
            )
