"""The fixed groups of paths over which values are summed.

They do not depend on chunks, so neither does any mean. They grow with the paths' numbers, so that a
large ensemble has few of them.
"""

from bisect import bisect_right
from typing import NamedTuple

MOMENTS = ("mean", "second", "third", "fourth")  # the last three are sums of centred powers


class Groups(NamedTuple):
    smallest: int
    each: int  # so many groups have one size, and then it doubles,
    doublings: int  # so many times

    def edge(self, group: int) -> int:
        """The number of a group's first path."""
        doubled = min(group // self.each, self.doublings)
        earlier = self.each * (2**doubled - 1)
        return self.smallest * (earlier + (group - self.each * doubled) * 2**doubled)

    def whole(self, paths: int) -> int:
        """How many groups some paths fill."""
        return bisect_right(range(paths + 1), paths, key=self.edge) - 1

    def holding(self, paths: int) -> int:
        """How many groups it takes to hold some paths."""
        return self.whole(paths - 1) + 1


OF_OBSERVABLES = Groups(4096, 8, 4)
OF_PAIRS = Groups(256, 4, 7)
