"""What the jobs of one run tell each other, as files in the run's folder."""

import contextlib
import json
import math
import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from heomdpt.study.slurm.ending import Ending, Setback

RUNS = ".snakemake/heomdpt"


class Failure(NamedTuple):
    """Why a point has no result."""

    reason: str
    short_of_mb: float = math.inf
    """The memory that the solver was held to, if more might help."""


@dataclass(frozen=True)
class Journal:
    """A new run starts an empty journal, and so tries failed points again."""

    folder: Path

    def put(self, name: str, manifest: object) -> str:
        """Freeze a job's instructions, so that editing the configuration cannot reach it."""
        path = self.folder / f"{name}.pickle"
        self.folder.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(manifest))
        return str(path)

    def get(self, name: str) -> Any:
        """The instructions that `put` froze."""
        return pickle.loads((self.folder / f"{name}.pickle").read_bytes())

    @classmethod
    def of(cls, manifest: str) -> tuple["Journal", Any]:
        """The journal and the instructions behind a path that `put` returned."""
        journal = cls(Path(manifest).parent)
        return journal, journal.get(Path(manifest).stem)

    def begin(self, record: str) -> None:
        """Note the point in hand. The note outlives a job that is killed."""
        with self._note(record, "begun").open("a") as file:
            file.write(".")

    def end(self, record: str) -> None:
        """Take the note of `begin` back."""
        self._note(record, "begun").unlink(missing_ok=True)

    def deaths(self, record: str) -> int:
        """How many jobs began this point and have not ended it."""
        with contextlib.suppress(FileNotFoundError):
            return self._note(record, "begun").stat().st_size
        return 0

    def fail(self, record: str, failure: Failure) -> None:
        """Give up on a point for this run."""
        self._note(record, "failed").write_text(json.dumps(failure))

    def failure(self, record: str) -> Failure | None:
        """What was given to `fail`, if anything."""
        with contextlib.suppress(FileNotFoundError, ValueError):
            return Failure(*json.loads(self._note(record, "failed").read_text()))
        return None

    def keep_setbacks(self, job: str, setbacks: list[Setback]) -> None:
        """Note how a cluster job's submissions have ended. It is called only between them."""
        entries = [(ending.name, counted) for ending, counted in setbacks]
        self._note(job, "setbacks").write_text(json.dumps(entries))

    def setbacks(self, job: str) -> list[Setback]:
        """What was given to `keep_setbacks`, if anything."""
        with contextlib.suppress(FileNotFoundError, ValueError):
            entries = json.loads(self._note(job, "setbacks").read_text())
            return [Setback(Ending[name], counted) for name, counted in entries]
        return []

    def why_missing(self, record: str) -> str:
        """A sentence for a point that has no record after its jobs have ended."""
        if failure := self.failure(record):
            return failure.reason
        if self.deaths(record):
            return (
                "its job ended while solving it, as for lack of memory, time or disk space: "
                "see the job's log, then raise the limits or lower N or k_max"
            )
        return "no job reached it, or its record was damaged: mend any error above and run again"

    def _note(self, record: str, kind: str) -> Path:
        return self.folder / f"{record.rpartition('/')[2]}.{kind}"
