"""The kinds of cell.

A `Block` is paths, which are cut into chunks, and a `Problem` is solved whole. A `Goal` is a mean
to a precision: it asks for cells of those two kinds, round after round, by what the last showed.
"""

from collections.abc import Iterator, Sequence

from csoc.ensembles.blocks import Block
from csoc.ensembles.goal import Goal
from csoc.ensembles.problem import Problem
from csoc.ensembles.pursuit import Pursuit
from csoc.ensembles.source import Source

Cell = Block | Problem | Goal


def rounds(cells: Sequence[Cell], source: Source) -> Iterator[list[Block | Problem]]:
    """What to compute. `source` must have each round before the next is asked for."""
    pursuits = [Pursuit(cell, source).rounds() for cell in cells if isinstance(cell, Goal)]
    wanted = [cell for cell in cells if not isinstance(cell, Goal)]
    while wanted := wanted + [cell for each in pursuits for cell in next(each, [])]:
        yield wanted
        wanted = []


def keys_of(cells: Sequence[Cell]) -> set[str]:
    """The names in a store of all that some cells may come to use."""
    return {key for c in cells for key in (c.possible_keys if isinstance(c, Goal) else [c.key])}
