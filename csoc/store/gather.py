"""A grid's stored trajectories as lazy arrays, read a bounded piece at a time."""

import math
import uuid
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from itertools import pairwise, product
from operator import getitem
from typing import Any

import dask.array
import numpy as np

from csoc.ensembles import cost
from csoc.ensembles.blocks import Block, Cell, Grid
from csoc.ensembles.outputs import EXTRA_DIMS
from csoc.states.base import Arrays
from csoc.store import coverage
from csoc.store.chunks import Chunk, ChunkStore

# Sums over trajectories are taken in runs of this length whatever the rest of the grid is, so a
# longer grid changes no digit of a mean.
TRAJECTORY_RUN = 65536
PIECE_BYTES = 48 * 2**20


def _piece_shape(grid: Grid[Cell], shape: Sequence[int]) -> list[int]:
    """As much of the trailing axes of [*cell, horizon, amplitude, trajectory] as fits a piece."""
    each = max(
        cost.size(Block(block.ensemble, (max(block.steps),), (0,), range(1)))
        for block in grid.blocks
    )
    room = max(1, PIECE_BYTES // each)
    piece = [min(shape[-1], TRAJECTORY_RUN, room)]
    for length in reversed(shape[:-1]):
        piece.insert(0, max(1, min(length, room // math.prod(piece))))
    return piece


def gather(store: ChunkStore, grid: Grid[Cell]) -> dict[str, dask.array.Array]:
    """Each variable as [*cell, horizon, amplitude, trajectory, ...]. NaN pads a short path."""
    first = grid.blocks[0]
    shape = (*grid.shape, len(first.steps), len(first.amplitudes), len(first.trajectories))
    samples = max(block.ensemble.sample_count(max(block.steps)) for block in grid.blocks)
    chunks_of = cache(store.chunks)
    load_chunk = lru_cache(maxsize=2)(Chunk.load)  # several pieces in a row come from one chunk

    def variables(block: Block[Cell]) -> Arrays:
        stored = coverage.read(block, chunks_of(block.ensemble.key), load_chunk)
        return block.ensemble.outputs(block, *stored)

    lengths = {"sample": samples, **first.ensemble.lengths}
    template = {
        name: ([lengths[dim] for dim in EXTRA_DIMS.get(name, ())], array.dtype)
        for name, array in variables(replace(first, trajectories=range(0))).items()
    }

    def load(parts: Sequence[slice]) -> Arrays:
        *cells, horizons, amplitudes, trajectories = parts
        numbers = np.arange(len(grid.blocks)).reshape(grid.shape)[tuple(cells)]
        size = [part.stop - part.start for part in parts]
        piece = {
            name: np.full(size + extra, False if dtype == np.bool_ else np.nan, dtype)
            for name, (extra, dtype) in template.items()
        }
        for cell, number in np.ndenumerate(numbers):
            block = grid.blocks[int(number)]
            wanted = block.steps[horizons], block.amplitudes[amplitudes]
            part = Block(block.ensemble, *wanted, block.trajectories[trajectories])
            for name, array in variables(part).items():
                piece[name][(*cell, *map(slice, array.shape))] = array
        return piece

    cuts = [
        [slice(*ends) for ends in pairwise([*range(0, length, step), length])]
        for length, step in zip(shape, _piece_shape(grid, shape), strict=True)
    ]
    sizes = [tuple(part.stop - part.start for part in axis) for axis in cuts]
    token = uuid.uuid4().hex
    pieces = dict(zip(np.ndindex(*map(len, cuts)), product(*cuts), strict=True))
    loads = {(f"load-{token}", *index): (partial(load, parts),) for index, parts in pieces.items()}
    arrays = {}
    for name, (extra, dtype) in template.items():
        graph: dict[Any, Any] = {
            (f"{name}-{token}", *key[1:], *[0] * len(extra)): (getitem, key, name) for key in loads
        }
        chunks = (*sizes, *((length,) for length in extra))
        arrays[name] = dask.array.Array(loads | graph, f"{name}-{token}", chunks, dtype)
    return arrays
