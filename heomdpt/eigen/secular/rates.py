"""The equation for the system's own matrix, to second order in the coupling to the baths.

Let ``F`` be the generator's diagonal in the `Frame`, and let 0 and 1 stand for the system's matrix
and those next to it. An element ``v`` that turns with the frequency ``f_v`` feeds ``u`` at the rate

    B[u, v] = A[u, v] + sum_e A_01[u, e] A_10[e, v] / (i f_v - F_e).

This is Redfield's equation (IBM J. Res. Dev. 1, 19 (1957)). Where the damping is weak only elements
of nearly one frequency feed each other, so ``B`` falls into small clusters, and their eigenvalues
are close to all the slow ones.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, hstack, vstack
from scipy.sparse.csgraph import connected_components

from heomdpt.data.states import Complex
from heomdpt.eigen.secular.frame import Frame
from heomdpt.eigen.secular.regime import MAX_CLUSTER, Unsuited
from heomdpt.hierarchy.indices import Monomial

Places = NDArray[np.intp]

_NEGLIGIBLE = 2e-4
"""An entry is dropped if it mixes two elements by less than this."""
_LINKS = (0.002, 0.008, 0.03, 0.1, 0.3)
"""The share of an element's loss that ties it to another. Later ones break up large clusters."""
_WORK_PER_ENTRY = 40
_ENTRIES_AT_ONCE = 100_000
_HARD_LIMIT = 20
_OTHERS = 100


@dataclass(frozen=True, eq=False)
class Guesses:
    """Eigenvalues of the clusters, slowest first."""

    values: Complex
    clusters: Places
    """The cluster of each value, or -1 for one that is only a diagonal entry left out of B."""
    members: Places
    """The cluster of each element of `Rates.kept`."""
    links: csr_array
    """``[u, v]`` is the share of its loss that ``v`` passes on to ``u``, if that is large."""

    def downstream(self, clusters: Places) -> Places:
        """The elements of these clusters, and of those into which they drain."""
        inside = np.isin(self.members, clusters)
        while True:
            wider = np.isin(self.members, self.members[inside | (self.links @ inside > 0)])
            if wider.sum() == inside.sum() or wider.sum() > MAX_CLUSTER:
                return np.flatnonzero(inside)
            inside = wider


def oscillates(values: Complex) -> NDArray[np.bool_]:
    """Whether each has a positive frequency that sets it well apart from its conjugate."""
    return np.asarray(values.imag > 4 * abs(values.real) + 1e-9 * abs(values).max())


class Rates:
    """``B``, and the parts of the generator that it was made from."""

    def __init__(self, frame: Frame, max_entries: float) -> None:
        self._frame, self._max_entries, unknowns = frame, max_entries, frame.unknowns
        hierarchy, labels = unknowns.hierarchy, np.concatenate(unknowns.labels_of_kind)
        self._own = frame.turned(hierarchy.superoperators[Monomial()])
        by_label = np.zeros(unknowns.basis.size, dtype=complex)
        by_label[labels] = frame.diagonal(self._own, labels)
        damping = unknowns.indices.values @ np.array([x.rate for x in hierarchy.slots], complex)
        self.free: Complex = by_label[unknowns.label] - damping[unknowns.matrix]
        """``F``, for all unknowns."""
        self._top = unknowns.label[unknowns.of_matrix(0)]
        if not len(self._top):
            raise Unsuited
        self.near, back, forth = self._couplings()
        """The unknowns that 1 stands for."""
        self.kept, matrix = self._slowest_rows(back, forth)
        """The elements that ``B`` is about. Those that decay fast by themselves may be left out."""
        self.matrix = csr_array(matrix[:, self.kept])
        self.by_columns, self.diagonal = self.matrix.tocsc(), self.matrix.diagonal()
        self.outflow = abs(self.matrix).sum(axis=0) - abs(self.diagonal)
        self.back, self.forth = csr_array(back[self.kept]), csr_array(forth[:, self.kept])
        """``A_01`` and ``A_10``."""

    def _couplings(self) -> tuple[Places, csr_array, csr_array]:
        frame, unknowns, n = self._frame, self._frame.unknowns, len(self._top)
        superoperators = unknowns.hierarchy.superoperators
        near, back, forth = [np.empty(0, np.intp)], [csr_array((n, 0))], [csr_array((0, n))]
        for s, matrix in enumerate(unknowns.indices.up[:, 0]):
            lowering, raising = (superoperators.get(Monomial(**{x: (s,)})) for x in "UD")
            if matrix >= 0 and lowering and raising and len(own := unknowns.of_matrix(matrix)):
                near.append(own.astype(np.intp))
                back.append(frame.rows(frame.turned(lowering), self._top, len(own)))
                forth.append(frame.rows(frame.turned(raising), unknowns.label[own], n))
        return np.concatenate(near), csr_array(hstack(back)), csr_array(vstack(forth))

    def _slowest_rows(self, back: csr_array, forth: csr_array) -> tuple[Places, csr_array]:
        """Rows of ``B``, from the element with the least loss of its own until they get many."""
        n, free = len(self._top), self.free
        scaled = forth.tocoo(copy=True)
        scaled.data = scaled.data / (1j * free.imag[scaled.col] - free[self.near][scaled.row])
        response, order = scaled.tocsr(), np.argsort(-free.real[:n], kind="stable")
        may_stop = bool(self._frame.unknowns.hierarchy.model.lindblad)
        parts, done, entries, step = [], 0, 0, 500
        while done < n and not (may_stop and entries > self._max_entries):
            if entries > _HARD_LIMIT * self._max_entries:
                raise Unsuited
            rows = order[done : done + step]
            part = self._frame.rows(self._own, self._top[rows], n)
            part = (part + back[rows] @ response if len(self.near) else part).tocoo()
            done, entries = done + len(rows), entries + part.nnz
            step = 1 + _ENTRIES_AT_ONCE * len(rows) // max(part.nnz, 1)
            part.data[abs(part.data) < _NEGLIGIBLE * abs(free[rows][part.row] - free[part.col])] = 0
            part.eliminate_zeros()
            parts.append(part.tocsr())
        return order[:done], csr_array(vstack(parts))

    def guesses(self, max_cluster: int) -> Guesses:
        """In a real sector, a mode that `oscillates` stands for its mirror image too."""
        (members, links), diagonal = self._clusters(max_cluster), self.diagonal
        is_listed = np.ones(members.max() + 1, dtype=bool)
        if self._frame.unknowns.is_real:
            reach = abs(diagonal.real) + 1e-9 * abs(diagonal).max()
            is_listed = np.bincount(members, diagonal.imag + reach >= 0) > 0
        rest = np.delete(self.free, self.kept)
        rest = rest[np.argsort(-rest.real, kind="stable")[:_OTHERS]]
        values, clusters = [rest], [np.full(len(rest), -1)]
        for numbers, blocks in _blocks(self.matrix, members, is_listed):
            values.append(np.linalg.eigvals(blocks).ravel())
            clusters.append(numbers.repeat(blocks.shape[1]))
        every, their_clusters = np.concatenate(values), np.concatenate(clusters)
        order = np.argsort(-every.real, kind="stable")
        if self._frame.unknowns.is_real:
            order = order[~oscillates(every[order].conj())]
        return Guesses(every[order], their_clusters[order], members, links)

    def _clusters(self, max_cluster: int) -> tuple[Places, csr_array]:
        """Elements belong together if each passes a fair share of its loss on to the other."""
        entries, diagonal = self.matrix.tocoo(), self.diagonal
        loss = abs(diagonal.real) + 1e-12 * abs(diagonal).max()
        u, v = entries.row, entries.col
        resonance = loss[u] / np.hypot(loss[u], diagonal.imag[u] - diagonal.imag[v])
        shares = abs(entries.data) / loss[v] * resonance
        for least in _LINKS:
            links = shares > least
            graph = csr_array((shares[links], (u[links], v[links])), shape=entries.shape)
            members = connected_components(graph, connection="strong")[1].astype(np.intp)
            sizes = np.bincount(members)
            if (sizes**3.0).sum() <= _WORK_PER_ENTRY * self._max_entries:
                break
        if sizes.max() > max_cluster:
            raise Unsuited
        return members, graph


def _blocks(
    matrix: csr_array, members: Places, is_listed: NDArray[np.bool_]
) -> Iterator[tuple[Places, Complex]]:
    """For each size, the listed clusters that have it and the stack of their matrices."""
    sizes, order = np.bincount(members), np.argsort(members, kind="stable")
    place = np.empty_like(order)
    place[order] = np.arange(len(order)) - (np.cumsum(sizes) - sizes)[members[order]]
    entries = matrix.tocoo()
    inside = (members[entries.row] == members[entries.col]) & is_listed[members[entries.row]]
    u, v, values = entries.row[inside], entries.col[inside], entries.data[inside]
    size_at = sizes[members[u]]
    for size in np.unique(sizes[is_listed]):
        numbers, here = np.flatnonzero((sizes == size) & is_listed), np.flatnonzero(size_at == size)
        stack = np.zeros((len(numbers), size, size), dtype=complex)
        which = np.searchsorted(numbers, members[u[here]])
        stack[which, place[u[here]], place[v[here]]] = values[here]
        yield numbers, stack
