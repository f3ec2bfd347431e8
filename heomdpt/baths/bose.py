"""Rational approximations of the Bose function, in units of the temperature:

    coth(x/2) = 2/x + sum_j 4 eta_j x / (x² + nu_j²) + R x

The exact series has ``nu_j = 2 pi j``, ``eta_j = 1`` and ``R = 0``.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from heomdpt.baths.exponents import GAIN, Reals
from heomdpt.text.limits import MAX_TERMS

FIRST = 2 * math.pi
"""The lowest Matsubara frequency."""
_SUMMED = 1000
"""Matsubara terms that are taken one by one. Beyond them the sum is an integral."""


class Poles(NamedTuple):
    """One approximation."""

    nu: Reals
    eta: Reals
    R: float = 0.0

    def coth(self, x: NDArray[Any]) -> NDArray[Any]:
        """Its value for ``coth(x/2)``."""
        fractions = self.eta / ((x[:, None] + 1j * self.nu) * (x[:, None] - 1j * self.nu))
        return np.asarray(2 / x + x * (4 * fractions.sum(axis=1) + self.R))


def matsubara(terms: int) -> Poles:
    """The first terms of the exact series."""
    return Poles(FIRST * np.arange(1, terms + 1), np.ones(terms))


@lru_cache
def pade(terms: int) -> Poles:
    """The [N-1/N] approximant at 0 (Hu, Xu and Yan, J. Chem. Phys. 133, 101106 (2010)).

    The continued fraction of ``coth`` is the resolvent of a tridiagonal matrix.
    """
    if not terms:
        return matsubara(0)
    b = 2.0 * np.arange(1, 2 * terms + 1) + 1
    values, vectors = np.linalg.eigh(np.diag(1 / np.sqrt(b[1:] * b[:-1]), -1))
    values, first = values[terms:][::-1], vectors[0, terms:][::-1]
    return Poles(2 / values, first**2 / (3 * values**2))


@lru_cache
def whole_series(reach: float) -> Poles:
    """A few thousand poles that are as good as exact up to ``100 reach``."""
    octaves = 4 + math.ceil(math.log2(max(1e4 * reach / (FIRST * _SUMMED), 1)))
    nodes, weights = np.polynomial.legendre.leggauss(10)
    k = (_SUMMED + 0.5) * 2 ** (np.arange(octaves)[:, None] + (nodes + 1) / 2)
    nu = np.append(matsubara(_SUMMED).nu, FIRST * k)
    eta = np.append(np.ones(_SUMMED), k * weights * math.log(2) / 2)
    return Poles(nu, eta, _slope(nu, eta))


@lru_cache(maxsize=1024)
def interpolating(terms: int, reach: float) -> Poles:
    """The approximation that is exact, with its slope, at 0 and at points spread up to ``reach``.

    With ``s = x²``, the sum over the poles is its value at 0 less ``s b·(nu² + s)^-1 b``, where
    ``b = sqrt(eta) / nu``. Projecting that resolvent on a rational Krylov space interpolates it at
    the shifts, and keeps every ``eta`` and ``R`` positive. The number of terms for one accuracy
    grows as ``log reach``, and that of a Padé approximant as its square root.
    """
    if not terms:
        return Poles(np.zeros(0), np.zeros(0), 1 / 6)
    nu, eta, _ = whole_series(reach)
    b = np.sqrt(eta) / nu
    # In a cold bath the lowest pole is among the slowest modes, so it is kept exactly.
    basis = [np.eye(1, len(nu))[0]] if terms > 1 and reach > 2 * FIRST else []
    lowest = min(FIRST * (1 + len(basis)), reach / 4)
    shifts = np.geomspace(lowest, 2 * reach, 2 * (terms - len(basis)) + 1)[1::2]
    vector = b
    for shift in shifts:
        vector = vector / (nu**2 + shift**2)
        for other in 2 * basis:
            vector = vector - other * (other @ vector)
        vector = vector / np.linalg.norm(vector)
        basis.append(vector)
    V = np.array(basis)
    rotation, poles, _ = np.linalg.svd(V * nu, full_matrices=False)
    weights = (poles * (rotation.T @ V @ b)) ** 2
    return Poles(poles[::-1], weights[::-1], _slope(poles, weights))


@lru_cache(maxsize=1024)
def ladder(rung: int, reach: float) -> tuple[Poles, float] | None:
    """Interpolating poles that are clearly better than the rung below, and their relative error."""
    below = ladder(rung - 1, reach) if rung else (None, math.inf)
    if not below:
        return None
    x = reach * np.geomspace(1e-3 * min(1, FIRST / reach), 1, 200)
    for terms in range(len(below[0].nu) + 1 if below[0] else 0, MAX_TERMS + 1):
        poles = interpolating(terms, reach)
        error = float(abs(poles.coth(x) * np.tanh(x / 2) - 1).max())
        if error < max(below[1] / GAIN, 1e-10):
            return poles, error
    return None


def _slope(nu: Reals, eta: Reals) -> float:
    """The ``R`` that makes the term linear in ``x`` exact."""
    return max(1 / 6 - 4 * float((eta / nu**2).sum()), 0.0)
