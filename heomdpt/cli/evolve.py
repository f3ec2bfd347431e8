"""``heomdpt evolve``: expectation values in time."""

from typing import Any

import click

from heomdpt.cli.curves import show, with_shared_options
from heomdpt.cli.solve import _number
from heomdpt.errors import InputError


@with_shared_options
@click.command()
@click.option(
    "--g",
    required=True,
    metavar="NUMBER|DRIVE",
    help="The coupling: a number, an expression in t, or points T:G,T:G,... joined by lines.",
)
@click.option(
    "--times", required=True, metavar="LIST", help="Such as 1,3,10 or 0:10:101 or 0.1:1e6:50:log."
)
@click.option("--ground-of", metavar="OPERATOR", help="Start in its lowest state, baths at rest.")
@click.option("--from-g", metavar="NUMBER", help="Start in the steady state at this coupling.")
@click.option(
    "--observable", multiple=True, metavar="OPERATOR", help="Repeatable. Default: the model's."
)
def command(g: str, from_g: str | None, observable: tuple[str, ...], **options: Any) -> None:
    """Follow expectation values in time, alone or under mpiexec.

    A coupling that changes in time starts by default in the steady state at t = 0.
    """
    try:
        coupling = _number("--g", g)
    except InputError:
        if "t" not in g and ":" not in g:
            raise
        coupling = g
    start = None if from_g is None else _number("--from-g", from_g)
    show("evolve", g=coupling, from_g=start, observables=list(observable) or None, **options)
