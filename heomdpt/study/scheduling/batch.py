"""Points that share a process, and the resources of each attempt at them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from heomdpt.study.config.definition import Study, Task
from heomdpt.study.slurm.ending import Ending, Setback

GROWTH = 3
"""The factor on memory or time after an attempt that had too little."""


@dataclass(frozen=True)
class Allotment:
    """What one attempt at a job gets."""

    memory_mb: float
    """For all ranks of the solver together."""
    threads: int = 1
    """The cores that Snakemake sets aside: for the job locally, for each rank on a cluster."""
    mem_mb_per_cpu: int | None = None
    minutes: int | None = None


@dataclass(frozen=True, eq=False)
class Batch:
    """Each lane is one Snakemake job. A job that finishes its lane helps with the others."""

    study: Study
    results: Path
    lanes: tuple[tuple[Task, ...], ...]
    ranks: int
    seconds: float
    """The estimate for all lanes together."""
    attempts: tuple[Allotment, ...]
    """What each gets if all before it were short of everything."""
    launcher: tuple[str, ...]
    """The words between ``env`` and ``-n RANKS``; empty for a plain process."""
    modules: tuple[str, ...] = ()
    partition: str | None = None
    account: str | None = None
    max_minutes: int | None = None

    def allotment(self, attempt: int, setbacks: Sequence[Setback] = ()) -> Allotment:
        """The resources of an attempt, counted from 1. Only what was short grows.

        Where nobody has noted why an attempt failed, as in a local run, everything grows.
        """
        endings = [setback.ending for setback in setbacks]
        failures = [setback.ending for setback in setbacks if setback.counted]
        unexplained = max(0, attempt - 1 - len(failures))
        step = unexplained + endings.count(Ending.MEMORY)
        if attempt >= len(self.attempts) and failures[-1:] == [Ending.MEMORY]:
            step = attempt - 1
        last = len(self.attempts) - 1
        minutes = self.attempts[min(unexplained, last)].minutes
        if minutes:
            minutes *= GROWTH ** endings.count(Ending.TIME)
            minutes = int(min(minutes, self.max_minutes or math.inf))
        return replace(self.attempts[min(step, last)], minutes=minutes)

    def is_longest(self, allotment: Allotment) -> bool:
        """Whether no job may have more time."""
        return self.max_minutes is not None and allotment.minutes == self.max_minutes


def memory_cap(task: Task, offered_mb: float) -> float:
    """The memory that a point may use when its job has this much."""
    return min(offered_mb, task.point.request.max_memory_mb or offered_mb)
