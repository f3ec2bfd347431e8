"""The site that a call of Snakemake means, made ready for a run."""

import os
from collections.abc import Callable
from pathlib import Path

from heomdpt.errors import InputError
from heomdpt.study.config.configuration import Configuration
from heomdpt.study.invocation import Invocation
from heomdpt.study.scheduling.packing import fewer_ranks
from heomdpt.study.scheduling.site import Cluster, Site, site_file, this_machine
from heomdpt.study.scheduling.site_file import load_cluster
from heomdpt.study.slurm.commands import accounts


def prepare_site(
    invocation: Invocation, configuration: Configuration, warn: Callable[[str], None]
) -> Site:
    """Find the site, say what it cannot give, and see that a cluster's jobs will be watched."""
    site = _site(invocation)
    for study in configuration.studies:
        if note := fewer_ranks(study, site):
            warn(note)
    if isinstance(site, Cluster):
        from heomdpt.study.slurm.executor import watch_slurm_jobs

        watch_slurm_jobs()
    return site


def _site(invocation: Invocation) -> Site:
    for number in (invocation.cores, invocation.nodes):
        if number is not None and number < 1:  # Snakemake would wait for ever.
            raise InputError(f"the number of cores or jobs is {number}: give 1 or more, or all")
    names = list(invocation.profiles)
    # With --directory, Snakemake has by now left the folder that they are relative to.
    typed_in = Path(os.environ.get("PWD", "."))
    if path := site_file(names) or site_file([str(typed_in / name) for name in names]):
        cluster = load_cluster(path)
        if cluster.account and not invocation.dry:
            _check_account(cluster.account, path)
        return cluster.with_partition_limits()
    if invocation.nodes and not invocation.dry:
        return Cluster().with_partition_limits()
    return this_machine(invocation.nodes or invocation.cores, invocation.memory_mb)


def _check_account(account: str, path: Path) -> None:
    yours = accounts()
    if yours and account.lower() not in yours:
        raise InputError(
            f"{path}, account: {account} is not one of yours, which are "
            f"{', '.join(sorted(yours))}. Correct it, or leave it empty"
        )
