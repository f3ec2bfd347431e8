"""Rational approximations of the Fermi function ``f = (1 - tanh(x/2T)) / 2``:

    tanh(x/2T) = sum_j weight_j x / (x² + nu_j²)

The exact series has ``nu_j = (2j - 1) pi T`` and ``weight_j = 4 T``. At ``T = 0`` it is an integral
over ``nu``. Every approximation here lies between 0 and the function, so it is a physical bath too.
"""

import math
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from heomdpt.baths.exponents import GAIN, Reals
from heomdpt.text.limits import MAX_TERMS

_SUMMED = 400
"""Matsubara terms that are taken one by one. Beyond them the sum is an integral."""
_COLD = 1e-3
"""Below this share of the resolution, the first Matsubara frequency gets no pole of its own."""


class FermiPoles(NamedTuple):
    """One approximation."""

    nu: Reals
    weight: Reals

    def tanh(self, x: NDArray[Any]) -> NDArray[Any]:
        """Its value for ``tanh(x/2T)``."""
        fractions = self.weight / ((x[:, None] + 1j * self.nu) * (x[:, None] - 1j * self.nu))
        return np.asarray(x * fractions.sum(axis=1))

    def scaled(self, unit: float) -> "FermiPoles":
        """With all energies multiplied by ``unit``."""
        return FermiPoles(unit * self.nu, unit * self.weight)


class Window(NamedTuple):
    """What a system sees of a lead, in units of the largest distance of its transitions from the
    chemical potential."""

    temperature: float
    resolution: float
    """The width of its levels: finer features of the Fermi function hardly show."""
    width: float
    """From here on the lead's own density falls."""

    @property
    def keeps_first(self) -> bool:
        """Whether the first Matsubara frequency, which is among the slowest modes, stays exact."""
        return math.pi * self.temperature >= _COLD * self.resolution


def exact_tanh(x: Reals, temperature: float) -> Reals:
    """``tanh(x/2T)``, also at ``T = 0``."""
    if not temperature:
        return np.sign(x)
    return np.tanh(np.clip(x, -80 * temperature, 80 * temperature) / (2 * temperature))


@lru_cache
def pade(terms: int) -> FermiPoles:
    """The [N-1/N] approximant at 0 for ``T = 1`` (Hu, Xu and Yan, J. Chem. Phys. 133, 101106
    (2010)). The continued fraction of ``tanh`` is the resolvent of a tridiagonal matrix."""
    if not terms:
        return FermiPoles(np.zeros(0), np.zeros(0))
    b = 2.0 * np.arange(2 * terms) + 1
    values, vectors = np.linalg.eigh(np.diag(1 / np.sqrt(b[1:] * b[:-1]), -1))
    values, first = values[terms:][::-1], vectors[0, terms:][::-1]
    return FermiPoles(2 / values, 4 * first**2 / values**2)


@lru_cache(maxsize=256)
def whole_series(temperature: float, low: float, high: float) -> FermiPoles:
    """Some hundred poles that are as good as exact for ``x`` from ``low`` to ``high``."""
    summed = _SUMMED if temperature > 1e-10 * low else 0
    start = 2 * math.pi * temperature * summed or 1e-8 * low
    octaves = math.ceil(math.log2(max(1e8 * high / start, 2)))
    nodes, weights = np.polynomial.legendre.leggauss(8)
    nu = start * 2 ** (np.arange(octaves)[:, None] + (nodes + 1) / 2)
    return FermiPoles(
        np.append(math.pi * temperature * (2 * np.arange(summed) + 1), nu),
        np.append(np.full(summed, 4 * temperature), nu * weights * math.log(2) / math.pi),
    )


def _interpolating(series: FermiPoles, shifts: Reals, keeps_first: bool) -> FermiPoles:
    """The approximation that is exact, with its slope, at ``x`` = each shift.

    With ``b = sqrt(weight)`` the series is ``x b·(nu² + x²)^-1 b``. Projecting that resolvent on
    the vectors ``(nu² + shift²)^-1 b`` interpolates it from below, with positive weights.
    """
    nu, b = series.nu, np.sqrt(series.weight)
    vectors = b[:, None] / (nu[:, None] ** 2 + shifts**2)
    vectors[0] *= not keeps_first
    V = np.linalg.qr(vectors / np.linalg.norm(vectors, axis=0))[0]
    _, poles, rotation = np.linalg.svd(nu[:, None] * V, full_matrices=False)
    weights, first = (rotation @ (V.T @ b)) ** 2, slice(int(keeps_first))
    return FermiPoles(
        np.append(nu[first], poles[::-1]), np.append(series.weight[first], weights[::-1])
    )


@lru_cache(maxsize=1024)
def fitted(terms: int, window: Window) -> tuple[FermiPoles, float]:
    """The interpolating poles with the least error in this window, and that error.

    The error is odd in ``x``. So what lies below the resolution cancels to first order, and so does
    what lies beyond the system's transitions.
    """
    T, resolution, width = window
    finest, keeps_first = max(math.pi * T, 1e-5 * resolution), window.keeps_first and terms > 1
    series = whole_series(T, finest, 1e4)
    x = np.geomspace(min(finest, 1) / 10, 1e4, 160)
    seen = 1 / ((1 + (resolution / x) ** 1.5) * (1 + x**1.5) * (1 + (x / max(width, 1)) ** 2))
    exact, free = exact_tanh(x, T), terms - keeps_first

    def judged(ends: tuple[float, float]) -> tuple[float, tuple[float, float], FermiPoles]:
        shifts = np.geomspace(ends[0], max(ends[1], 1.5 * ends[0]), 2 * free + 1)[1::2]
        poles = _interpolating(series, shifts, keeps_first)
        error = (seen * abs(poles.tanh(x).real - exact)).max() / (seen * exact).max()
        return float(error), ends, poles

    best = judged((max(finest, resolution / terms**2) / 2, 2.0 + terms))
    for step in (4, 4, 2, 2, 1.4, 1.2):
        factors = product((1 / step, 1, step), repeat=2)
        tried = (judged((a * best[1][0], b * best[1][1])) for a, b in factors if a != 1 or b != 1)
        best = min([best, *tried], key=lambda found: found[0])
    return best[2], best[0]


@lru_cache(maxsize=1024)
def ladder(rung: int, window: Window) -> tuple[FermiPoles, float] | None:
    """Poles that are clearly better than the rung below, and their relative error."""
    below = ladder(rung - 1, window) if rung else (None, math.inf)
    if not below:
        return None
    for terms in range(len(below[0].nu) + 1 if below[0] else 2, MAX_TERMS + 1):
        poles, error = fitted(terms, window)
        if error < max(below[1] / GAIN, 1e-10):
            return poles, error
        if below[1] < 1e-7:  # Rounding is near, and more terms would only be slow to refute.
            break
    return None
