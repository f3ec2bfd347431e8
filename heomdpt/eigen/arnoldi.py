"""Short Arnoldi runs whose Hessenberg matrix is wanted, which the engines keep to themselves.

Arnoldi's method makes v, T v, T^2 v, ... orthonormal one by one. In that basis T is a small
Hessenberg matrix, whose eigenvalues (the Ritz values) approach the outermost ones of T first.
"""

import numpy as np

from heomdpt.linalg.interface import Transform, Vectors
from heomdpt.linalg.parallel import world

_LONG = 10_000
"""Shorter vectors gain nothing from single precision, and a run might use up their space."""


def overlaps(basis: Vectors, x: Vectors) -> Vectors:
    """The inner product of each row of ``basis`` with ``x``."""
    return np.asarray(world().sum((basis @ x.conj()).conj()))


class Arnoldi:
    """``transform(basis[j]) = sum_i hessenberg[i, j] * basis[i]`` for each step ``j`` so far.

    A rough run may keep its basis in single precision.
    """

    def __init__(
        self, transform: Transform, start: Vectors, max_steps: int, is_rough: bool = False
    ) -> None:
        self._transform = transform
        stored = start.dtype
        if is_rough and world().sum(len(start)) > _LONG:
            stored = np.dtype(np.complex64 if np.iscomplexobj(start) else np.float32)
        # A vector that shrinks below this has lost too many digits, and is orthogonalized again.
        self._enough = 0.01 if stored == start.dtype else 0.2
        self.basis = np.empty((max_steps + 1, len(start)), dtype=stored)
        self.basis[0] = start / world().norm(start)
        self.hessenberg = np.zeros((max_steps + 1, max_steps), dtype=start.dtype)
        self.steps = 0
        self.is_invariant = False

    def advance(self) -> bool:
        """Take a step if one is left."""
        j = self.steps
        if self.is_invariant or j == self.hessenberg.shape[1]:
            return False
        x = self._transform(self.basis[j].astype(self.hessenberg.dtype, copy=False))
        # Scaled to norm 1, it fits single precision in any units.
        scale, length = world().norm(x) or 1.0, 1.0
        x = (x * (1 / scale)).astype(self.basis.dtype, copy=False)
        for _ in range(2):
            column, before = overlaps(self.basis[: j + 1], x), length
            x -= column @ self.basis[: j + 1]
            self.hessenberg[: j + 1, j] += scale * column.astype(self.hessenberg.dtype)
            length = world().norm(x)
            if length > self._enough * before:
                break
        self.steps += 1
        self.is_invariant = length <= 1e-14
        if not self.is_invariant:
            self.hessenberg[j + 1, j] = scale * length
            np.multiply(x, 1 / length, out=self.basis[j + 1])
        return True

    def run(self) -> "Arnoldi":
        while self.advance():
            pass
        return self

    def ritz(self) -> tuple[Vectors, Vectors, Vectors]:
        """Ritz values by falling modulus, their coordinates (as columns) and their residuals."""
        m = self.steps
        values, vectors = world().bcast(np.linalg.eig(self.hessenberg[:m, :m]))
        order = np.argsort(-abs(values), kind="stable")
        residuals = abs(self.hessenberg[m, m - 1] * vectors[-1, order])
        return values[order].astype(complex), vectors[:, order], residuals

    def combine(self, coordinates: Vectors) -> Vectors:
        """One vector of the start's type that holds all these Ritz vectors."""
        total = coordinates.sum(axis=1)
        if not np.iscomplexobj(self.basis):
            total = total.real + total.imag
        return np.asarray(
            total.astype(self.basis.dtype) @ self.basis[: self.steps], dtype=self.hessenberg.dtype
        )
