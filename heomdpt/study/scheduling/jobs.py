"""What the rule ``solve`` calls. Every cluster job imports this, so it stays light."""

import shlex
from functools import cache
from pathlib import Path
from typing import Any

from heomdpt.study.journal import RUNS, Journal
from heomdpt.study.scheduling.batch import Allotment, Batch

_ONE_THREAD = ("OMP", "OPENBLAS", "GOTO", "MKL", "BLIS")
# `module` is a shell function, which a batch job's shell may not have inherited.
_FIND_MODULE = (
    'set +eu; type module &>/dev/null || . "$MODULESHOME/init/bash" 2>/dev/null || . /etc/profile'
)


@cache
def _load(run: str, name: str) -> Batch:
    return Journal(Path(RUNS, run)).get(name)


def batch(wildcards: Any) -> Batch:
    """The batch of a ``solve`` job."""
    return _load(wildcards.run, wildcards.batch)


def allotment(wildcards: Any, attempt: int) -> Allotment:
    """The resources of one attempt at a ``solve`` job."""
    setbacks = Journal(Path(RUNS, wildcards.run)).setbacks(f"{wildcards.batch}-{wildcards.lane}")
    return batch(wildcards).allotment(attempt, setbacks)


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
