"""What the Snakefile's rules call. Every cluster job imports this, so it stays light."""

import argparse
import os
import shlex
import sys
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heomdpt.errors import InputError
from heomdpt.study.bundle import BUNDLE, CONFIGURATION_VARIABLE, PACKAGE
from heomdpt.study.journal import RUNS, Journal
from heomdpt.study.scheduling.batch import Allotment, Batch

if TYPE_CHECKING:
    from heomdpt.study.run import Run
    from heomdpt.study.scheduling.site import Site

_ONE_THREAD = ("OMP", "OPENBLAS", "GOTO", "MKL", "BLIS")
# `module` is a shell function, which a batch job's shell may not have inherited.
_FIND_MODULE = (
    'set +eu; type module &>/dev/null || . "$MODULESHOME/init/bash" 2>/dev/null || . /etc/profile'
)


def start(workflow: Any) -> "Run | None":
    """Check the configuration and plan the run, or exit with 2. None inside a cluster job."""
    if not workflow.is_main_process:
        return None
    from heomdpt.study.config.configuration import load_configuration
    from heomdpt.study.run import Run

    try:
        settings = workflow.config_settings
        configuration = load_configuration(_path(settings.configfiles), settings.config)
        return Run(configuration, _site(workflow), dry=workflow.output_settings.dryrun)
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def _path(configfiles: list[Path]) -> Path:
    paths = list(configfiles)
    if CONFIGURATION_VARIABLE in os.environ:
        paths.append(Path(os.environ.pop(CONFIGURATION_VARIABLE)))
    if len(paths) > 1:
        raise InputError(f"{len(paths)} configuration files are given: run one at a time")
    return paths[0] if paths else BUNDLE / "config" / "config.yaml"


def _site(workflow: Any) -> "Site":
    from heomdpt.study.scheduling.site import Cluster, site_file, this_machine
    from heomdpt.study.scheduling.site_file import load_cluster

    # Snakemake tells a Snakefile neither its profiles nor, this early, its executor.
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--profile", action="append")
    profiles = parser.parse_known_args()[0].profile or [os.environ.get("SNAKEMAKE_PROFILE")]
    names = [profile for profile in profiles if profile]
    # With --directory, Snakemake has by now left the folder that they are relative to.
    typed_in = Path(os.environ.get("PWD", "."))
    if path := site_file(names) or site_file([str(typed_in / name) for name in names]):
        cluster = load_cluster(path)
        if cluster.account and not workflow.output_settings.dryrun:
            _check_account(cluster.account, path)
        return cluster.with_partition_limits()
    settings = workflow.resource_settings
    if settings.nodes and not workflow.output_settings.dryrun:
        return Cluster().with_partition_limits()
    memory = workflow.global_resources.get("mem_mb")
    return this_machine(settings.nodes or settings.cores, getattr(memory, "value", None))


def _check_account(account: str, path: Path) -> None:
    """The plugin makes this check in a thread, where a failure leaves Snakemake waiting."""
    from snakemake.exceptions import WorkflowError
    from snakemake.logging import logger
    from snakemake_executor_plugin_slurm.accounts import test_account

    try:
        test_account(account, logger)
    except WorkflowError as error:
        raise InputError(f"{path}, account: {error} Correct it, or leave it empty") from None


@cache
def _load(run: str, name: str) -> Batch:
    return Journal(Path(RUNS, run)).get(name)


def batch(wildcards: Any) -> Batch:
    """The batch of a ``solve`` job."""
    return _load(wildcards.run, wildcards.batch)


def allotment(wildcards: Any, attempt: int) -> Allotment:
    """The resources of one attempt at a ``solve`` job."""
    return batch(wildcards).allotment(attempt)


def mpi(wildcards: Any) -> str:
    """The resource that tells the SLURM plugin to leave the launcher to the rule.

    The plugin refuses an MPI job of one task, but takes an empty value as both.
    """
    return "srun" if batch(wildcards).ranks > 1 else ""


def python(workflow: Any) -> str:
    """The shell words that run one of the package's modules, whose name follows."""
    if not any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method):
        return f"{shlex.quote(sys.executable)} -P -m"
    # The environment holds the dependencies. It must see this package, but not its neighbours.
    library = Path(RUNS, "library").absolute()
    if workflow.is_main_process:
        library.mkdir(parents=True, exist_ok=True)
        (library / PACKAGE.name).unlink(missing_ok=True)
        (library / PACKAGE.name).symlink_to(PACKAGE)
    return f"env PYTHONPATH={shlex.quote(str(library))} python -P -m"


def launch(wildcards: Any) -> str:
    """The shell words before the interpreter: modules, environment and MPI launcher."""
    job = batch(wildcards)
    variables = {f"{library}_NUM_THREADS": "1" for library in _ONE_THREAD}
    variables["HEOMDPT_EXPECTED_RANKS"] = str(job.ranks)
    words = ["env", *(f"{name}={value}" for name, value in variables.items())]
    if job.launcher:
        words += [*job.launcher, "-n", str(job.ranks)]
    if not job.modules:
        return shlex.join(words)
    return f"{_FIND_MODULE}; module load {shlex.join(job.modules)} && {shlex.join(words)}"
