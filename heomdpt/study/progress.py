"""How many of a run's points are done, and how long the rest will take.

    time left = time so far * (estimated cost of the open points) / (that of the points done)

so only the ratios of the estimates count, and waits in a queue are allowed for.
"""

import contextlib
import time
from typing import TYPE_CHECKING, NamedTuple

from heomdpt.study.journal import Journal
from heomdpt.study.store import Store

if TYPE_CHECKING:
    from heomdpt.study.run import Run

_FORECAST = "forecast.txt"
_TRUSTED_SHARE = 0.02
"""Before this share of the cost is done, the time so far is mostly start-up."""


class Tally(NamedTuple):
    """The points of the studies that a run was asked for."""

    done: int
    """Solved by this run or an earlier one, or given up."""
    total: int
    failed: int
    seconds_left: float | None
    final: bool = True
    """False while points may still be added."""

    @property
    def forecast(self) -> str:
        """Such as ``about 3 min left``; empty while nothing is known."""
        if self.seconds_left is None:
            return ""
        return f"about {duration(self.seconds_left)} left{'' if self.final else ' in this round'}"


class Meter:
    """Follows a run from another thread, without looking at each of its records."""

    def __init__(self, run: "Run") -> None:
        self.run = run
        self._store = Store(run.configuration.results, read_only=True)
        self._store.arrivals()
        self._arrived: set[str] = set()
        self._start = self._last_change = time.monotonic()
        self._spent = 0.0

    def read(self) -> Tally:
        """The count at this moment."""
        self._arrived.update(self._store.arrivals())
        given_up = {path.stem for path in self.run.journal.folder.glob("*.failed")}
        total, costs, final = self.run.workload()
        unsolved = costs.keys() - self._arrived
        failed = {record for record in unsolved if record.rpartition("/")[2] in given_up}
        left = sum(costs[record] for record in unsolved - failed)
        spent = sum(costs[record] for record in costs.keys() - unsolved)
        now = time.monotonic()
        if spent != self._spent:
            self._spent, self._last_change = spent, now
        seconds = None
        if left and spent > _TRUSTED_SHARE * left:
            expected = (self._last_change - self._start) * left / spent
            # Between two points the forecast counts down, but only so far.
            seconds = max(expected - (now - self._last_change), expected / 2)
        return Tally(total - len(unsolved - failed), total, len(failed), seconds, final)

    def publish(self, tally: Tally) -> None:
        """Leave the forecast where ``heomdpt status`` finds it."""
        with contextlib.suppress(OSError):
            (self.run.journal.folder / _FORECAST).write_text(tally.forecast)


def last_forecast(journal: Journal) -> str:
    """What `Meter.publish` left, if anything."""
    with contextlib.suppress(OSError):
        return (journal.folder / _FORECAST).read_text()
    return ""


def duration(seconds: float) -> str:
    """As coarse as a forecast is.

    >>> [duration(seconds) for seconds in (0.2, 42, 200, 9000)]
    ['1 s', '42 s', '3 min', '2.5 h']
    """
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
