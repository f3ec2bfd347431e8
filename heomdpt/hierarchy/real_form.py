"""A sector as a real matrix, divided among ranks.

Where q = -q the unknowns are the real and imaginary parts of a Hermitian hierarchy, with
rho(m, n) = rho(n, m)†, so the size does not change. Any other sector takes the real and imaginary
part of every element: that matrix has twice the size, and the spectra of both q and -q.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

from heomdpt.data.states import Complex
from heomdpt.hierarchy.rows import row_blocks
from heomdpt.hierarchy.unknowns import Numbers, Unknowns
from heomdpt.liouville.interface import Entries


class RealForm:
    """Element ``e`` is ``weight * (x[re[e]] + 1j * sign[e] * x[im[e]])`` for a real vector ``x``.

    A rank holds the real parts of its elements, then their imaginary parts.
    """

    def __init__(self, unknowns: Unknowns, rank: int = 0, ranks: int = 1) -> None:
        self.unknowns, self.rank = unknowns, rank
        everything = np.arange(len(unknowns), dtype=np.int32)
        if unknowns.is_real:
            mirror = unknowns.mirror()
            self._sign = np.sign(mirror - everything).astype(np.int8)
        else:
            mirror, self._sign = everything, np.ones(len(unknowns), dtype=np.int8)

        self._re, self._im = np.zeros_like(everything), np.zeros_like(everything)
        bounds = [0]
        for owner, elements in enumerate(self._divide(everything[self._sign >= 0], ranks)):
            if owner == rank:
                self._own = elements
            for target, part in ((self._re, elements), (self._im, self._complex(elements))):
                target[part] = target[mirror[part]] = bounds[-1] + np.arange(len(part))
                bounds.append(bounds[-1] + len(part))
        self.bounds = np.array(bounds[::2])
        """Rank ``r`` holds the unknowns from ``bounds[r]`` to ``bounds[r + 1]``."""

    def _divide(self, elements: Numbers, ranks: int) -> list[Numbers]:
        if ranks == 1:
            return [self._ordered(elements)]
        slabs = self.unknowns.basis.slab(self.unknowns.label[elements])
        order = np.argsort(slabs, kind="stable")
        return [self._ordered(np.sort(part)) for part in np.array_split(elements[order], ranks)]

    def _ordered(self, elements: Numbers) -> Numbers:
        basis = self.unknowns.basis
        if not basis.has_many_values:
            return elements
        # Rows also read the mirror images, so a run and its adjoint stay together.
        labels = self.unknowns.label[elements]
        runs = basis.run(np.minimum(labels, basis.adjoint(labels)))
        return elements[np.argsort(runs, kind="stable")]

    def _complex(self, elements: Numbers) -> Numbers:
        return elements[self._sign[elements] != 0]

    def _weight(self, signs: NDArray[np.int8]) -> NDArray[np.float64]:
        """The factor that keeps the change of basis unitary."""
        return np.where(signs != 0, np.sqrt(0.5) if self.unknowns.is_real else 1.0, 1.0)

    @property
    def size(self) -> int:
        return int(self.bounds[-1])

    @property
    def local_size(self) -> int:
        return int(self.bounds[self.rank + 1] - self.bounds[self.rank])

    def rows(self) -> csr_array:
        """This rank's rows, with the columns of all ranks."""
        empty = csr_array((0, self.size))
        blocks = [self._real_rows(*block) for block in row_blocks(self.unknowns, self._own)]
        parts = [empty, *(re for re, _ in blocks), *(im for _, im in blocks)]
        return csr_array(vstack(parts, format="csr"))

    def _real_rows(self, elements: Numbers, entries: Entries) -> tuple[csr_array, csr_array]:
        rows, columns, values = entries[0].astype(np.int32), entries[1].astype(np.intp), entries[2]
        sign, re, im = self._sign[columns], self._re[columns], self._im[columns]
        if self.unknowns.is_real:
            values = values * (self._weight(sign) / self._weight(self._sign[elements])[entries[0]])

        def block(on_re: NDArray[np.float64], on_im: NDArray[np.float64]) -> csr_array:
            i, j = np.flatnonzero(on_re != 0), np.flatnonzero(on_im != 0)
            data = np.concatenate([on_re[i], on_im[j]])
            places = np.concatenate([rows[i], rows[j]]), np.concatenate([re[i], im[j]])
            return csr_array((data, places), shape=(len(elements), self.size))

        imaginary = block(values.imag, sign * values.real)
        if not self._sign[elements].all():
            imaginary = imaginary[np.flatnonzero(self._sign[elements])]
        return block(values.real, -sign * values.imag), imaginary

    def local_elements(self) -> Numbers:
        """The element that each of this rank's unknowns belongs to."""
        return np.concatenate([self._own, self._complex(self._own)])

    def run_starts(self) -> NDArray[np.int64]:
        """The local unknowns at which a new run of the basis begins, or a new matrix."""
        unknowns, elements = self.unknowns, self.local_elements()
        change = np.diff(unknowns.matrix[elements]) != 0
        change |= np.diff(unknowns.basis.run(unknowns.label[elements])) != 0
        change |= np.diff(elements) < 1
        return np.flatnonzero(np.concatenate([[len(elements) > 0], change]))

    def keys(self) -> NDArray[np.int64]:
        """A name for each local unknown that depends on neither the cuts nor the ranks."""
        unknowns, elements = self.unknowns, self.local_elements()
        keys = 2 * ((unknowns.matrix[elements].astype(np.int64) << 31) + unknowns.label[elements])
        keys[len(self._own) :] += 1
        return keys

    def share(self, vectors: NDArray[np.inexact], elements: Numbers) -> Complex:
        """This rank's term of the sum over ranks that gives these elements of each vector."""
        values = np.zeros((len(vectors), len(elements)), dtype=complex)
        weight = self._weight(self._sign[elements])
        for index, factor in ((self._re, weight), (self._im, 1j * self._sign[elements] * weight)):
            local = index[elements] - self.bounds[self.rank]
            here = (local >= 0) & (local < self.local_size)
            values[:, here] += factor[here] * vectors[:, local[here]]
        return values

    def to_elements(self) -> csr_array:
        """The matrix whose product with this rank's unknowns is its `share` of all elements."""
        weight, low = self._weight(self._sign), self.bounds[self.rank]
        values = np.column_stack([weight, 1j * self._sign * weight]).ravel()
        columns = np.column_stack([self._re, self._im]).ravel() - low
        here = (values != 0) & (columns >= 0) & (columns < self.local_size)
        starts = np.concatenate([[0], np.cumsum(here)[1::2]])
        parts = values[here], columns[here].astype(np.int32), starts.astype(np.int32)
        return csr_array(parts, shape=(len(weight), self.local_size))
