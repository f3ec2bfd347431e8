"""The benchmark: whole processes, side by side. See README.md beside this file."""

import json
import os
import platform
import shlex
import sys
import time
from pathlib import Path
from typing import Any

import click
import psutil
from parts import PARTS, Part
from process import CORES
from runs import Runs

_DEBIAN_COMPLEX = os.pathsep.join(
    map(str, Path("/usr/lib").glob("*cdir/*/*-complex/lib/python3/dist-packages"))
)


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "**no**"
    if isinstance(value, float) and abs(value) < 100:
        return f"{value:.3g}"
    return f"{value:,.0f}" if isinstance(value, int | float) else str(value)


def _table(rows: list[dict[str, Any]]) -> str:
    if not rows:
        return "Nothing was measured."
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(map(_cell, row.values()) for row in rows)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    memory = psutil.virtual_memory().total / 2**30
    return f"{names[0] if names else platform.machine()}, {len(CORES)} cores, {memory:.0f} GiB"


def _markdown(parts: dict[str, Any], runs: Runs) -> str:
    versions = next((run["versions"] for run in runs.done.values() if "versions" in run), {})
    blocks = [
        "# Benchmark",
        f"{_machine()}. " + ", ".join(f"{name} {version}" for name, version in versions.items()),
        _table([target for part in parts.values() for target in part["targets"]]),
    ]
    for part in parts.values():
        blocks += [f"## {part['title']}", f"`{part['command']}`, {part['date']}"]
        blocks.append(_table(part["rows"]))
        blocks += [f"**Failed:**\n\n```\n{failure}\n```" for failure in part["failures"]]
    return "\n\n".join(blocks) + "\n"


@click.command(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.argument("names", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--case", multiple=True, help="Only cases whose name holds this text; repeatable.")
@click.option("--quick", is_flag=True, help="Tiny sizes, to try the benchmark itself.")
@click.option(
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for results.  [default: results/benchmark, or results/benchmark-quick]",
)
@click.option(
    "--redo",
    metavar="PREFIX",
    multiple=True,
    help="Forget the measurements whose name starts so, such as 'heomdpt' or 'baseline lmg'.",
)
@click.option("--other", metavar="COMMAND", help="The heomdpt of another version, to time as well.")
@click.option("--cores", type=click.IntRange(1, len(CORES)), default=min(2, len(CORES)))
@click.option("--timeout", default=1800.0, help="Seconds for one process.")
@click.option(
    "--complex-petsc",
    metavar="PYTHONPATH",
    default=os.environ.get("PYTHONPATH") or _DEBIAN_COMPLEX,
    show_default="$PYTHONPATH, or else Debian's",
    help="Where the baseline finds petsc4py and slepc4py with complex scalars and MUMPS.",
)
def main(
    names: tuple[str, ...],
    case: tuple[str, ...],
    quick: bool,
    output: Path | None,
    redo: tuple[str, ...],
    **settings: Any,
) -> None:
    """Run the named parts, or all. The exit status is 1 if a run fails or answers disagree."""
    folder = output or Path("results", "benchmark-quick" if quick else "benchmark")
    folder.mkdir(parents=True, exist_ok=True)
    runs = Runs(folder / "runs.json", **settings)
    for prefix in redo:
        runs.forget(prefix)
    runs.warm_up()
    saved = folder / "results.json"
    parts = json.loads(saved.read_text()) if saved.exists() else {}
    for name in names or PARTS:
        part = Part(runs, quick, case)
        with part.attempt(name):
            PARTS[name](part)
        parts[name] = {
            "title": PARTS[name].__doc__,
            "command": shlex.join(["python", "benchmarks/run.py", *sys.argv[1:]]),
            "date": time.strftime("%F"),
            "rows": part.rows,
            "targets": part.targets,
            "failures": part.failures,
        }
        parts = {known: parts[known] for known in PARTS if known in parts}
        saved.write_text(json.dumps(parts, indent=1))
        (folder / "results.md").write_text(_markdown(parts, runs))
    click.echo(_markdown(parts, runs))
    sys.exit(any(parts[name]["failures"] for name in names or PARTS))


if __name__ == "__main__":
    main()
