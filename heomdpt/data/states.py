"""Matrices of the system, kept as their non-zero entries.

A state of a thousand spins has a million entries, of which a U(1) symmetry leaves a thousand.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Complex = NDArray[np.complex128]
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class States:
    """One ``d`` by ``d`` matrix or a stack of them, with their entries at the same places."""

    d: int
    places: NDArray[np.int64]
    """``row * d + column`` of each entry, ascending."""
    values: Complex
    """The last axis runs over `places`, and one before it over the stack."""

    @staticmethod
    def of(dense: NDArray[Any]) -> "States":
        """From an array whose last two axes are a matrix."""
        d = dense.shape[-1]
        flat = dense.reshape(*dense.shape[:-2], d * d)
        places = np.flatnonzero(np.atleast_2d(flat).any(axis=0))
        return States(d, places, flat[..., places].astype(complex))

    @staticmethod
    def at(d: int, rows: NDArray[Any], columns: NDArray[Any], values: Complex) -> "States":
        """From entries in any order. Those at one place add up."""
        places = rows.astype(np.int64) * d + columns
        order = np.argsort(places, kind="stable")
        first = np.flatnonzero(np.diff(places[order], prepend=-1))
        return States(d, places[order][first], np.add.reduceat(values[..., order], first, axis=-1))

    def __getitem__(self, which: int | slice | list[int]) -> "States":
        return States(self.d, self.places, self.values[which])

    def dense(self) -> Complex:
        """The matrices with all their zeros."""
        flat = np.zeros((*self.values.shape[:-1], self.d**2), dtype=complex)
        flat[..., self.places] = self.values
        return flat.reshape(*self.values.shape[:-1], self.d, self.d)

    def deferred(self) -> Any:
        """Itself, for a `dense_on_demand` field in place of `dense`."""
        return self

    def adjoint(self) -> "States":
        rows, columns = np.divmod(self.places, self.d)
        return States.at(self.d, columns, rows, self.values.conj())

    def scaled(self, factor: complex) -> "States":
        return States(self.d, self.places, factor * self.values)

    def hermitian_part(self) -> "States":
        adjoint = self.adjoint()
        rows, columns = np.divmod(np.concatenate([self.places, adjoint.places]), self.d)
        values = np.concatenate([self.values, adjoint.values], axis=-1)
        return States.at(self.d, rows, columns, values / 2)

    def reduced(self, d: int) -> "States":
        """The partial trace over all but a first tensor factor of ``d`` states."""
        if d == self.d:
            return self
        (a, x), (b, y) = (np.divmod(i, self.d // d) for i in np.divmod(self.places, self.d))
        return States.at(d, a[x == y], b[x == y], self.values[..., x == y])

    def diagonal(self) -> Complex:
        """The diagonal of each matrix."""
        return self.entries(np.arange(self.d) * (self.d + 1))

    def expectation(self, operator: Any) -> Any:
        """``Tr(operator rho)`` of each matrix, for a SciPy sparse array of the same size."""
        if operator.shape != (self.d, self.d):
            raise ValueError(f"an operator of shape {operator.shape} on a state of size {self.d}")
        entries = operator.tocoo()
        return self.entries(entries.col.astype(np.int64) * self.d + entries.row) @ entries.data

    def entries(self, places: NDArray[np.int64]) -> Complex:
        """Those at ``row * d + column``."""
        found = np.zeros((*self.values.shape[:-1], len(places)), dtype=complex)
        if len(self.places):
            nearest = np.searchsorted(self.places, places).clip(max=len(self.places) - 1)
            stored = self.places[nearest] == places
            found[..., stored] = self.values[..., nearest[stored]]
        return found


def dense_on_demand(name: str) -> Callable[[type[T]], type[T]]:
    """Let this field of a dataclass hold `States`, which become an array when it is first read."""

    def read(instance: object) -> Any:
        if isinstance(value := vars(instance)[name], States):
            vars(instance)[name] = value.dense()
        return vars(instance)[name]

    def write(instance: object, value: object) -> None:
        vars(instance)[name] = value

    def decorate(cls: type[T]) -> type[T]:
        setattr(cls, name, property(read, write))
        return cls

    return decorate


def stored(instance: object, name: str) -> States | None:
    """The content of a `dense_on_demand` field, without making it dense."""
    value = vars(instance)[name]
    return value if value is None or isinstance(value, States) else States.of(np.asarray(value))
