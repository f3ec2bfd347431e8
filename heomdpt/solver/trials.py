"""Another model at the truncation of the hierarchy that a result was solved with."""

import math
from dataclasses import replace

from heomdpt.data.result import Result
from heomdpt.data.sectors import Sector
from heomdpt.data.states import Complex
from heomdpt.eigen.goal import Goal
from heomdpt.eigen.warm import WarmStart
from heomdpt.errors import InputError
from heomdpt.model.core import Model
from heomdpt.solver.cost import estimate_level
from heomdpt.solver.depth import truncation_of
from heomdpt.solver.level import LevelSolver, fits
from heomdpt.solver.polish import guided, is_polished, near_zero
from heomdpt.solver.sector import Job
from heomdpt.solver.summary import summarize


def has_depth(model: Model, job: Job) -> bool:
    """Whether there is a ``k_max`` to converge."""
    return bool(model.baths) and bool(job.request.equation.cut)


def solve_like(
    result: Result, model: Model, job: Job, count: int, is_rough: bool = False
) -> Result:
    """``count`` eigenvalues in each of the result's sectors, with no errors.

    A rough solve does not rule out that a slower mode was missed.
    """
    own = replace(job, request=replace(job.request, count=count), warm=WarmStart())
    truncation, sectors = truncation_of(result), tuple(result.sectors)
    if is_polished(result):
        level = LevelSolver(model, truncation, *near_zero(own, _modes(result))).solve(sectors)
        return summarize(guided(level, result), model, count)
    level = LevelSolver(model, truncation, own, Goal(count, is_rough=is_rough)).solve(sectors)
    return summarize(level, model, count)


def seconds_like(result: Result, model: Model, job: Job) -> float:
    """What `solve_like` would take on one rank, by estimate. Infinite if it does not fit."""
    truncation, sectors = truncation_of(result), tuple(result.sectors)
    job = near_zero(job, _modes(result))[0] if is_polished(result) else job
    try:
        seconds = estimate_level(model, truncation, sectors, job.request, 1).seconds
    except InputError:
        return math.inf
    return seconds if fits(model, truncation, sectors, job) else math.inf


def _modes(result: Result) -> dict[Sector, Complex]:
    return {q: spectrum.eigenvalues for q, spectrum in result.sectors.items()}
