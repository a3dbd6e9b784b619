"""Which parts of a block a set of chunks holds, and reading a block from them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from csoc.ensembles.blocks import Block
from csoc.errors import StoreError
from csoc.store.chunks import Chunk, DamagedChunk

REPAIR = "Run `csoc verify --repair`, then the workflow again"


class Gap(NamedTuple):
    """A block that is not stored, and the last stored step before its first horizon, or 0."""

    block: Block
    resume: int


def damaged(cell: object, error: DamagedChunk) -> DamagedChunk:
    return DamagedChunk(f"the cell {cell} is damaged. {error}. {REPAIR}")


def overlap(first: range, second: range) -> range:
    return range(max(first.start, second.start), min(first.stop, second.stop))


def _strips(span: range, chunks: Sequence[Chunk]) -> Iterator[tuple[range, list[Chunk]]]:
    """The span cut at every chunk's edge, each strip with the chunks that cross it."""
    starting = defaultdict(list)
    edges = {span.start, span.stop}
    for chunk in chunks:
        if common := overlap(span, chunk.trajectories):
            starting[common.start].append(chunk)
            edges |= {common.start, common.stop}
    active: list[Chunk] = []
    for low, high in pairwise(sorted(edges)):
        active = [chunk for chunk in active if chunk.trajectories.stop > low] + starting[low]
        yield range(low, high), active


def gaps(block: Block, chunks: Sequence[Chunk]) -> list[Gap]:
    """The parts of a block that no chunk holds."""
    wanted = {step for step, no in zip(block.steps, block.unmeasured, strict=True) if not no} or {0}
    found: dict[tuple[tuple[int, ...], int, tuple[float, ...]], list[range]] = defaultdict(list)
    for strip, crossing in _strips(block.trajectories, chunks):
        stored: dict[float, set[int]] = defaultdict(set)
        for chunk in crossing:
            for amplitude in chunk.amplitudes:
                stored[amplitude] |= set(chunk.steps)
        alike = defaultdict(list)
        for amplitude in sorted(block.amplitudes):
            if missing := sorted(wanted - stored[amplitude]):
                earlier = [step for step in stored[amplitude] if step < missing[0]]
                resume = max(earlier, default=0) if block.ensemble.resumable else 0
                alike[tuple(missing), resume].append(amplitude)
        for (steps, resume), amplitudes in alike.items():
            spans = found[steps, resume, tuple(amplitudes)]
            joins = spans and spans[-1].stop == strip.start
            spans.append(range(spans.pop().start if joins else strip.start, strip.stop))
    return [
        Gap(Block(block.ensemble, steps, amplitudes, span), resume)
        for (steps, resume, amplitudes), spans in found.items()
        for span in spans
    ]


def _matches(wanted: Sequence[float], held: Sequence[float]) -> tuple[list[int], list[int]]:
    """Positions in `wanted`, and the positions of the same values in `held`."""
    place = {value: index for index, value in enumerate(held)}
    found = [index for index, value in enumerate(wanted) if value in place]
    return found, [place[wanted[index]] for index in found]


def read(
    block: Block,
    chunks: Sequence[Chunk],
    load: Callable[[Chunk], NDArray[np.complex128]] = Chunk.load,
) -> tuple[tuple[str, ...], NDArray[np.complex128]]:
    """The fields' names and the data of a block. Anything less than all of it is an error."""
    if not chunks:
        raise StoreError(f"the cell {block.ensemble} has no stored trajectories. {REPAIR}")
    span = block.trajectories
    filled = np.zeros((len(block.steps), len(block.amplitudes), len(span)), dtype=bool)
    filled[block.unmeasured] = True
    # One chunk is always loaded, since only that checks the names of its fields.
    needed = [
        chunk
        for chunk in chunks
        if overlap(span, chunk.trajectories)
        and not set(block.steps).isdisjoint(chunk.steps)
        and not set(block.amplitudes).isdisjoint(chunk.amplitudes)
    ] or [chunks[0]]
    fields = needed[0].fields
    samples = block.ensemble.sample_count(max(block.steps))
    data = np.zeros((*filled.shape[:2], samples, len(fields), len(span)), dtype=np.complex128)
    for chunk in needed:
        try:
            stored = load(chunk)
        except DamagedChunk as error:
            raise damaged(block, error) from None
        common = overlap(span, chunk.trajectories)
        horizons, stored_horizons = _matches(block.steps, chunk.steps)
        amplitudes, stored_amplitudes = _matches(block.amplitudes, chunk.amplitudes)
        if not (common and horizons and amplitudes):
            continue
        here, there = (
            slice(common.start - part.start, common.stop - part.start)
            for part in (span, chunk.trajectories)
        )
        into = np.ix_(horizons, amplitudes)
        data[..., here][into] = stored[..., there][np.ix_(stored_horizons, stored_amplitudes)]
        filled[..., here][into] = True
    if not filled.all():
        lacking = span.start + np.flatnonzero(~filled.all(axis=(0, 1)))
        raise StoreError(
            f"the cell {block.ensemble} lacks {len(lacking)} trajectories, from number "
            f"{lacking[0]} on. {REPAIR}"
        )
    return fields, data
