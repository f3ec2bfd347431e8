"""The process behind the rule ``solve``: one lane of a batch, on one rank or several."""

import math
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar, cast

from heomdpt.data.curves import CurveResult
from heomdpt.data.result import Result
from heomdpt.errors import InputError, SolveError
from heomdpt.linalg.parallel import abort_on_error, world
from heomdpt.model.core import Model
from heomdpt.model.load.family import Family
from heomdpt.solver.point import WarmStart, solve_point
from heomdpt.study.config.definition import Task
from heomdpt.study.journal import Failure, Journal
from heomdpt.study.scheduling.batch import Allotment, Batch, memory_cap
from heomdpt.study.slurm.deadline import Deadline
from heomdpt.study.slurm.ending import Ending, Ticket
from heomdpt.study.store import Store

T = TypeVar("T")
QUIET_SECONDS = 5


class Worker:
    """Only rank 0 touches files; the other ranks follow what it broadcasts."""

    def __init__(self, journal: Journal, batch: Batch, allotment: Allotment) -> None:
        self.journal, self.batch, self.allotment = journal, batch, allotment
        self.memory_mb = allotment.memory_mb
        self.world = world()
        self.store = Store(batch.results)
        self.warm = WarmStart()
        self.family: Family | None = None
        self.solved = 0
        self.last_word = time.monotonic()
        self.ticket = Ticket.of_this_job()
        self.deadline: Deadline | None = None
        self.out_of_time = False
        self._in_hand: tuple[Task, float] | None = None
        self._last_seconds = 0.0
        self._books = threading.Lock()

    def work(self, lane: int) -> None:
        """Solve the lane's points, then those that other lanes have not reached."""
        # Only a watched job may leave work undone and still end with status 0.
        if self.allotment.minutes and self._on_first_rank(lambda: self.ticket is not None):
            self.deadline = Deadline(self.world, self.allotment.minutes, self._give_up)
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
        if self.deadline:
            self.deadline.lift()
        if self.out_of_time:
            self._pause()
        else:
            self._say(f"job done, {self.solved} points solved", always=True)

    def short_of_memory(self, lane: int) -> int:
        """How many of the lane's points a later attempt could take deeper."""
        most = self.batch.attempts[-1].memory_mb
        tasks = () if self.out_of_time else self.batch.lanes[lane]
        return self._on_first_rank(lambda: sum(self._is_open(task, most) for task in tasks))

    def _is_open(self, task: Task, memory_mb: float | None = None) -> bool:
        cap = memory_cap(task, memory_mb or self.memory_mb)
        if self.store.is_done(task, cap):
            return False
        failure = self.journal.failure(task.record)
        return failure is None or cap > failure.short_of_mb

    def _attend(self, task: Task, insist: bool) -> None:
        if self.world.rank > 0:
            if self.world.bcast(None):
                self._solve(task)
            return
        if not self._is_open(task) or not self._has_time():
            self.world.bcast(False)
            return
        if insist:
            name = self.batch.study.describe(task.point)
            self._say(f"{name} is next, as soon as no other job has it in hand")
        with self.store.claim(task.record, wait=insist) as claimed:
            ours = claimed and (insist or not self.journal.deaths(task.record))
            if self.world.bcast(ours and self._is_open(task)):
                self._take_on(task)

    def _take_on(self, task: Task) -> None:
        begun = time.monotonic()
        with self._books:
            self.journal.begin(task.record)
            self._in_hand = task, begun
        outcome = self._solve(task)
        with self._books:
            self._keep(task, outcome)
            self.journal.end(task.record)
            self._in_hand, self._last_seconds = None, time.monotonic() - begun

    def _has_time(self) -> bool:
        """The next point is taken to last as long as the one before."""
        self.out_of_time |= bool(self.deadline and not self.deadline.allows(self._last_seconds))
        return not self.out_of_time

    def _give_up(self) -> None:
        """Called from the deadline's thread, just before it ends the process."""
        assert self.deadline
        self._books.acquire()
        if self._in_hand:
            task, begun = self._in_hand
            self.journal.end(task.record)
            spent = time.monotonic() - begun
            # Another job would get no further. This one had nothing else to do.
            hopeless = self.batch.is_longest(self.allotment) and not self._last_seconds
            if hopeless and spent > self.deadline.seconds / 2:
                reason = (
                    f"it needs longer than a job may run ({self.allotment.minutes} min): raise "
                    "max_minutes in site.yaml, or choose another partition or more ranks"
                )
                self._keep(task, Failure(reason))
        if any(self._is_open(task) for lane in self.batch.lanes for task in lane):
            self._pause()

    def _pause(self) -> None:
        assert self.ticket
        self.ticket.note(Ending.TIME)
        self._say(f"stopping near the time limit, {self.solved} points solved", always=True)

    def _solve(self, task: Task) -> Result | CurveResult | Failure:
        point = task.point
        request = point.request
        if request.k_max == "auto":
            request = replace(request, max_memory_mb=memory_cap(task, self.memory_mb))
        is_ramp = point.curve and point.curve.is_ramp
        model = self._build(task, self.batch.study.series[0].couplings[0] if is_ramp else point.g)
        if isinstance(model, Failure):
            return model
        name = self.batch.study.describe(point)

        def progress(text: str) -> None:
            self._say(f"{name}: {text}")

        try:
            if point.curve:
                return self._curve(task, progress)
            result = solve_point(model, request, warm=self.warm, progress=progress)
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

    def _curve(self, task: Task, progress: Callable[[str], None]) -> CurveResult:
        from heomdpt.study.curves import curve_at

        assert self.family
        found = curve_at(self.family, task.point, memory_cap(task, self.memory_mb), progress)
        if ledger := self.batch.study.source.ledger:  # It has built the model at other couplings.
            ledger.note(self.family)
        return found

    def _build(self, task: Task, g: float) -> Model | Failure:
        """The model, unless any rank fails to build it."""
        failure = None
        try:
            self.family = self.family or self.batch.study.source.load()
            model = self.family.build(task.point.N, g, dict(task.point.parameters))
            if ledger := self.batch.study.source.ledger:
                ledger.note(self.family)
        except InputError as error:
            failure = Failure(str(error))
        return next(filter(None, self.world.allgather(failure)), None) or model

    def _keep(self, task: Task, outcome: Result | CurveResult | Failure) -> None:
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
    setbacks = journal.setbacks(f"{Path(manifest).stem}-{lane}")
    try:
        worker = Worker(journal, batch, batch.allotment(int(attempt), setbacks))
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
        if worker.ticket:
            worker.ticket.note(Ending.MEMORY)
    return 1 if short else 0


if __name__ == "__main__":
    # Ctrl-C ends the process at once, also inside compiled code, and without a traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(main(*sys.argv[1:]))
