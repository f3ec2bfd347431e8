"""All that heomdpt uses of Snakemake beyond its documented side.

Snakemake documents no way for a Snakefile to learn how it was called. pyproject.toml bounds the
version, and ``tests/study/test_invocation.py`` holds the installed one to what is read here.
"""

import argparse
import logging
import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Invocation:
    """What Snakemake's command line and profiles ask for."""

    main: bool
    """False inside a cluster job, which reads the Snakefile again."""
    dry: bool
    configfiles: tuple[Path, ...]
    config: Mapping[str, Any]
    """The values of ``--config``."""
    profiles: tuple[str, ...]
    cores: int | None
    local_cores: int
    """For the steps that stay beside Snakemake when jobs go to a cluster."""
    nodes: int | None
    """``--jobs``, where it counts a cluster's jobs."""
    memory_mb: float | None
    conda: bool

    @classmethod
    def of(cls, workflow: Any) -> "Invocation":
        """From the object that a Snakefile knows as ``workflow``."""
        methods = workflow.deployment_settings.deployment_method
        memory = workflow.global_resources.get("mem_mb")
        return cls(
            main=workflow.is_main_process,
            dry=workflow.output_settings.dryrun,
            configfiles=tuple(workflow.config_settings.configfiles),
            config=workflow.config_settings.config,
            profiles=_profiles(),
            cores=workflow.resource_settings.cores,
            local_cores=workflow.resource_settings.local_cores or 1,
            nodes=workflow.resource_settings.nodes,
            memory_mb=getattr(memory, "value", memory),
            conda=any(method.name == "CONDA" for method in methods),
        )


def _profiles() -> tuple[str, ...]:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--profile", action="append")
    profiles = parser.parse_known_args()[0].profile or [os.environ.get("SNAKEMAKE_PROFILE")]
    return tuple(profile for profile in profiles if profile)


def profile_folder(name: str) -> Path | None:
    """Where Snakemake finds the profile of this name or path."""
    from snakemake.cli import get_profile_dir

    found = get_profile_dir(name)
    return found[0] if found else None


def call_snakemake(arguments: list[str], listener: Callable[[logging.LogRecord], None]) -> int:
    """Run the ``snakemake`` command in this process, show its messages to ``listener`` too, and
    return its exit status."""
    from snakemake.cli import main

    def listen(record: logging.LogRecord) -> bool:
        listener(record)
        return True

    # Snakemake removes its logger's handlers when it starts, but leaves the filters.
    logging.getLogger("snakemake.logging").addFilter(listen)
    sys.argv = ["snakemake", *arguments]
    try:
        main()
    except SystemExit as end:
        return int(end.code or 0)
    return 0
