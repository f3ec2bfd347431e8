"""Check the verdicts, and the limits of scaling.csv, against models whose answers are known.

    python benchmarks/validate_transitions.py [--folder FOLDER] [--thinned] [SET ...]

A set is a folder of validate_transitions_cases/, with its studies.yaml and truths.json. Its studies
go through ``heomdpt run``, and are then analysed with the limit and without it. The exit status is
1 if a target is missed. A second run solves only the points that have no record yet.
"""

import argparse
import json
import math
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from heomdpt.analysis.data import Outcome, StudyData
from heomdpt.analysis.tables.build import build_tables
from heomdpt.analysis.tables.csvfile import read_csv
from heomdpt.classical.sweep import sweep_limit
from heomdpt.study.config.configuration import load_configuration
from heomdpt.study.config.definition import Study
from heomdpt.study.store import Store

CASES = Path(__file__).resolve().parent / "validate_transitions_cases"
MODES = ("with the limit", "sizes alone")
COVERED, MARKED_OK = 0.95, 0.70
"""The targets for the limits: the share of those marked ok that lie within two errors, and the
share that is marked ok."""
PRECISE = {"dicke_large": 0.005}
"""Studies whose finite sizes alone must give g_c, and its error, to this share."""
TRUTHS_ROUNDED_TO = 1e-8
WRONG = ("false transitions", "g_c beyond two errors", "wrong order or symmetry", "denied")

Truth = dict[str, Any]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sets", nargs="*", default=sorted(path.name for path in CASES.iterdir()))
    parser.add_argument("--folder", type=Path, default=Path("results/validate_transitions"))
    parser.add_argument("--thinned", action="store_true", help="also analyse parts of each grid")
    parser.add_argument("--cores", default="all")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    passed = True
    for name in options.sets:
        configuration = CASES / name / "studies.yaml"
        command = [sys.executable, "-m", "heomdpt", "run", str(configuration)]
        command += ["--cores", options.cores, "--omit-from", "report"]
        if subprocess.run(command, cwd=options.folder, stdout=sys.stderr).returncode:
            return 1
        truths = json.loads((CASES / name / "truths.json").read_text())
        studies = load_configuration(configuration).studies
        loaded = {study.name: load(study, options.folder / "results") for study in studies}
        print(f"\n## {name}\n")
        passed &= whole_grids(loaded, truths)
        if options.thinned:
            passed &= thinned_grids(loaded, truths)
    print("\nAll targets are met." if passed else "\nA target is MISSED.")
    return 0 if passed else 1


def load(study: Study, results: Path) -> dict[str, StudyData]:
    """A finished study, for each mode. Its limit is computed once, and serves every part of it."""
    family, store = study.source.load(), Store(results, read_only=True)
    couplings = sorted(set(read_csv(results / study.name / "gaps.csv")["g"]))
    alone = StudyData(
        name=study.name,
        model=study.source.name,
        outcomes=[Outcome(t.point, store.load(t.record)) for t in study.refined_tasks(couplings)],
        build=lambda point: family.build(point.N, point.g, dict(point.parameters)),
        swept=None,
        critical_coupling=lambda point: None,
        settings=study.settings,
    )
    limit = sweep_limit(family, couplings, dict(study.series[0].parameters))
    return dict(zip(MODES, (replace(alone, limit=lambda *_: limit), alone), strict=True))


def whole_grids(loaded: dict[str, dict[str, StudyData]], truths: dict[str, Truth]) -> bool:
    """Print a row for each study and the totals, and say whether the targets are met."""
    totals: dict[str, Counter[str]] = {mode: Counter() for mode in MODES}
    precise = True
    print(f"| study | largest N | known | {' | '.join(MODES)} |\n|---|---|---|---|---|")
    for name, modes in loaded.items():
        cells = []
        for mode, data in modes.items():
            tables = build_tables(data)
            tally = score_verdict(tables, truths[name]["transitions"])
            totals[mode] += tally + score_limits(tables["scaling"], truths[name]["limits"])
            cells.append(described(tables) + "".join(f" **{w}**" for w in WRONG if tally[w]))
        if name in PRECISE:
            found, g_c = tables["transitions"], truths[name]["transitions"][0]["g"]
            worst = max([*abs(found.g_c - g_c), *found.error], default=math.inf)
            precise &= worst <= PRECISE[name] * g_c
        known = [
            f"{'?' if one['g'] is None else format(one['g'], '.5g')} ({one['order']})"
            for one in truths[name]["transitions"]
        ]
        largest = max(outcome.point.N for outcome in data.outcomes)
        print(f"| `{name}` | {largest} | {', '.join(known) or 'none'} | {' | '.join(cells)} |")
    print_totals(totals)
    return precise and all(
        not any(total[wrong] for wrong in WRONG)
        and total["limits marked ok"] >= MARKED_OK * total["known limits"]
        and total["of those, within two errors"] >= COVERED * total["limits marked ok"]
        for total in totals.values()
    )


def thinned_grids(loaded: dict[str, dict[str, StudyData]], truths: dict[str, Truth]) -> bool:
    """Analyse parts of each study, as a user with less patience would have run them."""
    totals: dict[str, Counter[str]] = {mode: Counter() for mode in MODES}
    print()
    for name, modes in loaded.items():
        for mode, whole in modes.items():
            for label, data in parts(whole):
                tables = build_tables(data)
                tally = score_verdict(tables, truths[name]["transitions"])
                totals[mode] += tally + Counter({"thinned grids": 1})
                for wrong in filter(tally.get, WRONG):
                    print(f"{wrong}: {name}, {mode}, {label}: {described(tables)}")
    print_totals(totals)
    return not any(total["false transitions"] for total in totals.values())


def parts(whole: StudyData) -> Iterator[tuple[str, StudyData]]:
    """Every run of three or more neighbouring sizes, on all couplings and on every second one."""
    sizes = sorted({outcome.point.N for outcome in whole.outcomes})
    g = sorted({outcome.point.g for outcome in whole.outcomes})
    runs = (sizes[a:b] for a in range(len(sizes)) for b in range(a + 3, len(sizes) + 1))
    for run in runs:
        for label, couplings in (("all", g), ("even", g[::2]), ("odd", g[1::2])):
            kept = [o for o in whole.outcomes if o.point.N in run and o.point.g in couplings]
            if len(kept) < len(whole.outcomes):
                yield f"N = {run}, {label} couplings", replace(whole, outcomes=kept)


def score_verdict(tables: Mapping[str, pd.DataFrame], known: list[Truth]) -> Counter[str]:
    """Count what a verdict states rightly and wrongly. Being undecided is neither."""
    rows, status = list(tables["transitions"].itertuples()), tables["verdict"].status[0]
    tally = Counter({"known transitions": len(known)})
    for exact in known[: len(rows)] if len(rows) >= len(known) else nearest(known, rows):
        row = min(rows, key=lambda row: distance(row, exact))
        rows.remove(row)
        broken = exact["symmetry_broken"]
        tally["found"] += 1
        tally["with their order"] += row.order == str(exact["order"])
        tally["g_c beyond two errors"] += distance(row, exact) > 2 * row.error
        tally["wrong order or symmetry"] += row.order not in (str(exact["order"]), "undecided") or (
            broken is not None and row.symmetry_broken not in (str(broken), "undecided")
        )
    tally["false transitions"] = len(rows)
    is_sure = not {"undecided", "too_few_couplings"} & set(status.split("+"))
    tally["denied"] = (len(known) - tally["found"]) * is_sure
    tally["studies without a transition"] = int(not known)
    tally["of those, said so"] = int(not known and not rows and is_sure)
    return tally


def distance(row: Any, exact: Truth) -> float:
    return 0 if exact["g"] is None else abs(row.g_c - exact["g"])


def nearest(known: list[Truth], rows: list[Any]) -> list[Truth]:
    """As many of the known transitions as there are rows."""
    ranked = sorted(known, key=lambda one: min((distance(row, one) for row in rows), default=0))
    return ranked[: len(rows)]


def score_limits(scaling: pd.DataFrame, known: list[Truth]) -> Counter[str]:
    """Count the rows ``best`` whose true value is known."""
    best, tally = scaling[scaling.method == "best"], Counter[str]()
    for exact in known:
        here = best[(abs(best.g - exact["g"]) < 1e-9) & best.quantity.isin(list(exact))]
        for row in here.itertuples():
            errors = abs(row.limit - exact[row.quantity]) / (row.error + TRUTHS_ROUNDED_TO)
            tally["known limits"] += 1
            if row.status == "ok":
                tally["limits marked ok"] += 1
                tally["of those, within two errors"] += errors <= 2
                tally["of those, beyond five"] += errors > 5
    return tally


def described(tables: Mapping[str, pd.DataFrame]) -> str:
    """The transitions with their orders, and what else the verdict's status says of them."""
    found = [
        f"{row.g_c:.{5 if row.error < 1e-4 else 4}g} ± {row.error:.{1 + (row.error > 1e-4)}g} "
        f"({row.order.replace('undecided', '?')})"
        for row in tables["transitions"].itertuples()
    ]
    marks = {"undecided", "disagreement"} & set(tables["verdict"].status[0].split("+"))
    return ", ".join([*found, *sorted(marks)]) or "none"


def print_totals(totals: dict[str, Counter[str]]) -> None:
    names = dict.fromkeys([*(name for total in totals.values() for name in total), *WRONG])
    print(f"\n| | {' | '.join(totals)} |\n|---|---|---|")
    for name in names:
        print(f"| {name} | {' | '.join(str(total[name]) for total in totals.values())} |")


if __name__ == "__main__":
    sys.exit(main())
