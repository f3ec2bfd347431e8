"""What the solver asks of an engine, and the vectors that they exchange."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from heomdpt.linalg.parallel import world

Vectors = NDArray[Any]
"""This rank's part of one vector, or of one in each row; real or complex."""
Transform = Callable[[Vectors], Vectors]


@dataclass(frozen=True)
class Search:
    """What to ask of a Krylov method."""

    count: int
    tolerance: float
    max_steps: int

    @staticmethod
    def width(count: int) -> int:
        """The size of the Krylov basis for so many eigenvalues."""
        return max(24, 2 * count + 18)


class Matrix(Protocol):
    """A real matrix whose rows are divided among the ranks."""

    def multiply(self, x: Vectors) -> Vectors: ...

    def inverse(self, shift: float) -> Transform:
        """``x -> (A - shift)^-1 x``."""

    def close(self) -> None: ...


class Engine(Protocol):
    def matrix(self, rows: csr_array) -> Matrix: ...

    def dominant(self, transform: Transform, start: Vectors, search: Search) -> Vectors:
        """Vectors of norm 1 that span the eigenvectors with the largest |eigenvalue|.

        They may be fewer than asked for. ``transform`` is given vectors of the type of ``start``.
        """

    def check_size(self, unknowns: int, entries: int) -> None:
        """Refuse a matrix that the engine's indices cannot address."""

    def describe(self) -> dict[str, str]: ...


def by_parts(transform: Transform) -> Transform:
    """Extend a real linear map to complex vectors."""

    def extended(x: Vectors) -> Vectors:
        real = transform(np.ascontiguousarray(x.real))
        if np.iscomplexobj(x) and any(world().allgather(bool(x.imag.any()))):
            return real + 1j * transform(np.ascontiguousarray(x.imag))
        return real

    return extended


def split(x: Vectors) -> Vectors:
    """Complex vectors as their real parts followed by their imaginary parts."""
    return np.concatenate([x.real, x.imag], axis=-1)


def join(x: Vectors) -> Vectors:
    """The inverse of `split`."""
    z = np.empty((*x.shape[:-1], x.shape[-1] // 2), dtype=complex)
    z.real, z.imag = np.split(x, 2, axis=-1)
    return z
