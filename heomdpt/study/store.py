"""The records of one results folder, which all its studies share."""

import contextlib
import errno
import fcntl
import math
import os
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

if TYPE_CHECKING:
    from heomdpt.data.curves import CurveResult
    from heomdpt.data.result import Result
    from heomdpt.study.config.definition import Task

FOLDER = "records"


class Verified(NamedTuple):
    """A record that is known to be whole."""

    size: int
    modified_ns: int
    short_of_mb: float
    """The memory at which the automatic depth had to stop; infinite if it did not."""
    is_relative: bool = False
    """Whether it was converged to the default tolerance, which shares its names with 1e-4."""


class Store:
    """Says which records are whole without reading them all on every run.

    The file ``.verified`` lists the size and time of each record that was written or read whole.
    It is only a cache: a record that does not match its line is read in full.
    """

    def __init__(self, results: Path, read_only: bool = False) -> None:
        self.folder = results / FOLDER
        self._read_only = read_only
        self._verified: dict[str, Verified] = {}
        self._offset = 0

    def entry(self, record: str) -> Verified | None:
        """None for a record that is missing or damaged."""
        try:
            status = (self.folder / record).stat()
        except (FileNotFoundError, NotADirectoryError):
            return None
        signature = (status.st_size, status.st_mtime_ns)
        if self._verified.get(record, ())[:2] != signature:
            self.arrivals()
        if self._verified.get(record, ())[:2] != signature:
            result = self.load(record)
            if result is None:
                return None
            self._remember(record, status, result)
        return self._verified[record]

    def is_done(self, task: "Task", memory_mb: float) -> bool:
        """Whether solving again with this much memory would give nothing new."""
        entry = self.entry(task.record)
        if entry is None or (entry.is_relative and task.point.request.tolerance is not None):
            return False
        return memory_mb <= 1.1 * entry.short_of_mb

    def load(self, record: str) -> "Result | None":
        """The record's result. A damaged one is set aside, so that its point is solved again."""
        from heomdpt.data import records

        path = self.folder / record
        try:
            return records.load(path)
        except FileNotFoundError:
            return None
        except records.DamagedRecordError:
            if not self._read_only:
                _set_aside(path)
            return None

    def save(self, record: str, result: "Result | CurveResult") -> None:
        """Write a record, whole or not at all."""
        from heomdpt.data import records

        path = self.folder / record
        records.save(result, path)
        self._remember(record, path.stat(), result)

    @contextlib.contextmanager
    def claim(self, record: str, wait: bool) -> Iterator[bool]:
        """Keep other processes off a point; False if one of them has it and ``wait`` is not set.

        The lock is one byte of one file, and the kernel frees it when its process dies.
        """
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / ".claims").open("ab") as file:
            while not (claimed := lock_byte(file, record)) and wait:
                time.sleep(0.05)
            yield claimed

    def arrivals(self) -> list[str]:
        """The records that were written since this store last looked."""
        records = []
        with contextlib.suppress(OSError), (self.folder / ".verified").open("rb") as file:
            file.seek(self._offset)
            for line in file:
                if not line.endswith(b"\n"):
                    break
                self._offset += len(line)
                with contextlib.suppress(ValueError):
                    record, size, modified, memory, *rest = line.decode().split()
                    entry = Verified(int(size), int(modified), float(memory), rest == ["True"])
                    self._verified[record] = entry
                    records.append(record)
        return records

    def _remember(
        self, record: str, status: os.stat_result, result: "Result | CurveResult"
    ) -> None:
        short = result.inputs.get("stopped_by") == "memory"
        memory = float(result.inputs.get("max_memory_mb") or 0) if short else math.inf
        entry = Verified(status.st_size, status.st_mtime_ns, memory, _is_relative(result))
        self._verified[record] = entry
        if not self._read_only:
            with contextlib.suppress(OSError), (self.folder / ".verified").open("a") as file:
                file.write(" ".join(map(str, (record, *entry))) + "\n")


def _is_relative(result: "Result | CurveResult") -> bool:
    is_searched = result.inputs.get("k_max") == "auto" or bool(result.budget)
    return is_searched and result.inputs.get("tolerance") is None


def _set_aside(path: Path) -> None:
    """A file that cannot be read may still be mended, or be readable by another release."""
    with contextlib.suppress(FileNotFoundError):  # Another job has got there first.
        content = zlib.crc32(path.read_bytes())
        path.replace(path.with_name(f"{path.name}.{content:08x}.damaged"))


def lock_byte(file: BinaryIO, name: str, kind: int = fcntl.LOCK_EX) -> bool:
    """Lock the byte that stands for a name, unless another process has it."""
    try:
        fcntl.lockf(file, kind | fcntl.LOCK_NB, 1, zlib.crc32(os.fsencode(name)) >> 1)
    except OSError as error:
        # On a file system without locks the worst case is a point that is solved twice.
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True
