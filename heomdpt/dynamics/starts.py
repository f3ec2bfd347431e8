"""Where an evolution begins: a state of the system, or the steady state of the whole hierarchy."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse

from heomdpt.data.result import Result
from heomdpt.data.states import Complex, States
from heomdpt.dynamics.vectors import as_states, trace_with
from heomdpt.eigen.goal import Goal
from heomdpt.errors import InputError
from heomdpt.hierarchy.truncated import Hierarchy
from heomdpt.hierarchy.unknowns import Unknowns
from heomdpt.model.core import Model
from heomdpt.model.operators.sparse import is_hermitian
from heomdpt.solver.level import Level
from heomdpt.solver.sector import Job, solve_sector
from heomdpt.solver.summary import summarize

_DIAGONALIZED = 1500
_DEGENERATE = 1e-9
"""Two eigenvalues this close, over the operator's size, do not single out a state."""
_SLACK = 1e-6
"""How far a given state may be from Hermitian, positive and normalized."""


def ground_state(model: Model, operator: csr_array) -> States:
    """The lowest eigenstate, which must be the only one."""
    from scipy.sparse.csgraph import connected_components

    if not is_hermitian(operator):
        raise InputError("ground_of is not Hermitian: add the adjoint with dag()")
    labels = connected_components(operator != 0, directed=False)[1]
    sizes, diagonal = np.bincount(labels), operator.diagonal().real
    single = np.flatnonzero(sizes[labels] == 1)
    found = [(diagonal[i], np.array([i]), np.ones(1)) for i in single]
    for label in np.flatnonzero(sizes > 1):
        own = np.flatnonzero(labels == label)
        values, vectors = _two_lowest(csr_array(operator[own][:, own]))
        found += [(value, own, vector) for value, vector in zip(values, vectors.T, strict=True)]
    found.sort(key=lambda x: x[0])
    if len(found) > 1 and found[1][0] - found[0][0] <= _DEGENERATE * abs(operator).max():
        raise InputError(
            f"the lowest eigenvalue of ground_of, {found[0][0]:.6g}, belongs to several states: "
            "add a term that picks one, such as dag(a)*a for the vacuum of a mode a"
        )
    return _projector(model.dimension, *found[0][1:])


def _two_lowest(block: csr_array) -> tuple[Any, Any]:
    from scipy.linalg import eigh
    from scipy.sparse.linalg import eigsh

    if block.shape[0] <= _DIAGONALIZED:
        return eigh(block.toarray(), subset_by_index=(0, 1))  # type: ignore[no-any-return]
    start = np.random.default_rng(0).standard_normal(block.shape[0])
    return eigsh(block, 2, which="SA", v0=start, ncv=60)  # type: ignore[no-any-return]


def _projector(d: int, places: Any, vector: Any) -> States:
    kept = abs(vector) > 1e-15 * abs(vector).max()
    places, vector = places[kept], vector[kept] + 0j
    everything = np.add.outer(places.astype(np.int64) * d, places).ravel()
    return States(d, everything, np.outer(vector, vector.conj()).ravel())


def given_state(model: Model, value: Any) -> States:
    """A vector or a density matrix from NumPy, SciPy or QuTiP, once it is checked."""
    if model.fock and model.fock.automatic:
        raise InputError("state has a fixed size: give the levels of each mode, or use ground_of")
    value = value.full() if hasattr(value, "full") else value
    try:
        array = np.asarray(value.toarray() if issparse(value) else value, dtype=complex)
    except (TypeError, ValueError):
        raise InputError(
            f"state is a {type(value).__name__}: give a vector or a density matrix, "
            "or an expression as ground_of"
        ) from None
    d = model.dimension
    if array.shape not in ((d,), (d, 1), (d, d)) or not np.isfinite(array).all():
        raise InputError(
            f"state has the shape {array.shape}: give {d} or {d} by {d} finite numbers"
        )
    is_pure = array.size == d
    trace = np.vdot(array, array).real if is_pure else array.trace().real
    if abs(trace - 1) > _SLACK:
        raise InputError(f"state has the trace {trace:.8g}: normalize it")
    if not is_pure:
        _check_density(array)
    state = _projector(d, np.arange(d), array.ravel()) if is_pure else States.of(array)
    if model.blocks is not None and np.ptp(model.blocks[[*np.divmod(state.places, d)]], 0).any():
        raise InputError("state has coherence between two total spins, which identical spins lack")
    return state.hermitian_part().scaled(1 / trace)


def _check_density(array: Complex) -> None:
    if abs(array - array.conj().T).max() > _SLACK:
        raise InputError("state is not Hermitian: give a vector or a density matrix")
    is_small = len(array) <= _DIAGONALIZED
    lowest = (np.linalg.eigvalsh(array) if is_small else array.diagonal().real).min()
    if lowest < -_SLACK:
        raise InputError(f"state has the negative eigenvalue {lowest:.3g}: give a density matrix")


def padded(state: States, small: Model, large: Model) -> States:
    """The same state in the model with more Fock levels."""
    if small.dimension == large.dimension:
        return state
    assert small.fock
    is_old = np.ones(large.dimension, dtype=bool)
    for name, is_top in large.top_levels.items():
        first = int(is_top.argmax())
        stride = int(np.append(is_top[first:], False).argmin())
        levels = np.arange(large.dimension) // stride % (first // stride + 1)
        is_old &= levels < small.fock.sizes[name]
    rows, columns = np.flatnonzero(is_old)[[*np.divmod(state.places, state.d)]]
    return States.at(large.dimension, rows, columns, state.values)


def identity(model: Model) -> States:
    return as_states(csr_array((np.ones(model.dimension), (np.arange(model.dimension),) * 2)))


@dataclass(frozen=True, eq=False)
class Steady:
    """Sector 0 at one truncation."""

    result: Result
    unknowns: Unknowns
    state: Complex | None
    """With trace 1, if it is unique."""
    blur: float
    """The state's relative error."""

    @property
    def products(self) -> int:
        return self.result.sectors[0].products


def steady_state(hierarchy: Hierarchy, job: Job) -> Steady:
    """The state with its correlations, and every reason to distrust it."""
    model, unknowns = hierarchy.model, Unknowns(hierarchy, 0)
    goal = Goal(2, has_steady_state=True, stop_if_unstable=job.is_trial, keeps_first=True)
    solution = solve_sector(hierarchy, 0, goal, replace(job, request=replace(job.request, count=2)))
    result = summarize(Level(hierarchy.truncation, model, {0: solution}), model, 2)
    is_given_up = job.is_trial and "unstable" in result.flags
    if solution.first is None or is_given_up or "not_unique" in result.flags:
        return Steady(result, unknowns, None, np.inf)
    modes, first = solution.modes, solution.wanted[0]
    noise = max(modes.residuals[first], 1e-16 * modes.radius)
    gap = abs(modes.values[modes.neighbour(first)]) if len(modes.values) > 1 else np.inf
    trace = (trace_with(unknowns, identity(model)) @ solution.first)[0]
    return Steady(result, unknowns, solution.first / trace, float(noise / gap))
