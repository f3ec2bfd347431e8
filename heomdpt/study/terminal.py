"""``heomdpt run``: Snakemake in this process, with its output in a log and ours on the screen.

Being Snakemake, rather than its parent, means that a signal does what it does to Snakemake, and
that nothing is left to hold a study's lock when this process is killed.
"""

import contextlib
import logging
import os
import re
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import IO, TextIO

from heomdpt.study.display import Bar, Lines
from heomdpt.study.invocation import call_snakemake
from heomdpt.study.progress import Meter
from heomdpt.study.run import Run, Watcher

_LOG = "snakemake.log"
_TICK_SECONDS = 0.25
_PUBLISH_SECONDS = 2
_STEPS = {
    "refine": "choosing more points",
    "tables": "writing tables",
    "report": "drawing figures",
    "claims": "checking claims",
}
_IDLE = "Nothing to be done"
_NEWS = (_IDLE, "Creating conda environment", "Will exit after", "Terminating processes")
_SAID_OTHERWISE = re.compile(
    "CalledProcessError|a job execution failed|At least one job did not|no backup found"
)
_PREAMBLE = re.compile(
    rb"^usage: snakemake.*\n( .*\n)*|^\n?SNAKEMAKE\n=+\n( .*\n)*\n?"
    rb"|^(Using workflow specific profile|Assuming unrestricted shared|Building DAG of).*\n",
    re.MULTILINE,
)
"""The usage and the banner, under which the one line about a wrong option or target is lost."""
_CAUSE = re.compile(r"\W*[\w.]*(error|exception)\b", re.IGNORECASE)


class Terminal(Watcher):
    """Holds Snakemake's messages back until it is known whether jobs are run.

    If none are, as with ``--dag`` or an error in the options, they are shown after all.
    """

    def __init__(self, verbose: bool) -> None:
        self.verbose = verbose
        self._screen = {1: _copy(sys.stdout), 2: _copy(sys.stderr)}
        self._display = Lines(self._screen[2])
        self._held: IO[bytes] | None = None
        self._run: Run | None = None
        self._follower: threading.Thread | None = None
        self._over = threading.Event()
        self._idle = self._planning = False
        self._step = self._said = ""
        if not verbose:
            self._held = tempfile.TemporaryFile()  # noqa: SIM115 - `_release` closes it
            _redirect(2, self._held)

    def planning(self) -> None:
        """Warnings about the user's files, and what a model prints, are not Snakemake's chatter."""
        self._planning = True
        _redirect(1, self._screen[2])
        _redirect(2, self._screen[2])

    def planned(self, run: Run) -> None:
        self._run, self._planning = run, False
        _redirect(1, self._screen[1])
        if run.dry:
            self._release()
        elif self._held:
            _redirect(2, self._held)

    def started(self, run: Run) -> None:
        if self._held:
            with (run.journal.folder / _LOG).open("ab") as log:
                self._pour(log)
                _redirect(1, log)
                _redirect(2, log)
            if self._screen[2].isatty() and os.environ.get("TERM") != "dumb":
                self._display = Bar(self._screen[2])
        self._follower = threading.Thread(target=self._follow, args=[Meter(run)], daemon=True)
        self._follower.start()

    def refused(self, error: Exception) -> None:
        self._release(show=False)
        super().refused(error)

    def ended(self, run: Run) -> None:
        """Snakemake has more to say, so the verdicts wait for `close`."""

    def hear(self, record: logging.LogRecord) -> None:
        """Sees each message of Snakemake and its plugins, and passes on those that matter."""
        text, event = str(record.msg), getattr(record, "event", None)
        self._idle |= text.startswith(_IDLE)
        if event == "job_info":
            self._step = _STEPS.get(getattr(record, "rule_name", ""), self._step)
        elif event == "job_error":
            if self._run and not self._run.interrupted:
                self._say(_job_failure(record))
        elif not self._planning and not _SAID_OTHERWISE.search(text):
            # An error before the start is shown with all that was held back.
            matters = record.levelno == logging.WARNING or text.startswith(_NEWS)
            if matters or (self._follower and record.levelno > logging.WARNING):
                self._say(record.getMessage())

    def close(self, failed: bool) -> None:
        """Give the screen back, and say how each study stands."""
        self._over.set()
        if self._follower:
            self._follower.join()
        self._display.close()
        concluded = self._run and not self._run.dry and (self._follower or self._idle)
        self._release(show=not concluded and not self._planning)
        if self._run and concluded:
            super().ended(self._run)
            if failed and not self._run.interrupted and not self._run.unsolved():
                print(f"Error: the run failed. Logs: {self._run.journal.folder}", file=sys.stderr)

    def _follow(self, meter: Meter) -> None:
        published = time.monotonic()
        while True:
            begun = time.thread_time()
            tally = meter.read()
            with contextlib.suppress(OSError):  # The run goes on without its reader.
                self._display.show(tally, self._step)
            if time.monotonic() > published + _PUBLISH_SECONDS:
                published = time.monotonic()
                meter.publish(tally)
            # Even with 100,000 points, this takes at most a fiftieth of a core.
            if self._over.wait(max(_TICK_SECONDS, 50 * (time.thread_time() - begun))):
                return

    def _say(self, text: str) -> None:
        if text and text != self._said and not self.verbose:
            self._said = text
            with contextlib.suppress(OSError):
                self._display.say(text.strip())

    def _release(self, show: bool = True) -> None:
        self.verbose = True
        for descriptor, stream in self._screen.items():
            _redirect(descriptor, stream)
        self._pour(sys.stderr.buffer if show else None)

    def _pour(self, into: IO[bytes] | None) -> None:
        if self._held:
            with self._held as held:
                held.seek(0)
                if into:
                    into.write(_PREAMBLE.sub(b"", held.read()))
                    into.flush()
            self._held = None


def run_snakemake(arguments: list[str], verbose: bool) -> int:
    """Run ``snakemake`` with these arguments, and return its exit status."""
    terminal = Run.watcher = Terminal(verbose)
    status = 1
    try:
        status = call_snakemake(arguments, terminal.hear)
    finally:
        terminal.close(failed=status != 0)
    return status


def _job_failure(record: logging.LogRecord) -> str:
    """Snakemake's account of a failed job in one line, with the cause that the job's log gives."""
    lines: list[str] = []
    for log in getattr(record, "log", [])[:1]:
        with contextlib.suppress(OSError):
            lines = Path(log).read_text(errors="replace").strip().splitlines()
    causes = [line for line in lines if _CAUSE.match(line)] or lines
    told = [getattr(record, "rule_msg", None), *causes[-1:]]
    cause = (
        " ".join(text.strip() for text in told if text)
        or "it left no message, as when it is killed"
    )
    return f"A job of the step {getattr(record, 'rule_name', '')} failed: {cause}"


def _copy(stream: TextIO) -> TextIO:
    return os.fdopen(os.dup(stream.fileno()), "w", encoding=stream.encoding, errors="replace")


def _redirect(descriptor: int, file: IO[bytes] | IO[str]) -> None:
    """For this process and for the jobs that it starts."""
    with contextlib.suppress(OSError):
        (sys.stdout if descriptor == 1 else sys.stderr).flush()
    os.dup2(file.fileno(), descriptor)
