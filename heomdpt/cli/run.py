"""``heomdpt run``: the workflow, from any folder."""

import os
import re
import sys
from pathlib import Path

import click

from heomdpt.study import standby
from heomdpt.study.bundle import BUNDLE, CONFIGURATION_VARIABLE, find_configuration, find_profile

_SAYS_HOW_MANY = re.compile(r"-[a-z]*[jc]\d*$|-[jc]all$|--(jobs|cores|profile)(=|$)")
_ASKS_FOR_OUTPUT = re.compile(
    r"-[a-z]*p[a-z]*\d*|--(printshellcmds|show-failed-logs|debug.*|no-hooks|logger(=.*)?)"
)


@click.command(context_settings={"ignore_unknown_options": True})
@click.option(
    "--verbose", count=True, help="Show Snakemake's own output; given twice, its debugging too."
)
@click.argument(
    "arguments", nargs=-1, type=click.UNPROCESSED, metavar="[CONFIG] [SNAKEMAKE OPTIONS]"
)
def command(arguments: tuple[str, ...], verbose: int) -> None:
    """Run the studies of CONFIG (default: config.yaml) with Snakemake, and print their verdicts.

    Only points without a record are solved. All cores are used unless -j says otherwise;
    -n shows what would be done, and --profile cluster submits to SLURM.
    """
    options = list(arguments)
    named = next((n for n in range(len(options)) if _is_configuration(options, n)), None)
    path = find_configuration(None if named is None else Path(options.pop(named)))
    for n, option in enumerate(options):
        if n and options[n - 1] == "--profile":
            options[n] = find_profile(option)
        elif option.startswith("--profile="):
            options[n] = f"--profile={find_profile(option.partition('=')[2])}"
    if not any(map(_SAYS_HOW_MANY.match, options)) and "SNAKEMAKE_PROFILE" not in os.environ:
        options = ["--cores=all", *options]
    if not {"-n", "--dry-run", "--dryrun"} & set(options):
        standby.start_on_idle_core()
    from heomdpt.study.terminal import run_snakemake

    shipped = [
        f"--snakefile={BUNDLE / 'Snakefile'}",
        f"--workflow-profile={BUNDLE / 'profiles' / 'default'}",
    ]
    os.environ[CONFIGURATION_VARIABLE] = str(path.absolute())
    verbose = verbose or any(map(_ASKS_FOR_OUTPUT.fullmatch, options))
    sys.exit(run_snakemake([*shipped, *["--verbose"] * (verbose > 1), *options], bool(verbose)))


def _is_configuration(options: list[str], n: int) -> bool:
    """The first word unless it is a target, or as in ``-j4 my.yaml`` a YAML file that is not an
    option's value."""
    if options[n].startswith("-") or options[n].endswith((".html", ".csv", ".png", ".pdf")):
        return False
    is_yaml = options[n].lower().endswith((".yaml", ".yml"))
    return n == 0 or (is_yaml and not re.fullmatch("--.*(profile|file|config)s?", options[n - 1]))
