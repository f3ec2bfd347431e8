"""The parts of the benchmark: each fills a table and holds it against its targets."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import agreement
import cases
import numpy as np
from cases import COUNT, Case
from process import RunError
from runs import SHIFT, Run, Runs

from heomdpt.data.request import Request
from heomdpt.model.load.family import load_family
from heomdpt.solver.cost import estimate


@dataclass
class Part:
    """What a part works with, and what it has found so far."""

    runs: Runs
    quick: bool
    patterns: tuple[str, ...]
    rows: list[dict[str, Any]] = field(default_factory=list)
    targets: list[dict[str, Any]] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    @contextmanager
    def attempt(self, name: str) -> Iterator[None]:
        """Note a failure and go on, so that it does not cost the other measurements."""
        try:
            yield
        except (RunError, agreement.DisagreementError) as error:
            self.failures.append(f"{name}: {error}")
            print(f"FAILED {self.failures[-1]}", file=sys.stderr)

    def sized(self, case: Case) -> Case:
        return case.shrunk() if self.quick else case

    def wants(self, case: Case) -> bool:
        return not self.patterns or any(pattern in case.name for pattern in self.patterns)

    def chosen(self, candidates: Iterable[Case]) -> list[Case]:
        return [self.sized(case) for case in candidates if self.wants(case)]

    def at_least(self, what: str, value: float, bound: float) -> None:
        self._target(what, value, f"at least {bound:g}", value >= bound)

    def under(self, what: str, value: float, bound: float) -> None:
        self._target(what, value, f"under {bound:g}", value < bound)

    def _target(self, what: str, value: float, target: str, met: bool) -> None:
        self.targets.append({"what": what, "measured": value, "target": target, "met": met})


def _side_by_side(name: str, ours: Run, theirs: Run, other: str) -> dict[str, Any]:
    return {
        "case": name,
        "heomdpt, s": ours["seconds"],
        f"{other}, s": theirs["seconds"],
        "speed-up": theirs["seconds"] / ours["seconds"],
        "heomdpt, MB": ours["peak_mb"],
        f"{other}, MB": theirs["peak_mb"],
    }


def _shared(ours: Run, theirs: Run) -> int:
    return agreement.shared(ours["eigenvalues"], theirs["answer"], SHIFT)


def _choice(run: Run) -> dict[str, Any]:
    return {name: run[name] for name in ("closure", "k_max", "l_max", "status")}


def _alone(case: Case, run: Run) -> dict[str, Any]:
    return {
        "case": case.name,
        **_choice(run),
        "unknowns": run["dimension"],
        "method": run["method"],
        "ranks": run["ranks"],
        "s": run["seconds"],
        "MB a rank": run["peak_mb"],
    }


def points(part: Part) -> None:
    """One point from cold on one core, against shift-invert with MUMPS"""
    memory = []
    for case in part.chosen(cases.POINTS):
        with part.attempt(case.name):
            ours, theirs = part.runs.point(case), part.runs.baseline(case)
            part.rows.append(
                _side_by_side(case.name, ours, theirs, "baseline")
                | {"build share": ours["timings"]["build"] / ours["seconds"]}
                | {"values shared": _shared(ours, theirs), "status": ours["status"]}
            )
            if case.model.startswith("lmg"):
                memory.append(ours["peak_mb"] / theirs["peak_mb"])
    if part.rows:
        gains = [row["speed-up"] for row in part.rows]
        part.at_least(f"speed-up, geometric mean of {len(gains)} points", geometric_mean(gains), 5)
        part.at_least("speed-up, worst point", min(gains), 2)
        shares = [row["build share"] for row in part.rows]
        part.under("building the matrix, largest share of a point's time", max(shares), 0.1)
    if memory:
        part.under("peak memory over the baseline's, worst LMG point", max(memory), 0.2)


def automatic(part: Part) -> None:
    """One point to the tolerance on one core, against the baseline at the paper's depth"""
    for case in part.chosen(cases.AUTOMATIC):
        ours, theirs = part.runs.point(case.automatic()), part.runs.baseline(case)
        row = _side_by_side(case.automatic().name, ours, theirs, "baseline") | _choice(ours)
        row["gaps differ by"] = agreement.distance(ours["eigenvalues"], theirs["answer"])
        if part.runs.other:
            row["other, s"] = part.runs.point(case.automatic(), 1, part.runs.other)["seconds"]
            part.at_least(f"over the other, {case.model}", row["other, s"] / ours["seconds"], 8)
        part.rows.append(row)
    if gains := [row["speed-up"] for row in part.rows]:
        part.at_least("speed-up to the tolerance, geometric mean", geometric_mean(gains), 12)


def other(part: Part) -> None:
    """The points at a fixed depth against another version, if --other names one"""
    if not part.runs.other:
        return
    for case in part.chosen(cases.POINTS):
        ours, theirs = part.runs.point(case), part.runs.point(case, 1, part.runs.other)
        difference = agreement.difference(ours["eigenvalues"], theirs["eigenvalues"])
        part.rows.append(_side_by_side(case.name, ours, theirs, "other") | {"differ": difference})
    gain = geometric_mean(row["speed-up"] for row in part.rows)
    part.under("time over the other version's, geometric mean", 1 / gain, 1.1)
    memory = max(row["heomdpt, MB"] / row["other, MB"] for row in part.rows)
    part.under("memory over the other version's, worst point", memory, 1.1)


def sweep(part: Part) -> None:
    """Twenty values of g to the tolerance and the tables, against twenty baseline runs"""
    wanted = [first for first in cases.SWEEPS if part.wants(first)]
    for first in wanted if part.patterns else wanted[:1]:
        case, steps = part.sized(first), 3 if part.quick else 19
        span = cases.SWEEPS[first] - first.g
        couplings = [round(first.g + span * step / steps, 6) for step in range(steps + 1)]
        study = {"model": case.model, "N": case.N, "g": couplings, "k_max": "auto"}
        study |= {"sectors": list(case.sectors), "tolerance": cases.TOLERANCE}
        ours = part.runs.study(f"sweep {case.name}", study, "--omit-from", "report")
        theirs = part.runs.baseline_sweep(case, couplings)
        by_g = {point["g"]: point for point in ours["points"]}
        pairs = ((by_g[x["g"]]["eigenvalues"], x["answer"]) for x in theirs["points"])
        apart = max(agreement.distance(*pair) for pair in pairs)
        row = _side_by_side(f"{case.name}, up to g={couplings[-1]:g}", ours, theirs, "baseline")
        part.rows.append(row | {"cores": part.runs.cores, "gaps differ by": apart})
        part.at_least(f"speed-up of a sweep, {case.model}", row["speed-up"], 12)


def qutip(part: Part) -> None:
    """Both sectors on one core, against QuTiP's HEOMSolver with SciPy's eigs"""
    for case in part.chosen([cases.QUTIP]):
        ours, theirs = part.runs.point(case), part.runs.qutip(case)
        row = _side_by_side(case.name, ours, theirs, "QuTiP")
        part.rows.append(row | {"values shared": _shared(ours, theirs)})
        part.at_least("speed-up over QuTiP", row["speed-up"], 100)
        least = replace(case, k_max=_least_depth(case, part.runs))
        ours, theirs = part.runs.point(least), part.runs.qutip(least)
        row = _side_by_side(least.name, ours, theirs, "QuTiP")
        part.rows.append(row | {"values shared": _shared(ours, theirs)})


def _least_depth(case: Case, runs: Runs) -> int:
    """The first at which the eigenvalues are within the tolerance of the case's own."""
    exact = np.array(runs.point(case)["eigenvalues"])
    for k_max in range(1, int(case.k_max)):
        steps = np.array(runs.point(replace(case, k_max=k_max))["eigenvalues"]) - exact
        if np.linalg.norm(steps, axis=-1).max() <= cases.TOLERANCE:
            return k_max
    return int(case.k_max)


def ranks(part: Part) -> None:
    """Two MPI ranks against one"""
    for case in part.chosen([cases.RANKS]):
        one, two = part.runs.point(case), part.runs.point(case, ranks=2)
        for run in one, two:
            difference = agreement.difference(one["eigenvalues"], run["eigenvalues"])
            part.rows.append(_alone(case, run) | {"difference in eigenvalues": difference})
        part.at_least("speed-up of two ranks", one["seconds"] / two["seconds"], 1.6)
        part.under("memory of a rank, two ranks over one", two["peak_mb"] / one["peak_mb"], 1)


def build(part: Part) -> None:
    """Building the matrix at two sizes"""
    for case in map(part.sized, cases.BUILDS):
        answer = part.runs.build(case)["answer"]
        row = {"case": case.name, "entries": answer["entries"], "s": answer["build"]}
        part.rows.append(row | {"ns an entry": 1e9 * answer["build"] / answer["entries"]})
    small, large = (row["ns an entry"] for row in part.rows)
    part.under("build time an entry at ten times the size (linear is 1)", large / small, 1.3)


def _small_points(couplings: int) -> dict[str, Any]:
    g = {"start": 1.0, "stop": 3.5, "num": couplings}
    return {"model": "dicke_u1", "N": [8, 10, 12, 14, 16], "g": g, "k_max": 5, "sectors": [0, 1]}


def study(part: Part) -> None:
    """A study of many small points, up to their records"""
    couplings = 4 if part.quick else 200
    run = part.runs.study(
        f"{5 * couplings} small points", _small_points(couplings), "--omit-from", "tables"
    )
    solving = sum(point["timings"]["total"] for point in run["points"]) / part.runs.cores
    row = {"points": len(run["points"]), "cores": part.runs.cores, "s": run["seconds"]}
    part.rows.append(row | {"s in the solver, a core": solving})
    part.under("share of a study's time outside the solver", 1 - solving / run["seconds"], 0.25)


def dry_run(part: Part) -> None:
    """A dry run of a large study"""
    couplings = 20 if part.quick else 2000
    name = f"dry run of {5 * couplings} points"
    run = part.runs.study(name, _small_points(couplings), "--dry-run")
    part.rows.append({"points": 5 * couplings, "s": run["seconds"], "MB": run["peak_mb"]})
    part.under(f"{name}, s", run["seconds"], 60)


def growth(part: Part) -> None:
    """Time and memory on one core as N and k_max grow"""
    for case in part.chosen(cases.GROWTH):
        with part.attempt(case.name):
            part.rows.append(_alone(case, part.runs.point(case)))


def reach(part: Part) -> None:
    """Points far beyond the paper's, on one core"""
    for full, seconds in cases.REACH.items():
        for case in part.chosen([full]):
            with part.attempt(case.name):
                run = part.runs.point(case)
                values = ", ".join(f"{complex(*pair):.7f}" for pair in run["eigenvalues"][0])
                part.rows.append(_alone(case, run) | {"eigenvalues": values})
                if seconds:
                    part.under(f"seconds, {case.name}", run["seconds"], seconds)
                if full in cases.THOUSAND:
                    part.under(f"MB, {case.name}", run["peak_mb"], 500)


def memory(part: Part) -> None:
    """The cost estimate, from which cluster jobs are sized, against each point measured here"""
    for run in part.runs.done.values():
        if "case" in run:
            case = Case(**run["case"])
            model = load_family(case.model, Path()).build(case.N, case.g, {})
            request = Request(case.k_max, tuple(case.sectors), COUNT, method=run["case"]["method"])
            request = replace(request, tolerance=cases.TOLERANCE)
            guess = estimate(model, request, run["ranks"])
            part.rows.append(
                _alone(case, run)
                | {"estimated s": guess.seconds, "estimated MB": guess.memory_mb}
                | {"estimate over peak": guess.memory_mb / run["peak_mb"]}
            )
    # Unstable modes take memory too, and their number is not known in advance.
    for kind in ("stable", "unstable"):
        rows = [row for row in part.rows if ("unstable" in row["status"]) == (kind == "unstable")]
        if ratios := [row["estimate over peak"] for row in rows]:
            part.at_least(f"memory estimate over the peak, lowest {kind} point", min(ratios), 1)
            part.under(f"memory estimate over the peak, highest {kind} point", max(ratios), 3)


PARTS: dict[str, Callable[[Part], None]] = {
    work.__name__: work
    for work in (
        *(points, automatic, other, sweep, qutip, ranks),
        *(build, study, dry_run, growth, reach, memory),
    )
}
