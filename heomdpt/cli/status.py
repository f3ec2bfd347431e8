"""``heomdpt status``: how far the studies of a configuration have got."""

import json
import sys
from contextlib import redirect_stdout
from dataclasses import asdict
from pathlib import Path

import click

from heomdpt.study.bundle import find_configuration


@click.command()
@click.argument("config", required=False, type=click.Path(path_type=Path))
@click.option("--results", help="The results folder, if the run was given another with --config.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for programs.")
def command(config: Path | None, results: str | None, as_json: bool) -> None:
    """Tell how far each study of CONFIG (default: config.yaml) has got, and its verdict.

    It may be running, interrupted or finished. Nothing is solved or written.
    """
    from heomdpt.study.config.configuration import load_configuration
    from heomdpt.study.status import print_statuses, statuses

    overrides = {"results": results} if results else None
    with redirect_stdout(sys.stderr):  # A Python model may print.
        found = statuses(load_configuration(find_configuration(config), overrides))
    if as_json:
        click.echo(json.dumps({name: asdict(one) for name, one in found.items()}, default=str))
        return
    print_statuses(found.values())
    if any(one.state == "unfinished" for one in found.values()):
        click.echo("`heomdpt run` carries on from here.")
