"""What ``heomdpt evolve`` and ``heomdpt emission`` share."""

import json
import math
import os
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from heomdpt.cli import solve
from heomdpt.errors import SolveError

_SHARED = (
    *("model", "N", "k_max", "tolerance", "max_depth", "closure", "basis", "assignments"),
    *("method", "max_memory_mb", "output", "as_json"),
)


def with_shared_options(command: click.Command) -> click.Command:
    """Add those of ``solve`` that apply."""
    shared = [option for option in solve.command.params if option.name in _SHARED]
    command.params = [*shared[:2], *command.params, *shared[2:]]
    return command


def show(
    name: str,
    model: str,
    k_max: str,
    assignments: tuple[str, ...],
    output: Path | None,
    as_json: bool,
    **arguments: Any,
) -> None:
    """Call the Python function of this name, and print what it gives."""
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")  # Idle threads are slow to start.
    from heomdpt.dynamics import entry
    from heomdpt.linalg.parallel import world

    if output:
        solve._check_writable(output)
    function: Callable[..., Any] = getattr(entry, name)
    with solve._stdout_to_stderr(as_json):
        found = function(
            model,
            k_max=int(k_max) if k_max.removeprefix("-").isdecimal() else k_max,
            parameters=solve._parameters(assignments),
            progress=solve._Progress(),
            **arguments,
        )
        if world().rank != 0:
            return
    if as_json:
        own = {x.name: getattr(found, x.name) for x in fields(found)}
        hidden = ("flags", "inputs", "versions")
        shown = {key: value for key, value in own.items() if key not in hidden}
        click.echo(json.dumps(_plain(shown | {"status": found.status})))
        for warning in found.warnings:
            click.echo(f"warning: {warning}", err=True)
    else:
        click.echo(repr(found))
    if output:
        from heomdpt.data.records import save

        try:
            save(found, output)
        except OSError as error:
            raise SolveError(f"cannot write {output}: {error.strerror}") from None


def _plain(value: Any) -> Any:
    """For JSON, a complex number is a pair, and what is not finite is null."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | complex):
        return list(map(_plain, value if isinstance(value, list) else (value.real, value.imag)))
    return None if isinstance(value, float) and not math.isfinite(value) else value
