"""What a machine or a cluster offers to a run."""

import math
import os
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from heomdpt.solver.memory import available_mb
from heomdpt.study.invocation import profile_folder
from heomdpt.study.slurm.commands import NoAnswerError, ask, duration

SITE_FILE = "site.yaml"


@dataclass(frozen=True)
class Machine:
    """The computer that Snakemake itself runs on."""

    cores: int
    memory_mb: float
    retries: int = 2


class ComputeNode(NamedTuple):
    """One computer of a cluster."""

    memory_mb: int
    cores: int


@dataclass(frozen=True)
class Cluster:
    """The keys of ``site.yaml``. A limit of None is unknown."""

    partition: str | None = None
    account: str | None = None
    modules: tuple[str, ...] = ()
    launcher: str = "srun"
    max_ranks: int | None = None
    max_memory_mb: float | None = None
    max_minutes: int | None = None
    retries: int = 3
    pack_minutes: float = 10
    tables: str = "local"
    nodes: tuple[ComputeNode, ...] = ()
    """Those of the partition, if SLURM has told. It is no key of the file."""

    def with_partition_limits(self) -> "Cluster":
        """Ask SLURM for the partition's nodes, and for its time limit if the file gives none."""
        options = ["--noheader", "--Node", "--format=%N|%P|%m|%c|%l"]
        options += [f"--partition={self.partition}"] if self.partition else []
        try:
            rows = [row for row in ask("sinfo", *options, seconds=20) if len(row) == 5]
            rows = [row for row in rows if self.partition or row[1].endswith("*")]
            nodes = {
                name: ComputeNode(int(memory), int(cores)) for name, _, memory, cores, _ in rows
            }
        except (NoAnswerError, ValueError):
            return self
        limits = [duration(row[-1]) or 0 for row in rows]
        minutes = max(limits) // 60 if limits and all(limits) else None
        return replace(self, nodes=tuple(nodes.values()), max_minutes=self.max_minutes or minutes)

    def most_ranks(self, stated: bool) -> float:
        """Ranks that a study has stated may span nodes; otherwise only ``max_ranks`` lets them."""
        cores: list[float] = [node.cores for node in self.nodes]
        cores = cores or [math.inf]
        return min(self.max_ranks or (math.inf if stated else max(cores)), sum(cores))

    def most_memory_mb(self, ranks: int = 1) -> float:
        """For a whole job. SLURM gives each rank the same, on as few nodes as can hold them."""
        if self.max_memory_mb or not self.nodes:
            return self.max_memory_mb or math.inf
        shares = [min(node.memory_mb / node.cores for node in self.nodes)]
        for node, count in Counter(self.nodes).items():
            if (needed := math.ceil(ranks / node.cores)) <= count:
                shares.append(node.memory_mb / math.ceil(ranks / needed))
        return max(shares) * ranks


Site = Machine | Cluster


def this_machine(cores: int | None = None, memory_mb: float | None = None) -> Machine:
    """By default all cores, and most of the memory of the machine, container or SLURM job."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    memory_mb = memory_mb or 0.8 * available_mb(visible or 1, this_node_only=True)
    return Machine(cores or visible or 1, memory_mb)


def site_file(profiles: list[str]) -> Path | None:
    """The ``site.yaml`` of the last of these Snakemake profiles that has one."""
    for profile in reversed(profiles):
        found = profile_folder(profile)
        if found and (found / SITE_FILE).is_file():
            return found / SITE_FILE
    return None
