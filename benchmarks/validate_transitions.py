"""Check the transition finder against models whose transitions are known.

    python benchmarks/validate_transitions.py [FOLDER] [SNAKEMAKE OPTIONS]

Runs the studies of validate_transitions_cases/ with ``heomdpt run`` in FOLDER (by default
results/validate_transitions), prints what they found, and exits with 1 if a check fails.
A second run solves only the points that have no record yet.
"""

import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd

from heomdpt.analysis.data import Outcome, StudyData
from heomdpt.analysis.tables.build import build_tables
from heomdpt.analysis.tables.csvfile import read_csv
from heomdpt.study.config.configuration import load_configuration
from heomdpt.study.config.definition import Study
from heomdpt.study.store import Store

CONFIGURATION = (
    Path(__file__).resolve().parent / "validate_transitions_cases/development/studies.yaml"
)
STUDIES = {study.name: study for study in load_configuration(CONFIGURATION).studies}


@dataclass(frozen=True)
class Known:
    """A transition. Its g_c must lie within twice the error, and within ``relative`` of it."""

    g_c: float | None
    order: str
    broken: bool
    relative: float = float("inf")


def dicke(study: str) -> list[Known]:
    parameters = dict(STUDIES[study].series[0].parameters)
    omega0, kappa, omega = (parameters[name].real for name in ("omega0", "kappa", "omega"))
    return [Known((omega0 * (omega**2 + kappa**2) / (2 * omega)) ** 0.5, "2", True, 0.02)]


KNOWN = {
    **{name: dicke(name) for name in ("dicke_a", "dicke_b")},
    "lmg_field": [Known(-0.75, "2", True), Known(1, "2", True)],
    "lmg_field_markov": [],
    "lmg": [Known(None, "1", True)],
    "lmg_kappa_4": [Known(None, "1", True)],
    "lmg_kappa_16": [Known(None, "1", True)],
    "lmg_markov": [Known(0.5, "1", True)],
    "detuned": [],
    "lmg_decay": [Known(5**0.5 / 2, "2", True)],
    "lmg_tilted": [],
    "kerr": [Known(1, "2", True)],
    "fluorescence": [Known(1, "2", False)],
    "gain_loss": [Known(1, "1", False)],
}


def main(arguments: list[str]) -> int:
    named = bool(arguments) and not arguments[0].startswith("-")
    folder = Path(arguments.pop(0) if named else "results/validate_transitions").resolve()
    folder.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "heomdpt", "run", str(CONFIGURATION), *arguments]
    # The tables are always rebuilt, since it is their code that is on trial.
    if subprocess.run([*command, "--forcerun", "tables"], cwd=folder, stdout=sys.stderr).returncode:
        return 1
    results = folder / "results"
    found = {name: read_csv(results / name / "transitions.csv") for name in KNOWN}
    print("| study | known g_c | found | order | symmetry broken | status | check |")
    print("|---|---|---|---|---|---|---|")
    passed = [report(name, frame) for name, frame in found.items()]
    passed.append(approaches_one_half([found[f"lmg{k}"] for k in ("", "_kappa_4", "_kappa_16")]))
    passed.append(thinned_grids(results))
    print("\nAll checks passed." if all(passed) else "\nSome checks FAILED.")
    return 0 if all(passed) else 1


def report(name: str, frame: pd.DataFrame) -> bool:
    """Print a study's rows, and say whether they are exactly the known transitions."""
    known = KNOWN[name]
    if not known or len(frame) != len(known):
        right = len(frame) == len(known)
        found = ", ".join(f"{g_c:.4f}" for g_c in frame.g_c) or "none"
        print(f"| `{name}` | {len(known) or 'none'} | {found} | | | | {verdict(right)} |")
        return right
    checks = []
    for row, exact in zip(frame.itertuples(), known, strict=True):
        decided = (row.order, row.symmetry_broken) == (exact.order, str(exact.broken))
        close = not exact.g_c or abs(row.g_c / exact.g_c - 1) <= exact.relative
        checks.append(decided and close and not is_wrong(row, exact))
        cells = (
            f"`{name}`",
            f"{exact.g_c:.4f}" if exact.g_c else "",
            f"{row.g_c:.4f} ± {row.error:.4f}",
            row.order,
            row.symmetry_broken,
            row.status,
            verdict(checks[-1]),
        )
        print("|", " | ".join(cells), "|")
    return all(checks)


def is_wrong(row: Any, exact: Known) -> bool:
    """Whether a row states something false. Being undecided is not."""
    return (
        row.order not in (exact.order, "undecided")
        or row.symmetry_broken not in (str(exact.broken), "undecided")
        or (exact.g_c is not None and abs(row.g_c - exact.g_c) > 2 * row.error)
    )


def approaches_one_half(frames: list[pd.DataFrame]) -> bool:
    """g_c of lmg must rise with kappa, to within 5 percent of its value without memory."""
    values = [frame.g_c.mean() for frame in frames]
    right = all(a < b for a, b in pairwise(values)) and abs(values[-1] / 0.5 - 1) < 0.05
    print(f"\ng_c of lmg rises towards 1/2 with kappa: {verdict(right)}")
    return right


def thinned_grids(results: Path) -> bool:
    """Analyse parts of each study, as a user with less patience would have run them."""
    tally: Counter[str] = Counter()
    for study in STUDIES.values():
        known = KNOWN[study.name]
        for label, data in parts(study, Store(results, read_only=True)):
            rows = list(build_tables(data)["transitions"].itertuples())
            wrong = len(rows) > len(known) or any(
                is_wrong(row, min(known, key=lambda exact: abs((exact.g_c or 0) - row.g_c)))
                for row in rows
            )
            if wrong:
                print(f"wrong: {study.name}, {label}: {rows}")
            tally["wrong"] += wrong
            tally["grids"] += 1
            tally["known"] += len(known)
            tally["found"] += len(rows)
            tally["ordered"] += sum(row.order != "undecided" for row in rows)
    print(
        "{grids} thinned grids hold {known} transitions: {found} found, {ordered} with their "
        "order; {wrong} grids with a wrong statement".format_map(tally)
    )
    return not tally["wrong"]


def parts(study: Study, store: Store) -> Iterator[tuple[str, StudyData]]:
    """Every run of three or more neighbouring sizes, on all couplings and on every second one."""
    family = study.source.load()
    whole = StudyData(
        name=study.name,
        model=study.source.name,
        outcomes=[Outcome(task.point, store.load(task.record)) for task in study.tasks],
        build=lambda point: family.build(point.N, point.g, dict(point.parameters)),
        swept=None,
        critical_coupling=lambda point: None,
        settings=study.settings,
    )
    sizes = sorted({task.point.N for task in study.tasks})
    g = sorted({task.point.g for task in study.tasks})
    runs = (sizes[a:b] for a in range(len(sizes)) for b in range(a + 3, len(sizes) + 1))
    for run in runs:
        for couplings in (g, g[::2], g[1::2]):
            kept = [o for o in whole.outcomes if o.point.N in run and o.point.g in couplings]
            if len(kept) < len(whole.outcomes):
                yield f"N = {run}, g = {couplings}", replace(whole, outcomes=kept)


def verdict(passed: bool) -> str:
    return "passed" if passed else "FAILED"


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
