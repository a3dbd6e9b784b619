"""Estimates of time and size, and the cutting of a block into chunks by them.

The rates are the benchmark's with AVX-512, rounded up. They steer chunks, jobs and resources,
never a result.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from csoc.ensembles.spec import Block, Ensemble
from csoc.physics.landau import Landau

BLOCK = 64  # trajectories that a kernel advances together
CHUNK_BYTES = 16 * 2**20
CHUNK_SECONDS = 0.02  # to write, check and read one chunk
LEG_SECONDS = 1.0  # that a kernel runs before Python looks at the clock


def _nanoseconds(ensemble: Ensemble, steered: bool) -> float:
    """The time of one step of one trajectory on one core."""
    state = ensemble.state
    if not isinstance(state, Landau):
        return 6.0
    drift = (0.3 + 0.2 * state.n if state.n else 0.0) + 2.0 * steered
    evaluations = 1 if ensemble.integrator == "euler" else 2
    return 1.0 + evaluations * drift + 3.0 * bool(ensemble.record)


def seconds(block: Block) -> float:
    """The kernel's time on one core."""
    ensemble = block.ensemble
    lanes = BLOCK * math.ceil(len(block.trajectories) / BLOCK)
    rate = _nanoseconds(ensemble, ensemble.steered(max(block.amplitudes)))
    return 1e-9 * rate * max(block.steps) * len(block.amplitudes) * lanes


def steps_in(block: Block, time: float) -> int:
    """How many steps all of a block takes in some seconds."""
    return math.ceil(time / seconds(replace(block, steps=(1,))))


def size(block: Block) -> int:
    """At least the bytes of the block's data."""
    ensemble = block.ensemble
    points = sum(ensemble.sample_count(steps) for steps in block.steps) * len(block.amplitudes)
    return 16 * (20 if ensemble.record else 8) * points * len(block.trajectories)


class Shape(NamedTuple):
    """The extent of a chunk."""

    amplitudes: int
    trajectories: int


def chunk_shape(block: Block, chosen: int | None = None) -> Shape:
    """A block of t seconds is cut into about 2 t^⅔ chunks of at least half a second.

    Larger work then gets both more chunks, to share out, and longer ones, to spare the file system.
    The cut is along trajectories, of which `chosen` sets the number, and along amplitudes where
    that gives too few chunks.
    """
    count, t = len(block.trajectories), seconds(block)
    pieces = max(1, math.floor(2 * min(t, t ** (2 / 3))))
    by_time = BLOCK * math.ceil(count / pieces / BLOCK)
    by_size = max(1, CHUNK_BYTES * count // size(block))
    length = min(count, chosen or min(by_time, by_size - by_size % BLOCK or by_size))
    groups = max(1, pieces // math.ceil(count / length))
    return Shape(math.ceil(len(block.amplitudes) / groups), length)


def chunk_count(block: Block, chosen: int | None = None) -> int:
    shape = chunk_shape(block, chosen)
    groups = math.ceil(len(block.amplitudes) / shape.amplitudes)
    return groups * math.ceil(len(block.trajectories) / shape.trajectories)


def cut(block: Block, shape: Shape) -> Iterator[Block]:
    """The block in chunks of at most this shape."""
    for first in range(0, len(block.trajectories), shape.trajectories):
        span = block.trajectories[first : first + shape.trajectories]
        for low in range(0, len(block.amplitudes), shape.amplitudes):
            amplitudes = block.amplitudes[low : low + shape.amplitudes]
            yield replace(block, amplitudes=amplitudes, trajectories=span)


def chunks(block: Block, chosen: int | None = None) -> Iterator[Block]:
    return cut(block, chunk_shape(block, chosen))
