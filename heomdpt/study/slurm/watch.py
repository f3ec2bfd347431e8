"""Keeps submissions moving until each has an ending, and says what it is waiting for.

It knows nothing of Snakemake. One thread calls `JobWatch.step`; others may add and read.
"""

import contextlib
import re
import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from heomdpt.study.slurm import commands
from heomdpt.study.slurm.commands import NoAnswerError, QueueEntry
from heomdpt.study.slurm.ending import FINAL_STATES, Ending, Ticket, end_of_log, why_ended

LONGEST_PAUSE = 120
"""Seconds between two questions to SLURM when nothing has happened for long."""
USUAL_WAIT = 60
"""Seconds of an ordinary wait that are not worth a word."""
REMINDER = 900

_NO_ROOM = re.compile(r"\w*Submit\w*Job\w*|queue (is )?full|temporarily un\w+")
_SOME_LIMIT = re.compile(r"job submit limit")
_NAMED_LIMIT = re.compile(r"\b(Assoc|QOS)[A-Z]")
_NO_CONTROLLER = re.compile(
    r"Unable to contact slurm controller|Socket timed out|Zero Bytes were transmitted"
    r"|backup controller in standby|Connection refused"
)
_NEVER_STARTS = re.compile(r"Per(Job|Node)|Partition(Time|Node)Limit|PartitionConfig|MaxMemPer")


class RefusedError(Exception):
    """``sbatch`` did not take a job."""


@dataclass(eq=False)
class Submission:
    """One call of ``sbatch``."""

    job: Any
    """Whatever the caller knows it by."""
    ticket: Ticket
    cluster: str | None = None
    id: str = ""
    log: Path | None = None
    entry: QueueEntry | None = None
    missing_since: float | None = None


@dataclass(eq=False)
class JobWatch:
    """``squeue`` says whether a job is there, and ``sacct`` is asked only if it does not.

    A job's own ticket says that it is done, so a run also ends if neither of them answers.
    """

    submit: Callable[[Submission], None]
    """Sets the id and the log, or raises `RefusedError`."""
    ended: Callable[[Submission, Ending, str], None]
    """Gets the ending, and SLURM's word for it."""
    say: Callable[[str], None]
    pause: float
    """The fewest seconds between two questions to SLURM."""
    grace: float
    """Seconds for which a job may be unknown to SLURM before it counts as lost."""
    clock: Callable[[], float] = time.monotonic

    def __post_init__(self) -> None:
        self.backlog: deque[Submission] = deque()
        self.active: list[Submission] = []
        self.closed = False
        self._last_event = self.clock()
        self._next_question = self._next_offer = 0.0
        self._obstacle = self._silence = ""
        self._in_sbatch = False
        self._since: dict[str, float] = {}
        self._said: dict[str, float] = {}

    def step(self) -> None:
        """Look at the jobs, and submit those that there is room for."""
        self._look()
        if self.clock() >= self._next_offer:
            self._offer()

    def cancel(self) -> None:
        """Take all jobs out of the queue."""
        active, self.active = self.active, []
        for cluster, ids in _by_cluster(active).items():
            try:
                commands.cancel(ids, cluster)
            except NoAnswerError as error:
                self.say(f"These SLURM jobs could not be cancelled ({error}): {' '.join(ids)}")

    def tell(self) -> None:
        """Name each wait once it is unusual, and again from time to time."""
        now, waits = self.clock(), self._waits()
        self._since = {cause: self._since.get(cause, now) for cause in waits}
        for cause, (text, patience) in waits.items():
            waited = now - self._since[cause]
            if waited >= patience and now >= self._said.get(cause, -REMINDER) + REMINDER:
                self._said[cause] = now
                self.say(f"Waiting{f' for {waited / 60:.0f} min' if waited >= 60 else ''}: {text}")

    def _waits(self) -> dict[str, tuple[str, float]]:
        waits: dict[str, tuple[str, float]] = {}
        if self._in_sbatch:
            waits["sbatch"] = f"sbatch has not answered ({len(self.backlog)} to submit)", USUAL_WAIT
        if self._obstacle:
            text = f"SLURM takes no more jobs for now ({self._obstacle}); they are offered again"
            waits["room"] = text, 0
        if self._silence and self.active:
            text = f"SLURM does not say how the jobs are ({self._silence}); those that finish count"
            waits["silence"] = text, 0
        entries = Counter(one.entry for one in list(self.active) if one.entry)
        for (state, reason), count in entries.items():
            if state != "RUNNING":
                waits[state + reason] = _describe(state, reason, count)
        return waits

    def _offer(self) -> None:
        while self.backlog and not self.closed:
            submission = self.backlog[0]
            self._in_sbatch = True
            try:
                self.submit(submission)
            except RefusedError as error:
                self._obstacle = self._passing(str(error))
                if self._obstacle:
                    self._next_offer = self.clock() + self._pause()
                    return
                self.ended(self.backlog.popleft(), Ending.REFUSED, str(error))
            else:
                self.active.append(self.backlog.popleft())
                self._obstacle, self._last_event = "", self.clock()
                self._next_question = min(self._next_question, self.clock() + self.pause)
            finally:
                self._in_sbatch = False
                self._since.pop("sbatch", None)

    def _passing(self, refusal: str) -> str:
        """The words that show a refusal to be for now only, if it is."""
        found = _NO_ROOM.search(refusal) or _NO_CONTROLLER.search(refusal)
        if not found and self.active and not _NAMED_LIMIT.search(refusal):
            found = _SOME_LIMIT.search(refusal)
        return found[0] if found else ""

    def _pause(self) -> float:
        return max(self.pause, min((self.clock() - self._last_event) / 4, LONGEST_PAUSE))

    def _look(self) -> None:
        due = self.clock() >= self._next_question
        for submission in list(self.active):
            noted = submission.ticket.endings()
            if Ending.DONE in noted:
                self._end(submission, None)
            elif noted and not self._silence:
                due = True
        if due and self.active:
            self._question()
            self._next_question = self.clock() + self._pause()

    def _question(self) -> None:
        self._silence = ""
        for cluster, submissions in _by_cluster(self.active).items():
            try:
                known, answered = commands.queued(cluster), True
            except NoAnswerError as error:
                known, answered, self._silence = {}, False, str(error)
            if absent := submissions.keys() - known.keys():
                # The database can lag, or hold a job as running for ever.
                accounted = commands.accounted(sorted(absent), cluster).items()
                known |= {id: one for id, one in accounted if one.state in FINAL_STATES}
            for id, submission in submissions.items():
                self._update(submission, known.get(id), answered)

    def _update(self, submission: Submission, entry: QueueEntry | None, answered: bool) -> None:
        submission.entry = entry
        if entry and entry.state in FINAL_STATES:
            self._end(submission, entry.state)
        elif entry or not (answered or Ending.FAILED in submission.ticket.endings()):
            submission.missing_since = None
        elif submission.missing_since is None:
            submission.missing_since = self.clock()
        elif self.clock() >= submission.missing_since + self.grace:
            # It must not run beside its successor, should it be there after all.
            with contextlib.suppress(NoAnswerError):
                commands.cancel([submission.id], submission.cluster)
            self._end(submission, None)

    def _end(self, submission: Submission, state: str | None) -> None:
        self.active.remove(submission)
        self._last_event, self._next_offer = self.clock(), 0
        ending = why_ended(state, submission.ticket.endings(), end_of_log(submission.log))
        self.ended(submission, ending, state or "")


def _by_cluster(submissions: Iterable[Submission]) -> dict[str | None, dict[str, Submission]]:
    groups: dict[str | None, dict[str, Submission]] = defaultdict(dict)
    for submission in submissions:
        groups[submission.cluster][submission.id] = submission
    return groups


def _describe(state: str, reason: str, count: int) -> tuple[str, float]:
    text = f"{count} SLURM job is" if count == 1 else f"{count} SLURM jobs are"
    text += f" {state.lower()}" + ("" if reason in ("None", "") else f" ({reason})")
    if _NEVER_STARTS.search(reason):
        advice = "press Ctrl-C, and lower max_minutes, max_memory_mb or max_ranks in site.yaml"
        return f"{text}. A job over a limit never starts: {advice}", 0
    if "held" in reason.lower():
        return f"{text}, until `scontrol release`", 0
    return text, USUAL_WAIT
