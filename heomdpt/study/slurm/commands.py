"""Questions to SLURM's own commands. Each has a time limit, and may go unanswered."""

import getpass
import os
import re
import subprocess
from collections.abc import Collection
from typing import NamedTuple

_SECONDS = 60
# Users keep filters and formats in these, which would hide jobs.
_PREFERENCES = ("SQUEUE_", "SACCT_", "SINFO_", "SCANCEL_")


class NoAnswerError(Exception):
    """A command is missing, failed or took too long."""


class QueueEntry(NamedTuple):
    """What SLURM says of a job."""

    state: str
    reason: str = ""


def ask(*command: str, seconds: float = _SECONDS) -> list[list[str]]:
    """The lines that a command prints, split at ``|``."""
    env = {name: value for name, value in os.environ.items() if not name.startswith(_PREFERENCES)}
    try:
        process = subprocess.run(
            command,
            env=env,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=seconds,
        )
    except OSError as error:
        raise NoAnswerError(f"{command[0]}: {error.strerror}") from None
    except subprocess.TimeoutExpired:
        raise NoAnswerError(f"{command[0]} gave no answer in {seconds:g} s") from None
    if process.returncode:
        last_line = process.stderr.strip().rpartition("\n")[2]
        raise NoAnswerError(last_line or f"{command[0]} ended with status {process.returncode}")
    return [[cell.strip() for cell in line.split("|")] for line in process.stdout.splitlines()]


def queued(cluster: str | None) -> dict[str, QueueEntry]:
    """The user's jobs that the controller remembers, by id."""
    options = ["--noheader", "--all", "--states=all", f"--user={os.getuid()}", "--format=%i|%T|%r"]
    rows = ask("squeue", *options, *_on(cluster))
    return {row[0]: QueueEntry(row[1], row[2]) for row in rows if len(row) == 3}


def accounted(ids: Collection[str], cluster: str | None) -> dict[str, QueueEntry]:
    """What the accounting database, if there is one, has of these jobs."""
    options = ["--noheader", "--parsable2", "--allocations", "--format=JobIDRaw,State"]
    try:
        rows = ask("sacct", *options, f"--jobs={','.join(ids)}", *_on(cluster))
    except NoAnswerError:
        return {}
    # As in "CANCELLED by 1000".
    return {row[0]: QueueEntry(row[1].partition(" ")[0]) for row in rows if len(row) == 2}


def cancel(ids: Collection[str], cluster: str | None) -> None:
    """End these jobs, if they are still there."""
    ask("scancel", "--quiet", *_on(cluster), *ids)


def accounts() -> set[str]:
    """Those that the user may charge, in lower case; none if SLURM does not tell."""
    user = f"user={getpass.getuser()}"
    try:
        rows = ask("sacctmgr", "-nP", "list", "associations", user, "format=account", seconds=20)
    except NoAnswerError:
        return set()
    return {row[0].lower() for row in rows if row[0]}


def seconds_left() -> int | None:
    """Until the time limit of the job that this process is in, if SLURM tells."""
    job = os.environ.get("SLURM_JOB_ID")
    try:
        rows = ask("squeue", "--noheader", f"--jobs={job}", "--format=%L", seconds=10)
    except NoAnswerError:
        return None
    return duration(rows[-1][0]) if rows else None


def duration(text: str) -> int | None:
    """The seconds in ``[[days-]hours:]minutes:seconds``; None for a word such as ``infinite``."""
    if not (match := re.fullmatch(r"(?:(?:(\d+)-)?(\d+):)?(\d+):(\d+)", text)):
        return None
    days, hours, minutes, seconds = map(int, match.groups("0"))
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def _on(cluster: str | None) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []
