"""Comparing depths: truncation errors, artefacts, and the depth that reaches a tolerance."""

import numpy as np

from heomdpt.data.convergence import CHECKED, match, truncation_error
from heomdpt.data.result import Result
from heomdpt.data.sectors import Sector, sector_label
from heomdpt.eigen.iterative import MANY_UNSTABLE, Goal
from heomdpt.errors import InputError, SolveError
from heomdpt.linalg.parallel import world
from heomdpt.model.core import Model
from heomdpt.solver.cost import estimate_depth
from heomdpt.solver.level import Level, LevelSolver
from heomdpt.solver.sector import Job
from heomdpt.solver.selection import first_sectors
from heomdpt.solver.solution import Solution
from heomdpt.solver.summary import summarize, warn, without_states
from heomdpt.solver.tolerance import excess, in_words

_FIRST_DEPTH = 2
_CHEAP_DIMENSION = 50_000


def solve_level(model: Model, k_max: int, job: Job, goal: Goal, known: Level | None) -> Level:
    """The requested sectors; if they are automatic, at least those of ``known``."""
    solver = LevelSolver(model, k_max, job, goal)
    if job.request.sectors != "auto":
        return solver.solve(job.request.sectors)
    return solver.solve_automatic(tuple(known.solutions) if known else ())


def _fits(model: Model, k_max: int, sectors: tuple[Sector, ...], job: Job) -> bool:
    try:
        needed = estimate_depth(model, k_max, sectors, job.request, world().size).memory_mb
    except InputError:  # An embedding past the limit on basis states.
        return False
    return needed * world().size <= job.memory_mb


def _is_suspect(solution: Solution) -> bool:
    """Artefacts live on the deepest level and oscillate. So do some true modes: this only decides
    whether to look."""
    oscillates = abs(solution.values.imag) > 3 * abs(solution.values.real)
    growing = len(solution.modes.unstable())
    if growing > MANY_UNSTABLE:  # The next depth would be no better.
        return False
    if growing and solution.dimension < _CHEAP_DIMENSION:
        return True
    return bool((oscillates & (solution.deep_weights > 0.1)).any())


def check_depth(result: Result, level: Level, model: Model, job: Job) -> None:
    """Compare a result at a fixed depth with the next depth, where asked or in doubt."""
    always = job.request.check_depth is True
    listed = {q: x for q, x in level.solutions.items() if len(x.wanted)}
    sectors = tuple(q for q, x in listed.items() if always or _is_suspect(x))
    if not sectors:
        return
    k_max = level.k_max + (1 if _fits(model, level.k_max + 1, sectors, job) else -1)
    job.progress(f"solving k_max {k_max} to see which modes persist")
    try:
        _compare(result, sectors, model, max(k_max, 0), job)
    except (InputError, SolveError) as error:
        warn(result, "unverified", f"the modes could not be checked for artefacts: {error}")


def _compare(
    result: Result, sectors: tuple[Sector, ...], model: Model, k_max: int, job: Job
) -> None:
    count = job.request.count + 2
    other = LevelSolver(model, k_max, job, Goal(count)).solve(sectors)
    for sector in sectors:
        spectrum = result.sectors[sector]
        candidates = _candidates(other, sector)
        partners = match(spectrum.eigenvalues, candidates)
        if _may_lie_beyond(spectrum.eigenvalues[partners < 0], other.solutions[sector], count):
            wider = LevelSolver(model, k_max, job, Goal(2 * count + 4)).solve((sector,))
            candidates = _candidates(wider, sector)
            partners = match(spectrum.eigenvalues, candidates)
        found = partners >= 0
        pairs = zip(candidates[partners[found]], spectrum.eigenvalues[found], strict=True)
        spectrum.errors[found] = [truncation_error(pair, CHECKED) for pair in pairs]
        _mark_artefacts(result, sector, ~found, k_max)
    neighbour = summarize(other, model, job.request.count)
    for name in result.observables.keys() & neighbour.observables.keys():
        values = neighbour.observables[name], result.observables[name]
        result.observable_errors[name] = truncation_error(values, CHECKED)
    result.other_depths = [without_states(neighbour)]


def _candidates(other: Level, sector: Sector) -> np.ndarray:
    """A depth that gave no stable mode says nothing about which ones persist."""
    values = other.solutions[sector].stable_values
    if not len(values):
        raise SolveError(f"at k_max {other.k_max} only unstable ones were found")
    return values


def _may_lie_beyond(unmatched: np.ndarray, other: Solution, count: int) -> bool:
    """Whether other artefacts may have pushed a partner off the end of the list."""
    return len(other.values) == count and bool(
        (1.2 * unmatched.real < other.values.real.min()).any()
    )


def _mark_artefacts(result: Result, sector: Sector, marks: np.ndarray, other_depth: int) -> None:
    spectrum = result.sectors[sector]
    spectrum.artefact[:] = marks
    spectrum.artefact[:1] &= sector != 0
    if spectrum.artefact.any():
        values = ", ".join(f"{value:.6g}" for value in spectrum.eigenvalues[spectrum.artefact])
        result.warnings.append(
            f"in sector {sector_label(sector)}, {values} did not persist at k_max {other_depth}: "
            "an artefact of the truncation, not a mode of the system. Raise k_max"
            + ("" if result.gap(sector) is not None else ", or count to reach a mode that persists")
        )


def _estimate_errors(history: list[tuple[Level, Result]], slack: float) -> bool:
    """Fill in the errors of the last result, and say whether each rests on three depths."""
    result, earlier = history[-1][1], history[-5:-1][::-1]
    lengths: list[int] = []
    for sector, spectrum in result.sectors.items():
        tracks = [[value] for value in spectrum.eigenvalues]
        for back, (level, _) in enumerate(earlier):
            if sector not in level.solutions:
                break
            alive = [track for track in tracks if len(track) == back + 1]
            candidates = level.solutions[sector].stable_values
            partners = match([track[0] for track in alive], candidates, slack)
            for track, i in zip(alive, partners, strict=True):
                track[:0] = [candidates[i]] if i >= 0 else []
        spectrum.errors[:] = [truncation_error(track) for track in tracks]
        lengths += map(len, tracks)
    for name, value in {**result.observables, **result.occupations}.items():
        track = [value]
        for _, other in earlier:
            if (previous := {**other.observables, **other.occupations}.get(name)) is None:
                break
            track.insert(0, previous)
        if len(track) > 1:
            result.observable_errors[name] = truncation_error(track)
        if name in result.observables:
            lengths.append(len(track))
    return min(lengths, default=0) > 2


def deepen(model: Model, job: Job) -> Result:
    """Raise the depth until the result is stable and within the tolerance, or a cap is met."""
    request = job.request
    history: list[tuple[Level, Result]] = []
    sectors = first_sectors(model) if request.sectors == "auto" else request.sectors
    k_max = _first_depth(model, sectors, job)
    while True:
        cap = "depth" if k_max >= request.max_depth else ""
        cap = cap or ("" if _fits(model, k_max + 1, sectors, job) else "memory")
        # An unstable depth cannot be the answer, and is slow to solve in full.
        goal = Goal(request.count, stop_if_unstable=not cap and not history)
        known = history[-1][0] if history and k_max > 4 else None
        level = solve_level(model, k_max, job, goal, known)
        if level.is_whole:
            result = summarize(level, model, request.count)
            history.append((level, result))
            is_known = _estimate_errors(history, request.tolerance or 0.0)
            ratio = excess(result, model, request) if is_known else np.inf
            job.progress(f"k_max {k_max}: {ratio:.2g} times the tolerance, status {result.status}")
            is_converged = ratio <= 1 and "unstable" not in result.flags
            if is_converged or cap:
                break
        k_max += 1
    result.other_depths = [without_states(other) for _, other in history[:-1]]
    if not is_converged:
        _give_up(result, history, cap, job)
    return result


def _first_depth(model: Model, sectors: tuple[Sector, ...], job: Job) -> int:
    """A high charge may have no element in a shallow hierarchy."""
    for k_max in range(_FIRST_DEPTH, job.request.max_depth):
        try:
            estimate_depth(model, k_max, sectors, job.request, 1)
        except InputError:
            continue
        return k_max
    return job.request.max_depth


def _give_up(result: Result, history: list[tuple[Level, Result]], cap: str, job: Job) -> None:
    advice = "raise max_depth" if cap == "depth" else f"allow more than {job.memory_mb:.0f} MB"
    text = f"not converged to {in_words(job.request)} at k_max {result.k_max}"
    warn(result, "not_converged", f"{text}, the cap on {cap}: {advice}, or loosen the tolerance")
    result.inputs["stopped_by"] = cap
    for sector, before in history[-2][0].solutions.items() if len(history) > 1 else ():
        if sector in result.sectors and len(before.wanted):
            marks = np.isnan(result.sectors[sector].errors)
            _mark_artefacts(result, sector, marks, result.k_max - 1)
