"""One sector at one depth: choose a method, fall back if it fails, and read off the modes."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from heomdpt.data.request import Request
from heomdpt.data.sectors import Sector, sector_label
from heomdpt.eigen.dense import dense_modes
from heomdpt.eigen.iterative import Goal, Iteration
from heomdpt.eigen.modes import Modes
from heomdpt.eigen.warm import WarmStart
from heomdpt.errors import InputError, SolveError
from heomdpt.hierarchy.basis import Basis
from heomdpt.hierarchy.real_form import RealForm
from heomdpt.hierarchy.rows import Complex, whole_matrix
from heomdpt.linalg import engine
from heomdpt.linalg.interface import split
from heomdpt.linalg.operator import Progress, SectorOperator
from heomdpt.linalg.parallel import world
from heomdpt.model.core import Model
from heomdpt.solver.cost import BASE_MB, Size

_MAX_PRODUCTS = 1_000_000
_MAX_DENSE_SECONDS = 150.0


@dataclass(frozen=True, eq=False)
class Job:
    """What all solves of one point share."""

    request: Request
    memory_mb: float
    """For all ranks together."""
    warm: WarmStart
    progress: Progress
    timings: dict[str, float] = field(default_factory=lambda: {"build": 0.0})

    def fits(self, size: Size, method: str) -> bool:
        ranks = world().size
        needed = BASE_MB + size.memory_mb(method, self.request.count, ranks)
        return needed * ranks <= self.memory_mb


@dataclass(frozen=True, eq=False)
class Solution:
    """The modes of one sector, with no vectors left that are as long as the hierarchy."""

    modes: Modes
    wanted: NDArray[np.intp]
    systems: Complex
    """rho(0,0) of each wanted mode."""
    occupations: Complex
    """Tr rho(1,1) of the first wanted mode, for each exponent that has both indices."""
    deep_weights: NDArray[np.float64]
    """Each wanted mode's share of weight on the deepest level."""
    dimension: int
    method: str
    products: int

    @property
    def values(self) -> Complex:
        return self.modes.values[self.wanted]

    def conjugate(self) -> "Solution":
        """The solution of the sector with the opposite charge."""
        modes = replace(self.modes, values=self.modes.values.conj())
        return replace(self, modes=modes, systems=self.systems.conj().swapaxes(1, 2), products=0)


def solve_sector(model: Model, k_max: int, sector: Sector, goal: Goal, job: Job) -> Solution:
    """Solve a sector of the hierarchy, or of a weak-coupling equation if the request names one."""
    order = job.request.equation.order
    size = Size.of(model, 0 if order else k_max, sector)
    goal = replace(goal, count=min(goal.count, size.dimension))
    method: str = "dense" if order else job.request.method
    if method == "auto":
        method = size.cheapest(goal.count)
    place = f"sector {sector_label(sector)} at k_max {k_max}"
    _check_size(size, method, place, job)

    started = time.perf_counter()
    basis = Basis(model, 0 if order else k_max, sector)
    if method == "dense":
        return _solve_dense(basis, goal, lambda form: _dense_matrix(form, sector, order))
    form = RealForm(basis, world().rank, world().size)
    operator = SectorOperator(form, lambda text: job.progress(f"{place}: {text}"))
    job.timings["build"] += time.perf_counter() - started
    name = job.request.generator, model.symmetry.charges_of(sector)
    iteration = Iteration(operator, replace(goal, start=job.warm.recall(name, operator)))
    try:
        method = _iterate(iteration, size, method, job)
    except SolveError:
        operator.close()
        raise
    operator.close()
    if method == "dense":
        job.progress(f"{place}: no convergence, so diagonalizing the whole matrix")
        return _solve_dense(basis, goal, lambda form: _dense_matrix(form, sector, None))
    modes = iteration.modes
    if not method and len(growing := modes.unstable()):
        # Stable modes that were met on the way need not be the slowest, so none is listed.
        return _read(form, modes.only(growing), 0, "polynomial", operator.products)
    if not method:
        raise SolveError(
            f"{place} did not converge after {operator.products} products: too many modes decay "
            "at nearly the same rate. Try method shift_invert or dense, more memory, a smaller "
            "count or N, or fewer restrictive PETSc options"
        )
    slow = np.flatnonzero(
        modes.values.real >= modes.values[modes.slowest(goal.count)].real.min(initial=0)
    )
    job.warm.keep(name, operator, modes.values[slow], modes.vectors[slow])
    return _read(form, modes, goal.count, method, operator.products)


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


def _iterate(iteration: Iteration, size: Size, method: str, job: Job) -> str:
    """The method that succeeded, ``dense`` if that is to be tried, or an empty string."""
    may_switch = job.request.method == "auto"
    dense_seconds = size.seconds("dense", job.request.count)
    has_dense = may_switch and dense_seconds < _MAX_DENSE_SECONDS and job.fits(size, "dense")
    budget = max(2e4, dense_seconds / size.product_seconds) if has_dense else _MAX_PRODUCTS
    if method == "polynomial":
        if iteration.by_polynomial(min(budget, _MAX_PRODUCTS)):
            return method
        # With unstable modes the warning is the result, and is not worth a long wait.
        if has_dense and (dense_seconds < 20 or not iteration.is_swamped):
            return "dense"
        if not (may_switch or len(iteration.modes.unstable())) or not job.fits(
            size, "shift_invert"
        ):
            return ""
    return "shift_invert" if iteration.by_shift_invert(_MAX_PRODUCTS / 10) else ""


def _dense_matrix(form: RealForm, sector: Sector, order: int | None) -> np.ndarray:
    basis = form.basis
    if not order:
        return np.asarray((form.rows() if basis.is_real else whole_matrix(basis)).toarray())
    from heomdpt.hierarchy.weak_coupling import master_equation

    matrix = master_equation(basis.model, sector, order)
    if not basis.is_real:
        return matrix
    U = form.share(np.eye(len(basis)), basis.elements_of(0)).T
    return np.asarray((U.conj().T @ matrix @ U).real)


def _solve_dense(basis: Basis, goal: Goal, matrix: Callable[[RealForm], np.ndarray]) -> Solution:
    """On rank 0 alone."""
    answer: Solution | SolveError | None = None
    if world().rank == 0:
        form = RealForm(basis)
        try:
            answer = _read(form, dense_modes(matrix(form), goal.count), goal.count, "dense", 0)
        except SolveError as error:
            answer = error
    answer = world().bcast(answer)
    if not isinstance(answer, Solution):
        raise SolveError(str(answer))
    return answer


def _read(form: RealForm, modes: Modes, count: int, method: str, products: int) -> Solution:
    basis, wanted = form.basis, modes.slowest(count)
    total = world().sum if len(form.bounds) > 2 else np.asarray
    vectors = modes.vectors[wanted] if basis.is_real else split(modes.vectors[wanted])

    top = basis.elements_of(0)
    systems = np.zeros((len(wanted), *basis.model.hamiltonian.shape), dtype=complex)
    systems[:, basis.a[top], basis.b[top]] = total(form.share(vectors, top))

    up, occupations = basis.indices.up, []
    for s in (s for s, slot in enumerate(basis.slots) if slot.kind == "n"):
        if up[s, 0] >= 0 and (both := up[s + 1, up[s, 0]]) >= 0:
            elements = basis.elements_of(both)
            diagonal = elements[basis.a[elements] == basis.b[elements]]
            occupations.append(total(form.share(vectors[:1], diagonal)).sum())

    depths = basis.indices.depths[basis.matrix[form.local_elements()]]
    is_deep = (depths == basis.indices.depths[-1]) & (depths > 0)
    deep_weights = total((abs(vectors[:, is_deep]) ** 2).sum(axis=1))
    light = replace(modes, vectors=np.empty((0, 0)))
    return Solution(
        light, wanted, systems, np.array(occupations), deep_weights, len(basis), method, products
    )
