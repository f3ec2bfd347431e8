"""What a step of the workflow was made from, and which files it left.

Snakemake sees that a file is missing or old. A stamp also shows that it was cut short or
overwritten, or that another version of heomdpt wrote it.
"""

import hashlib
import json
import zlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from heomdpt.data.atomic import write_atomically
from heomdpt.study.bundle import PACKAGE

TABLES_STAMP = ".inputs"
REPORT_STAMP = ".report"
CLAIMS_STAMP = ".claims"


class Stamp(NamedTuple):
    """The last file that a step writes."""

    inputs: str
    """The digest of all that the step read."""
    files: dict[str, int]
    """The checksum of each file, by its path from the stamp's folder."""
    warnings: Sequence[str]
    """For the terminal, which should not have to read the records again."""


@cache
def code_digest() -> str:
    """Changes with any upgrade or edit of the package."""
    sources = sorted(path for kind in ("py", "html") for path in PACKAGE.rglob(f"*.{kind}"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def write_stamp(
    path: Path, inputs: str, files: Iterable[Path], warnings: Sequence[str] = ()
) -> None:
    """Vouch for files in or below the stamp's folder."""
    sums = {str(file.relative_to(path.parent)): _checksum(file) for file in files}
    write_atomically(path, json.dumps(Stamp(inputs, sums, warnings)._asdict()).encode())


def current_stamp(path: Path, inputs: str) -> Stamp | None:
    """The stamp, if it is for these inputs and each of its files is as it was written."""
    try:
        stamp = Stamp(**json.loads(path.read_bytes()))
        whole = (_checksum(path.parent / name) == value for name, value in stamp.files.items())
        return stamp if stamp.inputs == inputs and all(whole) else None
    except (OSError, ValueError, TypeError):
        return None


def withdraw(path: Path, inputs: str) -> None:
    """Remove the files that a step made from other inputs, except those that were edited since."""
    with suppress(OSError, ValueError, TypeError):
        stamp = Stamp(**json.loads(path.read_bytes()))
        if stamp.inputs == inputs:
            return
        for name, value in stamp.files.items():
            with suppress(OSError):
                if _checksum(path.parent / name) == value:
                    (path.parent / name).unlink()
        path.unlink()


def _checksum(path: Path) -> int:
    return zlib.crc32(path.read_bytes())
