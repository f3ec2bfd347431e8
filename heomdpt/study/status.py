"""How far a study has got, and what it has found."""

import csv
import html
import shutil
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from heomdpt.study.config.configuration import Configuration
from heomdpt.study.grid import Grid
from heomdpt.study.journal import Journal
from heomdpt.study.lock import is_running, last_runner
from heomdpt.study.progress import last_forecast
from heomdpt.study.stamps import REPORT_STAMP, TABLES_STAMP, current_stamp
from heomdpt.study.store import Store

if TYPE_CHECKING:
    import pandas as pd

State = Literal["not started", "running", "unfinished", "finished"]
_SHOWN = 8
"""Of a study's failures, and of its warnings."""


@dataclass(frozen=True, eq=False, repr=False)
class StudyStatus:
    """A study as it stands on disk. Nothing that is out of date is included.

    >>> import heomdpt
    >>> study = {"model": "lmg", "g": [0.1, 0.2], "N": 4}
    >>> heomdpt.status({"results": "not_yet", "studies": {"first": study}})["first"]
    first: 0 of 2 points solved, not started
    """

    name: str
    """Its key under ``studies``."""
    folder: Path
    """Where its tables and its report go."""
    state: State
    """A study is finished when all its points are solved and its tables are written."""
    points: int
    """With those that ``N: auto`` and refinement have added so far."""
    solved: int
    """How many of them have a record."""
    failures: Sequence[str]
    """Each point that the last run gave up on, with the reason."""
    verdicts: Sequence[str]
    """One for each value of the swept parameter."""
    warnings: Sequence[str]
    """One for each kind, with the number of its points."""
    report: Path | None
    """The page, if it is current."""
    files: Sequence[Path]
    """The tables, the figures and the report."""
    notes: Sequence[str] = ()
    """Why ``N: auto`` has gone no further."""
    activity: str = ""
    """The process of a running study, and the time that it expects to need."""

    @cached_property
    def tables(self) -> "dict[str, pd.DataFrame]":
        """The study's CSV files as data frames by name, such as ``tables["gaps"]``."""
        from heomdpt.analysis.tables.csvfile import read_csv

        own = (path for path in self.files if path.parent == self.folder)
        return {path.stem: read_csv(path) for path in own if path.suffix == ".csv"}

    def text(self, width: int | None = None) -> str:
        """What ``heomdpt status`` prints. A path is never broken, so that it can be clicked.

        Args:
            width: That of the terminal. By default no line is wrapped.
        """
        first, *sentences = self._sentences()
        lines = [first]
        for sentence in sentences:
            lines += textwrap.wrap(
                sentence,
                width or len(sentence) + 2,
                initial_indent="  ",
                subsequent_indent="    ",
                break_long_words=False,
                break_on_hyphens=False,
            )
        if self.files:
            lines.append(f"  report: {self.report}" if self.report else f"  tables: {self.folder}")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        first, *sentences = map(html.escape, self._sentences())
        if self.files:
            sentences.append(f"<code>{html.escape(str(self.report or self.folder))}</code>")
        return f"<b>{first}</b><ul>{''.join(f'<li>{line}</li>' for line in sentences)}</ul>"

    def _sentences(self) -> Iterator[str]:
        state = "" if self.state == "finished" else f", {self.state}"
        yield f"{self.name}: {self.solved} of {self.points} points solved{state}"
        if self.activity:
            yield self.activity
        yield from self.verdicts
        yield from self.notes
        for word, items in (("failed", self.failures), ("warning", self.warnings)):
            yield from (f"{word}: {item}" for item in items[:_SHOWN])
            if len(items) > _SHOWN:
                yield f"and {len(items) - _SHOWN} more"


def print_statuses(studies: Iterable[StudyStatus]) -> None:
    """On standard output, whatever its encoding."""
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
    encoding = sys.stdout.encoding
    for study in studies:
        print(study.text(width).encode(encoding, "replace").decode(encoding), flush=True)


def statuses(configuration: Configuration) -> dict[str, StudyStatus]:
    """Each study, as seen from outside any run. Nothing is written."""
    store = Store(configuration.results, read_only=True)
    found = {}
    for study in configuration.studies:
        grid = Grid.first(study, configuration.results)
        while following := grid.following(store):
            grid = following
        found[study.name] = status_of(grid, store, is_running(grid.results, study.name))
    return found


def status_of(grid: Grid, store: Store, running: bool = False) -> StudyStatus:
    """The study whose last stage this is."""
    folder, inputs = grid.folder.absolute(), grid.stamp(store)
    missing = grid.missing(store)
    tables = current_stamp(folder / TABLES_STAMP, inputs)
    report = tables and current_stamp(folder / REPORT_STAMP, inputs)
    failures, activity = [], ""
    if runner := last_runner(folder):
        journal = Journal(Path(runner.journal))
        failures = [
            f"{grid.study.describe(task.point)}: {journal.why_missing(task.record)}"
            for task in missing
            if tables or journal.failure(task.record)
        ]
        if running:
            activity = "; ".join(filter(None, [str(runner), last_forecast(journal)]))
    state: State = "unfinished"
    if running:
        state = "running"
    elif tables and grid.is_last and not missing:
        state = "finished"
    elif not runner and len(missing) == len(grid.tasks):
        state = "not started"
    return StudyStatus(
        name=grid.study.name,
        folder=folder,
        state=state,
        points=len(grid.tasks),
        solved=len(grid.tasks) - len(missing),
        failures=failures,
        verdicts=list(_verdicts(folder, grid.study.source.swept)) if tables else [],
        warnings=tables.warnings if tables else [],
        report=folder / "report.html" if report else None,
        files=[folder / name for stamp in (tables, report) if stamp for name in stamp.files],
        notes=grid.notes,
        activity=activity,
    )


def _verdicts(folder: Path, swept: str | None) -> Iterator[str]:
    """Read without pandas, whose import would take longer than all else here."""
    with (folder / "verdict.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            sweep = f"{swept} = {float(list(row.values())[1]):.6g}: " if swept else ""
            status = "" if row["status"] == "ok" else f" (status: {row['status']})"
            yield f"{sweep}{row['verdict']}{status}"
