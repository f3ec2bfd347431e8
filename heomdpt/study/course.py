"""The stages of each study in one run, with the jobs that solve their points."""

from collections.abc import Callable
from dataclasses import dataclass

from heomdpt.study.aggregate import manifest_name
from heomdpt.study.grid import Grid
from heomdpt.study.journal import Journal
from heomdpt.study.scheduling.batch import Batch
from heomdpt.study.scheduling.plan import Plan


@dataclass(frozen=True, eq=False)
class Stage:
    """A study before or after a round that adds points."""

    name: str
    grid: Grid
    jobs: list[str]
    """The outputs of the jobs that solve its open points."""
    costs: dict[str, float]
    """The estimated seconds of each open point, by record."""


class Course:
    """Studies go by their folders, as Snakemake knows them."""

    def __init__(self, plan: Plan, journal: Journal) -> None:
        self.plan, self.journal = plan, journal
        self.stages: dict[str, list[Stage]] = {}
        self.named: dict[str, Stage] = {}
        self._jobs: dict[Batch, list[str]] = {}

    def last(self, folder: str) -> Stage:
        """The latest stage that is known."""
        return self.stages[folder][-1]

    def add(self, folder: str, grid: Grid) -> None:
        """Give the open points of a stage to jobs, and freeze its instructions."""
        for batch in self.plan.assign(grid.study, grid.tasks):
            name = f"batch{len(self._jobs)}"
            self.journal.put(name, batch)
            lanes = range(len(batch.lanes))
            self._jobs[batch] = [f"{self.journal.folder}/{name}-{lane}.done" for lane in lanes]
        tasks = [task for task in grid.tasks if task.record in self.plan.batch_of]
        batches = dict.fromkeys(self.plan.batch_of[task.record] for task in tasks)
        estimates = self.plan.packers[grid.study].costs
        stage = Stage(
            f"stage{len(self.named)}",
            grid,
            [job for batch in batches for job in self._jobs[batch]],
            {task.record: estimates.of(task.point).seconds for task in tasks},
        )
        if not grid.is_last:
            self.journal.put(stage.name, grid)
        self.journal.put(manifest_name(folder), grid)
        self.named[stage.name] = stage
        self.stages.setdefault(folder, []).append(stage)

    def advance(self, folder: str, wait: Callable[[Stage], object] | None = None) -> bool:
        """Add the stages that are decided, and say whether the last of all is among them.

        ``wait`` returns once this run has decided what follows a stage, and raises until then.
        """
        while not (stage := self.last(folder)).grid.is_last:
            grid = None if stage.jobs else stage.grid.following(self.plan.store)
            if grid is None and wait:
                wait(stage)
                grid = stage.grid.following(self.plan.store)
            if grid is None:
                return False
            self.add(folder, grid)
        return True
