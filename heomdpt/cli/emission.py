"""``heomdpt emission``: the spectrum of an operator in the steady state."""

from typing import Any

import click

from heomdpt.cli.curves import show, with_shared_options
from heomdpt.cli.solve import _number


@with_shared_options
@click.command()
@click.option("--g", required=True, metavar="NUMBER", help="The coupling.")
@click.option("--operator", required=True, metavar="OPERATOR", help="The one that emits, as Sm.")
@click.option("--frequencies", required=True, metavar="LIST", help="Such as -1,0.3 or -2:2:201.")
@click.option("--count", default=3, show_default=True, help="Slow modes whose weight is given.")
@click.option("--spectral", is_flag=True, help="Give the spectral function -2 Im G instead.")
def command(g: str, **options: Any) -> None:
    """Find the emission spectrum of the steady state, and the weights of the slow modes in it."""
    show("emission", g=_number("--g", g), **options)
