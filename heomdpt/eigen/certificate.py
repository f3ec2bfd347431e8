"""Shows that no mode slower than those found is missing.

Take a polynomial q with |q| >= 1 to the right of the last wanted eigenvalue. A missing mode, be it
unstable, far up the imaginary axis, a second copy or hidden from a warm start, is an eigenvalue mu
of the deflated q(A) with |mu| >= 1. Arnoldi's vectors are v_j = P_j(q(A)) v_0 and orthonormal, so
that mode's left eigenvector y obeys

    |y† v_0|^2 * sum_j |P_j(mu)|^2 <= 1.

For a random v_0 the first factor is about 1/n. Once the sum far exceeds n for all |mu| >= 1, a mode
can be missing only if v_0 was nearly orthogonal to it by chance. For symmetric matrices this
argument is that of van Dorsselaer, Hochstenbach and van der Vorst, SIAM J. Matrix Anal. Appl. 22,
837 (2001).
"""

from dataclasses import dataclass

import numpy as np

from heomdpt.eigen.arnoldi import Arnoldi, overlaps
from heomdpt.eigen.modes import Reals
from heomdpt.eigen.polynomial import Polynomial
from heomdpt.eigen.region import Points
from heomdpt.eigen.subspace import Subspace
from heomdpt.linalg.interface import Vectors, by_parts
from heomdpt.linalg.operator import SectorOperator
from heomdpt.linalg.parallel import world

_CHANCE = 1e-3
"""The bound on |y† v_0| sqrt(n), which also bounds the chance to overlook a mode on the line."""
_MAX_STEPS = 70
_SAME = 1e-6
"""Eigenvalues of q(A) that agree to this share are copies of each other."""


@dataclass(frozen=True, eq=False)
class Doubt:
    """The deflated q(A) may have eigenvalues of modulus 1 or more."""

    suspects: Points
    """Estimates of the generator's eigenvalues behind them."""
    vector: Vectors
    """A start vector that is rich in their modes."""
    has_evidence: bool
    """False if the run only ran out of steps."""


def certify(
    operator: SectorOperator, found: Subspace, q: Polynomial, spare: Points, is_rough: bool
) -> Reals | Doubt:
    """The condition number of each eigenvalue found, or the reason for doubt.

    Further copies of the eigenvalues in ``spare`` would change nothing and are let pass.
    A rough run, in single precision, cannot tell a copy from a close neighbour and passes none.
    """
    weights, couplings = q.weights(), []

    def deflated(x: Vectors) -> Vectors:
        y = operator.recur(weights, x, is_rough)
        couplings.append(overlaps(found.basis, y))
        return found.remove_from(y - couplings[-1] @ found.basis)

    size = len(operator.form.unknowns)
    if len(found) == size:
        return np.ones(size)
    run = Arnoldi(deflated, found.remove_from(operator.random()), _MAX_STEPS, is_rough)
    copies = np.exp(q.log(spare[: 0 if is_rough else None]))
    while run.advance():
        values, coordinates, residuals = run.ritz()
        is_copy = (abs(values[:, None] - copies) <= _SAME * abs(copies)).any(axis=1)
        outside = (abs(values) >= 1) & ~is_copy
        if not outside.any():
            if run.is_invariant or _least_growth(run, values, is_copy) >= size / _CHANCE**2:
                return _conditions(run, found, q, np.array(couplings).T, size)
        elif (residuals < 0.01 * (abs(values) - 1))[outside].any():
            break
    leading = coordinates[:, outside if outside.any() else slice(1 + is_copy.sum())]
    multiply = by_parts(operator.multiply) if operator.is_real else operator.multiply
    vectors = leading.T @ run.basis[: run.steps]
    suspects = world().sum(np.array([np.vdot(x, multiply(x)) for x in vectors], dtype=complex))
    return Doubt(suspects, run.combine(leading), bool(outside.any()))


def _least_growth(run: Arnoldi, values: Points, is_copy: Vectors) -> float:
    """The least sum of |P_j(mu)|^2 on the unit circle, and on a small ring around each copy."""
    angles = np.concatenate([np.linspace(0, 2 * np.pi, 128), np.angle(values[~is_copy])])
    mu, rings = np.exp(1j * angles), values[is_copy, None]
    mu = mu[(abs(mu - rings) > 10 * _SAME).all(axis=0)]
    mu = np.concatenate([mu, (rings * (1 + 10 * _SAME * 1j ** np.arange(4))).ravel()])
    P, h = np.ones((run.steps + 1, len(mu)), dtype=complex), run.hessenberg
    for j in range(run.steps):
        P[j + 1] = (mu * P[j] - h[: j + 1, j] @ P[: j + 1]) / h[j + 1, j]
    return float(world().bcast((abs(P) ** 2).sum(axis=0).min()))


def _conditions(run: Arnoldi, found: Subspace, q: Polynomial, couplings: Vectors, n: int) -> Reals:
    """Estimate |y| for each left eigenvector y with y† x = 1, from its overlap with v_0."""
    values, coordinates = found.eigenpairs()
    left, m = np.linalg.pinv(coordinates, 1e-15), run.steps
    conditions = np.linalg.norm(left, axis=1)
    for i, mu in enumerate(np.exp(q.log(values))):
        shifted = mu * np.eye(m) - run.hessenberg[:m, :m]
        beyond = left[i] @ couplings @ np.linalg.pinv(shifted, _SAME)
        conditions[i] = np.hypot(conditions[i], max(np.sqrt(n) * abs(beyond[0]), *abs(beyond)))
    return world().bcast(conditions)
