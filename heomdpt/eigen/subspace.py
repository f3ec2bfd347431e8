"""The invariant subspace that has been found so far.

The modes of a generator are far from orthogonal, so their span is kept as an orthonormal basis Q
with A Q = Q B. The small matrix B has their eigenvalues. With P = 1 - Q Q†, the "deflated"
P f(A) P has 0 in their place and f(lambda) for every other eigenvalue, so a search on it finds new
modes only.
"""

import numpy as np

from heomdpt.eigen.arnoldi import overlaps
from heomdpt.eigen.modes import Modes, combination
from heomdpt.linalg.interface import Transform, Vectors, by_parts
from heomdpt.linalg.operator import SectorOperator


class Subspace:
    """An orthonormal basis, and the generator's eigenpairs within it."""

    def __init__(self, operator: SectorOperator, like: Vectors) -> None:
        self._operator, self._world = operator, operator.world
        self.basis = np.empty((0, len(like)), dtype=like.dtype)
        self._eigenpairs: tuple[Vectors, Vectors] | None = None

    def __len__(self) -> int:
        return len(self.basis)

    def remove_from(self, x: Vectors) -> Vectors:
        return x - overlaps(self.basis, x) @ self.basis if len(self) else x

    def deflate(self, transform: Transform) -> Transform:
        """A function of the generator, with the eigenvalues found so far set to zero."""
        return lambda x: self.remove_from(transform(self.remove_from(x)))

    def widened(self, vectors: Vectors) -> Vectors:
        """An orthonormal basis of this subspace and these vectors of norm 1."""
        return np.concatenate([self.basis, self._beyond(vectors)])

    def _beyond(self, vectors: Vectors) -> Vectors:
        if self._operator.is_real and np.iscomplexobj(vectors):
            vectors = np.concatenate([vectors.real, vectors.imag])
        # A real solver returns both x and ix of a complex sector, a complex solver both x and x*
        # of a real one. The second pass restores what the Gram matrix loses in accuracy.
        for _ in range(2):
            vectors = vectors - self._within(self.basis, vectors)
            weights, directions = self._principal(vectors)
            keep = weights > 1e-6
            vectors = (directions[:, keep] / np.sqrt(weights[keep])).conj().T @ vectors
        return vectors

    def extend(self, vectors: Vectors, largest_residual: float) -> bool:
        """Add as much of the span of these vectors of norm 1 as is invariant, if any."""
        vectors = self._beyond(vectors)
        images = np.empty_like(vectors)
        for x, image in zip(vectors, images, strict=True):
            image[:] = self._operator.multiply(x)
        images -= self._within(self.basis, images)
        while len(vectors):
            outside = self._within(vectors, images)
            np.subtract(images, outside, out=outside)
            if self._world.norm(outside) <= largest_residual:
                del outside, images
                self.basis, self._eigenpairs = np.concatenate([self.basis, vectors]), None
                return True
            # Drop the direction that leaves the subspace fastest.
            rest = self._principal(outside)[1][:, :-1].conj().T
            vectors, images = rest @ vectors, rest @ images
        return False

    def _within(self, basis: Vectors, vectors: Vectors) -> Vectors:
        """The part of each vector that lies in the span of an orthonormal basis."""
        return np.asarray(self._world.sum(vectors.conj() @ basis.T).conj() @ basis)

    def _principal(self, vectors: Vectors) -> tuple[Vectors, Vectors]:
        """The eigenvalues, rising, and the eigenvectors of the vectors' Gram matrix."""
        return self._world.bcast(np.linalg.eigh(self._world.sum(vectors @ vectors.conj().T)))

    def eigenpairs(self) -> tuple[Vectors, Vectors]:
        """Eigenvalues, and in each column an eigenvector's coordinates."""
        if self._eigenpairs is None:
            columns = [overlaps(self.basis, self._operator.multiply(x)) for x in self.basis]
            projection = np.reshape(columns, (len(self), len(self))).T
            values, coordinates = self._world.bcast(np.linalg.eig(projection))
            self._eigenpairs = values.astype(complex), coordinates
        return self._eigenpairs

    def modes(self, radius: float) -> Modes:
        """They share the basis, so that a mode takes the memory of one vector."""
        values, coordinates = self.eigenpairs()
        operator = self._operator
        multiply = by_parts(operator.multiply) if operator.is_real else operator.multiply
        residuals = np.empty(len(values))
        for i, value in enumerate(values):
            if operator.is_real and value.imag < 0:  # LAPACK lists its conjugate before it.
                residuals[i] = residuals[i - 1]
                continue
            x = combination(coordinates[:, i], self.basis)
            residuals[i] = self._world.norm(multiply(x) - value * x)
        return Modes(values, self.basis, coordinates.T, residuals, radius, np.ones(len(values)))
