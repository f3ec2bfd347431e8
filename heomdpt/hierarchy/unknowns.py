"""The unknowns of one symmetry sector, and their numbers.

An unknown is the coefficient of one basis element in one of the hierarchy's matrices. Its charge is
the element's plus that of the matrix's indices. So in a sector each matrix holds just the elements
with the charge that is left over, and matrices with the same remainder are of one *kind*.
Unknowns are numbered matrix by matrix, and within a matrix in the order of its kind.
"""

import numpy as np
from numpy.typing import NDArray

from heomdpt.data.sectors import Sector
from heomdpt.hierarchy.truncated import Hierarchy, Truncation, hierarchy_of
from heomdpt.model.core import Model

Numbers = NDArray[np.int32]


class Unknowns:
    """Unknown ``u`` belongs to the element ``label[u]`` of the matrix number ``matrix[u]``."""

    def __init__(self, hierarchy: Hierarchy, sector: Sector) -> None:
        self.hierarchy, self.basis, self.indices = hierarchy, hierarchy.basis, hierarchy.indices
        symmetry = hierarchy.model.symmetry
        self.is_real = symmetry.is_real(sector)
        """Whether q = -q, so that the sector holds the adjoint of each of its states."""

        target = symmetry.charges_of(sector)
        per_slot = np.array([slot.charge for slot in hierarchy.slots], dtype=np.int64)
        left = symmetry.reduced(target - self.indices.values @ per_slot.reshape(-1, len(target)))
        remainders, kind = np.unique(left, axis=0, return_inverse=True)
        self.kind = kind.ravel()
        """Of each matrix."""
        self.labels_of_kind = self.basis.elements(list(map(tuple, remainders.tolist())))

        self.place = np.zeros(self.basis.size, dtype=np.int32)
        """By label, an element's position within its kind."""
        for labels in self.labels_of_kind:
            self.place[labels] = np.arange(len(labels))
        sizes = np.array([len(labels) for labels in self.labels_of_kind])[self.kind]
        self.starts = np.concatenate([[0], np.cumsum(sizes)]).astype(np.int32)
        """The first unknown of each matrix, and then their number."""
        self.matrix = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        self.label = np.concatenate([self.labels_of_kind[kind] for kind in self.kind])

    def __len__(self) -> int:
        return len(self.matrix)

    def of_matrix(self, matrix: int) -> Numbers:
        return np.arange(self.starts[matrix], self.starts[matrix + 1], dtype=np.int32)

    def mirror(self) -> Numbers:
        """In a real sector, each unknown's image under ``rho(n, m) -> rho(m, n)†``."""
        first = self.starts[self.indices.mirror][self.matrix]
        return np.asarray(first + self.place[self.basis.adjoint(self.label)])


def plain_unknowns(model: Model, k_max: int, sector: Sector) -> Unknowns:
    """Those of the plain hierarchy in the basis of matrix elements."""
    return Unknowns(hierarchy_of(model, Truncation(k_max)), sector)
