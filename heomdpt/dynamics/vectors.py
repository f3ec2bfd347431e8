"""States of a whole hierarchy, what acts on them, and what is read from them.

Every rank holds all elements of such a state. Only the products in time are divided.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from heomdpt.data.sectors import Sector, sector_label, sector_of
from heomdpt.data.states import Complex, States
from heomdpt.errors import InputError
from heomdpt.hierarchy.equations import Equations, sources
from heomdpt.hierarchy.indices import Monomial
from heomdpt.hierarchy.real_form import RealForm
from heomdpt.hierarchy.truncated import Hierarchy
from heomdpt.hierarchy.unknowns import Unknowns
from heomdpt.linalg import engine
from heomdpt.linalg.interface import Vectors
from heomdpt.linalg.operator import SectorOperator
from heomdpt.linalg.parallel import world
from heomdpt.liouville.algebras import Pair, Superoperator
from heomdpt.model.core import Model
from heomdpt.solver.cost import Size
from heomdpt.solver.sector import Job


def as_states(operator: csr_array) -> States:
    entries = operator.tocoo()
    if not entries.nnz:
        return States(operator.shape[0], np.zeros(0, np.int64), np.zeros(0, complex))
    return States.at(operator.shape[0], entries.row, entries.col, entries.data + 0j)


def sectors_in(model: Model, operator: States) -> list[Sector]:
    """Those in which an operator has a part."""
    rows, columns = np.divmod(operator.places[operator.values != 0], operator.d)
    charges = model.symmetry.charges.T
    found = np.unique(model.symmetry.reduced(charges[rows] - charges[columns]), axis=0)
    return [sector_of(tuple(q)) for q in found.tolist()]


def flips(model: Model, operator: States) -> set[bool]:
    """Whether its entries change the parity of the fermions: none, all, or some."""
    if model.parity is None:
        return {False}
    rows, columns = np.divmod(operator.places[operator.values != 0], operator.d)
    return set((model.parity[rows] != model.parity[columns]).tolist()) or {False}


def at_rest(unknowns: Unknowns, state: States) -> Complex:
    """The sector's part of a state of the system, with no correlation to the baths."""
    x, own = np.zeros(len(unknowns), dtype=complex), unknowns.of_matrix(0)
    x[own] = unknowns.basis.coefficients(unknowns.label[own], state)
    return displace(unknowns, x, 1)


def displace(unknowns: Unknowns, x: Complex, sign: int) -> Complex:
    """``T x`` of `heomdpt.hierarchy.displacement`, or with the sign -1 its inverse. ``T`` only
    feeds deeper matrices, so the depth does not cut it."""
    hierarchy = unknowns.hierarchy
    if not hierarchy.truncation.is_displaced:
        return x
    operators = hierarchy.basis.operators
    for s, slot in list(enumerate(hierarchy.slots))[::sign]:
        exponent: Equations = {}
        for from_left, shift in sources(slot, operators, slot.response):
            for name, c in shift.items():
                pair = (name, operators.identity) if from_left else (operators.identity, name)
                key = (Monomial(D=(s,)), *pair)
                exponent[key] = exponent.get(key, 0) - sign * c
        X, term = matrix_of(exponent, unknowns, unknowns), x
        for order in range(1, hierarchy.truncation.k_max // slot.cost + 1):
            term = X @ term / order
            x = x + term
    return x


def matrix_of(equations: Equations, target: Unknowns, source: Unknowns) -> csr_array:
    """The part of an operator on the hierarchy that leads from one sector to another."""
    by_monomial: dict[Monomial, dict[Pair, complex]] = defaultdict(dict)
    for (monomial, left, right), c in equations.items():
        by_monomial[monomial][left, right] = c
    total = csr_array((len(target), len(source)), dtype=complex)
    for monomial, superoperator in by_monomial.items():
        ladder = target.indices.matrix(monomial)
        kinds = np.column_stack([target.kind[ladder.rows], source.kind[ladder.columns]])
        pieces = []
        for to, of in np.unique(kinds, axis=0).tolist():
            links = np.flatnonzero((kinds == (to, of)).all(axis=1))[:, None]
            rows, columns, values = _block(superoperator, target, to, source, of)
            rows = target.starts[ladder.rows[links]] + rows
            columns = source.starts[ladder.columns[links]] + columns
            pieces.append([x.ravel() for x in (ladder.values[links] * values, rows, columns)])
        if pieces:
            values, rows, columns = map(np.concatenate, zip(*pieces, strict=True))
            total = total + csr_array((values, (rows, columns)), shape=total.shape)
    return total


def _block(
    superoperator: Superoperator, target: Unknowns, to: int, source: Unknowns, of: int
) -> tuple[Vectors, Vectors, Complex]:
    """The entries between two kinds of matrix. Those with another charge are left out."""
    labels, others = target.labels_of_kind[to], source.labels_of_kind[of]
    if not len(labels) or not len(others):
        return np.zeros(0, int), np.zeros(0, int), np.zeros(0, complex)
    parts = zip(superoperator.values(), target.basis.rows(list(superoperator), labels), strict=True)
    scaled = [(rows, columns, c * values) for c, (rows, columns, values) in parts]
    rows, columns, values = map(np.concatenate, zip(*scaled, strict=True))
    places = source.place[columns]
    kept = others[places.clip(max=len(others) - 1)] == columns
    return rows[kept], places[kept], values[kept]


def trace_with(unknowns: Unknowns, operator: States, matrix: int = 0) -> csr_array:
    """The row whose product with a state is ``Tr(operator rho)``, for one of its matrices."""
    own = unknowns.of_matrix(matrix)
    values = unknowns.basis.coefficients(unknowns.label[own], operator.adjoint()).conj()
    kept = abs(values) > 1e-15 * abs(values).max(initial=0)
    return csr_array((values[kept], own[kept], [0, kept.sum()]), shape=(1, len(unknowns)))


@dataclass(frozen=True, eq=False)
class Readout:
    """Linear functionals. This rank's share of them is ``x.view(float)[watched] @ factors``."""

    watched: NDArray[np.intp]
    factors: Complex
    norms: NDArray[np.float64]

    def of(self, x: Vectors, is_real: bool) -> Complex:
        """Their values, summed over the ranks."""
        seen = x[self.watched] if is_real else np.ascontiguousarray(x).view(float)[self.watched]
        return np.asarray(world().sum(seen @ self.factors))


class SectorSpace:
    """One sector's generator, and the way from a whole state to this rank's vector."""

    def __init__(self, unknowns: Unknowns, job: Job, place: str) -> None:
        form = RealForm(unknowns, world().rank, world().size)
        self.unknowns, self._elements = unknowns, form.to_elements()
        self.operator = SectorOperator(form, lambda text: job.progress(f"{place}: {text}"))

    def local(self, x: Complex) -> Vectors:
        """Real where that is possible: in a sector with q = -q, for a Hermitian state."""
        own = np.asarray(self._elements.conj().T @ x)
        if not self.unknowns.is_real:
            return own[: len(own) // 2].copy()
        is_hermitian = world().norm(own.imag) <= 1e-14 * world().norm(own.real)
        return own.real.copy() if is_hermitian else own

    def readout(self, rows: Sequence[csr_array]) -> Readout:
        from scipy.sparse import vstack

        whole = csr_array(vstack(rows))
        own = csr_array(whole @ self._elements)
        columns = np.unique(own.indices).astype(np.intp)
        norms = np.sqrt(np.asarray((abs(whole) ** 2).sum(axis=1)))
        factors = own[:, columns].toarray().T
        if not self.unknowns.is_real:  # The real form has halves where an array alternates.
            part, element = np.divmod(columns, max(own.shape[1] // 2, 1))
            columns = 2 * element + part
        return Readout(columns, factors, norms)


@contextmanager
def opened(hierarchy: Hierarchy, sector: Sector, job: Job) -> Iterator[SectorSpace]:
    """A sector, if the job has the memory for it."""
    size, place = Size.of(hierarchy, sector), f"sector {sector_label(sector)}"
    engine.current().check_size(size.unknowns, size.entries)
    if (needed := world().size * size.memory_mb("polynomial", 1, world().size)) > 2 * job.memory_mb:
        raise InputError(
            f"{place} has {size.dimension} unknowns and needs about {needed:.0f} MB, but only "
            f"{job.memory_mb:.0f} MB may be used: lower N or k_max, or provide more memory"
        )
    space = SectorSpace(Unknowns(hierarchy, sector), job, f"{place} at {hierarchy.truncation}")
    try:
        yield space
    finally:
        space.operator.close()
