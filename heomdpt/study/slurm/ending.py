"""Why a job ended, from three witnesses of which any may be silent: SLURM, the job, its log."""

import contextlib
import os
import re
import shlex
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

TICKET_VARIABLE = "HEOMDPT_TICKET"
_LOG_BYTES = 100_000


class Ending(StrEnum):
    """Each value completes "the job ..."."""

    DONE = "finished"
    TIME = "reached its time limit"
    MEMORY = "ran out of memory"
    INTERRUPTED = "was cancelled, preempted or lost"
    KILLED = "was killed"
    FAILED = "failed"
    REFUSED = "was refused"


class Setback(NamedTuple):
    """An ending after which work was left."""

    ending: Ending
    counted: bool
    """Whether it used up one of the retries."""


FINAL_STATES = {
    "COMPLETED": Ending.DONE,
    "TIMEOUT": Ending.TIME,
    "OUT_OF_MEMORY": Ending.MEMORY,
    "FAILED": Ending.FAILED,
    **dict.fromkeys(
        ["CANCELLED", "PREEMPTED", "NODE_FAIL", "BOOT_FAIL", "DEADLINE", "REVOKED"],
        Ending.INTERRUPTED,
    ),
}
"""From "JOB STATE CODES" in squeue(1). In any other state a job may yet run."""

# What slurmstepd, srun, mpiexec, Python, PETSc and C++ print. The first that is found decides.
_SIGNS = {
    Ending.MEMORY: re.compile(
        r"oom[-_]kill|exceeded (\w+ )*memory limit|out of memory|MemoryError|bad_alloc", re.I
    ),
    Ending.TIME: re.compile(r"DUE TO TIME LIMIT"),
    Ending.INTERRUPTED: re.compile(r"\*\*\* JOB \S+ ON \S+ CANCELLED AT"),
}
_SIGKILL = re.compile(r"\bKilled\b|signal 9\b")


@dataclass(frozen=True)
class Ticket:
    """A file in which one submission notes how it goes, a word a line.

    It exists before the job does, so that no network file system remembers it as missing.
    """

    path: Path

    @classmethod
    def of_this_job(cls) -> "Ticket | None":
        """None in a process that is not part of a watched job."""
        path = os.environ.get(TICKET_VARIABLE)
        return cls(Path(path)) if path else None

    def around(self, command: str) -> str:
        """A shell line that runs the command and notes the result.

        It has no ``$``, because the SLURM plugin may put it in double quotes.
        """
        path = shlex.quote(str(self.path))
        return (
            f"export {TICKET_VARIABLE}={path}; echo STARTED > {path}; "
            f"if {command}; then echo DONE >> {path}; else echo FAILED >> {path}; exit 1; fi"
        )

    def note(self, ending: Ending) -> None:
        """Say why the job is about to end."""
        with self.path.open("a") as file:
            file.write(f"{ending.name}\n")

    def endings(self) -> set[Ending]:
        """What has been noted since the job last started."""
        with contextlib.suppress(OSError):
            words = self.path.read_text(errors="replace").split()
            return {ending for ending in Ending if ending.name in words}
        return set()


def why_ended(state: str | None, noted: set[Ending], log: str) -> Ending:
    """The ending of a job in a final state, or of one that SLURM has forgotten."""
    said = FINAL_STATES.get(state or "")
    for ending in (Ending.TIME, Ending.MEMORY, Ending.DONE):
        if ending in noted:
            return ending
    if said in (Ending.DONE, Ending.TIME, Ending.MEMORY):
        return said
    # Without cgroups, a job that SLURM kills for memory shows as cancelled or as failed.
    for ending, sign in _SIGNS.items():
        if sign.search(log):
            return ending
    if said is Ending.INTERRUPTED or (said is None and Ending.FAILED not in noted):
        return Ending.INTERRUPTED
    return Ending.KILLED if _SIGKILL.search(log) else Ending.FAILED


def end_of_log(path: Path | None) -> str:
    """Empty if there is none."""
    with contextlib.suppress(OSError), (path or Path(os.devnull)).open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - _LOG_BYTES))
        return file.read().decode(errors="replace")
    return ""
