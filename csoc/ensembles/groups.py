"""The fixed groups of paths over which observables are summed.

They do not depend on chunks, so neither does any mean. They grow with the paths' numbers, so that a
large ensemble has few of them.
"""

from bisect import bisect_right

SMALLEST = 4096
DOUBLINGS = 4  # of a group's size, after each `EACH` groups
EACH = 8

MOMENTS = ("mean", "second", "third", "fourth")  # the last three are sums of centred powers


def edge(group: int) -> int:
    """The number of a group's first path."""
    doublings = min(group // EACH, DOUBLINGS)
    return SMALLEST * (EACH * (2**doublings - 1) + (group - EACH * doublings) * 2**doublings)


def whole(paths: int) -> int:
    """How many groups some paths fill."""
    return bisect_right(range(paths + 1), paths, key=edge) - 1
