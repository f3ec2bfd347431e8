"""The process behind the rule ``solve``: one lane of a batch, on one rank or several."""

import math
import signal
import sys
import time
import traceback
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar, cast

from heomdpt.data.result import Result
from heomdpt.errors import InputError, SolveError
from heomdpt.linalg.parallel import abort_on_error, world
from heomdpt.model.core import Model
from heomdpt.model.load.family import Family
from heomdpt.solver.point import WarmStart, solve_point
from heomdpt.study.config.definition import Task
from heomdpt.study.journal import Failure, Journal
from heomdpt.study.scheduling.batch import Batch, memory_cap
from heomdpt.study.store import Store

T = TypeVar("T")
QUIET_SECONDS = 5


class Worker:
    """Only rank 0 touches files; the other ranks follow what it broadcasts."""

    def __init__(self, journal: Journal, batch: Batch, attempt: int) -> None:
        self.journal, self.batch = journal, batch
        self.memory_mb = batch.allotment(attempt).memory_mb
        self.world = world()
        self.store = Store(batch.results)
        self.warm = WarmStart()
        self.family: Family | None = None
        self.solved = 0
        self.last_word = time.monotonic()

    def work(self, lane: int) -> None:
        """Solve the lane's points, then those that other lanes have not reached."""
        own = self.batch.lanes[lane]
        others = self.batch.lanes[lane + 1 :] + self.batch.lanes[:lane]
        for task in [*own, *(task for other in others for task in reversed(other))]:
            self._attend(task, insist=False)
        # What is left is with another process, or has ended a job before. The latter comes last,
        # so that one point that always kills its job does not take the others with it.
        left = self._on_first_rank(
            lambda: sorted(filter(self._is_open, own), key=lambda t: self.journal.deaths(t.record))
        )
        for task in left:
            self._attend(task, insist=True)
        self._say(f"job done, {self.solved} points solved", always=True)

    def short_of_memory(self, lane: int) -> int:
        """How many of the lane's points a later attempt could take deeper."""
        most = self.batch.attempts[-1].memory_mb
        return self._on_first_rank(
            lambda: sum(self._is_open(task, most) for task in self.batch.lanes[lane])
        )

    def _is_open(self, task: Task, memory_mb: float | None = None) -> bool:
        cap = memory_cap(task, memory_mb or self.memory_mb)
        if self.store.is_done(task.record, cap):
            return False
        failure = self.journal.failure(task.record)
        return failure is None or cap > failure.short_of_mb

    def _attend(self, task: Task, insist: bool) -> None:
        if self.world.rank > 0:
            if self.world.bcast(None):
                self._solve(task)
            return
        if not self._is_open(task):
            self.world.bcast(False)
            return
        with self.store.claim(task.record, wait=insist) as claimed:
            ours = claimed and (insist or not self.journal.deaths(task.record))
            if self.world.bcast(ours and self._is_open(task)):
                self.journal.begin(task.record)
                self._keep(task, self._solve(task))
                self.journal.end(task.record)

    def _solve(self, task: Task) -> Result | Failure:
        point = task.point
        request = point.request
        if request.k_max == "auto":
            request = replace(request, max_memory_mb=memory_cap(task, self.memory_mb))
        model = self._build(task)
        if isinstance(model, Failure):
            return model
        name = self.batch.study.describe(point)
        try:
            result = solve_point(
                model, request, warm=self.warm, progress=lambda text: self._say(f"{name}: {text}")
            )
        except InputError as error:
            return Failure(str(error))
        except SolveError as error:
            # The cap of an automatic depth also rules out the methods that need more memory.
            return Failure(str(error), request.max_memory_mb or math.inf)
        except Exception as error:
            # Other ranks may be waiting for this one, and a lack of memory is worth a retry.
            if self.world.size > 1 or isinstance(error, MemoryError):
                raise
            self.warm = WarmStart()
            traceback.print_exc()
            return Failure(f"unexpected {type(error).__name__}: {error}")
        result.inputs |= {
            "model": self.batch.study.source.name,
            "N": point.N,
            "g": point.g,
            "parameters": {
                name: [value.real, value.imag] if isinstance(value, complex) else value
                for name, value in point.parameters
            },
        }
        return result

    def _build(self, task: Task) -> Model | Failure:
        """The model, unless any rank fails to build it."""
        failure = None
        try:
            self.family = self.family or self.batch.study.source.load()
            model = self.family.build(task.point.N, task.point.g, dict(task.point.parameters))
        except InputError as error:
            failure = Failure(str(error))
        return next(filter(None, self.world.allgather(failure)), None) or model

    def _keep(self, task: Task, outcome: Result | Failure) -> None:
        name = self.batch.study.describe(task.point)
        if isinstance(outcome, Failure):
            self.journal.fail(task.record, outcome)
            self._say(f"{name} failed: {outcome.reason}", always=True)
        else:
            self.store.save(task.record, outcome)
            self.solved += 1
            self._say(f"{name}: {outcome.status}; {self.solved} solved by this job")

    def _on_first_rank(self, function: Callable[[], T]) -> T:
        return cast(T, self.world.bcast(function() if self.world.rank == 0 else None))

    def _say(self, text: str, always: bool = False) -> None:
        if self.world.rank == 0 and (always or time.monotonic() > self.last_word + QUIET_SECONDS):
            self.last_word = time.monotonic()
            # One write, so that the lines of jobs that run side by side do not mix.
            sys.stderr.write(f"{self.batch.study.name}: {text}\n")


def main(manifest: str, lane: str, attempt: str) -> int:
    """A point that fails is noted and leaves the status at 0; 1 asks Snakemake for a retry."""
    journal, batch = Journal.of(manifest)
    try:
        worker = Worker(journal, batch, int(attempt))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    with abort_on_error():
        try:
            worker.work(int(lane))
        except OSError as error:
            print(f"error: cannot write to {batch.results}: {error}", file=sys.stderr, flush=True)
            if worker.world.size > 1:
                raise
            return 1
        short = worker.short_of_memory(int(lane))
    if short and worker.world.rank == 0:
        print(f"points to try with more than {worker.memory_mb:.0f} MB: {short}", file=sys.stderr)
    return 1 if short else 0


if __name__ == "__main__":
    # Ctrl-C ends the process at once, also inside compiled code, and without a traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(main(*sys.argv[1:]))
