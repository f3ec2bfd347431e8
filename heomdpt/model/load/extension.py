"""More Fock levels for a model that is given as matrices.

A product of ``a†`` and ``a`` that changes the level by ``k`` has the entries

    <n + k| O |n> = p(n) sqrt((n + k)! / n!)

with a polynomial ``p``. So each diagonal of a matrix can be continued, if a polynomial of low
degree gives it with entries to spare. The last two may be off, as where ``a a†`` meets the cut.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray
from scipy.sparse import csr_array

from heomdpt.errors import InputError
from heomdpt.model.core import Model
from heomdpt.text.limits import MAX_DIMENSION

_MAX_DEGREE = 4
_SPOILT = 2
_MAX_CELLS = 2_000_000


@dataclass(frozen=True, eq=False)
class MatrixModes:
    """The `FockModes` of a model from matrices."""

    shape: tuple[int, ...]
    axes: Mapping[str, int]
    """The position of each mode among the tensor factors."""
    automatic: frozenset[str] = frozenset()

    @staticmethod
    def of(
        levels: NDArray[np.int64], top_levels: Mapping[str, NDArray[np.bool_]]
    ) -> "MatrixModes | None":
        """From each factor's level in each state, if there is a mode in a plain tensor product."""
        shape = tuple((levels.max(axis=1) + 1).tolist())
        if not top_levels or math.prod(shape) != levels.shape[1]:
            return None
        tops = levels == levels.max(axis=1, keepdims=True)
        return MatrixModes(
            shape,
            {name: int((tops == top).all(axis=1).argmax()) for name, top in top_levels.items()},
        )

    @property
    def sizes(self) -> Mapping[str, int]:
        return {name: self.shape[axis] for name, axis in self.axes.items()}

    def resized(self, model: Model, sizes: Mapping[str, int]) -> Model:
        shape = list(self.shape)
        for name, size in sizes.items():
            axis = self.axes[name]
            cut = _Cut(math.prod(shape[:axis]), shape[axis], math.prod(shape[axis + 1 :]), size)
            if size < cut.old or cut.outer * size * cut.inner > MAX_DIMENSION:
                raise InputError(f"the mode {name} cannot be given {size} levels")
            model, shape[axis] = cut.applied(model) if size > cut.old else model, size
        levels = np.indices(shape).reshape(len(shape), -1)
        tops = {name: levels[axis] == shape[axis] - 1 for name, axis in self.axes.items()}
        return replace(model, top_levels=tops).with_fock(replace(self, shape=tuple(shape)))


@dataclass(frozen=True)
class _Cut:
    """One mode between the factors before it and after it."""

    outer: int
    old: int
    inner: int
    new: int

    def applied(self, model: Model) -> Model:
        charges = model.symmetry.charges.reshape(-1, self.outer, self.old, self.inner)
        if self.old < 3 or model.symmetry.reduced(np.diff(charges, 2, axis=2).T).any():
            raise InputError("its charges do not grow evenly with the levels")
        steps = np.diff(charges[:, :, :2], axis=2) * np.arange(self.new)[:, None]
        charges = model.symmetry.reduced((charges[:, :, :1] + steps).reshape(len(charges), -1).T).T
        return replace(
            model,
            hamiltonian=self._continued(model.hamiltonian),
            baths=tuple(replace(x, coupling=self._continued(x.coupling)) for x in model.baths),
            lindblad=tuple(map(self._continued, model.lindblad)),
            observables={k: self._continued(x, may_pad=True) for k, x in model.observables.items()},
            symmetry=replace(model.symmetry, charges=charges),
            parity=None if model.parity is None else self._repeated(model.parity),
        )

    def _repeated(self, parity: NDArray[np.bool_]) -> NDArray[np.bool_]:
        levels = parity.reshape(self.outer, self.old, self.inner)
        if (levels != levels[:, :1]).any():
            raise InputError("its levels differ in the parity of the fermions")
        return np.repeat(levels[:, :1], self.new, axis=1).ravel()

    def _continued(self, operator: csr_array, may_pad: bool = False) -> csr_array:
        """With ``may_pad``, a diagonal that is no polynomial goes on as 0, like a projector's."""
        entries, shape = operator.tocoo(), (self.outer, self.old, self.inner)
        (a, m, x), (b, n, y) = (np.unravel_index(i, shape) for i in (entries.row, entries.col))
        lines, line = np.unique(np.array([a, x, b, y, m - n]), axis=1, return_inverse=True)
        if lines.shape[1] * self.new > _MAX_CELLS:
            raise InputError("an operator has too many diagonals")
        table = np.zeros((lines.shape[1], self.new), complex)
        table[line.ravel(), np.minimum(m, n)] = entries.data
        for k in np.unique(abs(lines[4])).tolist():
            chosen = abs(lines[4]) == k
            table[chosen, : self.new - k] = self._diagonals(
                table[chosen, : self.old - k], k, may_pad
            )
        line, low = np.nonzero(table)
        a, x, b, y, k = lines[:, line]
        shape = (self.outer, self.new, self.inner)
        rows = np.ravel_multi_index((a, low + k.clip(min=0), x), shape)
        columns = np.ravel_multi_index((b, low - k.clip(max=0), y), shape)
        return csr_array((table[line, low], (rows, columns)), shape=2 * (math.prod(shape),))

    def _diagonals(
        self, given: NDArray[np.complex128], k: int, may_pad: bool
    ) -> NDArray[np.complex128]:
        n = np.arange(self.new - k)
        roots = np.sqrt(n[:, None] + np.arange(1.0, k + 1)).prod(axis=1)
        for spoilt in range(_SPOILT + 1):
            known = given.shape[1] - spoilt
            values = given[:, : max(known, 0)] / roots[: max(known, 0)]
            for degree in range(min(_MAX_DEGREE + 1, known - 1)):
                fit = polynomial.polyval(
                    n / known, polynomial.polyfit(n[:known] / known, values.T, degree)
                )
                noise = 1e-11 * abs(values).max(initial=0)
                if (abs(fit[:, :known] - values) <= noise).all():
                    return np.asarray(np.where(abs(fit) > noise, fit, 0) * roots)
        if not may_pad:
            raise InputError("an operator is no short polynomial in the modes")
        return np.pad(given, ((0, 0), (0, self.new - self.old)))
