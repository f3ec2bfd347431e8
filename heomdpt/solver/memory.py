"""The memory that may be used. Light: no NumPy."""

import os
from pathlib import Path

MB = 2**20
"""Bytes in a megabyte, as SLURM and Snakemake count them."""


def available_mb(processes: int, *, this_node_only: bool = False) -> float:
    """What so many processes may use together: the least of what the machine has, what its
    container allows and what the SLURM job was given."""
    nodes = 1 if this_node_only else _variable("SLURM_JOB_NUM_NODES") or 1
    cpus = processes if this_node_only else processes * (_variable("SLURM_CPUS_PER_TASK") or 1)
    limits = [
        os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / MB * nodes,
        _variable("SLURM_MEM_PER_NODE") * nodes,
        _variable("SLURM_MEM_PER_CPU") * cpus,
    ]
    container = Path("/sys/fs/cgroup/memory.max")
    if os.access(container, os.R_OK) and (text := container.read_text().strip()).isdigit():
        limits.append(int(text) / MB * nodes)
    return float(min(limit for limit in limits if limit))


def _variable(name: str) -> int:
    value = os.environ.get(name, "")
    return int(value) if value.isdigit() else 0
