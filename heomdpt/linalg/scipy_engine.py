"""A serial stand-in for PETSc and SLEPc, for machines that have neither."""

import numpy as np
import scipy
from scipy.sparse import csc_array, csr_array, eye_array
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, splu

from heomdpt.errors import InputError, SolveError
from heomdpt.linalg.interface import Search, Transform, Vectors


class ScipyMatrix:
    def __init__(self, rows: csr_array) -> None:
        self._rows = rows

    def multiply(self, x: Vectors) -> Vectors:
        return np.asarray(self._rows @ x)

    def inverse(self, shift: float) -> Transform:
        shifted = csc_array(self._rows - shift * eye_array(self._rows.shape[0]))
        try:
            solve: Transform = splu(
                shifted, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01
            ).solve
        except (RuntimeError, MemoryError) as error:
            raise SolveError(
                f"SuperLU could not factor the matrix ({error}): use method polynomial, "
                "or a PETSc with MUMPS"
            ) from None
        return solve

    def close(self) -> None:
        del self._rows


class ScipyEngine:
    def matrix(self, rows: csr_array) -> ScipyMatrix:
        return ScipyMatrix(rows)

    def dominant(self, transform: Transform, start: Vectors, search: Search) -> Vectors:
        size = len(start)
        count, width = min(search.count, size - 2), min(search.width(search.count), size)
        try:
            vectors = eigs(
                LinearOperator((size, size), transform, dtype=start.dtype),
                k=count,
                ncv=width,
                v0=start,
                tol=search.tolerance,
                maxiter=1 + search.max_steps // (width - count),
            )[1]
        except ArpackError as error:
            vectors = getattr(error, "eigenvectors", np.empty((size, 0)))
        basis, weights, _ = np.linalg.svd(vectors, full_matrices=False)
        return np.asarray(basis.T[weights > 1e-8])

    def check_size(self, unknowns: int, entries: int) -> None:
        if unknowns >= 2**31:
            raise InputError(
                f"{unknowns} unknowns are too many for 32-bit indices: lower N or k_max"
            )

    def describe(self) -> dict[str, str]:
        return {
            "engine": "scipy",
            "version": scipy.__version__,
            "scalars": "real and complex",
            "index size": "32",
            "direct solvers": "superlu",
        }
