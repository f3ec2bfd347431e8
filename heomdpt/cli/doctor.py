"""``heomdpt doctor``: what is installed, and whether it works.

Each trial is a process of its own, because a broken MPI or PETSc ends the process that starts it.
"""

import json
import os
import platform
import shlex
import shutil
import subprocess
import sys
from importlib import metadata
from typing import Any

import click

from heomdpt.errors import InputError, SolveError
from heomdpt.linalg.parallel import launched, step_variables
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
    _check(gap, ranks)


def _try_two_ranks(launcher: list[str] | None) -> None:
    start = [*(launcher or ["mpiexec"]), "-n", "2"]
    hidden = [] if launcher else [f"--unset={name}" for name in step_variables()]
    advice = "Name the launcher of the MPI that PETSc was built with in --launcher."
    _try_solve(["env", *hidden, *start] if hidden else start, 2, advice)
    _show("solve on two ranks", f"ok ({shlex.join(start)})")


def _try_job(profile: str, ranks: int, options: tuple[str, ...]) -> None:
    from heomdpt.study.slurm.trial import solve_in_a_job

    result = solve_in_a_job(profile, ranks, options)
    ranks = result.inputs["ranks"]
    _check(result.sectors[1].eigenvalues[0], ranks)
    _show("solve in a cluster job", f"ok ({ranks} rank{'s' * (ranks > 1)}, profile {profile})")


def _check(gap: complex, ranks: int) -> None:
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


@click.command(context_settings={"ignore_unknown_options": True})
@click.option(
    "--launcher",
    help="The command that starts MPI jobs, such as 'srun --mpi=pmix'; '-n 2' is appended. "
    "By default mpiexec, as in a local run.",
)
@click.option("--profile", help="Submit a job with this cluster profile, as a run would.")
@click.argument("options", nargs=-1, type=click.UNPROCESSED, metavar="[SNAKEMAKE OPTIONS]")
def command(launcher: str | None, profile: str | None, options: tuple[str, ...]) -> None:
    """Report the installation, and try it on one rank and on two."""
    start = None if launcher is None else _split(launcher)
    if options and not profile:
        raise InputError(f"{options[0]} is no option of doctor; Snakemake's need --profile")
    if max(launched().values(), default=1) > 1 or "OMPI_COMM_WORLD_SIZE" in os.environ:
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

    serial = engine["engine"] == "scipy"
    if serial:
        _show("solve on two ranks", "not tried: the SciPy engine is serial")
        click.echo("For several ranks a point, install petsc4py, slepc4py and mpi4py.")
    elif start or not profile:
        _try_two_ranks(start)
    if profile:
        _try_job(profile, 1 if serial else 2, options)
    elif shutil.which("sbatch"):
        _show("solve in a cluster job", "not tried: heomdpt doctor --profile cluster submits one")
