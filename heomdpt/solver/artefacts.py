"""Comparing a result at a fixed depth with its neighbour: errors, and modes that do not persist."""

import numpy as np

from heomdpt.data.convergence import CHECKED, match, truncation_error, with_ties
from heomdpt.data.result import Result
from heomdpt.data.sectors import Sector, sector_label
from heomdpt.eigen.goal import Goal
from heomdpt.eigen.iterative import MANY_UNSTABLE
from heomdpt.errors import InputError, SolveError
from heomdpt.hierarchy.truncated import Truncation
from heomdpt.model.core import Model
from heomdpt.solver.level import Level, LevelSolver, fits
from heomdpt.solver.sector import Job
from heomdpt.solver.solution import Solution
from heomdpt.solver.summary import summarize, warn, without_states

_CHEAP_DIMENSION = 50_000


def _is_suspect(solution: Solution) -> bool:
    growing = len(solution.modes.unstable())
    if growing > MANY_UNSTABLE:  # The next depth would be no better.
        return False
    if growing and solution.dimension < _CHEAP_DIMENSION:
        return True
    return bool(solution.suspects.any())


def check_depth(result: Result, level: Level, model: Model, job: Job) -> None:
    """Compare a result at a fixed depth with the next depth, where asked or in doubt."""
    always = job.request.check_depth is True
    listed = {q: x for q, x in level.solutions.items() if len(x.wanted)}
    sectors = tuple(q for q, x in listed.items() if always or _is_suspect(x))
    if not sectors:
        return
    deeper = level.truncation.at_depth(level.k_max + 1)
    k_max = level.k_max + (1 if fits(model, deeper, sectors, job) else -1)
    job.progress(f"solving k_max {k_max} to see which modes persist")
    try:
        _compare(result, sectors, model, deeper.at_depth(max(k_max, 0)), job)
    except (InputError, SolveError) as error:
        warn(result, "unverified", f"the modes could not be checked for artefacts: {error}")


def _compare(
    result: Result, sectors: tuple[Sector, ...], model: Model, truncation: Truncation, job: Job
) -> None:
    count = job.request.count + 2
    other = LevelSolver(model, truncation, job, Goal(count)).solve(sectors)
    for sector in sectors:
        spectrum = result.sectors[sector]
        candidates = with_ties(_candidates(other, sector), spectrum.eigenvalues)
        partners = match(spectrum.eigenvalues, candidates)
        if _may_lie_beyond(spectrum.eigenvalues[partners < 0], other.solutions[sector], count):
            wider = LevelSolver(model, truncation, job, Goal(2 * count + 4)).solve((sector,))
            candidates = with_ties(_candidates(wider, sector), spectrum.eigenvalues)
            partners = match(spectrum.eigenvalues, candidates)
        found = partners >= 0
        pairs = zip(candidates[partners[found]], spectrum.eigenvalues[found], strict=True)
        spectrum.errors[found] = [truncation_error(pair, CHECKED) for pair in pairs]
        _mark_artefacts(result, sector, ~found, truncation.k_max)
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


def mark_unmatched(result: Result, before: Level) -> None:
    """Mark the modes that got no error, since the truncation before had no partner for them."""
    for sector, solution in before.solutions.items():
        if sector in result.sectors and len(solution.wanted):
            _mark_artefacts(result, sector, np.isnan(result.sectors[sector].errors), before.k_max)
