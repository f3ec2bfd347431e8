"""``heomdpt limit``: the attractors and bifurcations of the classical equations."""

import json
import os
from typing import Any

import click

from heomdpt.cli.solve import _number, _parameters
from heomdpt.errors import InputError

_COUNT = 11


@click.command()
@click.option("--model", required=True, help="A built-in name or a model file.")
@click.option(
    "--g",
    required=True,
    metavar="NUMBER|RANGE",
    help=f"One coupling, or START:STOP[:COUNT] with {_COUNT} as the default count.",
)
@click.option("--set", "assignments", multiple=True, metavar="NAME=VALUE", help="A parameter.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object instead of text.")
def command(model: str, g: str, assignments: tuple[str, ...], as_json: bool) -> None:
    """Find the states at N → ∞, and the bifurcations in a range of g.

    If the model has no classical limit, or the limit does not decide its state, the output says
    why, and the exit status is still 0.
    """
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")  # The matrices are small.
    from heomdpt.classical.entry import limit
    from heomdpt.classical.listing import limit_json, sweep_json
    from heomdpt.classical.results import Limit

    found = limit(model, g=_couplings(g), parameters=_parameters(assignments))
    if as_json:
        click.echo(json.dumps(limit_json(found) if isinstance(found, Limit) else sweep_json(found)))
    else:
        click.echo(repr(found))


def _couplings(text: str) -> Any:
    from heomdpt.classical.entry import MAX_COUPLINGS

    if ":" not in text:
        return _number("--g", text)
    start, stop, *rest = (_number("--g", part) for part in text.split(":"))
    if len(rest) > 1 or (count := rest[0] if rest else _COUNT) not in range(2, MAX_COUPLINGS + 1):
        raise InputError(
            f"--g is {text!r}: write START:STOP, or START:STOP:COUNT with a whole number "
            f"from 2 to {MAX_COUPLINGS}"
        )
    inner = [(start * (count - 1 - i) + stop * i) / (count - 1) for i in range(1, int(count) - 1)]
    return [start, *inner, stop]
