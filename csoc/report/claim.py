"""A claim of the paper, with the evidence and the verdict that were computed for it."""

from enum import Enum
from typing import NamedTuple


class Verdict(Enum):
    HOLDS = "holds"
    PRESCRIBED = "holds by prescription"
    FAILS = "does not hold as printed"


class Claim(NamedTuple):
    statement: str
    evidence: str
    verdict: Verdict
    source: str = "derived"  # or the experiment that it was measured in


def show(value: object) -> str:
    """An exact number as it is written in prose."""
    return str(value).replace("*I", "i").replace("I", "i").replace("-", "−")


def verdict(as_measured: object, with_prescription: object = False) -> Verdict:
    """Whether something is true as it stands, true once the paper's rule is applied, or neither."""
    if as_measured:
        return Verdict.HOLDS
    return Verdict.PRESCRIBED if with_prescription else Verdict.FAILS
