"""``heomdpt doctor``: what is installed, and whether it works.

Each trial is a process of its own, because a broken MPI or PETSc ends the process that starts it.
"""

import json
import os
import platform
import shlex
import subprocess
import sys
from importlib import metadata
from typing import Any

import click

from heomdpt.errors import InputError, SolveError
from heomdpt.model.builtin import TRIAL_GAP, TRIAL_POINT

_PACKAGES = ("heomdpt", "numpy", "scipy", "snakemake", "snakemake-executor-plugin-slurm")
_SECONDS = 180
_TRIAL_OPTIONS = ("--count", "1", "--method", "polynomial", "--json")
_DESCRIBE = "import json, heomdpt.linalg.engine as e; print(json.dumps(e.describe()))"

_OPEN_MPI_ANYWHERE = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


def _show(name: str, value: str) -> None:
    click.echo(f"{name:<32} {value}")


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def _answer(command: list[str], ranks: int, advice: str) -> dict[str, Any]:
    """The JSON object that the command prints."""
    env = _OPEN_MPI_ANYWHERE | dict(os.environ) | {"HEOMDPT_EXPECTED_RANKS": str(ranks)}
    pipe = subprocess.PIPE
    try:
        process = subprocess.Popen(
            command, env=env, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe, errors="replace"
        )
    except OSError as error:
        raise SolveError(f"{command[0]} cannot be started: {error.strerror}.\n{advice}") from None
    try:
        output, errors = process.communicate(timeout=_SECONDS)
    except subprocess.TimeoutExpired:
        process.terminate()
        raise SolveError(f"{command[0]} gave no answer in {_SECONDS} s.\n{advice}") from None
    if process.returncode == 0 and "{" in output:
        try:  # A site's launcher may print lines of its own around the answer.
            return dict(json.JSONDecoder().raw_decode(output, output.index("{"))[0])
        except ValueError:
            pass
    last_lines = "".join(f"    {line}\n" for line in (output + errors).splitlines()[-25:])
    raise SolveError(
        f"this gave no result (exit status {process.returncode}): {shlex.join(command)}\n"
        f"{last_lines}{advice}"
    )


def _try_solve(launcher: list[str], ranks: int, advice: str) -> None:
    command = [*launcher, sys.executable, "-m", "heomdpt", "solve", *TRIAL_POINT, *_TRIAL_OPTIONS]
    gap = complex(*_answer(command, ranks, advice)["sectors"]["1"]["eigenvalues"][0])
    if not abs(gap - TRIAL_GAP) < 1e-7:
        raise SolveError(
            f"a test point on {ranks} rank(s) gave {gap}, not {TRIAL_GAP}. Do not trust this "
            "installation; HEOMDPT_KERNEL=0 or HEOMDPT_ENGINE=scipy may show which part is wrong."
        )


def _split(launcher: str) -> list[str]:
    try:
        words = shlex.split(launcher)
    except ValueError:
        words = []
    if not words:
        raise InputError(f"--launcher is {launcher!r}: give a command such as 'srun --mpi=pmix'")
    return words


@click.command()
@click.option(
    "--launcher",
    default="mpiexec",
    show_default=True,
    help="The command that starts MPI jobs, such as 'srun --mpi=pmix'; '-n 2' is appended.",
)
def command(launcher: str) -> None:
    """Report the installation, and try it on one rank and on two."""
    start = [*_split(launcher), "-n", "2"]
    if any(name in os.environ for name in ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE")):
        raise InputError("doctor starts its own ranks: run it alone, with --launcher if needed")
    _show("python", f"{platform.python_version()} ({sys.executable})")
    for package in _PACKAGES:
        _show(package, _version(package))

    broken = (
        "petsc4py, slepc4py and mpi4py must be built for this Python, this major version of NumPy "
        "and one MPI, whose modules must be loaded. HEOMDPT_ENGINE=scipy does without them."
    )
    engine = _answer([sys.executable, "-c", _DESCRIBE], 1, broken)
    for name, value in engine.items():
        if name not in ("python", *_PACKAGES):
            _show(name.replace("_", " "), value)
    _try_solve([], 1, broken)
    _show("solve on one rank", "ok")

    if engine["engine"] == "scipy":
        _show("solve on two ranks", "not tried: the SciPy engine is serial")
        click.echo("For several ranks a point, install petsc4py, slepc4py and mpi4py.")
        return
    _try_solve(start, 2, "Name the launcher of the MPI that PETSc was built with in --launcher.")
    _show("solve on two ranks", f"ok ({shlex.join(start)})")
