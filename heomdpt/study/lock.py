"""One run of a study at a time.

A study's lock is one byte of a file among the records. The kernel frees it when its process ends,
however it ends. The note in the study's folder only says who had it last.
"""

import contextlib
import fcntl
import json
import os
import socket
import time
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO, NamedTuple

from heomdpt.data.atomic import write_atomically
from heomdpt.errors import InputError
from heomdpt.study.store import FOLDER, lock_byte

_LOCKS = Path(FOLDER, ".runs")
_NOTE = ".run"
_PATIENCE_SECONDS = 0.5
"""Longer than `is_running` holds a lock."""


class Runner(NamedTuple):
    """The process that last began a study."""

    host: str
    process: int
    since: str
    journal: str

    def __str__(self) -> str:
        return f"process {self.process} on {self.host}, since {self.since}"


def lock_studies(results: Path, names: Iterable[str], journal: Path) -> BinaryIO:
    """Take all these studies or none. They are this process's while the file stays open."""
    (results / FOLDER).mkdir(parents=True, exist_ok=True)
    file = (results / _LOCKS).open("ab")
    names = list(names)
    deadline = time.monotonic() + _PATIENCE_SECONDS
    for name in names:
        while not lock_byte(file, name.casefold()):
            if time.monotonic() > deadline:
                file.close()
                raise InputError(
                    f"the study {name} is already running in {results} "
                    f"({last_runner(results / name) or 'in another process'}): let that run end, "
                    "or stop it. `heomdpt status` shows how far it is"
                )
            time.sleep(0.05)
    since = time.strftime("%Y-%m-%d %H:%M")
    runner = Runner(socket.gethostname(), os.getpid(), since, str(journal.absolute()))
    for name in names:
        write_atomically(results / name / _NOTE, json.dumps(runner).encode())
    return file


def is_running(results: Path, name: str) -> bool:
    """Never call this in a process that holds locks: closing the file would free them all."""
    with contextlib.suppress(OSError), (results / _LOCKS).open("rb") as file:
        return not lock_byte(file, name.casefold(), fcntl.LOCK_SH)
    return False


def last_runner(folder: Path) -> Runner | None:
    """None for a study that was never begun."""
    with contextlib.suppress(OSError, ValueError, TypeError):
        return Runner(*json.loads((folder / _NOTE).read_bytes()))
    return None
