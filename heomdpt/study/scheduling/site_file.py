"""The keys of a profile's ``site.yaml``. docs/cluster.md explains each."""

import shlex
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainValidator

from heomdpt.study.config.keys import KnownKeys, Positive, Text, check, choice, each
from heomdpt.study.config.schema import MAX_RANKS
from heomdpt.study.config.values import (
    text,
    whole,
)
from heomdpt.study.scheduling.site import Cluster
from heomdpt.text.yaml_file import load_yaml


def _launcher(value: Any) -> str:
    shlex.split(text(value))
    return text(value)


def _modules(value: Any) -> tuple[str, ...]:
    return tuple(name for line in each(text)(value) for name in line.split())


class SiteKeys(KnownKeys):
    """``site.yaml`` in a Snakemake profile."""

    partition: Text = None
    account: Text = None
    modules: Annotated[Any, PlainValidator(_modules)] = ()
    launcher: Annotated[Any, PlainValidator(_launcher)] = Cluster.launcher
    max_ranks: Annotated[Any, PlainValidator(whole(1, MAX_RANKS))] = None
    max_memory_mb: Annotated[Any, PlainValidator(whole(500, 10**9))] = None
    max_minutes: Annotated[Any, PlainValidator(whole(1, 10**7))] = None
    retries: Annotated[Any, PlainValidator(whole(0, 10))] = Cluster.retries
    pack_minutes: Positive = Cluster.pack_minutes
    tables: Annotated[Any, PlainValidator(choice("local", "job"))] = Cluster.tables


def load_cluster(path: Path) -> Cluster:
    """Read a profile's ``site.yaml``."""
    document = load_yaml(path)
    return Cluster(**dict(check(SiteKeys, document.data, document)))
