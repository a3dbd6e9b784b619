"""Runs the blocks of `simulate` in this process, with a progress bar, until Ctrl-C."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from csoc.ensembles import cost
from csoc.ensembles.backends import run_threads
from csoc.ensembles.blocks import Block
from csoc.ensembles.compute import Computation
from csoc.ensembles.outputs import outputs
from csoc.ensembles.spec import BLOCK
from csoc.physics import checks
from csoc.simulation.arguments import Noise
from csoc.states.base import Arrays

LEG_SECONDS = 0.2  # that a kernel runs before Python sees a Ctrl-C
QUIET_SECONDS = 1.0  # before a bar appears


def _watched() -> bool:
    """Whether someone sees the error stream as it is written: in a terminal, or a notebook."""
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


@contextmanager
def bar(total: int, unit: str, progress: bool | None) -> Iterator[Callable[[int], object]]:
    """Gives a function that counts work as done."""
    if not (_watched() if progress is None else checks.flag("progress", progress)):
        yield lambda count: None
        return
    from tqdm import tqdm

    delay = 0 if progress else QUIET_SECONDS
    with tqdm(
        desc="csoc", total=total, unit=f" {unit}", unit_scale=total > 9999, leave=False, delay=delay
    ) as shown:
        yield shown.update


class Runner:
    def __init__(self, workers: int, advance: Callable[[int], object]) -> None:
        self.workers, self.advance = workers, advance
        self.stopped, self.lock = threading.Event(), threading.Lock()

    def _chunk(self, chunk: Block, noise: Noise) -> Arrays:
        rows = None if noise is None else noise[chunk.paths.start : chunk.paths.stop]
        computation = Computation(chunk, noise=rows)
        while not computation.finished:
            if self.stopped.is_set():
                return {}
            before = chunk.steps_after(computation.step)
            computation.advance(LEG_SECONDS)
            with self.lock:
                self.advance(before - chunk.steps_after(computation.step))
        return outputs(chunk, computation.fields, computation.data)

    def run(self, block: Block, noise: Noise) -> Arrays:
        """The block's variables, computed chunk by chunk."""
        steps, order = np.unique(block.steps, return_inverse=True)
        ascending = replace(block, steps=tuple(steps.tolist()))
        if self.workers == 1:
            parts = [self._chunk(chunk, noise) for chunk in cost.chunks(ascending)]
        else:
            share = BLOCK * -(-len(block.trajectories) // (4 * self.workers * BLOCK))
            chunks = cost.chunks(ascending, min(cost.chunk_shape(ascending).trajectories, share))
            try:
                parts = run_threads(lambda each: self._chunk(each, noise), [*chunks], self.workers)
            except BaseException:
                self.stopped.set()  # the other threads end with their leg
                raise
        return {name: np.concatenate([p[name] for p in parts], axis=2)[order] for name in parts[0]}
