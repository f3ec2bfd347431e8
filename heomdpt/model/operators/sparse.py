"""Sparse operators whose entries are exactly zero where terms cancel.

Symmetries are read from the pattern of entries, so ``Sx**2 + Sy**2`` has to come out diagonal.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, wraps
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from heomdpt.errors import InputError
from heomdpt.text.expression import ROUNDING
from heomdpt.text.limits import MAX_ENTRIES

_REMEMBERED_ENTRIES = 20_000


@dataclass(frozen=True, eq=False)
class Operator:
    """The non-zero entries of a square matrix, row by row. Cheaper to add than SciPy's arrays."""

    size: int
    rows: NDArray[np.int64]
    columns: NDArray[np.int64]
    values: NDArray[np.complex128]

    @classmethod
    def diagonal(cls, values: NDArray[Any]) -> "Operator":
        where = np.flatnonzero(values)
        return cls(len(values), where, where, values[where].astype(complex))

    @classmethod
    def of(cls, matrix: csr_array, noise: float = 0) -> "Operator":
        """From a SciPy array, without the entries below ``noise`` times the largest."""
        matrix = csr_array(matrix)
        if not matrix.has_canonical_format:
            matrix = matrix.copy()
            matrix.sum_duplicates()
        rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        magnitudes = abs(matrix.data)
        keep = magnitudes > noise * magnitudes.max(initial=0)
        columns = matrix.indices[keep].astype(np.int64)
        return cls(matrix.shape[0], rows[keep], columns, matrix.data[keep].astype(complex))

    def array(self) -> csr_array:
        """A new SciPy array with these entries."""
        starts = np.searchsorted(self.rows, np.arange(self.size + 1)).astype(np.int32)
        parts = (self.values.copy(), self.columns.astype(np.int32), starts)
        return csr_array(parts, shape=(self.size, self.size))

    def scaled(self, factor: complex) -> "Operator":
        if factor == 1:
            return self
        if factor == 0:
            return Operator.diagonal(np.zeros(self.size))
        return Operator(self.size, self.rows, self.columns, self.values * factor)

    def diagonal_values(self) -> NDArray[np.complex128] | None:
        """The diagonal, if there is nothing else."""
        if (self.rows != self.columns).any():
            return None
        values = np.zeros(self.size, complex)
        values[self.rows] = self.values
        return values

    @property
    def keys(self) -> NDArray[np.int64]:
        """The entries' places in the flattened matrix, ascending."""
        return self.rows * self.size + self.columns

    @cached_property
    def adjoint(self) -> "Operator":
        order = np.argsort(self.columns, kind="stable")
        return Operator(self.size, self.columns[order], self.rows[order], self.values[order].conj())

    @cached_property
    def asymmetry(self) -> "Operator":
        """The entries of ``A - A†`` that rounding cannot explain, in any units."""
        difference = add(((1, self), (-1, self.adjoint)), rounding=1e-12)
        keep = abs(difference.values) > 1e-13 * abs(self.values).max(initial=0)
        return difference.where(keep)

    @cached_property
    def tidied(self) -> "Operator":
        """Exactly Hermitian if it is so up to rounding, and else as it is."""
        if not self.hermitian or np.array_equal(self.values, self.adjoint.values):
            return self
        return add(((0.5, self), (0.5, self.adjoint)))

    @property
    def hermitian(self) -> bool:
        return not len(self.asymmetry.values)

    def where(self, keep: NDArray[np.bool_]) -> "Operator":
        return Operator(self.size, self.rows[keep], self.columns[keep], self.values[keep])

    def entry(self, row: int, column: int) -> complex:
        return complex(self.values[(self.rows == row) & (self.columns == column)].sum())


def is_hermitian(matrix: Any) -> bool:
    """`Operator.hermitian` of a SciPy sparse array."""
    return Operator.of(matrix).hermitian


def check_entries(count: float) -> None:
    """Refuse an operator before it is built."""
    if count > MAX_ENTRIES:
        raise InputError(f"an operator has up to {count:.3g} entries; the limit is {MAX_ENTRIES}")


def add(terms: Sequence[tuple[complex, Operator]], rounding: float = ROUNDING) -> Operator:
    """A linear combination."""
    size = terms[0][1].size
    check_entries(sum(len(operator.values) for _, operator in terms) / 2)
    keys = np.concatenate([operator.keys for _, operator in terms])
    values = np.concatenate([factor * operator.values for factor, operator in terms])
    if not len(keys):
        return terms[0][1]
    order = np.argsort(keys, kind="stable")
    keys, values = keys[order], values[order]
    starts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))
    sums = np.add.reduceat(values, starts)
    keep = abs(sums) > rounding * np.add.reduceat(abs(values), starts)
    rows, columns = np.divmod(keys[starts[keep]], size)
    return Operator(size, rows, columns, sums[keep])


def _remembered(function: Callable[..., Operator]) -> Callable[..., Operator]:
    """Keep results for small operators, so that a sweep redoes only what depends on ``g``."""
    cached = lru_cache(maxsize=256)(function)

    @wraps(function)
    def choose(factors: tuple[complex, ...], *operators: Operator) -> Operator:
        small = all(len(operator.values) < _REMEMBERED_ENTRIES for operator in operators)
        return (cached if small else function)(factors, *operators)

    return choose


@_remembered
def combination(factors: tuple[complex, ...], *operators: Operator) -> Operator:
    """The sum of ``factors[i] * operators[i]``."""
    return add(list(zip(factors, operators, strict=True)))


def multiply(left: Operator, right: Operator) -> Operator:
    """The matrix product."""
    return _product((), left, right)


@_remembered
def _product(_: tuple[()], left: Operator, right: Operator) -> Operator:
    size = left.size
    lengths = np.bincount(right.rows, minlength=size)[left.columns]
    check_entries(np.minimum(np.bincount(left.rows, lengths), size).sum())
    if lengths.sum() > 500 * MAX_ENTRIES:
        raise InputError(f"the product takes over {500 * MAX_ENTRIES:.0e} steps, past the limit")
    a, b = left.array(), right.array()
    product, bound = a @ b, abs(a) @ abs(b)
    if not np.isfinite(bound.data).all():
        raise OverflowError
    product.sort_indices()
    bound.sort_indices()
    result, bounds = Operator.of(product), Operator.of(bound)
    places = np.searchsorted(bounds.keys, result.keys)
    return result.where(abs(result.values) > ROUNDING * bounds.values.real[places])
