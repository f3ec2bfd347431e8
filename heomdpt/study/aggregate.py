"""The processes behind the rules that read a whole study's records."""

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from heomdpt.errors import InputError
from heomdpt.study.config.definition import Study, Task, digest
from heomdpt.study.journal import Journal
from heomdpt.study.store import Store

if TYPE_CHECKING:
    from heomdpt.analysis.data import StudyData
    from heomdpt.data.result import Result

STAMP = ".inputs"
"""In a study's folder: the digest of all that its tables were made from."""


@dataclass(frozen=True, eq=False)
class Grid:
    """A study's points after some rounds of refinement."""

    study: Study
    results: Path
    tasks: list[Task]
    readers: int = 1
    """The processes that share the reading of its records."""

    @property
    def folder(self) -> Path:
        """Where the study's tables go."""
        return self.results / self.study.name

    def stamp(self, store: Store) -> str:
        """Changes with the study's keys and with any of its records."""
        records = [(task.record, store.entry(task.record)) for task in self.tasks]
        return digest([self.study.settings, self.study.source.name, records])

    def refinement_file(self, store: Store) -> Path:
        """Where the couplings that these records call for are kept for later runs."""
        solved = sorted(task.record for task in self.tasks if store.entry(task.record))
        return store.folder / "refinements" / f"{digest(solved)}.json"

    def load(self, store: Store, journal: Journal) -> "StudyData":
        """All records; a point without one is an outcome with the reason."""
        from heomdpt.analysis.data import Outcome, StudyData

        family = self.study.source.load()
        outcomes = []
        for task, result in zip(self.tasks, self._results(store), strict=True):
            reason = journal.why_missing(task.record) if result is None else ""
            outcomes.append(Outcome(task.point, result, reason))
        return StudyData(
            name=self.study.name,
            model=self.study.source.name,
            outcomes=outcomes,
            build=lambda point: family.build(point.N, point.g, dict(point.parameters)),
            swept=self.study.source.swept,
            critical_coupling=lambda point: family.critical_coupling(dict(point.parameters)),
            settings=self.study.settings,
            model_text=family.text,
        )

    def _results(self, store: Store) -> "list[Result | None]":
        records = [task.record for task in self.tasks]
        if self.readers == 1:
            return list(map(store.load, records))
        with ProcessPoolExecutor(self.readers) as pool:
            return list(pool.map(Store(self.results).load, records, chunksize=50))


def tables(journal: Journal, grid: Grid) -> None:
    """Write the CSV files, and last the stamp that says that they are current."""
    from heomdpt.analysis.tables.build import write_tables
    from heomdpt.data.atomic import write_atomically

    store = Store(grid.results)
    stamp = grid.stamp(store)
    grid.folder.mkdir(parents=True, exist_ok=True)
    write_tables(grid.load(store, journal), grid.folder)
    write_atomically(grid.folder / STAMP, stamp.encode())


def report(journal: Journal, grid: Grid) -> None:
    """Write the figures and the page."""
    from heomdpt.report.build import write_report

    write_report(grid.load(Store(grid.results), journal), grid.folder)


def refine(journal: Journal, grid: Grid) -> None:
    """Write the couplings to add around each transition."""
    from heomdpt.analysis.transitions.finder import suggest_couplings
    from heomdpt.data.atomic import write_atomically

    store = Store(grid.results)
    couplings = [float(g) for g in suggest_couplings(grid.load(store, journal))]
    write_atomically(grid.refinement_file(store), json.dumps(couplings).encode())


def claims(journal: Journal, studies: tuple[Path, list[str]]) -> None:
    """Write the table of claims from the studies' tables."""
    from heomdpt.papers.claims import write_claims

    write_claims(*studies)


def main(step: str, manifest: str) -> int:
    """Run one of the steps above."""
    steps = {"tables": tables, "report": report, "refine": refine, "claims": claims}
    try:
        steps[step](*Journal.of(manifest))  # type: ignore[operator]
    except (InputError, OSError) as error:
        print(f"error in the step {step}: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
