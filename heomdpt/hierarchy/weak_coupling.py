"""Time-local master equations of second and fourth order in the coupling to the baths.

With the generator split by depth into blocks D_k and couplings V_kl, the hierarchy's slow
manifold is rho_k = X rho_0, and order by order

    X1 D0 - D1 X1 = V10,               L2 = V01 X1,
    X2 D0 - D2 X2 = V21 X1,
    X3 D0 - D1 X3 = V12 X2 - X1 L2,    L4 = V01 X3.
"""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.linalg import solve_sylvester

from heomdpt.data.sectors import Sector
from heomdpt.data.states import Complex
from heomdpt.hierarchy.rows import whole_matrix
from heomdpt.hierarchy.unknowns import plain_unknowns
from heomdpt.model.core import Model


def master_equation(model: Model, sector: Sector, order: int) -> Complex:
    """The dense generator of this order, on the sector's unknowns at depth 0."""
    if any(bath.terminators for bath in model.baths):  # These are of second order.
        bare = replace(model, baths=tuple(replace(x, terminators={}) for x in model.baths))
        closed, opened = (whole_matrix(plain_unknowns(x, 0, sector)) for x in (model, bare))
        return np.asarray(master_equation(bare, sector, order) + (closed - opened).toarray())
    unknowns = plain_unknowns(model, order // 2, sector)
    A, depths = whole_matrix(unknowns), unknowns.indices.depths
    rates = np.array([slot.rate for slot in unknowns.hierarchy.slots], dtype=complex)
    has_links = any(slot.links for slot in unknowns.hierarchy.slots)
    damping = unknowns.indices.values @ rates
    edges = unknowns.starts[np.searchsorted(depths, range(4))]
    level = [slice(edges[k], edges[k + 1]) for k in range(3)]

    @cache
    def undamped(kind: int) -> Complex:
        i = int(np.argmax(unknowns.kind == kind))
        own = slice(unknowns.starts[i], unknowns.starts[i + 1])
        return np.asarray(A[own, own].toarray() + damping[i] * np.eye(own.stop - own.start))

    @cache
    def frequencies(kind: int) -> tuple[np.ndarray, Complex]:
        values, vectors = np.linalg.eigh(1j * undamped(kind))
        return -1j * values, vectors

    def solve_one(i: int, right: Complex) -> Complex:
        own, top = unknowns.kind[i], unknowns.kind[0]
        if model.lindblad:
            block = damping[i] * np.eye(len(right)) - undamped(own)
            return np.asarray(solve_sylvester(block, undamped(top), right))
        (row, U), (column, V) = frequencies(own), frequencies(top)
        return np.asarray(
            U @ (U.conj().T @ right @ V / (column - row[:, None] + damping[i])) @ V.conj().T
        )

    def solve(k: int, right: Complex) -> Complex:
        """X with ``X D0 - Dk X = right``. Dk has one block for each matrix of the hierarchy, and
        linked slots add blocks above the diagonal."""
        X, D = np.zeros_like(right), A[level[k], level[k]]
        for i in np.flatnonzero((depths == k) & (np.diff(unknowns.starts) > 0))[::-1]:
            own = slice(unknowns.starts[i] - edges[k], unknowns.starts[i + 1] - edges[k])
            X[own] = solve_one(i, right[own] + D[own] @ X if has_links else right[own])
        return X

    X1 = solve(1, A[level[1], level[0]].toarray())
    L2 = A[level[0], level[1]] @ X1
    generator = undamped(unknowns.kind[0]) + L2
    if order == 4:
        X2 = solve(2, A[level[2], level[1]] @ X1)
        generator += A[level[0], level[1]] @ solve(1, A[level[1], level[2]] @ X2 - X1 @ L2)
    return np.asarray(generator)
