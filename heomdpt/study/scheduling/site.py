"""What a machine or a cluster offers to a run."""

import os
import subprocess
from dataclasses import dataclass, replace
from pathlib import Path

from heomdpt.solver.memory import available_mb
from heomdpt.study.invocation import profile_folder

SITE_FILE = "site.yaml"


@dataclass(frozen=True)
class Machine:
    """The computer that Snakemake itself runs on."""

    cores: int
    memory_mb: float
    retries: int = 2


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

    def with_partition_limits(self) -> "Cluster":
        """Fill the limits that the file leaves open with those of the partition's largest node."""
        command = ["sinfo", "--noheader", "--exact", "--format=%P %m %c %l"]
        if self.partition:
            command.append(f"--partition={self.partition}")
        try:
            answer = subprocess.run(command, capture_output=True, text=True, timeout=20).stdout
            rows = [line.split() for line in answer.splitlines()]
            memory, cores, minutes = max(
                (int(memory), int(cores), _minutes(time))
                for name, memory, cores, time in rows
                if self.partition or name.endswith("*")
            )
        except (OSError, ValueError, subprocess.TimeoutExpired):
            return self
        return replace(
            self,
            max_ranks=self.max_ranks or cores,
            max_memory_mb=self.max_memory_mb or memory,
            max_minutes=self.max_minutes or minutes or None,
        )


Site = Machine | Cluster


def _minutes(limit: str) -> int:
    """SLURM's ``[days-][hours:]minutes:seconds``; 0 for ``infinite``."""
    if not limit[0].isdigit():
        return 0
    days, _, clock = limit.rpartition("-")
    hours, minutes, _ = ["0", *clock.split(":")][-3:]
    return (int(days or 0) * 24 + int(hours)) * 60 + int(minutes)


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
