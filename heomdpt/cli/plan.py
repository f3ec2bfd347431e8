"""``heomdpt plan``: what a configuration would cost."""

from pathlib import Path

import click

from heomdpt.errors import InputError
from heomdpt.study.bundle import find_configuration, find_profile


@click.command()
@click.argument("config", required=False, type=click.Path(path_type=Path))
@click.option("--profile", help="Plan for this cluster profile instead of this machine.")
@click.option("-j", "--cores", type=click.IntRange(min=1), help="Cores of this machine to use.")
def command(config: Path | None, profile: str | None, cores: int | None) -> None:
    """Check CONFIG (default: config.yaml) and print its points with their estimated cost.

    Nothing is solved, submitted or written.
    """
    from heomdpt.study.config.configuration import load_configuration
    from heomdpt.study.scheduling.overview import overview
    from heomdpt.study.scheduling.site import SITE_FILE, Site, site_file, this_machine
    from heomdpt.study.scheduling.site_file import load_cluster

    configuration = load_configuration(find_configuration(config))
    site: Site = this_machine(cores)
    if profile:
        path = site_file([find_profile(profile)])
        if path is None:
            raise InputError(f"the profile {profile} has no {SITE_FILE}: `heomdpt init` writes one")
        site = load_cluster(path).with_partition_limits()
    click.echo("\n".join(overview(configuration, site)))
