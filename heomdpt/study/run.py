"""One run of Snakemake: the files that its rules ask for, and how it ends."""

import atexit
import json
import shutil
import subprocess
import sys
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from heomdpt.analysis.tables.names import TABLES
from heomdpt.study.aggregate import STAMP, Grid
from heomdpt.study.config.configuration import Configuration
from heomdpt.study.config.definition import Study, Task, digest
from heomdpt.study.journal import RUNS, Journal
from heomdpt.study.scheduling.batch import Batch
from heomdpt.study.scheduling.plan import Plan
from heomdpt.study.scheduling.site import Machine, Site

SHOWN_FAILURES = 10
RECORDS_PER_READER = 200


@dataclass(frozen=True, eq=False)
class Stage:
    """A study before or after a round of refinement."""

    name: str
    grid: Grid
    manifest: str
    jobs: list[str]
    """The outputs of the jobs that solve its open points."""
    refined_before: bool
    """Whether an earlier run has found the couplings to add."""


class Run:
    """Snakemake sees jobs only for unsolved points, so its graph does not grow with a study."""

    def __init__(self, configuration: Configuration, site: Site, dry: bool) -> None:
        self.configuration, self.site, self.dry = configuration, site, dry
        self.plan = Plan(configuration, site, read_only=dry)
        self.name = f"{time.strftime('%Y-%m-%dT%H%M%S')}-{uuid.uuid4().hex[:6]}"
        self.journal = Journal(Path(RUNS, self.name))
        atexit.register(self._forget_if_idle)
        self._jobs: dict[Batch, list[str]] = {}
        self._named: dict[str, Stage] = {}
        self._stages: dict[str, list[Stage]] = {}
        self._targeted: dict[str, list[Stage]] = {}
        self._stale: dict[Stage, bool] = {}
        for study in configuration.studies:
            folder = self._for_snakemake(configuration.results / study.name)
            self._stages[folder] = [self._stage(study, study.tasks)]

    def targets(self) -> list[str]:
        """The files that a finished run leaves."""
        names = [*(f"{table}.csv" for table in TABLES), STAMP]
        tables = [f"{folder}/{name}" for folder in self._stages for name in names]
        if self.configuration.claims:
            tables.append(f"{self._for_snakemake(self.configuration.results)}/claims.csv")
        return [*tables, *self.reports()]

    def reports(self) -> list[str]:
        """The page of each study."""
        return [f"{folder}/report.html" for folder in self._stages]

    def table_inputs(
        self, folder: str, await_refinement: Callable[..., object], forced: set[str]
    ) -> list[str]:
        """What the tables wait for; nothing if they are current.

        ``await_refinement`` raises until the checkpoint of a stage has run. Stale tables are
        added to ``forced``, so that building them depends on no clock.
        """
        stages = self._targeted[folder] = self._stages[folder]
        for done in range(stages[0].grid.study.settings["refine"]):
            stage = stages[done]
            if stage.jobs or not stage.refined_before:
                forced.add(f"{folder}/{STAMP}")
                await_refinement(run=self.name, stage=stage.name)
            if stage is stages[-1] and not self._refine(stages):
                break
        stage = stages[-1]
        if stage not in self._stale:
            self._stale[stage] = bool(stage.jobs) or not self._is_current(stage.grid)
        if not self._stale[stage]:
            return []
        forced.add(f"{folder}/{STAMP}")
        return [stage.manifest, *stage.jobs]

    def last_stage(self, folder: str) -> Stage:
        """What a study's tables and report are made from."""
        return self._stages[folder][-1]

    def stage(self, name: str) -> Stage:
        """The stage behind a wildcard."""
        return self._named[name]

    def claims_inputs(self) -> list[str]:
        """The configuration counts too, as it may have lost a study."""
        return [*self.reports(), self._for_snakemake(self.configuration.path)]

    def claims_manifest(self) -> str:
        """The instructions for the table of claims."""
        names = [study.name for study in self.configuration.studies]
        return self.journal.put("claims", (self.configuration.results, names))

    def conclude(self) -> None:
        """Say where the results are, and exit with 1 if a point has none."""
        failures = []
        for stages in self._targeted.values():
            grid = stages[-1].grid
            missing = self._missing(grid)
            solved = len(grid.tasks) - len(missing)
            print(f"{solved} of {len(grid.tasks)} points solved: {grid.folder}", file=sys.stderr)
            failures += [(grid.study, task) for task in missing]
        for study, task in failures[:SHOWN_FAILURES]:
            reason = self.journal.why_missing(task.record)
            print(f"failed: {study.name}, {study.describe(task.point)}: {reason}", file=sys.stderr)
        if failures:
            print(
                f"Error: points without a result: {len(failures)}. The tables mark them as failed, "
                f"and the same command tries them again. Logs: {self.journal.folder}",
                file=sys.stderr,
            )
            sys.exit(1)

    def salvage(self) -> None:
        """Build the tables and reports that jobs without retries left have held up."""
        for stages in self._targeted.values():
            stage = stages[-1]
            if not self._is_current(stage.grid):
                for step in ("tables", "report"):
                    command = [sys.executable, "-P", "-m", "heomdpt.study.aggregate", step]
                    if subprocess.run([*command, stage.manifest], check=False).returncode:
                        return
        self.conclude()

    def _for_snakemake(self, path: Path) -> str:
        """Snakemake takes braces for wildcards, so it gets a link to a path that has some."""
        if not {"{", "}"} & set(str(path)):
            return str(path)
        if not self.dry and not path.exists():
            # Snakemake removes empty folders at the end, and would trip over the link.
            (path / "logs").mkdir(parents=True)
        link = self.journal.folder / digest(str(path))
        if not link.is_symlink():
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(path.absolute())
        return str(link)

    def _missing(self, grid: Grid) -> list[Task]:
        return [task for task in grid.tasks if self.plan.store.entry(task.record) is None]

    def _stage(self, study: Study, tasks: list[Task]) -> Stage:
        for batch in self.plan.assign(study, tasks):
            name = f"batch{len(self._jobs)}"
            self.journal.put(name, batch)
            lanes = range(len(batch.lanes))
            self._jobs[batch] = [f"{self.journal.folder}/{name}-{lane}.done" for lane in lanes]
        batches = dict.fromkeys(self.plan.batch_of.get(task.record) for task in tasks)
        jobs = [job for batch in batches if batch for job in self._jobs[batch]]
        cores = self.site.cores if isinstance(self.site, Machine) else 1
        readers = min(cores, 1 + len(tasks) // RECORDS_PER_READER)
        grid = Grid(study, self.configuration.results, tasks, readers)
        name = f"stage{len(self._named)}"
        refined = study.settings["refine"] > 0 and grid.refinement_file(self.plan.store).exists()
        self._named[name] = Stage(name, grid, self.journal.put(name, grid), jobs, refined)
        return self._named[name]

    def _refine(self, stages: list[Stage]) -> bool:
        """Add the next stage, unless the grid is fine enough."""
        grid = stages[-1].grid
        added = json.loads(grid.refinement_file(self.plan.store).read_text())
        if added:
            earlier = {task.point.g for task in grid.tasks} - {
                task.point.g for task in grid.study.tasks
            }
            stages.append(self._stage(grid.study, grid.study.refined_tasks([*earlier, *added])))
        return bool(added)

    def _is_current(self, grid: Grid) -> bool:
        stamp = grid.folder / STAMP
        return stamp.is_file() and stamp.read_bytes() == grid.stamp(self.plan.store).encode()

    def _forget_if_idle(self) -> None:
        """Only a run that has started jobs has logs worth keeping."""
        if not any(self.journal.folder.glob("*.log")):
            shutil.rmtree(self.journal.folder, ignore_errors=True)
