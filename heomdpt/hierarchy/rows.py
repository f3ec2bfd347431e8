"""Rows of the scaled generator of one sector.

Dividing rho(n, m) by the product of sqrt(n! m! |G|^(n + m)) over the exponents gives

    d rho(n,m)/dt = -i[H, rho] + (Markovian channels) - (n w + m w*) rho
        + sqrt(n/|G|) G L rho(n-1,m) + sqrt(m/|G|) G* rho(n,m-1) L†
        + sqrt((n+1)|G|) [rho(n+1,m), L†] + sqrt((m+1)|G|) [L, rho(n,m+1)]

and, where one index s stands for n + m,

        - i sqrt(s/|G|) (G L rho(s-1) - G* rho(s-1) L) - i sqrt((s+1)|G|) [L, rho(s+1)].
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array, vstack

from heomdpt.data.sectors import Sector
from heomdpt.hierarchy.basis import Basis, Numbers
from heomdpt.model.core import Model

Complex = NDArray[np.complex128]
Places = NDArray[np.intp]
Entries = tuple[Places, Numbers, Complex]
"""Places in the list of requested rows, columns and values. Repeated places add up."""

_ENTRIES_PER_BLOCK = 100_000


@dataclass(frozen=True, eq=False)
class _Factor:
    """An operator's rows, padded with zeros to one length."""

    columns: Places
    values: Complex

    @staticmethod
    def of(operator: csr_array) -> "_Factor":
        operator = csr_array(operator)
        lengths = np.diff(operator.indptr)
        filled = np.arange(lengths.max()) < lengths[:, None]
        factor = _Factor(np.zeros(filled.shape, np.intp), np.zeros(filled.shape, complex))
        factor.columns[filled], factor.values[filled] = operator.indices, operator.data
        return factor

    def entries_in(self, rows: Places) -> tuple[Places, Places, Complex]:
        """For each entry in these rows: its row's place in the list, its column and its value."""
        width = self.values.shape[1]
        found = np.flatnonzero((self.values != 0).take(rows, axis=0))
        which = found // width
        flat = found + (rows[which] - which) * width
        return which, self.columns.ravel()[flat], self.values.ravel()[flat]


@dataclass(frozen=True, eq=False)
class _Term:
    """``weight[i] * left @ rho[source[i]] @ right.T`` in the equation of matrix ``i``."""

    source: NDArray[np.int64]
    weight: Complex
    left: _Factor | None = None
    right: _Factor | None = None

    @property
    def width(self) -> int:
        return int(np.prod([f.values.shape[1] for f in (self.left, self.right) if f]))


class Rows:
    """Builds any rows of a sector's complex matrix."""

    def __init__(self, basis: Basis) -> None:
        self.basis = basis
        model, indices = basis.model, basis.indices
        drift = -1j * model.hamiltonian
        for c in model.lindblad:
            drift = drift - 0.5 * (c.conj().T @ c)
        self._diagonal = drift.diagonal()
        self._damping = indices.values @ np.array([slot.rate for slot in basis.slots], complex)

        same, one = np.arange(len(indices.values)), np.ones(len(indices.values), complex)
        drift = csr_array(drift - diags_array(self._diagonal))
        drift.eliminate_zeros()
        terms = [
            _Term(same, one, left=_Factor.of(drift)),
            _Term(same, one, right=_Factor.of(drift.conj())),
            *(_Term(same, one, _Factor.of(c), _Factor.of(c.conj())) for c in model.lindblad),
        ]
        for s in range(len(basis.slots)):
            terms += self._bath_terms(s)
        self._terms = [term for term in terms if term.width and term.weight.any()]

    def _bath_terms(self, s: int) -> list[_Term]:
        slot, indices = self.basis.slots[s], self.basis.indices
        L, up, down = slot.coupling, indices.up[s], indices.down[s]
        phase = slot.G / abs(slot.G) if slot.G else 1.0
        fall = np.sqrt(indices.values[:, s] * abs(slot.G)) + 0j
        rise = np.sqrt((indices.values[:, s] + 1) * abs(slot.G)) * (up >= 0) + 0j
        if slot.kind == "n":
            return [
                _Term(down, phase * fall, left=_Factor.of(L)),
                _Term(up, rise, right=_Factor.of(L.conj())),
                _Term(up, -rise, left=_Factor.of(L.conj().T)),
            ]
        left, right = _Factor.of(L), _Factor.of(L.T)
        if slot.kind == "m":
            return [
                _Term(down, phase.conjugate() * fall, right=_Factor.of(L.conj())),
                _Term(up, rise, left=left),
                _Term(up, -rise, right=right),
            ]
        return [
            _Term(down, -1j * phase * fall, left=left),
            _Term(down, 1j * phase.conjugate() * fall, right=right),
            _Term(up, -1j * rise, left=left),
            _Term(up, 1j * rise, right=right),
        ]

    def blocks(self, elements: Numbers) -> Iterator[tuple[Numbers, Entries]]:
        """The rows of these elements, in pieces that are small enough to stay in the cache."""
        step = max(1, _ENTRIES_PER_BLOCK // (1 + sum(term.width for term in self._terms)))
        for start in range(0, len(elements), step):
            block = elements[start : start + step]
            yield block, self._entries(block)

    def _entries(self, elements: Numbers) -> Entries:
        basis = self.basis
        # NumPy would convert narrower indices at every use.
        matrix, a, b = (x[elements].astype(np.intp) for x in (basis.matrix, basis.a, basis.b))
        diagonal = self._diagonal[a] + self._diagonal[b].conj() - self._damping[matrix]
        pieces = [(np.arange(len(elements)), elements, diagonal)]
        for term in self._terms:
            rows = np.flatnonzero((term.weight != 0)[matrix])
            values, states = term.weight[matrix[rows]], [a[rows], b[rows]]
            for side, factor in enumerate((term.left, term.right)):
                if factor is not None:
                    which, states[side], entries = factor.entries_in(states[side])
                    rows, values = rows[which], values[which] * entries
                    states[1 - side] = states[1 - side][which]
            pieces.append((rows, basis.number(term.source[matrix[rows]], *states), values))
        places, columns, data = (np.concatenate(part) for part in zip(*pieces, strict=True))
        return places, columns, data


def sector_matrix(model: Model, k_max: int, sector: Sector) -> csr_array:
    """The whole complex matrix of a sector, in the order of `Basis`."""
    return whole_matrix(Basis(model, k_max, sector))


def whole_matrix(basis: Basis) -> csr_array:
    size = len(basis)
    pieces = [
        csr_array((values, (places, columns)), shape=(len(block), size))
        for block, (places, columns, values) in Rows(basis).blocks(np.arange(size, dtype=np.int32))
    ]
    return csr_array(vstack(pieces, format="csr"))
