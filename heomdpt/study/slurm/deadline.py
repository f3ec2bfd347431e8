"""The moment at which a job stops of its own accord, shortly before SLURM would kill it."""

import os
import sys
import threading
import time
from collections.abc import Callable

from heomdpt.linalg.parallel import World
from heomdpt.study.slurm import commands

_LEAST_MARGIN, _MOST_MARGIN = 15, 120
_HEAD_START = 3
"""Seconds for rank 0 to write its notes before the launcher sees another rank end."""


class Deadline:
    """Ends the process with status 0 when time is up, after ``last_words`` on rank 0.

    All ranks make it together. Compiled code that holds Python's lock can keep it from acting.
    """

    def __init__(self, world: World, minutes: int, last_words: Callable[[], None]) -> None:
        left = world.bcast(commands.seconds_left() if world.rank == 0 else None) or 60 * minutes
        self.seconds = left - min(max(left / 10, _LEAST_MARGIN), _MOST_MARGIN, left / 2)
        """From its making to the stop."""
        self._end = time.monotonic() + self.seconds
        delay, words = (_HEAD_START, None) if world.rank else (0, last_words)
        self._timer = threading.Timer(self.seconds + delay, _stop, [words])
        self._timer.daemon = True
        self._timer.start()

    def allows(self, seconds: float) -> bool:
        """Whether work of this length would end in time."""
        return time.monotonic() + seconds < self._end

    def lift(self) -> None:
        """The work is over."""
        self._timer.cancel()


def _stop(last_words: Callable[[], None] | None) -> None:
    if last_words:
        last_words()
    sys.stderr.flush()
    os._exit(0)
