"""What is left to do for a configuration."""

from collections.abc import Sequence

from heomdpt.study.config.configuration import Configuration
from heomdpt.study.config.definition import Study, Task
from heomdpt.study.scheduling.batch import Batch
from heomdpt.study.scheduling.costs import Costs
from heomdpt.study.scheduling.packing import Packer
from heomdpt.study.scheduling.site import Site
from heomdpt.study.store import Store


class Plan:
    """Gives each unsolved point to one batch, also when several studies have it."""

    def __init__(self, configuration: Configuration, site: Site, read_only: bool) -> None:
        self.site = site
        self.store = Store(configuration.results, read_only)
        self.packers = {
            study: Packer(Costs(study), site, configuration.results, self.store)
            for study in configuration.studies
        }
        self.batch_of: dict[str, Batch] = {}
        """The batch of each record that this run is to write."""
        self._seconds = {
            study: packer.seconds(self._unassigned(study, study.tasks))
            for study, packer in self.packers.items()
        }

    def assign(self, study: Study, tasks: Sequence[Task]) -> list[Batch]:
        """New batches for the points that are neither solved nor in an earlier batch."""
        others = sum(self._seconds.values()) - self._seconds[study]
        batches = self.packers[study].pack(self._unassigned(study, tasks), others)
        for batch in batches:
            self.batch_of |= {task.record: batch for lane in batch.lanes for task in lane}
        return batches

    def _unassigned(self, study: Study, tasks: Sequence[Task]) -> list[Task]:
        is_open = self.packers[study].is_open
        return [task for task in tasks if task.record not in self.batch_of and is_open(task)]
