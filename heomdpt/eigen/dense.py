"""All eigenvalues of a small sector, by LAPACK."""

import numpy as np

from heomdpt.eigen.modes import Modes
from heomdpt.errors import SolveError
from heomdpt.linalg.interface import Vectors

_MAX_UNSTABLE = 200


def dense_modes(matrix: Vectors, count: int) -> Modes:
    """The ``count`` slowest modes of a real or complex matrix, a few more, and the unstable."""
    try:
        values, vectors = np.linalg.eig(matrix)
    except np.linalg.LinAlgError as error:
        raise SolveError(f"LAPACK failed ({error}): try method polynomial") from None
    radius = float(abs(values).max()) or 1.0
    order = np.argsort(-values.real, kind="stable")
    growing = int((values.real > 1e-7 * radius).sum())
    # Equal rates are ordered by frequency later, so all that tie with the last one are kept.
    last = values.real[order[min(growing + count + 3, len(order) - 1)]]
    kept = order[values.real[order] >= last - 1e-10 * radius]
    kept = np.delete(kept, np.s_[min(growing, _MAX_UNSTABLE) : growing])

    with np.errstate(all="ignore"):
        try:
            left = np.linalg.solve(vectors.T, np.eye(len(values))[:, kept])
            conditions = np.nan_to_num(np.linalg.norm(left, axis=0), nan=np.inf)
        except np.linalg.LinAlgError:
            conditions = np.full(len(kept), np.inf)
    values, vectors = values[kept].astype(complex), vectors[:, kept]
    residuals = np.linalg.norm(matrix @ vectors - vectors * values, axis=0)
    return Modes(values, vectors.T, residuals, radius, conditions)
