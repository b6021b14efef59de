"""Shows how far a build or a run has come, on one of Nengo's progress bars."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from nengo.utils.progress import Progress, ProgressBar, to_progressbar

# The usual bar shows only once the work has taken this long, and is then drawn this often.
DELAY_SECONDS = 0.3
INTERVAL_SECONDS = 0.1


class Tracker:
    def __init__(self, wanted: bool | ProgressBar | None, progress: Progress) -> None:
        self._progress = progress
        self._wanted = wanted
        self._is_usual = not isinstance(wanted, ProgressBar)
        self._due = time.monotonic() + DELAY_SECONDS
        self.bar: ProgressBar | None = None if self._is_usual else wanted
        is_watched = (sys.stdout is not None and sys.stdout.isatty()) or "ipykernel" in sys.modules
        self._is_shown = not self._is_usual or (bool(wanted) and is_watched)

    def step(self, count: int = 1) -> None:
        if not self._is_shown:
            return
        self._progress.step(min(count, self._progress.max_steps - self._progress.n_steps))
        if self._is_usual and time.monotonic() < self._due:
            return
        self.bar = self.bar or to_progressbar(self._wanted)
        self.bar.update(self._progress)
        self._due = time.monotonic() + INTERVAL_SECONDS


@contextmanager
def tracking(wanted: bool | ProgressBar | None, during: str, after: str, steps: int) -> Iterator[Tracker]:
    progress = Progress(during, after, steps)
    tracker = Tracker(wanted, progress)
    try:
        with progress:
            yield tracker
        if tracker.bar is not None:
            tracker.bar.update(progress)
    finally:
        if tracker.bar is not None:
            tracker.bar.close()
