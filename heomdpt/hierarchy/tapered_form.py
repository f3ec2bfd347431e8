"""A sector in which each basis element has a depth of its own.

Its matrix is the sector's without the rows and columns of the unknowns that lie deeper. The
system's own matrix keeps every element, so the trace is conserved as before.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array

from heomdpt.data.states import Complex
from heomdpt.hierarchy.real_form import RealForm
from heomdpt.hierarchy.unknowns import Numbers, Unknowns
from heomdpt.liouville.interface import Entries


class TaperedForm(RealForm):
    """The real form of the unknowns that are ``kept``, which must hold their mirror images."""

    def __init__(
        self, unknowns: Unknowns, kept: NDArray[np.bool_], rank: int = 0, ranks: int = 1
    ) -> None:
        self._kept = kept
        super().__init__(unknowns, rank, ranks)

    def _divide(self, elements: Numbers, ranks: int) -> list[Numbers]:
        return super()._divide(elements[self._kept[elements]], ranks)

    def _real_rows(self, elements: Numbers, entries: Entries) -> tuple[csr_array, csr_array]:
        places, columns, values = entries
        kept = self._kept[columns]
        return super()._real_rows(elements, (places[kept], columns[kept], values[kept]))

    def share(self, vectors: NDArray[np.inexact], elements: Numbers) -> Complex:
        return np.asarray(super().share(vectors, elements) * self._kept[elements])

    def to_elements(self) -> csr_array:
        return csr_array(diags_array(self._kept.astype(float)) @ super().to_elements())
