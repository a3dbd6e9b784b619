"""What an integrator is given."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

Vector = Mapping[int, Any]  # the coordinates that are evolved, by μ
Rates = Callable[[Vector, float], Vector]


class Turns(NamedTuple):
    signed_step: Any  # εh
    noise_turn: Any
