"""The ranks that work on a point together."""

import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from importlib.util import find_spec
from typing import Any, TypeVar

import numpy as np

from heomdpt.errors import InputError, SolveError

T = TypeVar("T")

_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK")
_STEP_PREFIXES = ("SLURM_", "PMI_", "PMIX_")
_NOT_OF_THE_STEP = ("SLURM_CONF", "SLURM_MEM_", "SLURM_CPUS_PER_TASK", "PMIX_MCA_")

# Open MPI, started alone, would spend most of a second on a daemon and on probing networks.
_ALONE = {
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self",
    "OMPI_MCA_osc": "^ucx",
    "HWLOC_COMPONENTS": "-linuxio,-pci,-opencl,-gl",
}


class World:
    """An MPI communicator, or none for a process without MPI."""

    def __init__(self, comm: Any = None) -> None:
        self.comm = comm
        self.rank: int = comm.rank if comm else 0
        self.size: int = comm.size if comm else 1

    def bcast(self, value: T) -> T:
        """Rank 0's value."""
        return self.comm.bcast(value) if self.size > 1 else value

    def allgather(self, value: T) -> list[T]:
        return self.comm.allgather(value) if self.size > 1 else [value]

    def barrier(self) -> None:
        if self.size > 1:
            self.comm.barrier()

    def sum(self, term: Any) -> Any:
        """The sum of an array over the ranks."""
        if self.size == 1:
            return term
        term = np.array(term, order="C")
        total = np.empty_like(term)
        self.comm.Allreduce(term, total)
        return total[()]

    def norm(self, vector: np.ndarray) -> float:
        return float(np.sqrt(self.sum(np.vdot(vector, vector).real)))


def has_petsc() -> bool:
    """Whether PETSc and SLEPc are to be used. Starts neither."""
    choice = os.environ.get("HEOMDPT_ENGINE", "")
    if choice not in ("", "petsc", "scipy"):
        raise InputError(f"HEOMDPT_ENGINE is {choice!r}: set it to petsc or scipy, or unset it")
    missing = [name for name in ("petsc4py", "slepc4py", "mpi4py") if find_spec(name) is None]
    if choice == "petsc" and missing:
        raise InputError(f"HEOMDPT_ENGINE is petsc, but this Python lacks {', '.join(missing)}")
    return choice != "scipy" and not missing


def step_variables() -> list[str]:
    """The variables that make an MPI take this process for a task of a SLURM step."""
    if "SLURM_JOB_ID" not in os.environ:
        return []
    ours = (name for name in os.environ if name.startswith(_STEP_PREFIXES))
    return [name for name in ours if not name.startswith(_NOT_OF_THE_STEP)]


def launched() -> dict[str, int]:
    """The numbers of processes that launchers say they started."""
    names = [name for name in _SIZE_VARIABLES if name in os.environ][:1]
    if _at_a_prompt():
        names = []
    names = ["HEOMDPT_EXPECTED_RANKS", *names]
    return {name: int(os.environ[name]) for name in names if os.environ.get(name, "").isdigit()}


def _at_a_prompt() -> bool:
    """Typed into ``srun --pty bash``, which has one prompt however many tasks it has.

    The ranks that are started from there inherit its variables, but not its terminal.
    """
    is_the_task = os.environ.get("SLURM_TASK_PID") == str(os.getpid())
    if "SLURM_PTY_PORT" not in os.environ or is_the_task or _started_by_mpiexec():
        return False
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY))
    except OSError:
        return False
    return True


def _started_by_mpiexec() -> bool:
    return "OMPI_COMM_WORLD_SIZE" in os.environ or "MPI_LOCALNRANKS" in os.environ


def _is_alone() -> bool:
    """Without peers. A SLURM step has room for one MPI_Init a task, and only with the right
    ``--mpi``, so a lone process is better off not joining it."""
    if _started_by_mpiexec() or max(launched().values(), default=1) > 1:
        return False
    return "SLURM_JOB_ID" in os.environ or not any(name in os.environ for name in _RANK_VARIABLES)


@contextmanager
def _as_singleton() -> Iterator[None]:
    """The environment in which MPI starts a world of one."""
    hidden = {name: os.environ.pop(name) for name in step_variables()}
    added = {name: value for name, value in _ALONE.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]
        os.environ.update(hidden)


@cache
def world() -> World:
    """Start MPI, if PETSc is there, and check that it is the launcher's own."""
    if not has_petsc():
        if max(launched().values(), default=1) > 1:
            raise InputError(
                "the SciPy engine is serial and cannot run under MPI: start one process, "
                "or install petsc4py, slepc4py and mpi4py"
            )
        return World()
    with _as_singleton() if _is_alone() else nullcontext():
        from mpi4py import MPI
    for name, expected in launched().items():
        if expected != MPI.COMM_WORLD.size:
            library = MPI.Get_library_version().splitlines()[0].split(",")[0]
            raise InputError(
                f"{expected} processes were asked for ({name}), but this one is rank "
                f"{MPI.COMM_WORLD.rank} of {MPI.COMM_WORLD.size}: the launcher does not belong to "
                f"{library}, so each process would be a copy of rank 0. Use that MPI's own "
                "mpiexec, or srun with a matching --mpi option"
            )
    return World(MPI.COMM_WORLD)


@contextmanager
def abort_on_error() -> Iterator[None]:
    """End all ranks when one meets an error that the others would wait for in vain.

    `InputError` and `SolveError` pass, since all ranks raise them together.
    """
    try:
        yield
    except (InputError, SolveError):
        raise
    except Exception:
        if not world.cache_info().currsize or world().size == 1:
            raise
        print(f"rank {world().rank} failed:\n{traceback.format_exc()}", file=sys.stderr, flush=True)
        world().comm.Abort(1)
