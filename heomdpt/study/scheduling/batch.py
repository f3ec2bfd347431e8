"""Points that share a process, and the resources of each attempt at them."""

from dataclasses import dataclass
from pathlib import Path

from heomdpt.study.config.definition import Study, Task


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
    launcher: tuple[str, ...]
    """The words between ``env`` and ``-n RANKS``; empty for a plain process."""
    modules: tuple[str, ...] = ()
    partition: str | None = None
    account: str | None = None

    def allotment(self, attempt: int) -> Allotment:
        """The resources of an attempt, counted from 1."""
        return self.attempts[min(attempt, len(self.attempts)) - 1]


def memory_cap(task: Task, offered_mb: float) -> float:
    """The memory that a point may use when its job has this much."""
    return min(offered_mb, task.point.request.max_memory_mb or offered_mb)
