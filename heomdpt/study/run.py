"""One run of Snakemake: the files that its rules ask for, and how it begins and ends."""

import atexit
import contextlib
import gc
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO, ClassVar

from heomdpt.analysis.tables.names import TABLES
from heomdpt.errors import InputError
from heomdpt.study import standby
from heomdpt.study.aggregate import RUN_VARIABLE, claims_digest, manifest_name
from heomdpt.study.config.configuration import Configuration
from heomdpt.study.config.definition import digest
from heomdpt.study.course import Course
from heomdpt.study.grid import Grid
from heomdpt.study.invocation import Invocation
from heomdpt.study.journal import RUNS, Journal
from heomdpt.study.lock import lock_studies
from heomdpt.study.scheduling.packing import memory_limit
from heomdpt.study.scheduling.plan import Plan
from heomdpt.study.scheduling.site import Site
from heomdpt.study.scheduling.table_job import MANIFEST, TableJob
from heomdpt.study.stamps import CLAIMS_STAMP, REPORT_STAMP, TABLES_STAMP, current_stamp
from heomdpt.study.status import StudyStatus, print_statuses, status_of

_MOST_PAINTERS = 4
_PLAIN = re.compile(r"[\w/][\w./-]*", re.ASCII)


class Watcher:
    """Is told of a run's course. Under plain ``snakemake`` it only prints the verdicts."""

    def say(self, text: str) -> None:
        """Something that the user should see."""
        print(text, file=sys.stderr)

    def planning(self) -> None:
        """The configuration is about to be read."""

    def planned(self, run: "Run") -> None:
        """The configuration is good."""

    def started(self, run: "Run") -> None:
        """Jobs are about to run."""

    def refused(self, error: Exception) -> None:
        """No job will run, for this reason."""
        self.say(f"Error: {error}")

    def ended(self, run: "Run") -> None:
        """No more jobs will run."""
        print_statuses(run.statuses())
        if run.interrupted:
            print("Interrupted. The same command carries on from here.", file=sys.stderr)
        elif unsolved := run.unsolved():
            print(
                f"Error: points without a result: {unsolved}. The same command tries them again. "
                f"Logs: {run.journal.folder}",
                file=sys.stderr,
            )


class Run:
    """Snakemake sees jobs only for unsolved points, so its graph does not grow with a study."""

    watcher: ClassVar[Watcher] = Watcher()

    def __init__(self, configuration: Configuration, site: Site, invocation: Invocation) -> None:
        self.configuration, self.site, self.dry = configuration, site, invocation.dry
        self.plan = Plan(configuration, site, read_only=self.dry)
        self.name = f"{time.strftime('%Y-%m-%dT%H%M%S')}-{uuid.uuid4().hex[:6]}"
        self.journal = Journal(Path(RUNS, self.name))
        self.course = Course(self.plan, self.journal)
        self.interrupted = False
        self._locks: BinaryIO | None = None
        self._targeted: dict[str, None] = {}
        os.environ[RUN_VARIABLE] = self.name
        atexit.register(gc.freeze)  # Collecting the modules would delay the exit by 0.25 s.
        atexit.register(self._forget_if_idle)
        points = max(len(study.tasks) for study in configuration.studies)
        self.table_job = TableJob.at(site, points, invocation.local_cores)
        self._in_this_environment = not (self.table_job.cluster or invocation.conda)
        self.journal.put(MANIFEST, self.table_job)
        for study in configuration.studies:
            folder = self._for_snakemake(configuration.results / study.name)
            self.course.add(folder, Grid.first(study, configuration.results, memory_limit(site)))
        if not self.dry:
            configuration.placements.save()
        self.watcher.planned(self)

    def folder_pattern(self) -> str:
        """Matches the folder of each study, and nothing else."""
        return "|".join(map(re.escape, self.course.stages))

    def targets(self) -> list[str]:
        """The files that a finished run leaves. Figures are known once they have been drawn."""
        files = []
        for folder in self.course.stages:
            names = [*(f"{table}.csv" for table in TABLES), "report.html"]
            if self._stamped(folder, TABLES_STAMP):
                names += self._stamped(folder, REPORT_STAMP)
            files += [f"{folder}/{name}" for name in (*names, TABLES_STAMP, REPORT_STAMP)]
        if self.configuration.claims:
            results = self._for_snakemake(self.configuration.results)
            files += [f"{results}/{name}" for name in ("claims.csv", "claims.html", CLAIMS_STAMP)]
        return files

    def table_inputs(self, folder: str) -> list[str]:
        """What the tables wait for; nothing if they are current."""
        self._targeted[folder] = None
        if self._stamped(folder, TABLES_STAMP):
            return []
        waits = self.course.last(folder).jobs
        if not self.course.last(folder).grid.is_last:
            waits = [f"{self.journal.folder}/{self.course.stages[folder][0].name}.solved"]
        return [self._outdate(folder, TABLES_STAMP), *waits]

    def report_inputs(self, folder: str) -> list[str]:
        """What the report waits for besides the tables; nothing if it is current."""
        return [] if self._stamped(folder, REPORT_STAMP) else [self._outdate(folder, REPORT_STAMP)]

    def claims_inputs(self, results: str) -> list[str]:
        """The reports, and the list of studies unless the claims were made from it."""
        reports = [f"{folder}/report.html" for folder in self.course.stages]
        names = [study.name for study in self.configuration.studies]
        self.journal.put(manifest_name(results), (self.configuration.results, names))
        current = current_stamp(Path(results, CLAIMS_STAMP), claims_digest(names))
        return reports if current else [*reports, self._outdate(results, CLAIMS_STAMP)]

    def last_jobs(self, first: str, checkpoint: Callable[..., object]) -> list[str]:
        """The jobs of the last stage of the study that begins with the stage ``first``."""
        folder = next(key for key, stages in self.course.stages.items() if stages[0].name == first)
        self.course.advance(folder, lambda stage: checkpoint(run=self.name, stage=stage.name))
        return self.course.last(folder).jobs

    def readers(self, wildcards: Any) -> int:
        """The cores for a step that reads a folder's study, or a stage."""
        stage = self.course.named.get(wildcards.get("stage")) or self.course.last(wildcards.folder)
        return stage.grid.readers(self.table_job.cores)

    def painters(self, wildcards: Any) -> int:
        """The cores for a report: the study's share of all, since its figures are independent."""
        share = self.table_job.cores // len(self.configuration.studies)
        return max(self.readers(wildcards), min(share, _MOST_PAINTERS))

    def begin(self) -> None:
        """Take the studies that were asked for, or exit with 2 if another run has one."""
        names = [grid.study.name for grid in self._grids()]
        try:
            self._locks = lock_studies(self.configuration.results, names, self.journal.folder)
            self.watcher.started(self)
        except (InputError, OSError) as error:
            self.watcher.refused(error)
            sys.exit(2 if isinstance(error, InputError) else 1)
        if self._in_this_environment:
            os.environ[standby.ADDRESS_VARIABLE] = standby.start()
        for number in (signal.SIGINT, signal.SIGTERM):
            self._notice(number)

    def conclude(self) -> None:
        """Say how each study stands, and exit with 1 if a point has no result."""
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()  # The scheduler's, for which Python would wait a second.
        self.watcher.ended(self)
        if self.unsolved():
            sys.exit(1)

    def salvage(self) -> None:
        """Build the tables and reports that jobs without retries left have held up."""
        for folder in self._targeted:
            stage = self.course.last(folder)
            held_up = not stage.grid.is_last or not all(Path(job).exists() for job in stage.jobs)
            # After an interruption the user wants the prompt back.
            if held_up and not self.interrupted:
                command = [sys.executable, "-P", "-m", "heomdpt.study.aggregate"]
                if not subprocess.run([*command, "tables", folder], check=False).returncode:
                    subprocess.run([*command, "report", folder], check=False)
        self.conclude()

    def statuses(self) -> list[StudyStatus]:
        """Of the studies that were asked for."""
        return [status_of(grid, self.plan.store) for grid in self._grids()]

    def unsolved(self) -> int:
        """How many of their points have no record."""
        return sum(len(grid.missing(self.plan.store)) for grid in self._grids())

    def workload(self) -> tuple[int, dict[str, float], bool]:
        """How many points they have, the estimated seconds of those that this run solves, and
        whether these are all."""
        costs: dict[str, float] = {}
        for stage in [stage for key in list(self._targeted) for stage in self.course.stages[key]]:
            costs |= stage.costs
        grids = self._grids()
        records = {task.record for grid in grids for task in grid.tasks}
        return len(records), costs, all(grid.is_last for grid in grids)

    def _grids(self) -> list[Grid]:
        return [self.course.last(folder).grid for folder in list(self._targeted)]

    def _stamped(self, folder: str, name: str) -> list[str]:
        """The files of a step, if they are current."""
        if not self.course.advance(folder) or self.course.last(folder).jobs:
            return []
        grid = self.course.last(folder).grid
        stamp = current_stamp(grid.folder / name, grid.stamp(self.plan.store))
        return list(stamp.files) if stamp else []

    def _outdate(self, folder: str, stamp: str) -> str:
        """An input that is newer than the stamp, even if the file systems' clocks differ."""
        if not self.dry and self._locks is None:
            with contextlib.suppress(OSError):
                os.utime(Path(folder, stamp), (1, 1))
        return f"{self.journal.folder}/{manifest_name(folder)}.pickle"

    def _notice(self, number: int) -> None:
        """Snakemake calls ``onerror`` alike for a failure and for a signal."""
        earlier = signal.getsignal(number)

        def note(*arguments: Any) -> None:
            self.interrupted = True
            earlier(*arguments)  # type: ignore[operator, misc]

        if callable(earlier) and threading.current_thread() is threading.main_thread():
            signal.signal(number, note)

    def _for_snakemake(self, path: Path) -> str:
        """A link for a path that Snakemake would misread: it takes braces for wildcards, and
        passes the wildcards of a cluster job through a shell."""
        submitted = self.table_job.cluster
        if _PLAIN.fullmatch(str(path)) or not (submitted or {"{", "}"} & set(str(path))):
            return str(path)
        if not self.dry and not path.exists():
            # Snakemake removes empty folders at the end, and would trip over the link.
            (path / "logs").mkdir(parents=True)
        link = self.journal.folder / digest(str(path))
        if not link.is_symlink():
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(path.absolute())
        return str(link)

    def _forget_if_idle(self) -> None:
        """Only a run that has started jobs has logs worth keeping."""
        if not any(self.journal.folder.glob("*.log")):
            shutil.rmtree(self.journal.folder, ignore_errors=True)
