"""Runs the blocks of `simulate` in this process, with a progress bar, until Ctrl-C."""

import sys
import threading
from dataclasses import replace
from types import TracebackType
from typing import Any, Self

import numpy as np

from csoc.ensembles import cost
from csoc.ensembles.backends import run_threads
from csoc.ensembles.compute import Computation
from csoc.ensembles.outputs import outputs
from csoc.ensembles.spec import Block
from csoc.simulation.arguments import Noise
from csoc.states.base import Arrays

LEG_SECONDS = 0.2  # that a kernel runs before Python sees a Ctrl-C
QUIET_SECONDS = 1.0  # before a bar appears


def _watched() -> bool:
    """Whether someone sees the error stream as it is written: in a terminal, or a notebook."""
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


class Runner:
    def __init__(self, steps: int, workers: int, progress: bool | None) -> None:
        self.workers, self.stopped, self.lock = workers, threading.Event(), threading.Lock()
        self.bar: Any = None
        if _watched() if progress is None else progress:
            from tqdm import tqdm

            self.bar = tqdm(
                desc="csoc",
                total=steps,
                unit=" steps",
                unit_scale=True,
                leave=False,
                delay=0 if progress else QUIET_SECONDS,
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: Any, error: BaseException | None, trace: TracebackType | None) -> None:
        self.stopped.set()  # the other threads end with their leg
        if self.bar is not None:
            self.bar.close()

    def _chunk(self, chunk: Block, noise: Noise) -> Arrays:
        rows = None if noise is None else noise[chunk.paths.start : chunk.paths.stop]
        computation = Computation(chunk, noise=rows)
        while not computation.finished:
            if self.stopped.is_set():
                return {}
            before = chunk.steps_after(computation.step)
            computation.advance(LEG_SECONDS)
            with self.lock:
                if self.bar is not None:
                    self.bar.update(before - chunk.steps_after(computation.step))
        return outputs(chunk, computation.fields, computation.data)

    def run(self, block: Block, noise: Noise) -> Arrays:
        """The block's variables, computed chunk by chunk."""
        steps, order = np.unique(block.steps, return_inverse=True)
        ascending = replace(block, steps=tuple(steps.tolist()))
        if self.workers == 1:
            parts = [self._chunk(chunk, noise) for chunk in cost.chunks(ascending)]
        else:
            share = cost.BLOCK * -(-len(block.trajectories) // (4 * self.workers * cost.BLOCK))
            chunks = cost.chunks(ascending, min(cost.chunk_shape(ascending).trajectories, share))
            parts = run_threads(lambda chunk: self._chunk(chunk, noise), list(chunks), self.workers)
        return {name: np.concatenate([p[name] for p in parts], axis=2)[order] for name in parts[0]}
