"""Policies: the seed directions that a perturbed control cycles through, one a step."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from csoc import limits
from csoc.physics import checks

Direction = tuple[float, ...]
Policy = tuple[Direction, ...]
PolicyLike = str | Sequence[str | Sequence[float]]

_AXES = {"x": (1.0, 0.0, 0.0), "y": (0.0, 1.0, 0.0), "z": (0.0, 0.0, 1.0)}
_CYCLE = ("+x", "+y", "+z", "-x", "-y", "-z")
_ALLOWED = (
    f"'cycle', an axis such as 'x' or '-y', or a list of up to {limits.POLICY_DIRECTIONS} "
    "axes and non-zero vectors [x, y, z]"
)


def directions(policy: object) -> Policy:
    """The unit vectors of a policy.

    >>> directions(["-x", [0, 3, 4]])
    ((-1.0, 0.0, 0.0), (0.0, 0.6, 0.8))
    """
    if hasattr(policy, "shape"):
        policy = np.asarray(policy).tolist()
    if isinstance(policy, str):
        policy = _CYCLE if policy.strip().lower() == "cycle" else [policy]
    seeds = list(policy) if isinstance(policy, Iterable) else []
    if not 1 <= len(seeds) <= limits.POLICY_DIRECTIONS:
        raise checks.Refusal("policy", policy, _ALLOWED)
    return tuple(_direction(seed) for seed in seeds)


def _direction(seed: object) -> Direction:
    if isinstance(seed, str):
        name = seed.strip().lower()
        if name[-1:] in _AXES and name[:-1] in ("", "+", "-"):
            return tuple(0.0 - v if name[0] == "-" else v for v in _AXES[name[-1]])
    elif isinstance(seed, Iterable):
        vector = [checks.finite("policy")(v) for v in seed]
        if len(vector) == 3 and (length := math.hypot(*vector)):
            return tuple(v / length for v in vector)
    raise checks.Refusal("policy", seed, _ALLOWED)


CYCLE = directions("cycle")
