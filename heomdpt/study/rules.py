"""What the Snakefile's rules call. Every cluster job imports this, so it stays light."""

import os
import shlex
import sys
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heomdpt.errors import InputError
from heomdpt.study.bundle import BUNDLE, CONFIGURATION_VARIABLE, PACKAGE
from heomdpt.study.invocation import Invocation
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


def start(invocation: Invocation) -> "Run | None":
    """Check the configuration and plan the run, or exit with 2. None inside a cluster job."""
    if not invocation.main:
        return None
    from heomdpt.study.config.configuration import load_configuration
    from heomdpt.study.run import Run

    try:
        path = _path(invocation.configfiles)
        configuration = load_configuration(path, invocation.config, Run.watcher.say)
        return Run(configuration, _site(invocation), invocation)
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def _path(configfiles: tuple[Path, ...]) -> Path:
    paths = list(configfiles)
    if CONFIGURATION_VARIABLE in os.environ:
        paths.append(Path(os.environ.pop(CONFIGURATION_VARIABLE)))
    if len(paths) > 1:
        raise InputError(f"{len(paths)} configuration files are given: run one at a time")
    return paths[0] if paths else BUNDLE / "config" / "config.yaml"


def _site(invocation: Invocation) -> "Site":
    from heomdpt.study.scheduling.site import Cluster, site_file, this_machine
    from heomdpt.study.scheduling.site_file import load_cluster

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


def python(invocation: Invocation) -> str:
    """The shell words that run one of the package's modules, whose name follows."""
    if not invocation.conda:
        return f"{shlex.quote(sys.executable)} -P -m"
    # The environment holds the dependencies. It must see this package, but not its neighbours.
    library = Path(RUNS, "library").absolute()
    if invocation.main:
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
    return load_modules(job.modules) + shlex.join(words)


def load_modules(modules: tuple[str, ...]) -> str:
    """The shell words before a command that needs these environment modules."""
    return f"{_FIND_MODULE}; module load {shlex.join(modules)} && " if modules else ""
