"""Running studies from Python."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from heomdpt.errors import InputError, SolveError
from heomdpt.study.bundle import find_configuration
from heomdpt.study.config.configuration import load_configuration
from heomdpt.study.status import StudyStatus, statuses

Source = str | os.PathLike[str] | Mapping[str, Any] | None


def run(
    config: Source = None,
    *,
    cores: int | None = None,
    report: bool = True,
    options: Sequence[str] = (),
) -> dict[str, StudyStatus]:
    """Do what ``heomdpt run`` does, and return each study by name, with its verdicts and tables.

    Only points without a record are solved. Progress goes to ``sys.stderr``. A point that cannot
    be solved raises nothing: it is among the study's ``failures``, and marked in the tables.

    Args:
        config: A configuration file, by default ``config.yaml``, or its content as a dictionary.
            In a dictionary, model files are relative to the current folder.
        cores: How many to use; by default all.
        report: Whether to draw the figures and write the page, besides the tables.
        options: More words for the command, such as ``["--profile", "cluster"]``.

    Raises:
        InputError: The configuration is bad, or one of its studies is already running.
        SolveError: The run failed, and left a study without its tables or its report.

    >>> import tempfile
    >>> study = {"model": "lmg", "g": 0.3, "N": 6, "k_max": 4, "sectors": 0}
    >>> with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    ...     first = run({"studies": {"first": study}}, cores=1, report=False)["first"]
    ...     round(first.tables["gaps"].gap.item(), 6)
    0.124441
    """
    if any(
        word.startswith(("--config", "--directory")) or word in ("-C", "-d") for word in options
    ):
        raise InputError("options cannot move or change the configuration: do that in config")
    words = [*options, *([] if report else ["--omit-from", "report"])]
    words += [] if cores is None else [f"--cores={cores}"]
    with _as_file(config) as path:
        configuration = load_configuration(path)
        configuration.placements.save()
        code, last_line = _call(["run", str(path.absolute()), *words])
    if code == 2:
        raise InputError(last_line)
    studies = statuses(configuration)
    if code and not all(study.report if report else study.files for study in studies.values()):
        raise SolveError(last_line)
    return studies


def status(config: Source = None) -> dict[str, StudyStatus]:
    """Each study by name as it stands, with its tables if they are current. Nothing is solved.

    Args:
        config: As for `run`.

    Raises:
        InputError: The configuration is bad.

    >>> study = {"model": "lmg", "g": [0.1, 0.2], "N": [4, 6]}
    >>> first = status({"results": "not_yet", "studies": {"first": study}})["first"]
    >>> first.state, first.solved, first.points
    ('not started', 0, 4)
    """
    with _as_file(config) as path:
        return statuses(load_configuration(path))


def _call(words: list[str]) -> tuple[int, str]:
    """A process of its own keeps Snakemake's signals, threads and logging out of the caller's."""
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "heomdpt", *words],
        # Python's copy of the environment lacks what MPI_Init has added in an earlier `solve`.
        env=os.environ | {"PYTHONIOENCODING": "utf-8"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as process:
        line = ""
        assert process.stdout
        try:
            for line in process.stdout:
                sys.stderr.write(line)
        except KeyboardInterrupt:
            _interrupt(process)
            raise
    return process.returncode, line.strip().removeprefix("Error: ")


def _interrupt(process: "subprocess.Popen[str]") -> None:
    """Ctrl-C reaches the run and its jobs by itself; a notebook's button may not."""
    import psutil

    with contextlib.suppress(subprocess.TimeoutExpired):
        process.communicate(timeout=2)
        return
    for member in (process, *psutil.Process(process.pid).children(recursive=True)):
        with contextlib.suppress(psutil.Error):
            member.send_signal(signal.SIGINT)
    process.communicate()


@contextlib.contextmanager
def _as_file(config: Source) -> Iterator[Path]:
    if not isinstance(config, Mapping):
        yield find_configuration(None if config is None else Path(config))
        return
    text = yaml.safe_dump(_plain(config), sort_keys=False)
    with tempfile.NamedTemporaryFile("w", dir=".", prefix=".config-", suffix=".yaml") as file:
        file.write(text)
        file.flush()
        yield Path(Path(file.name).name)


def _plain(value: Any) -> Any:
    """Arrays, ranges, paths and complex numbers as YAML has them."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike | complex):
        return str(value)
    if not isinstance(value, str | int | float | None):
        raise InputError(
            f"{value!r} cannot stand in a configuration: give numbers, text, lists and "
            "dictionaries, and a model by its name, its file or as file.py:function"
        )
    return value
