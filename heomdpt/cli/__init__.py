"""The ``heomdpt`` command: arguments in, exit status out."""

import atexit
import gc
from importlib import import_module
from typing import Any

import click

from heomdpt.errors import InputError, SolveError

_COMMANDS = ("init", "plan", "run", "status", "solve", "evolve", "emission", "limit", "doctor")
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


class _BadInput(click.ClickException):
    exit_code = 2


class _LazyGroup(click.Group):
    """Imports only the command that is called, since start-up is most of a small point's time."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = import_module(f"heomdpt.cli.{cmd_name}").command
        command.name = cmd_name
        return command

    def invoke(self, ctx: click.Context) -> Any:
        # Nearly all objects are the libraries', and live to the end: looking through them takes a
        # tenth of a small point's time.
        thresholds = gc.get_threshold()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise _BadInput(str(error)) from None
        except SolveError as error:
            raise click.ClickException(str(error)) from None
        finally:
            gc.set_threshold(*thresholds)


@click.group("heomdpt", cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="heomdpt", message="heomdpt %(version)s")
def main() -> None:
    """Find dissipative phase transitions of quantum systems whose environment has memory.

    The exit status is 0 for a result, with or without warnings, 2 for bad input and 1 for a
    computation that failed.
    """
