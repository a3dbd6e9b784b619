"""Computes what a store lacks. Workers write their chunks themselves."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from csoc.ensembles import backends, cost
from csoc.ensembles.blocks import Block, Cell, Position
from csoc.ensembles.settings import Backend
from csoc.store import coverage, unfinished
from csoc.store.chunks import Chunk, ChunkStore

LATENCY = 90.0  # seconds that another host's files may take to show: NFS caches a folder for 60


class Task(NamedTuple):
    """One chunk that is still to be computed."""

    store: ChunkStore
    block: Block[Cell]
    resume: int  # the last step before its horizons that finished chunks hold, or 0
    earlier: Sequence[Chunk]  # those chunks
    reached: int  # the step that it has got to

    @property
    def steps(self) -> int:
        return self.block.steps_after(self.reached)


def missing(
    store: ChunkStore,
    blocks: Sequence[Block[Cell]],
    chunk_size: int | None,
    *,
    discard_damaged: bool = True,
) -> list[Task]:
    """The tasks that would make some blocks whole."""
    tasks: dict[object, Task] = {}
    for block in blocks:
        chunks = store.chunks(block.ensemble.key, discard_damaged=discard_damaged)
        shape = cost.chunk_shape(block, chunk_size)
        for gap in coverage.gaps(block, chunks):
            holding = [chunk for chunk in chunks if gap.resume and gap.resume in chunk.steps]
            for part in cost.cut(gap.block, shape):
                span = part.trajectories
                earlier = [chunk for chunk in holding if coverage.overlap(span, chunk.trajectories)]
                reached = max(gap.resume, unfinished.step(store, part))
                tasks[store.path(part)] = Task(store, part, gap.resume, earlier, reached)
    return list(tasks.values())


def _start(task: Task) -> Position | None:
    if saved := unfinished.load(task.store, task.block):
        return saved
    if task.resume:
        _, state = coverage.read(replace(task.block, steps=(task.resume,)), task.earlier)
        return Position(task.resume, state[0, :, 0])
    return None


def work(task: Task, seconds: float) -> Task | None:
    """Compute a chunk for about this long, store what there is, and return what is left."""
    store, block = task.store, task.block
    if not store.path(block).is_dir():  # another run may have done it meanwhile
        deadline = time.monotonic() + seconds
        computation = block.ensemble.computation(block, _start(task))
        while not computation.finished:
            computation.advance(min(cost.LEG_SECONDS, seconds / 4))
            if time.monotonic() > deadline and not computation.finished:
                unfinished.save(store, block, computation.position)
                return task._replace(reached=computation.step)
        store.write(block, computation.fields, computation.data)
    unfinished.forget(store, block)
    return None


def fill(
    store: ChunkStore,
    tasks: Sequence[Task],
    advanced: Callable[[int, bool], None],
    backend: Backend,
    threads: int,
) -> None:
    """Run the tasks. `advanced` is told the steps of each turn, and whether a chunk is finished."""

    def done(task: Task, rest: Task | None) -> None:
        advanced(task.steps - (rest.steps if rest else 0), rest is None)

    if tasks:
        backends.run(work, tasks, done, backend, threads, store.root)


def incomplete(
    store: ChunkStore, blocks: Sequence[Block[Cell]], patience: float
) -> Block[Cell] | None:
    """A block that the store lacks a part of, even after waiting for so many seconds."""
    deadline = time.monotonic() + patience
    for block in blocks:
        while coverage.gaps(block, store.chunks(block.ensemble.key)):
            if time.monotonic() >= deadline:
                return block
            time.sleep(1)
    return None
