"""A run's progress: one bar on a terminal, and elsewhere a line now and then."""

import math
import time
from typing import TextIO

from heomdpt.study.progress import Tally

_FIRST_PAUSE_SECONDS = 5
_LONGEST_PAUSE_SECONDS = 300


class Lines:
    """The pauses double, so that the log of a long run stays short."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream
        self._due = -math.inf
        self._pause = _FIRST_PAUSE_SECONDS

    def show(self, tally: Tally, step: str) -> None:
        """``step`` is what the run does besides solving."""
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + self._pause
            self._pause = min(2 * self._pause, _LONGEST_PAUSE_SECONDS)
            self.say(f"{time.strftime('%H:%M:%S')}  {_words(tally, step)}")

    def say(self, text: str) -> None:
        """A message that stays."""
        print(text, file=self.stream, flush=True)

    def close(self) -> None:
        """Leave the stream to others."""


class Bar(Lines):
    """Messages scroll by above it, and it goes away at the end."""

    def __init__(self, stream: TextIO) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

        super().__init__(stream)
        self._progress = Progress(
            TimeElapsedColumn(),
            BarColumn(bar_width=24),
            TextColumn("{task.description}", markup=False),
            console=Console(file=stream),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._progress.add_task("")
        self._progress.start()
        self._progress.console.show_cursor()  # A run that is killed could not bring it back.

    def show(self, tally: Tally, step: str) -> None:
        # Rich stops the clock of a task that is complete, and the tables are still to come.
        done = min(tally.done, tally.total - 1e-9)
        words = _words(tally, step)
        self._progress.update(self._task, completed=done, total=tally.total, description=words)
        self._progress.refresh()

    def say(self, text: str) -> None:
        self._progress.console.out(text, highlight=False)

    def close(self) -> None:
        self._progress.stop()


def _words(tally: Tally, step: str) -> str:
    failed = f"{tally.failed} failed" if tally.failed else ""
    rest = step if tally.done == tally.total else tally.forecast
    return ", ".join(filter(None, [f"{tally.done}/{tally.total} points", failed, rest]))
