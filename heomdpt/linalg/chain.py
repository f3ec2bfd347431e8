"""The inverse of a matrix whose unknowns form a chain of blocks, as a matrix continued fraction
(Risken, The Fokker-Planck Equation, chapter 9).

With only neighbouring blocks linked, eliminating from the far end gives

    S_last = A_last,last      S_i = A_ii - A_i,i+1 S_(i+1)^-1 A_i+1,i

Only the ``S_i^-1`` are dense, so this takes several times less time and memory than a sparse LU.
There is no pivoting between blocks: the far end must be the one that is damped most.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, eye_array, vstack

from heomdpt.errors import SolveError
from heomdpt.hierarchy.real_form import RealForm
from heomdpt.linalg.interface import Transform, Vectors
from heomdpt.linalg.parallel import world


class Chain:
    """``A^-1`` for a matrix whose entries link only unknowns with nearly the same ``position``."""

    def __init__(self, matrix: csr_array, position: NDArray[np.integer]) -> None:
        rows = np.repeat(position, np.diff(matrix.indptr))
        block = position // max(1, abs(rows - position[matrix.indices]).max(initial=1))
        self._order = np.argsort(block, kind="stable")
        ends = np.cumsum(np.unique(block, return_counts=True)[1])
        self._parts = parts = [slice(a, b) for a, b in zip([0, *ends], ends, strict=False)]
        ordered = matrix[self._order][:, self._order]
        bands = [ordered[part] for part in parts]
        self._up = [band[:, part] for band, part in zip(bands, parts[1:], strict=False)]
        self._down = [band[:, part] for band, part in zip(bands[1:], parts, strict=False)]
        self._inverses: list[Vectors] = []
        for i in reversed(range(len(parts))):
            own = bands[i][:, parts[i]].toarray()
            if self._inverses:
                own -= self._up[i] @ self._inverses[0] @ self._down[i]
            try:
                self._inverses.insert(0, np.linalg.inv(own))
            except np.linalg.LinAlgError:
                raise SolveError("the shifted matrix is singular: use method polynomial") from None

    def solve(self, b: Vectors) -> Vectors:
        ordered = b[self._order]
        x = [ordered[part] for part in self._parts]
        for i in reversed(range(len(x))):
            x[i] = self._inverses[i] @ (x[i] - self._up[i] @ x[i + 1] if x[i + 1 :] else x[i])
        for i in range(1, len(x)):
            x[i] -= self._inverses[i] @ (self._down[i - 1] @ x[i - 1])
        ordered[self._order] = np.concatenate(x)
        return ordered


def chain_inverse(form: RealForm, rows: csr_array, shift: float) -> Transform:
    """``(A - shift)^-1`` on a sector's own vectors, real or complex. Each rank holds all of it."""
    unknowns, ranks = form.unknowns, world()
    slabs = unknowns.basis.slab(unknowns.label[form.local_elements()])
    own = len(slabs) if unknowns.is_real else len(slabs) // 2
    pieces = ranks.allgather((rows[:own], slabs[:own]))
    matrix = csr_array(vstack([piece for piece, _ in pieces], format="csr"))
    sizes = np.array([len(piece) for _, piece in pieces])
    if not unknowns.is_real:
        # The rows of the real parts hold Re A and -Im A.
        is_real_part = np.repeat(np.tile([True, False], len(sizes)), np.repeat(sizes, 2))
        matrix = (
            matrix[:, np.flatnonzero(is_real_part)] - 1j * matrix[:, np.flatnonzero(~is_real_part)]
        )
    matrix = csr_array(matrix - shift * eye_array(sizes.sum(), format="csr"))
    chain = Chain(matrix, np.concatenate([piece for _, piece in pieces]))
    low = int(sizes[: ranks.rank].sum())
    return lambda x: chain.solve(np.concatenate(ranks.allgather(x)))[low : low + own]
