"""A sweep's progress: a bar on a terminal or in a notebook, or else occasional lines in the log."""

import contextlib
import json
import logging
import time
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import NamedTuple

from tqdm import tqdm

from theory.progress import SHORTEST_GAP, Count, as_clock, has_a_screen, in_a_notebook, next_line_at

#: Seconds between bookmarks, besides those for each line in the log and at the end.
BOOKMARK_SECONDS = 5.0
_BAR = "{percentage:5.1f}%|{bar}| {desc}"

log = logging.getLogger(__name__)


class Bookmark(NamedTuple):
    """How far a sweep has said that it is, in replicas. Nothing is harmed if that is lost."""

    path: Path
    #: Tells this sweep from another in the same store.
    identity: str

    def read(self) -> float:
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
            return float(json.loads(self.path.read_bytes())[self.identity])
        return 0.0

    def write(self, reached: float) -> None:
        with contextlib.suppress(OSError):
            self.path.parent.mkdir(exist_ok=True)
            partial = self.path.with_suffix(".partial")
            partial.write_text(json.dumps({self.identity: reached}))
            partial.replace(self.path)

    def drop(self) -> None:
        with contextlib.suppress(OSError):
            self.path.unlink()


class Progress:
    """Counts in replicas, of which a running one has done some share.

    A share falls when a replica goes back to its checkpoint, or finds that it must run longer. What
    is shown then stands still until the work has caught up, while the time left follows the work.
    """

    def __init__(
        self,
        done: int,
        total: int,
        shown: bool,
        bookmark: Bookmark | None = None,
        theory: Count | None = None,
    ) -> None:
        self._done, self._total, self._bookmark, self._theory = done, total, bookmark, theory
        self._shares: dict[Hashable, float] = {}
        #: What earlier runs did, which tells nothing of this one's pace.
        self._inherited = float(done)
        self._resumed: set[Hashable] = set()
        self._furthest = min(max(done, bookmark.read() if bookmark else 0), total)
        self._bar = None
        if shown and has_a_screen():
            self._bar = tqdm(
                total=total,
                initial=self._furthest,
                leave=in_a_notebook(),
                bar_format=_BAR,
                miniters=0,
            )
        self._started = time.monotonic()
        #: Waiting in a queue and compiling tell nothing of the pace either.
        self._last_idle = self._started
        self._next_line, self._next_bookmark = SHORTEST_GAP, BOOKMARK_SECONDS

    def resume(self, run: Hashable) -> None:
        """The run goes on from a checkpoint."""
        if run not in self._shares:
            self._resumed.add(run)

    def move(self, shares: Mapping[Hashable, float]) -> None:
        self._inherited += sum(shares[run] for run in self._resumed & shares.keys())
        self._resumed -= shares.keys()
        self._shares |= shares
        if self._reached() <= self._inherited:
            self._last_idle = time.monotonic()
        self._show()

    def finish(self, run: Hashable) -> None:
        self._done += 1
        self._shares.pop(run, None)

    def seconds_left(self) -> float | None:
        """Replicas that have not started are taken to cost as much as those that have."""
        reached = self._reached()
        if reached <= self._inherited:
            return None
        busy = time.monotonic() - self._last_idle
        simulating = busy / (reached - self._inherited) * (self._total - reached)
        return max(simulating, (self._theory and self._theory.seconds_left()) or 0)

    def report(self) -> None:
        """Called when the store is up to date, so that a line never claims more than it holds."""
        self._show()
        elapsed = time.monotonic() - self._started
        line_is_due = self._bar is None and elapsed >= self._next_line
        if line_is_due or elapsed >= self._next_bookmark:
            self._next_bookmark = elapsed + BOOKMARK_SECONDS
            self._keep_the_place()
        if line_is_due:
            self._next_line = next_line_at(elapsed)
            percent = f"{100 * self._furthest / self._total:.2f}% done"
            has_moved = self._reached() > self._inherited
            log.info("%s: %s", percent if has_moved else "starting", self._summary())

    def close(self) -> None:
        self._keep_the_place()
        if self._bar is not None:
            self._bar.close()

    def _show(self) -> None:
        self._furthest = max(self._furthest, self._reached())
        if self._bar is not None:
            self._bar.set_description_str(self._summary(), refresh=False)
            self._bar.update(self._furthest - self._bar.n)

    def _keep_the_place(self) -> None:
        if self._bookmark and self._furthest > self._done:
            self._bookmark.write(self._furthest)
        elif self._bookmark:
            self._bookmark.drop()

    def _reached(self) -> float:
        return min(self._done + sum(list(self._shares.values())), self._total)

    def _summary(self) -> str:
        elapsed, left = time.monotonic() - self._started, self.seconds_left()
        text = f"{self._done} of {self._total} replicas"
        if self._theory and self._theory.done < self._theory.total:
            text += f" and {self._theory}"
        text += f" after {as_clock(elapsed)}"
        return text if left is None else f"{text}, about {as_clock(left)} left"
