"""Estimates of time and size, and the cutting of a block into chunks by them.

The rates are the benchmark's with AVX-512, rounded up. They steer chunks, jobs and resources,
never a result.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from csoc.ensembles.spec import Block, Ensemble
from csoc.physics.landau import Landau

BLOCK = 64  # trajectories that a kernel advances together
CHUNK_BYTES = 16 * 2**20
CHUNK_SECONDS = 0.02  # to write, check and read one chunk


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


def size(block: Block) -> int:
    """At least the bytes of the block's data."""
    ensemble = block.ensemble
    points = sum(ensemble.sample_count(steps) for steps in block.steps) * len(block.amplitudes)
    return 16 * (20 if ensemble.record else 8) * points * len(block.trajectories)


def chunk_length(block: Block, chosen: int | None = None) -> int:
    """Trajectories in a chunk.

    A block of t seconds is cut into about 2 t^⅔ chunks of at least half a second. Larger work
    then gets both more chunks, to share out, and longer ones, to spare the file system.
    """
    count = len(block.trajectories)
    if chosen:
        return min(chosen, count)
    t = seconds(block)
    pieces = max(1, math.floor(2 * min(t, t ** (2 / 3))))
    by_time = BLOCK * math.ceil(count / pieces / BLOCK)
    by_size = max(1, CHUNK_BYTES * count // size(block))
    return min(count, by_time, by_size - by_size % BLOCK or by_size)


def chunk_count(block: Block, chosen: int | None = None) -> int:
    return math.ceil(len(block.trajectories) / chunk_length(block, chosen))


def chunks(block: Block, chosen: int | None = None) -> Iterator[Block]:
    """The block cut along its trajectories."""
    length = chunk_length(block, chosen)
    for first in range(0, len(block.trajectories), length):
        yield replace(block, trajectories=block.trajectories[first : first + length])
