"""A progress bar on a terminal or in a notebook, and occasional plain lines in a log file."""

import logging
import sys
import time

from tqdm import tqdm

#: Seconds between lines at first, and at most. The gap grows with the run.
FIRST_GAP, LONGEST_GAP = 10.0, 600.0

log = logging.getLogger(__name__)


class Progress:
    def __init__(self, done: int, total: int, shown: bool) -> None:
        self._done, self._done_before, self._total = done, done, total
        self._bar = None
        notebook = type(sys.stderr).__module__.startswith("ipykernel")
        if shown and (notebook or sys.stderr.isatty()):
            self._bar = tqdm(total=total, initial=done, unit="replica", leave=notebook, smoothing=0)
        self._started = time.monotonic()
        self._next_line = FIRST_GAP

    def advance(self) -> None:
        self._done += 1
        if self._bar is not None:
            self._bar.update()

    def seconds_left(self) -> float | None:
        if self._done == self._done_before:
            return None
        elapsed = time.monotonic() - self._started
        return elapsed / (self._done - self._done_before) * (self._total - self._done)

    def report(self) -> None:
        """Called when the store is up to date, so that a line never claims more than it holds."""
        elapsed = time.monotonic() - self._started
        if self._bar is None and elapsed >= self._next_line and self._done > self._done_before:
            self._next_line = elapsed + min(max(FIRST_GAP, elapsed / 4), LONGEST_GAP)
            left = self.seconds_left() or 0
            times = (tqdm.format_interval(elapsed), tqdm.format_interval(left))
            log.info("%d of %d replicas after %s, about %s left", self._done, self._total, *times)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
