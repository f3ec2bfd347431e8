"""Converges a good guess at the dominant modes, and stops at the step at which it has.

An engine's Krylov method tests for convergence once a cycle, and a real one sees each eigenvalue of
a complex sector together with its conjugate. From a good guess one run of `Arnoldi` is shorter.

The later vectors of its basis enter the modes with ever smaller weights, so their products may be
ever less exact (Simoncini, SIAM J. Numer. Anal. 43, 1155 (2005)), and are made in single precision.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heomdpt.eigen.arnoldi import Arnoldi
from heomdpt.eigen.modes import Reals
from heomdpt.eigen.polynomial import FIT_ERROR, Polynomial
from heomdpt.linalg.interface import Vectors
from heomdpt.linalg.operator import SectorOperator
from heomdpt.linalg.parallel import world

MAX_STEPS = 64
_STEPS_BETWEEN_TESTS = 3
_SETTLING_STEPS = 12
"""Earlier Ritz values may lie well outside the spectrum."""
_ROUNDING = 1e-8
"""What each product in single precision adds to the error of a filtered vector of norm 1."""
_COSTLY_STEP = 2e7
"""A step that reads this many entries of the matrix costs far more than a test."""
_LEAST_GAIN = 0.3
"""A filter that leaves less of a wanted mode was made for another spectrum."""


@dataclass(frozen=True, eq=False)
class Followed:
    """An orthonormal basis in rows for the dominant modes, as far as they have converged."""

    basis: Vectors
    is_converged: bool
    gains: Reals
    """The moduli of all Ritz values, falling."""


def follow(
    operator: SectorOperator,
    filter_: Polynomial,
    guess: Vectors,
    count: int,
    aim: Callable[[Reals], float],
) -> Followed | None:
    """The ``count`` dominant modes of the filter, or None if their gains show it to be unfit.

    ``aim`` gives the residual that modes with these gains may have.
    """
    weights, is_rough = filter_.weights(), False
    run = Arnoldi(lambda x: operator.recur(weights, x, is_rough), guess, MAX_STEPS)
    most_steps = 1 if filter_.degree * operator.entries > _COSTLY_STEP else _STEPS_BETWEEN_TESTS
    steps = count + most_steps
    while True:
        for _ in range(steps):
            run.advance()
        m = run.steps
        gains, Q = world().bcast(_dominant(run.hessenberg[:m, :m], count))
        most = 2 if m < _SETTLING_STEPS else 1 + 4 * FIT_ERROR
        if not Q.size or gains[0] > most or gains[Q.shape[1] - 1] < _LEAST_GAIN:
            if not Q.size or run.is_invariant or m >= count + _STEPS_BETWEEN_TESTS:
                return None
            steps = 1  # The modes have not yet come apart.
            continue
        weight, tolerance = float(np.linalg.norm(Q[-1])), aim(gains)
        excess = weight * abs(run.hessenberg[m, m - 1]) / tolerance
        if excess <= 1 or m == MAX_STEPS:
            return Followed(Q.T @ run.basis[:m], excess <= 1, gains)
        is_rough = weight * _ROUNDING * filter_.degree < tolerance
        steps = int(np.clip(2 * np.log10(excess), 1, most_steps))


def _dominant(hessenberg: Vectors, count: int) -> tuple[Reals, Vectors]:
    """The moduli of all eigenvalues, and orthonormal columns that span the modes of the largest."""
    try:
        values, vectors = np.linalg.eig(hessenberg)
    except np.linalg.LinAlgError:  # An overflow.
        return np.empty(0), hessenberg[:, :0]
    gains = np.sort(np.asarray(abs(values), dtype=float))[::-1]
    if not np.iscomplexobj(hessenberg):  # A conjugate pair has one modulus, and is never parted.
        vectors = np.where(values.imag < 0, vectors.imag, vectors.real)
    return gains, np.linalg.qr(vectors[:, abs(values) >= gains[:count][-1]])[0]
