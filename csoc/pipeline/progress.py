"""Progress as plain lines, which read as well in a log as on a terminal."""

import sys
import threading
import time

FIRST_PAUSE = 2.0  # seconds between lines; it grows with the run, so that a log stays short


def duration(seconds: float) -> str:
    """A time to two digits or so, in a fitting unit."""
    for unit, length in (("years", 365.25 * 86400), ("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 1 else "under 1 s"


class Progress:
    def __init__(self, label: str, chunks: int, steps: int, seconds: float) -> None:
        """`seconds` is the estimate. Short work says nothing."""
        self.label, self.chunks, self.steps = label, chunks, steps
        self.chunks_done = self.steps_done = 0
        self.started = self.spoke = time.monotonic()
        self.lock = threading.Lock()
        self.announced = seconds > FIRST_PAUSE
        if self.announced:
            self._say(f"computing {chunks} chunks, {steps:.3g} steps")

    def _say(self, text: str) -> None:
        print(f"{self.label}: {text}", file=sys.stderr, flush=True)

    def advance(self, steps: int, finished: bool) -> None:
        """Count some steps, which may have finished a chunk."""
        with self.lock:
            self.chunks_done += finished
            self.steps_done += steps
            now = time.monotonic()
            elapsed = now - self.started
            if self.chunks_done == self.chunks:
                if self.announced or elapsed > FIRST_PAUSE:
                    self._say(f"done in {duration(elapsed)}")
            elif self.steps_done and now - self.spoke > min(60, max(FIRST_PAUSE, elapsed / 20)):
                self.spoke, share = now, self.steps_done / self.steps
                left = duration(elapsed / share - elapsed)
                self._say(f"{self.chunks_done} of {self.chunks} chunks, {share:.0%}, {left} left")
