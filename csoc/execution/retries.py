"""Tries a task again after the faults that a network file system has now and then."""

import errno
import time
from collections.abc import Callable
from typing import TypeVar

from csoc.errors import StoreError

TaskT = TypeVar("TaskT")

PAUSES = (0.5, 2.0, 6.0)  # seconds, before each further try
_PASSING = {errno.ETIMEDOUT, errno.ESTALE, errno.EIO, errno.EAGAIN, errno.EBUSY}


def _may_pass(error: BaseException | None) -> bool:
    if isinstance(error, StoreError):
        return _may_pass(error.__cause__)
    return isinstance(error, TimeoutError) or getattr(error, "errno", None) in _PASSING


def retried(
    function: Callable[[TaskT, float], TaskT | None], task: TaskT, seconds: float
) -> TaskT | None:
    pauses = list(PAUSES)
    while True:
        try:
            return function(task, seconds)
        except (OSError, StoreError) as error:
            if not _may_pass(error):
                raise
            if not pauses:
                said = str(error) or type(error).__name__
                raise StoreError(f"a task failed {len(PAUSES) + 1} times: {said}") from error
        time.sleep(pauses.pop(0))
