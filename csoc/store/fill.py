"""Computes what a store lacks. Workers write their chunks themselves."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from csoc.ensembles import backends, cost
from csoc.ensembles.compute import compute
from csoc.ensembles.settings import Backend
from csoc.ensembles.spec import Block
from csoc.errors import StoreError
from csoc.store import atomic, coverage
from csoc.store.chunks import Chunk, ChunkStore


class Task(NamedTuple):
    store: ChunkStore
    block: Block
    resume: int
    earlier: Sequence[Chunk]  # those that hold the state at step `resume`

    @property
    def steps(self) -> int:
        return coverage.Gap(self.block, self.resume).steps


def missing(store: ChunkStore, blocks: Sequence[Block], chunk_size: int | None) -> list[Task]:
    """One task for each chunk that is still to be computed. Visibly damaged chunks are dropped."""
    tasks: dict[object, Task] = {}
    for block in blocks:
        chunks = store.chunks(block.ensemble.key, discard_damaged=True)
        length = cost.chunk_length(block, chunk_size)
        for gap in coverage.gaps(block, chunks):
            holding = [chunk for chunk in chunks if gap.resume and gap.resume in chunk.steps]
            for part in cost.chunks(gap.block, length):
                span = part.trajectories
                earlier = [chunk for chunk in holding if coverage.overlap(span, chunk.trajectories)]
                tasks[store.path(part)] = Task(store, part, gap.resume, earlier)
    return list(tasks.values())


def run(task: Task) -> None:
    """Compute one chunk and store it, unless another run has done so meanwhile."""
    if task.store.path(task.block).is_dir():
        return
    resume = None
    if task.resume:
        _, state = coverage.read(replace(task.block, steps=(task.resume,)), task.earlier)
        resume = task.resume, state[0, :, 0]
    task.store.write(task.block, *compute(task.block, resume))


def fill(
    store: ChunkStore,
    blocks: Sequence[Block],
    tasks: Sequence[Task],
    done: Callable[[Task], None],
    backend: Backend,
    threads: int,
) -> dict[str, list[str]]:
    """Run the tasks, confirm that the blocks are whole, and name the chunks of each ensemble."""
    if tasks:
        backends.run(run, tasks, done, backend, threads, store.root / atomic.STAGING)
    names = {}
    for block in blocks:
        chunks = store.chunks(block.ensemble.key)
        if coverage.gaps(block, chunks):
            raise StoreError(
                f"the cell {block.ensemble} is incomplete in {store.root} after its workers "
                "finished. All workers must see this folder at this path"
            )
        names[block.ensemble.key] = [chunk.path.name for chunk in chunks]
    return names
