"""Which endings use up one of a job's retries."""

from pathlib import Path

from heomdpt.study.journal import Journal
from heomdpt.study.slurm.ending import Ending, Setback
from heomdpt.study.store import Store

PATIENCE = 5
"""How many submissions in a row may achieve nothing, through no fault of theirs."""


class Retries:
    """For a job whose work is all or nothing: only an interruption is free."""

    def __init__(self) -> None:
        self.fruitless = 0

    def settle(self, ending: Ending) -> Setback:
        """Enter an ending that left work undone."""
        self.fruitless += 1
        return Setback(ending, ending is not Ending.INTERRUPTED or self.fruitless > PATIENCE)


class SolveRetries(Retries):
    """For a job that solves points. The time limit is free too, while going on can help."""

    def __init__(self, manifest: str, name: str) -> None:
        super().__init__()
        self.journal, self.batch = Journal.of(manifest)
        self.name = name
        self.setbacks: list[Setback] = []
        self.journal.keep_setbacks(name, self.setbacks)
        self._points = self._state_of_points()

    def settle(self, ending: Ending) -> Setback:
        before, self._points = self._points, self._state_of_points()
        advanced = self._points != before
        self.fruitless = 0 if advanced else self.fruitless + 1
        # The kernel kills for memory without a word, but so does a person: once proves nothing.
        if ending is Ending.KILLED and any(ending is other for other, _ in self.setbacks):
            ending = Ending.MEMORY
        free = ending is Ending.INTERRUPTED
        if ending is Ending.TIME:
            attempt = 1 + sum(setback.counted for setback in self.setbacks)
            free = advanced or not self.batch.is_longest(
                self.batch.allotment(attempt, self.setbacks)
            )
        self.setbacks.append(Setback(ending, not free or self.fruitless > PATIENCE))
        self.journal.keep_setbacks(self.name, self.setbacks)
        return self.setbacks[-1]

    def _state_of_points(self) -> list[object]:
        folder = Store(self.batch.results).folder
        records = [task.record for lane in self.batch.lanes for task in lane]
        return [(_changed(folder / record), self.journal.failure(record)) for record in records]


def _changed(path: Path) -> int | None:
    try:
        return path.stat().st_mtime_ns
    except OSError:
        return None
