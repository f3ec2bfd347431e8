"""The environment of every test, and fixtures that start whole processes."""

import importlib.util
import itertools
import os
import shutil
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.update(
    OMPI_ALLOW_RUN_AS_ROOT="1",
    OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1",
    OMPI_MCA_rmaps_base_oversubscribe="1",  # Open MPI 4
    PRTE_MCA_rmaps_default_mapping_policy=":oversubscribe",  # Open MPI 5
    # Tests run side by side, so ranks must neither spin nor all be bound to the first cores.
    OMPI_MCA_mpi_yield_when_idle="1",
    OMPI_MCA_hwloc_base_binding_policy="none",
    OMP_NUM_THREADS="1",
    OPENBLAS_NUM_THREADS="1",
    MKL_NUM_THREADS="1",
    PATH=os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)]),
)

# MPI_Init adds variables to the process that make a child's mpiexec or MPI_Init fail, and a child
# started without `env=` inherits them. This copy is from before any test could start MPI.
_CLEAN_ENVIRONMENT = dict(os.environ)

# A shell makes what it starts in the background ignore Ctrl-C, and children would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def clean_env():
    """The environment for a child process. Extend it with ``clean_env | {...}``."""
    return dict(_CLEAN_ENVIRONMENT)


@pytest.fixture(scope="session")
def run(clean_env):
    """``run("heomdpt", "solve", ..., cwd=, env=, timeout=)`` gives the finished process.

    ``env`` holds only the variables to add. Output is text, and the caller checks the exit status.
    """

    def run_command(*command, cwd=None, env=None, timeout=600):
        with subprocess.Popen(
            [str(part) for part in command],
            cwd=cwd,
            env=clean_env | (env or {}),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
        ) as process:
            try:
                stdout, stderr = process.communicate(timeout=timeout)
            except subprocess.TimeoutExpired:
                # Unlike SIGKILL, this lets mpiexec and Snakemake end their own children.
                process.terminate()
                try:
                    process.communicate(timeout=10)
                finally:
                    process.kill()
                raise
        return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)

    return run_command


@pytest.fixture(scope="session")
def mpiexec(run):
    """``mpiexec(3, "heomdpt", "solve", ...)`` is ``run`` on three ranks, whatever the cores."""
    has_petsc = importlib.util.find_spec("slepc4py") is not None
    if not has_petsc or os.environ.get("HEOMDPT_ENGINE") == "scipy" or not shutil.which("mpiexec"):
        pytest.skip("needs PETSc, SLEPc and mpiexec")

    def run_on_ranks(ranks, *command, **options):
        return run("mpiexec", "-n", ranks, *command, **options)

    return run_on_ranks


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parents[1] / "examples"


@pytest.fixture
def write(tmp_path):
    """Save text under a name, or else as a new model file."""
    numbers = itertools.count()

    def write(text, name=None):
        path = tmp_path / (name or f"model{next(numbers)}.yaml")
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    return write


@pytest.fixture
def family(write):
    from heomdpt.model.load.family import load_family  # NumPy reads the variables above.

    return lambda text, swept=None: load_family(write(text), swept=swept)
