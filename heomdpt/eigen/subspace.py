"""The invariant subspace that has been found so far.

The modes of a generator are far from orthogonal, so their span is kept as an orthonormal basis Q
with A Q = Q B. The small matrix B has their eigenvalues. With P = 1 - Q Q†, the "deflated"
P f(A) P has 0 in their place and f(lambda) for every other eigenvalue, so a search on it finds new
modes only.
"""

import numpy as np

from heomdpt.eigen.arnoldi import overlaps
from heomdpt.eigen.modes import Modes
from heomdpt.linalg.interface import Transform, Vectors
from heomdpt.linalg.operator import SectorOperator


def _combination(weights: Vectors, rows: Vectors) -> Vectors:
    """``weights @ rows``, for which NumPy would make a complex copy of real rows."""
    if np.iscomplexobj(weights) and not np.iscomplexobj(rows):
        return np.asarray(weights.real @ rows + 1j * (weights.imag @ rows))
    return np.asarray(weights @ rows)


class Subspace:
    """An orthonormal basis, and the generator's eigenpairs within it."""

    def __init__(self, operator: SectorOperator, like: Vectors) -> None:
        self._operator, self._world = operator, operator.world
        self.basis = np.empty((0, len(like)), dtype=like.dtype)
        self._images = self.basis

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
            vectors = vectors - self._world.sum(vectors @ self.basis.conj().T) @ self.basis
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
        while len(vectors):
            basis = np.concatenate([self.basis, vectors])
            outside = self._world.sum(images @ basis.conj().T) @ basis
            np.subtract(images, outside, out=outside)
            if self._world.norm(outside) <= largest_residual:
                del outside, vectors
                self.basis, self._images = basis, np.concatenate([self._images, images])
                return True
            # Drop the direction that leaves the subspace fastest.
            rest = self._principal(outside)[1][:, :-1].conj().T
            vectors, images = rest @ vectors, rest @ images
        return False

    def _principal(self, vectors: Vectors) -> tuple[Vectors, Vectors]:
        """The eigenvalues, rising, and the eigenvectors of the vectors' Gram matrix."""
        return self._world.bcast(np.linalg.eigh(self._world.sum(vectors @ vectors.conj().T)))

    def projection(self) -> Vectors:
        """The generator in this basis."""
        return np.asarray(self._world.sum(self.basis.conj() @ self._images.T))

    def eigenpairs(self) -> tuple[Vectors, Vectors]:
        """Eigenvalues, and in each column an eigenvector's coordinates."""
        values, coordinates = self._world.bcast(np.linalg.eig(self.projection()))
        return values.astype(complex), coordinates

    def modes(self, radius: float) -> Modes:
        values, coordinates = self.eigenpairs()
        vectors = np.empty(self.basis.shape, np.result_type(coordinates, self.basis))
        for column, x in zip(coordinates.T, vectors, strict=True):
            x[:] = _combination(column, self.basis)
        residuals = [
            self._world.norm(_combination(column, self._images) - value * x)
            for value, column, x in zip(values, coordinates.T, vectors, strict=True)
        ]
        return Modes(values, vectors, np.array(residuals), radius, np.ones(len(values)))
