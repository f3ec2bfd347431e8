"""One sector at one depth: choose a method, fall back if it fails, and read off the modes."""

import time
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from heomdpt.data.request import Request
from heomdpt.data.sectors import Sector, sector_label
from heomdpt.eigen.dense import banded_modes, dense_modes
from heomdpt.eigen.goal import Goal
from heomdpt.eigen.iterative import Iteration
from heomdpt.eigen.secular.regime import is_weakly_coupled, seems_slow
from heomdpt.eigen.warm import WarmStart
from heomdpt.errors import InputError, SolveError
from heomdpt.hierarchy.real_form import RealForm
from heomdpt.hierarchy.rows import whole_matrix
from heomdpt.hierarchy.truncated import Hierarchy
from heomdpt.hierarchy.unknowns import Unknowns
from heomdpt.linalg import engine
from heomdpt.linalg.operator import Progress, SectorOperator
from heomdpt.linalg.parallel import world
from heomdpt.model.core import Model
from heomdpt.solver.cost import BASE_MB, Size
from heomdpt.solver.solution import Solution, solution_of
from heomdpt.solver.taper import Taper

_MAX_PRODUCTS = 1_000_000
_MAX_DENSE_SECONDS = 150.0
_SMALL_CLUSTER = 150
"""Damping that ties more elements together is seldom weak, and their eigenvalues take seconds."""


@dataclass(frozen=True, eq=False)
class Job:
    """What all solves of one point share."""

    request: Request
    memory_mb: float
    """For all ranks together."""
    warm: WarmStart
    progress: Progress
    timings: dict[str, float] = field(default_factory=lambda: {"build": 0.0})
    taper: Taper | None = None
    """That of the ladder that is being climbed, if its elements differ in depth."""
    is_trial: bool = False
    """Another truncation has given a result, so the first growing mode may end this one."""

    def share(self, hierarchy: Hierarchy, sector: Sector) -> float:
        """Of a sector's unknowns, those that will be solved for."""
        return self.taper.share(hierarchy, sector) if self.taper else 1.0

    def fits(self, size: Size, method: str) -> bool:
        ranks = world().size
        needed = BASE_MB + size.memory_mb(method, self.request.count, ranks)
        return needed * ranks <= self.memory_mb

    def has_planned(self, size: Size, fallback: str) -> bool:
        """Whether this fallback of an iteration fits, and is within the cost estimate too."""
        count, ranks = self.request.count, world().size
        planned = size.planned_mb("polynomial", count, ranks)
        return size.memory_mb(fallback, count, ranks) <= planned and self.fits(size, fallback)


def solve_sector(hierarchy: Hierarchy, sector: Sector, goal: Goal, job: Job) -> Solution:
    """Solve a sector of the hierarchy, or of a weak-coupling equation if the request names one."""
    order, truncation = job.request.equation.order, hierarchy.truncation
    size = Size.of(hierarchy, sector)
    goal = replace(goal, count=min(goal.count, size.dimension))
    method: str = "dense" if order else job.request.method
    if method == "auto":
        method = size.cheapest(goal.count)
    place = f"sector {sector_label(sector)} at {truncation}"
    _check_size(size.part(job.share(hierarchy, sector)), method, place, job)

    started = time.perf_counter()
    unknowns = Unknowns(hierarchy, sector)
    if method == "dense":
        return _solve_dense(unknowns, goal, sector, order)
    if job.taper:
        form, goal = job.taper.form(unknowns, sector), job.taper.goal(hierarchy, sector, goal)
    else:
        form = RealForm(unknowns, world().rank, world().size)
    operator = SectorOperator(form, lambda text: job.progress(f"{place}: {text}"))
    job.timings["build"] += time.perf_counter() - started
    name = job.request.generator, truncation.kind, hierarchy.model.symmetry.charges_of(sector)
    start, reach = job.warm.recall(name, operator), job.warm.reach(name, operator)
    iteration = Iteration(operator, replace(goal, start=start, reach=reach))
    try:
        method = _iterate(iteration, hierarchy.model, size, method, job)
    except SolveError:
        operator.close()
        raise
    operator.close()
    if method == "dense":
        job.progress(f"{place}: no convergence, so diagonalizing the whole matrix")
        return _solve_dense(unknowns, goal, sector, None, size.dense_fallback == "banded")
    modes = iteration.modes
    if job.taper:
        job.taper.learn(form, sector, goal, modes)
    if not method and len(growing := modes.unstable()):
        # Stable modes that were met on the way need not be the slowest, so none is listed.
        return solution_of(form, modes.only(growing), 0, "polynomial", operator.products)
    if not method:
        raise SolveError(
            f"{place} did not converge after {operator.products} products: too many modes decay "
            "at nearly the same rate. Try method shift_invert or dense, more memory, a smaller "
            "count or N, or fewer restrictive PETSc options"
        )
    slow = np.flatnonzero(
        modes.values.real >= modes.values[modes.slowest(goal.count)].real.min(initial=0)
    )
    job.warm.keep(name, operator, modes.values[slow], modes.vectors(slow), iteration.reach)
    return solution_of(form, modes, goal.count, method, operator.products, goal.keeps_first)


def _check_size(size: Size, method: str, place: str, job: Job) -> None:
    engine.current().check_size(size.unknowns, size.entries)
    ranks = world().size
    needed = ranks * (BASE_MB + size.memory_mb(method, job.request.count, ranks))
    # The estimate errs upwards, so only what surely cannot fit is refused.
    if needed > 2 * job.memory_mb:
        raise InputError(
            f"{place} has {size.dimension} unknowns and needs about {needed:.0f} MB with method "
            f"{method}, but only {job.memory_mb:.0f} MB may be used: lower N or k_max, "
            "or provide more memory"
        )


def _iterate(iteration: Iteration, model: Model, size: Size, method: str, job: Job) -> str:
    """The method that succeeded, ``dense`` if that is to be tried, or an empty string."""
    if method == "shift_invert":
        if iteration.is_rough and _is_weakly_damped(model, iteration) and iteration.by_secular(0):
            return "secular"  # Seen from 0, slow modes of one frequency are all equally near.
    else:
        may_switch = job.request.method == "auto"
        dense_seconds = size.seconds("dense", job.request.count)
        has_dense = may_switch and dense_seconds < _MAX_DENSE_SECONDS
        budget = float(_MAX_PRODUCTS)
        if has_dense and job.has_planned(size, size.dense_fallback):
            budget = min(max(2e4, dense_seconds / size.product_seconds), budget)
        try:
            if found_by := _search(iteration, model, job.request.method, budget):
                return found_by
        except SolveError:  # As where a Schur form cannot be reordered within a Jordan block.
            if has_dense and job.fits(size, size.dense_fallback):
                return "dense"
            raise
        # With unstable modes the warning is the result, and is worth neither a long wait nor more
        # memory than was planned.
        is_unstable = bool(len(iteration.modes.unstable()))
        has_room = job.has_planned if is_unstable else job.fits
        has_dense = has_dense and has_room(size, size.dense_fallback)
        if has_dense and (dense_seconds < 20 or not iteration.is_swamped):
            return "dense"
        if iteration.is_too_slow:
            return "secular"
        if not (may_switch or is_unstable) or not has_room(size, "shift_invert"):
            return ""
    return "shift_invert" if iteration.by_shift_invert(_MAX_PRODUCTS / 10) else ""


def _is_weakly_damped(model: Model, iteration: Iteration) -> bool:
    return is_weakly_coupled(model) and seems_slow(model, iteration.radius)


def _search(iteration: Iteration, model: Model, asked: str, max_products: float) -> str:
    """The method without factors that succeeded, or an empty string."""
    polynomial = "polynomial", partial(iteration.by_polynomial, max_products)
    secular = "secular", partial(iteration.by_secular, max_products)
    if asked == "secular" or (asked == "auto" and _is_weakly_damped(model, iteration)):
        attempts = [secular, polynomial]
    elif asked == "auto" and is_weakly_coupled(model):
        # Damping that acts through another part of the system does not show in the model.
        brief = "polynomial", partial(iteration.by_polynomial, max_products, max_failures=0)
        cheap = "secular", partial(iteration.by_secular, max_products, _SMALL_CLUSTER)
        attempts = [brief, cheap, polynomial, secular]
    else:
        attempts = [polynomial]
    for method, attempt in attempts:
        if attempt():
            return method
        if iteration.is_swamped or iteration.is_too_slow:
            break
    return ""


def _sparse_matrix(form: RealForm) -> csr_array:
    return form.rows() if form.unknowns.is_real else whole_matrix(form.unknowns)


def _dense_matrix(form: RealForm, sector: Sector, order: int | None) -> np.ndarray:
    unknowns = form.unknowns
    if not order:
        return np.asarray(_sparse_matrix(form).toarray())
    from heomdpt.hierarchy.weak_coupling import master_equation

    matrix = master_equation(unknowns.hierarchy.model, sector, order)
    if not unknowns.is_real:
        return matrix
    U = form.share(np.eye(len(unknowns)), unknowns.of_matrix(0)).T
    return np.asarray((U.conj().T @ matrix @ U).real)


def _solve_dense(
    unknowns: Unknowns, goal: Goal, sector: Sector, order: int | None, is_banded: bool = False
) -> Solution:
    """On rank 0 alone."""
    answer: Solution | SolveError | None = None
    if world().rank == 0:
        form = RealForm(unknowns)
        try:
            if is_banded:
                modes = banded_modes(_sparse_matrix(form), goal.count)
            else:
                modes = dense_modes(_dense_matrix(form, sector, order), goal.count)
            answer = solution_of(form, modes, goal.count, "dense", 0, goal.keeps_first)
        except SolveError as error:
            answer = error
    answer = world().bcast(answer)
    if not isinstance(answer, Solution):
        raise SolveError(str(answer))
    return answer
