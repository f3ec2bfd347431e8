"""Where the steps run that read a whole study: refinement, tables and report."""

import contextlib
import math
from dataclasses import dataclass

from heomdpt.study.aggregate import current_journal
from heomdpt.study.scheduling.batch import GROWTH
from heomdpt.study.scheduling.site import Cluster, Machine, Site

MANIFEST = "table_job"
_CORES = 4
_BASE_MB, _MB_PER_POINT = 2000, 0.5
_BASE_MINUTES, _POINTS_PER_MINUTE = 10, 1000


@dataclass(frozen=True)
class TableJob:
    """What such a step asks for. Beside Snakemake it asks only for cores."""

    cores: int = 1
    cluster: Cluster | None = None
    """Where it is submitted, if it is."""
    points: int = 0
    """Of the largest study."""

    @classmethod
    def at(cls, site: Site, points: int, local_cores: int) -> "TableJob":
        """On a compute node if the site says ``tables: job``."""
        if isinstance(site, Machine):
            return cls(site.cores)
        if site.tables == "local":
            return cls(local_cores)
        return cls(min(_CORES, _cores_of_a_node(site)), site, points)

    @classmethod
    def of_run(cls) -> "TableJob":
        """As the run has settled it, also inside a cluster job."""
        with contextlib.suppress(FileNotFoundError):
            return current_journal().get(MANIFEST)
        return cls()

    @property
    def modules(self) -> tuple[str, ...]:
        """Beside Snakemake they are loaded already."""
        return self.cluster.modules if self.cluster else ()

    @property
    def retries(self) -> int:
        """Only a job can get more memory and time."""
        return self.cluster.retries if self.cluster else 0

    def resources(self) -> dict[str, object]:
        """For Snakemake, which evaluates the functions at each attempt."""
        if not self.cluster:
            return {}
        place = {"slurm_partition": self.cluster.partition, "slurm_account": self.cluster.account}
        return {name: value for name, value in place.items() if value} | {
            "mem_mb": lambda wildcards, attempt: self.memory_mb(attempt),
            "runtime": lambda wildcards, attempt: self.minutes(attempt),
        }

    def memory_mb(self, attempt: int) -> int | None:
        """For all its cores together."""
        first = _BASE_MB + _MB_PER_POINT * self.points
        return _grown(first, attempt, self.cluster.most_memory_mb()) if self.cluster else None

    def minutes(self, attempt: int) -> int | None:
        """The time limit."""
        first = _BASE_MINUTES + self.points / _POINTS_PER_MINUTE
        return _grown(first, attempt, self.cluster.max_minutes) if self.cluster else None


def _cores_of_a_node(cluster: Cluster) -> int:
    cores = max((node.cores for node in cluster.nodes), default=cluster.max_ranks or 1)
    return min(cores, cluster.max_ranks or cores)


def _grown(first: float, attempt: int, limit: float | None) -> int:
    return int(min(first * GROWTH ** (attempt - 1), limit or math.inf))
