"""The memory that may be used. Light: no NumPy."""

import math
import os
import re
import resource
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from heomdpt.errors import SolveError

MB = 2**20
"""Bytes in a megabyte, as SLURM and Snakemake count them."""
_PROCESS = Path("/proc/self")
_UNTOUCHED_MB = {resource.RLIMIT_AS: 400, resource.RLIMIT_DATA: 150}
"""What ``ulimit -v`` and ``ulimit -d`` count of a solver beyond the memory that it uses."""
_PETSC_OUT_OF_MEMORY = 55


def available_mb(processes: int, *, this_node_only: bool = False) -> float:
    """What so many processes may use together: the least of what the machine has, what their
    control group and ``ulimit`` allow, and what the SLURM job was given.

    With ``this_node_only`` it is to be shared out among jobs, and one process may get it all.
    """
    nodes = 1 if this_node_only else _variable("SLURM_JOB_NUM_NODES") or 1
    cpus = processes if this_node_only else processes * (_variable("SLURM_CPUS_PER_TASK") or 1)
    limits = [
        os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / MB * nodes,
        _control_group_mb() * nodes,
        _ulimit_mb() * (1 if this_node_only else processes),
        _variable("SLURM_MEM_PER_NODE") * nodes,
        _variable("SLURM_MEM_PER_CPU") * cpus,
    ]
    return float(min(limit for limit in limits if limit))


def usable_mb(asked_mb: float | None, processes: int) -> float:
    """What is asked for, or else available, but never more than the system would let them take."""
    nodes = _variable("SLURM_JOB_NUM_NODES") or 1
    allowed = min(_control_group_mb() * nodes, _ulimit_mb() * processes)
    return min(asked_mb or available_mb(processes), allowed)


@contextmanager
def within_ulimit(processes: int) -> Iterator[None]:
    """Name ``ulimit`` as the cause if a lone process runs into it, which no retry would mend."""
    try:
        yield
    except Exception as error:
        is_short = getattr(error, "ierr", None) == _PETSC_OUT_OF_MEMORY
        if (
            processes > 1
            or math.isinf(_ulimit_mb())
            or not (is_short or isinstance(error, MemoryError))
        ):
            raise
        raise SolveError(
            f"the memory ran out, of which ulimit leaves about {_ulimit_mb():.0f} MB: "
            "raise ulimit -v and -d, or lower N or k_max"
        ) from None


def _ulimit_mb() -> float:
    """For one process."""
    limits = {kind: resource.getrlimit(kind)[0] for kind in _UNTOUCHED_MB}
    sizes = [(size / MB, _UNTOUCHED_MB[kind]) for kind, size in limits.items() if size > 0]
    return min((max(size - untouched, size / 4) for size, untouched in sizes), default=math.inf)


def _control_group_mb() -> float:
    """The lowest limit of this process's group and those above it, in version 1 or 2."""
    limits = [math.inf]
    for folder in _control_groups():
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):  # No limit is written as "max".
                limits.append(int((folder / name).read_text()) / MB)
    return min(limits)


def _control_groups() -> Iterator[Path]:
    try:
        groups, mounts = (os.fsdecode((_PROCESS / x).read_bytes()) for x in ("cgroup", "mountinfo"))
    except OSError:
        return
    versions = {"": "cgroup2 .*", "memory": r"cgroup .*\bmemory\b.*"}
    for controller, group in re.findall(r"(?m)^\d+:(?:|.*\b(memory)\b[^:]*):(/.*)$", groups):
        mount = rf"(?m)^(?:\S+ ){{3}}(\S+) (\S+) .* - {versions[controller]}$"
        for root, place in re.findall(mount, mounts):
            # A container sees only its own part of the tree.
            inside = Path(os.path.relpath(group, root))
            parts = [Path()] if ".." in inside.parts else [inside, *inside.parents]
            yield from (place / part for part in parts)


def _variable(name: str) -> int:
    value = os.environ.get(name, "")
    return int(value) if value.isdigit() else 0
