"""``heomdpt solve``: one point."""

import json
import math
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import click

from heomdpt.data.generators import GENERATORS, HEOM
from heomdpt.data.request import BasisName, Closure, Method, Request
from heomdpt.data.sectors import sector_label
from heomdpt.errors import InputError, SolveError

if TYPE_CHECKING:
    from heomdpt.data.result import Result

_QUIET_SECONDS = 2.0


@click.command()
@click.option("--model", required=True, help="A built-in name, a model file or file.py:function.")
@click.option("-N", "N", required=True, type=int, help="The size.")
@click.option("--g", required=True, metavar="NUMBER", help="The coupling.")
@click.option("--k-max", default="auto", metavar="DEPTH", help="A whole number, or auto (default).")
@click.option("--tolerance", type=float, help="The absolute error to reach. Default: relative.")
@click.option("--max-depth", default=Request.max_depth, show_default=True, help="For auto depth.")
@click.option(
    "--closure",
    type=click.Choice(get_args(Closure)),
    default="auto",
    help="How the hierarchy is cut. Default: the cheaper one, or none with a fixed depth.",
)
@click.option(
    "--basis",
    type=click.Choice(get_args(BasisName)),
    default="auto",
    help="For the system's operators. Default: the cheaper one, or elements with a fixed depth.",
)
@click.option("--sector", multiple=True, metavar="CHARGE", help="Repeatable, or auto. Default: 0.")
@click.option("--count", default=Request.count, show_default=True, help="Eigenvalues a sector.")
@click.option("--set", "assignments", multiple=True, metavar="NAME=VALUE", help="A parameter.")
@click.option("--method", type=click.Choice(get_args(Method)), default="auto", show_default=True)
@click.option("--generator", type=click.Choice(list(GENERATORS)), default=HEOM.name)
@click.option(
    "--check-depth/--no-check-depth",
    default=None,
    help="Solve the next depth too. Default: only if a mode looks like an artefact.",
)
@click.option("--max-memory-mb", type=float, help="For all ranks. Default: the machine's or job's.")
@click.option("--output", type=click.Path(dir_okay=False, path_type=Path), help="An HDF5 record.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object instead of a table.")
def command(
    model: str,
    g: str,
    k_max: str,
    sector: tuple[str, ...],
    assignments: tuple[str, ...],
    check_depth: bool | None,
    output: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Find the slowest modes and the steady state of one point, alone or under mpiexec.

    PETSc and SLEPc read their own options from the variable PETSC_OPTIONS.
    """
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")  # Idle threads are slow to start.
    from heomdpt.api import solve
    from heomdpt.linalg.parallel import world

    if "auto" in sector and len(set(sector)) > 1:
        raise InputError("--sector auto chooses the sectors itself: give no other beside it")
    if output:
        _check_writable(output)
    sectors: Any = "auto" if "auto" in sector else sector or (0,)
    depth: Any = int(k_max) if k_max.removeprefix("-").isdecimal() else k_max
    with _stdout_to_stderr(as_json):
        result = solve(
            model,
            g=_number("--g", g),
            k_max=depth,
            sectors=sectors,
            parameters=_parameters(assignments),
            check_depth="auto" if check_depth is None else check_depth,
            progress=_Progress(),
            **options,
        )
        if world().rank != 0:
            return
    click.echo(json.dumps(_as_json(result)) if as_json else repr(result))
    if as_json:
        for warning in result.warnings:
            click.echo(f"warning: {warning}", err=True)
    if output:
        from heomdpt.data.records import save

        try:
            save(result, output)
        except OSError as error:
            raise SolveError(f"cannot write {output}: {error.strerror}") from None


class _Progress:
    """Reports on standard error, once the work has lasted long enough to wonder."""

    def __init__(self) -> None:
        self._started = time.monotonic()

    def __call__(self, text: str) -> None:
        if (seconds := time.monotonic() - self._started) > _QUIET_SECONDS:
            click.echo(f"[{seconds:4.0f} s] {text}", err=True)


@contextmanager
def _stdout_to_stderr(is_needed: bool) -> Iterator[None]:
    """Keep what PETSc's monitors and users' functions print out of the JSON."""
    if not is_needed or id(sys.stdout) != id(sys.__stdout__):
        yield
        return
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        sys.stdout = os.fdopen(original, "w")  # PETSc's -log_view prints as late as the exit.


def _check_writable(output: Path) -> None:
    folder = next(parent for parent in output.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"cannot write {output}: {folder} is not a folder that you may write to")


def _number(place: str, text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        from heomdpt.text.expression import constant

        try:
            return constant(text)
        except InputError as error:
            raise InputError(f"{place} is {text!r}: {error}") from None


def _parameters(assignments: tuple[str, ...]) -> dict[str, complex]:
    parameters = {}
    for assignment in assignments:
        name, sign, value = (part.strip() for part in assignment.partition("="))
        if not sign:
            raise InputError(f"--set {assignment}: write NAME=VALUE, such as kappa=5")
        if name in parameters:
            raise InputError(f"--set gives {name} twice: keep one")
        parameters[name] = _number(f"--set {name}", value)
    return parameters


def _as_json(result: "Result") -> dict[str, Any]:
    def pair(value: complex | None) -> list[float] | None:
        return None if value is None else [value.real, value.imag]

    def known(value: float) -> float | None:
        return value if math.isfinite(value) else None

    sectors = {
        sector_label(sector): {
            "dimension": spectrum.dimension,
            "eigenvalues": [pair(value) for value in spectrum.eigenvalues],
            "unstable": [pair(value) for value in spectrum.unstable],
            "gap": pair(result.gap(sector)),
            "residuals": spectrum.residuals.tolist(),
            "errors": [known(error) for error in spectrum.errors],
            "artefact": spectrum.artefact.tolist(),
            "method": spectrum.method,
        }
        for sector, spectrum in result.sectors.items()
    }
    return {
        "k_max": result.k_max,
        "closure": result.closure,
        "basis": result.basis,
        "l_max": result.l_max,
        "levels": result.levels,
        "budget": result.budget,
        "status": result.status,
        "observables": {
            name: pair(value) if isinstance(value, complex) else value
            for name, value in result.observables.items()
        },
        "occupations": result.occupations,
        "observable_errors": {name: known(e) for name, e in result.observable_errors.items()},
        "sectors": sectors,
        "warnings": result.warnings,
        "notes": result.notes,
        "timings": result.timings,
    }
