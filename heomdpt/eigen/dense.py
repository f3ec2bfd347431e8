"""All eigenvalues of a small sector, by LAPACK."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array, eye_array

from heomdpt.eigen.modes import Modes, Reals
from heomdpt.eigen.region import Points
from heomdpt.errors import SolveError
from heomdpt.linalg.interface import Vectors

_MAX_UNSTABLE = 200
_CLOSE = 1e-6
"""Eigenvalues within this share of the radius are taken together in inverse iteration."""


def dense_modes(matrix: Vectors, count: int) -> Modes:
    """The ``count`` slowest modes of a real or complex matrix, a few more, and the unstable."""
    try:
        values, vectors = np.linalg.eig(matrix)
    except np.linalg.LinAlgError as error:
        raise SolveError(f"LAPACK failed ({error}): try method polynomial") from None
    radius = float(abs(values).max()) or 1.0
    kept = _kept(values, count, radius)
    with np.errstate(all="ignore"):
        try:
            left = np.linalg.solve(vectors.T, np.eye(len(values))[:, kept])
            conditions = np.nan_to_num(np.linalg.norm(left, axis=0), nan=np.inf)
        except np.linalg.LinAlgError:
            conditions = np.full(len(kept), np.inf)
    values, vectors = values[kept].astype(complex), vectors[:, kept]
    residuals = np.linalg.norm(matrix @ vectors - vectors * values, axis=0)
    return Modes(values, vectors.T, np.eye(len(kept)), residuals, radius, conditions)


def banded_modes(matrix: csr_array, count: int) -> Modes:
    """The same in a tenth of the memory, for a matrix that is cheap to factor.

    LAPACK gives the eigenvalues alone, in place. The vectors come from inverse iteration.
    """
    from scipy.linalg import eigvals
    from scipy.sparse.csgraph import connected_components

    try:
        every = eigvals(matrix.toarray(order="F"), overwrite_a=True, check_finite=False)
        radius = float(abs(every).max()) or 1.0
        kept = every[_kept(every, count, radius)]
        near = every[[abs(kept - z).min() <= _CLOSE * radius for z in every]]
        is_close = csr_array(abs(near[:, None] - near) <= _CLOSE * radius)
        number, cluster = connected_components(is_close, directed=False)
        parts = [_cluster_modes(matrix, near[cluster == i], radius) for i in range(number)]
    except (np.linalg.LinAlgError, RuntimeError) as error:
        raise SolveError(f"diagonalizing failed ({error}): try method dense") from None
    values, vectors, conditions = map(np.concatenate, zip(*parts, strict=True))
    residuals = [np.linalg.norm(matrix @ x - z * x) for z, x in zip(values, vectors, strict=True)]
    return Modes(values, vectors, np.eye(len(values)), np.array(residuals), radius, conditions)


def _kept(values: Points, count: int, radius: float) -> NDArray[np.intp]:
    order = np.argsort(-values.real, kind="stable")
    growing = int((values.real > 1e-7 * radius).sum())
    # Equal rates are ordered by frequency later, so all that tie with the last one are kept.
    last = values.real[order[min(growing + count + 3, len(order) - 1)]]
    kept = order[values.real[order] >= last - 1e-10 * radius]
    return np.delete(kept, np.s_[min(growing, _MAX_UNSTABLE) : growing])


def _cluster_modes(
    matrix: csr_array, values: Points, radius: float
) -> tuple[Points, Vectors, Reals]:
    """The eigenvalues, the vectors in rows and the condition numbers of one cluster."""
    from scipy.sparse.linalg import splu

    shift = values.mean() + 1e-3 * _CLOSE * radius
    if not np.iscomplexobj(matrix) and abs(shift.imag) <= _CLOSE * radius / 2:
        shift = shift.real  # Real eigenvalues and their vectors stay real.
    size = matrix.shape[0]
    factors = splu(csc_array(matrix - shift * eye_array(size)))
    left = right = np.random.default_rng(0).standard_normal((size, len(values)))
    for _ in range(6 if len(values) == 1 else 40):
        right = np.linalg.qr(factors.solve(right))[0]
        left = np.linalg.qr(factors.solve(left, "H"))[0]
    found, coordinates = np.linalg.eig(right.conj().T @ (matrix @ right))
    vectors = right @ coordinates
    smallest = np.maximum(np.linalg.svd(left.conj().T @ right, compute_uv=False)[-1], 1e-300)
    conditions = np.linalg.norm(np.linalg.pinv(coordinates, 1e-15), axis=1) / smallest
    return found.astype(complex), vectors.T, conditions
