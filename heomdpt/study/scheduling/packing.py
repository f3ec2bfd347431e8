"""Which points go into which job, on how many ranks, with how much memory and time."""

import math
import shlex
import shutil
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from heomdpt.linalg.parallel import has_petsc, step_variables
from heomdpt.study.config.definition import Study, Task
from heomdpt.study.scheduling.batch import GROWTH, Allotment, Batch, memory_cap
from heomdpt.study.scheduling.costs import Costs
from heomdpt.study.scheduling.site import Cluster, Machine, Site
from heomdpt.study.store import Store

UNKNOWNS_PER_RANK = 50_000
"""With fewer, a rank spends more time on messages than on products."""
LONG_SECONDS = 20
JOB_OVERHEAD_MB = 300
"""For the Snakemake and the launcher that live on a SLURM job's first node. Each rank asks for it,
since any of them may be alone there."""
JOB_OVERHEAD_SECONDS = 120
TIME_MARGIN = 3

_AS_ROOT = ("OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1")
# Snakemake has set the cores aside. Left alone, Open MPI would bind all jobs to the same first
# cores, refuse hardware threads as slots, and refuse the root user of a container.
_LOCAL_MPI = (
    "OMPI_MCA_hwloc_base_binding_policy=none",
    "PRTE_MCA_hwloc_default_binding_policy=none",
    "OMPI_MCA_rmaps_base_oversubscribe=1",
    "PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe",
    *_AS_ROOT,
)


def memory_limit(site: Site, ranks: int = 1) -> float:
    """The most memory that any attempt will offer to the solver."""
    if isinstance(site, Machine):
        return site.memory_mb
    return max(site.most_memory_mb(ranks) - ranks * JOB_OVERHEAD_MB, 1)


def fewer_ranks(study: Study, site: Site) -> str | None:
    """Why the study gets fewer ranks than it states, if it does."""
    stated = study.settings["ranks"]
    most = site.cores if isinstance(site, Machine) else site.most_ranks(stated=True)
    if stated == "auto" or stated <= most:
        return None
    if isinstance(site, Machine):
        why = "the run has no more cores (-j)"
    elif most == site.max_ranks:
        why = "that is max_ranks in site.yaml"
    else:
        why = "the partition's nodes have no more cores between them"
    return f"{study.name} states {stated} ranks and gets {most}: {why}."


@dataclass(frozen=True)
class Packer:
    """Packs the unsolved points of one study."""

    costs: Costs
    site: Site
    results: Path
    store: Store

    def pack(self, tasks: Sequence[Task], other_seconds: float = 0) -> list[Batch]:
        """``other_seconds`` is the work of other studies, which also keeps local cores busy."""
        if isinstance(self.site, Cluster):
            return self._for_cluster(tasks, self.site)
        return self._for_machine(tasks, self.site, other_seconds + self.seconds(tasks))

    def is_open(self, task: Task) -> bool:
        """Whether the point has no record, or one that the site's memory could better."""
        if self.store.entry(task.record) is None:
            return True
        if self.store.is_done(task, math.inf):
            return False
        ranks = self._cluster_ranks(task, self.site) if isinstance(self.site, Cluster) else 1
        return not self.store.is_done(task, memory_cap(task, memory_limit(self.site, ranks)))

    def seconds(self, tasks: Sequence[Task], ranks: int = 1) -> float:
        """The estimated wall time of these points, one after the other."""
        return sum(self.costs.of(task.point, ranks).seconds for task in tasks)

    def _memory(self, task: Task, ranks: int) -> float:
        estimate = self.costs.of(task.point, ranks).memory_mb * ranks
        if task.point.request.k_max != "auto":
            return estimate
        # The depth is only a guess, or has already proved to need more.
        earlier = self.store.entry(task.record)
        short = earlier.short_of_mb if earlier else 0
        return max(2 * estimate, GROWTH * short if math.isfinite(short) else 0)

    def _useful_ranks(self, task: Task) -> int:
        estimate = self.costs.of(task.point)
        if estimate.seconds < LONG_SECONDS or not has_petsc():
            return 1
        return max(1, max(estimate.dimensions.values()) // UNKNOWNS_PER_RANK)

    def _for_machine(self, tasks: Sequence[Task], machine: Machine, total: float) -> list[Batch]:
        share_mb = machine.memory_mb / machine.cores
        stated = self.costs.study.settings["ranks"]
        pools: dict[tuple[int, int], list[Task]] = defaultdict(list)
        for task in tasks:
            for_memory = math.ceil(self._memory(task, 1) / share_mb)
            ranks = stated
            if stated == "auto":
                # Separate points use cores better than ranks do, so a point gets only the cores
                # that would be idle: its share of the work, or those that its memory blocks.
                share = round(machine.cores * self.seconds([task]) / max(total, 1e-9))
                ranks = min(max(share, for_memory), self._useful_ranks(task))
                ranks = ranks if ranks > 1 and shutil.which("mpiexec") else 1
            ranks = min(ranks, machine.cores)
            pools[ranks, min(max(ranks, for_memory), machine.cores)].append(task)
        batches = []
        for (ranks, threads), pool in pools.items():
            steps = [min(threads * GROWTH**n, machine.cores) for n in range(machine.retries)]
            batches.append(
                Batch(
                    self.costs.study,
                    self.results,
                    self._lanes(pool, min(machine.cores // threads, len(pool))),
                    ranks,
                    self.seconds(pool, ranks),
                    tuple(Allotment(share_mb * n, n) for n in [*steps, machine.cores]),
                    _local_launcher() if ranks > 1 else (),
                )
            )
        return batches

    def _lanes(self, tasks: Sequence[Task], count: int) -> tuple[tuple[Task, ...], ...]:
        """Each lane gets a stretch of neighbouring g from each series, for warm starts.

        The largest N come first, so that the end of the run is evened out with cheap points.
        """
        lanes: list[list[Task]] = [[] for _ in range(count)]
        loads = [0.0] * count
        ordered = sorted(tasks, key=lambda task: -task.point.N)
        for _, group in groupby(
            ordered, lambda t: (t.point.N, t.point.parameters, t.point.request, t.point.curve)
        ):
            series = list(group)
            edges = [len(series) * n // count for n in range(count + 1)]
            for start, stop in zip(edges, edges[1:], strict=False):  # noqa: RUF007
                lane = loads.index(min(loads))
                lanes[lane] += series[start:stop]
                loads[lane] += self.seconds(series[start:stop])
        return tuple(tuple(lane) for lane in lanes if lane)

    def _for_cluster(self, tasks: Sequence[Task], cluster: Cluster) -> list[Batch]:
        target = _target_seconds(cluster)
        kinds: dict[tuple[int, int], list[Task]] = defaultdict(list)
        for task in tasks:
            ranks = self._cluster_ranks(task, cluster)
            # Points share a job only with others that need about as much memory.
            kinds[ranks, math.ceil(math.log2(max(self._memory(task, ranks), 1000)))].append(task)
        batches = []
        for (ranks, _), kind in kinds.items():
            packs: list[list[Task]] = []
            filled = math.inf
            for task in kind:
                seconds = self.seconds([task], ranks)
                if filled + seconds > target:
                    packs.append([])
                    filled = 0
                packs[-1].append(task)
                filled += seconds
            batches += [self._cluster_batch(pack, ranks, cluster) for pack in packs]
        return batches

    def _cluster_ranks(self, task: Task, cluster: Cluster) -> int:
        stated = self.costs.study.settings["ranks"]
        most = cluster.most_ranks(stated != "auto")
        if stated != "auto":
            return int(min(stated, most))
        most = min(most, self._useful_ranks(task))
        ranks = 1
        while 2 * ranks <= most and self.seconds([task], ranks) > _target_seconds(cluster):
            gain = self.seconds([task], ranks) / self.seconds([task], 2 * ranks)
            if gain < 1.2 or self._memory(task, 2 * ranks) > memory_limit(cluster, 2 * ranks):
                break
            ranks *= 2
        return ranks

    def _cluster_batch(self, tasks: list[Task], ranks: int, cluster: Cluster) -> Batch:
        seconds = self.seconds(tasks, ranks)
        need = max(self._memory(task, ranks) for task in tasks)
        memories = _growing(need, memory_limit(cluster, ranks), cluster.retries)
        most = cluster.most_memory_mb(ranks) / ranks
        minutes = _growing(
            (TIME_MARGIN * seconds + JOB_OVERHEAD_SECONDS) / 60,
            cluster.max_minutes or math.inf,
            cluster.retries,
        )
        attempts = tuple(
            Allotment(memory, 1, int(min(memory / ranks + JOB_OVERHEAD_MB, most)), math.ceil(time))
            for memory, time in zip(memories, minutes, strict=True)
        )
        return Batch(
            self.costs.study,
            self.results,
            (tuple(tasks),),
            ranks,
            seconds,
            attempts,
            (*_AS_ROOT, *shlex.split(cluster.launcher)),
            cluster.modules,
            cluster.partition,
            cluster.account,
            cluster.max_minutes,
        )


def _local_launcher() -> tuple[str, ...]:
    """A local run stays on its machine, also when it is itself a step of a SLURM job."""
    hidden = (f"--unset={name}" for name in step_variables())
    return ("env", *hidden, *_LOCAL_MPI, "mpiexec")


def _target_seconds(cluster: Cluster) -> float:
    """The estimated work of one job."""
    return 60 * min(cluster.pack_minutes, (cluster.max_minutes or math.inf) / 2 / TIME_MARGIN)


def _growing(first: float, limit: float, retries: int) -> list[float]:
    """One value for each attempt. The last retry gets the limit, where one is known."""
    values = [min(first * GROWTH**n, limit) for n in range(retries + 1)]
    if retries and limit < math.inf:
        values[-1] = limit
    return values
