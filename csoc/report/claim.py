"""What a check finds of one of the paper's claims, and how evidence becomes a verdict."""

from enum import Enum
from typing import Any, NamedTuple

import numpy as np

AGREES = 4  # standard errors within which a measurement agrees with a claim
REFUTES = 6  # and past which it refutes it. In between, another seed might say otherwise


class Verdict(Enum):
    HOLDS = "holds"
    PRESCRIBED = "holds by prescription"
    MISPRINT = "misprint"
    FAILS = "does not hold"
    UNDECIDED = "not decided by this run"


class Evidence(NamedTuple):
    key: str  # in `statements`
    text: str
    verdict: Verdict | None  # a finding of ours has none
    source: str = "derived"  # or the experiment that it was measured in


def show(value: object) -> str:
    """An exact number as it is written in prose."""
    return str(value).replace("*I", "i").replace("I", "i").replace("-", "−")


def exactly(
    as_it_stands: object, otherwise: Verdict = Verdict.FAILS, then: object = True
) -> Verdict:
    """`otherwise` needs `then`: that the prescription, or the correction, does make it true."""
    if as_it_stands:
        return Verdict.HOLDS
    return otherwise if then else Verdict.FAILS


def measured(gap: Any, sem: Any, slack: Any = 0.0) -> Verdict:
    """Whether all gaps are 0, give or take a known `slack` and their standard errors."""
    excess = np.abs(gap) - slack
    if np.any(excess > REFUTES * sem):
        return Verdict.FAILS
    return Verdict.HOLDS if np.all(excess <= AGREES * sem) else Verdict.UNDECIDED


def prescribed(raw: Verdict, physical: Verdict) -> Verdict:
    """For a claim that the paper makes of its physical values."""
    return (
        Verdict.PRESCRIBED if physical is Verdict.HOLDS and raw is not Verdict.HOLDS else physical
    )


def overall(verdicts: list[Verdict]) -> Verdict:
    """The weakest that was decided."""
    order = (Verdict.FAILS, Verdict.MISPRINT, Verdict.PRESCRIBED, Verdict.HOLDS)
    return next((each for each in order if each in verdicts), Verdict.UNDECIDED)
