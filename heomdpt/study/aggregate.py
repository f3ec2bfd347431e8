"""The processes behind the rules that read a whole study's records."""

import gc
import os
import sys
from pathlib import Path

from heomdpt.analysis.tables.names import TABLES
from heomdpt.errors import InputError
from heomdpt.study.config.definition import digest
from heomdpt.study.grid import Grid
from heomdpt.study.journal import RUNS, Journal
from heomdpt.study.stamps import (
    CLAIMS_STAMP,
    REPORT_STAMP,
    TABLES_STAMP,
    code_digest,
    withdraw,
    write_stamp,
)
from heomdpt.study.standby import delegate
from heomdpt.study.store import Store

RUN_VARIABLE = "HEOMDPT_RUN"
"""Names the run to its jobs, which on a compute node know only their wildcards."""


def current_journal() -> Journal:
    """That of the run which this job belongs to."""
    return Journal(Path(RUNS, os.environ.get(RUN_VARIABLE, "")))


def manifest_name(folder: str) -> str:
    """Under which a run's journal keeps the instructions for the files of a folder."""
    return f"folder-{digest(os.path.normpath(folder))}"


def claims_digest(studies: list[str]) -> str:
    """Changes with the list of studies, and with heomdpt."""
    return digest([studies, code_digest()])


def tables(journal: Journal, folder: str, cores: int) -> None:
    """Write the CSV files, and last the stamp that says that they are current."""
    from heomdpt.analysis.tables.build import write_tables
    from heomdpt.analysis.warnings import gathered_warnings

    grid: Grid = journal.get(manifest_name(folder))
    store = Store(grid.results)
    inputs, data = grid.stamp(store), grid.load(store, journal, cores)
    withdraw(grid.folder / REPORT_STAMP, inputs)
    write_tables(data, grid.folder)
    warnings = []
    for kind in gathered_warnings(data):
        place, text = kind["listed"][0]
        others = f" and {kind['count'] - 1} more" if kind["count"] > 1 else ""
        warnings += [] if kind["failed"] else [f"at {place}{others}: {text}"]
    files = [grid.folder / f"{name}.csv" for name in TABLES]
    write_stamp(grid.folder / TABLES_STAMP, inputs, files, warnings)


def report(journal: Journal, folder: str, cores: int) -> None:
    """Write the figures and the page."""
    from heomdpt.report.build import write_report

    grid: Grid = journal.get(manifest_name(folder))
    store = Store(grid.results)
    inputs = grid.stamp(store)
    files = write_report(grid.load(store, journal, cores), grid.folder, cores)
    write_stamp(grid.folder / REPORT_STAMP, inputs, files)


def refine(journal: Journal, stage: str, cores: int) -> None:
    """Choose the sizes to add, or the couplings around each transition."""
    from heomdpt.study.growth import choose_couplings, choose_sizes

    grid: Grid = journal.get(stage)
    store = Store(grid.results)
    if grid.growing:
        grid.decide(store, *choose_sizes(grid, grid.read(store, cores)))
    else:
        grid.decide(store, *choose_couplings(grid, grid.load(store, journal, cores)))


def claims(journal: Journal, folder: str, cores: int) -> None:
    """Write the table of claims from the studies' tables."""
    from heomdpt.papers.claims import write_claims

    results, names = journal.get(manifest_name(folder))
    write_claims(results, names)
    files = [results / "claims.csv", results / "claims.html"]
    write_stamp(results / CLAIMS_STAMP, claims_digest(names), files)


def main(step: str, subject: str, cores: str = "1") -> int:
    """Run one of the steps above."""
    steps = {"tables": tables, "report": report, "refine": refine, "claims": claims}
    try:
        steps[step](current_journal(), subject, int(cores))
    except (InputError, OSError) as error:
        print(f"error in the step {step}: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    if (status := delegate(sys.argv[1:])) is None:
        status = main(*sys.argv[1:])
    gc.freeze()  # Collecting the modules would only delay the exit.
    sys.exit(status)
