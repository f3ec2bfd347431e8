"""Rational approximations of the Fermi function ``f = (1 - tanh(x/2T)) / 2``:

    tanh(x/2T) = sum_j weight_j x / (x² + nu_j²)

The exact series has ``nu_j = (2j - 1) pi T`` and ``weight_j = 4 T``. At ``T = 0`` it is an integral
over ``nu``.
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
_CAUTION = 10
"""The factor on an error, as small rates feel it more than the lead's own does."""
_COLD = 0.05
"""Below this share of the resolution, the first Matsubara frequency gets no pole of its own."""


class FermiPoles(NamedTuple):
    """One approximation."""

    nu: Reals
    weight: Reals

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


def _heard(poles: FermiPoles, p: NDArray[Any], width: float) -> NDArray[Any]:
    """What the poles add to a lead's transform at ``w = mu + i p``, over a factor without them."""
    sums = (poles.weight / (poles.nu + width) / (poles.nu + p[:, None])).sum(axis=1)
    return np.asarray(width * sums / 4)


def _interpolating(series: FermiPoles, shifts: Reals, window: Window) -> FermiPoles:
    """The poles with which `_heard` is exact, with its slope, at each shift.

    The sum is ``b·(nu + p)^-1 b`` with ``b² = weight / (nu + width)``. Projecting that resolvent
    on the vectors ``(nu + shift)^-1 b`` interpolates it, and keeps all weights positive.
    """
    nu, b = series.nu, np.sqrt(series.weight / (series.nu + window.width))
    vectors, first = b[:, None] / (nu[:, None] + shifts), slice(int(window.keeps_first))
    vectors[first] = 0
    V = np.linalg.qr(vectors / np.linalg.norm(vectors, axis=0))[0]
    _, roots, rotation = np.linalg.svd(np.sqrt(nu)[:, None] * V, full_matrices=False)
    weights = (rotation @ (V.T @ b)) ** 2 * (roots**2 + window.width)
    return FermiPoles(
        np.append(nu[first], roots[::-1] ** 2), np.append(series.weight[first], weights[::-1])
    )


@lru_cache(maxsize=1024)
def fitted(terms: int, window: Window) -> tuple[FermiPoles, float]:
    """The interpolating poles, at least 2, with the least error in this window, and that error.

    A level of finite width hears the lead off the real axis, where even the step at ``T = 0`` is
    smooth. So the number of terms grows only as the logarithm of the window over the resolution.
    """
    T, resolution, width = window
    finest = max(math.pi * T, resolution)
    series, x = whole_series(T, 1e-3 * finest, 1e4), np.geomspace(finest / 10, 1e3, 60)
    p, free = resolution - 1j * x, terms - window.keeps_first
    exact = _heard(series, p, width)

    def judged(ends: tuple[float, float]) -> tuple[float, tuple[float, float], FermiPoles]:
        shifts = np.geomspace(ends[0], max(ends[1], 1.5 * ends[0]), 2 * free + 1)[1::2]
        poles = _interpolating(series, shifts, window)
        errors = abs(_heard(poles, p, width) - exact) / (1 + x) ** 3
        return _CAUTION * float(errors.max()), ends, poles

    best = judged((finest / 2, 3.0))
    for step in (4, 2, 2, 1.4, 1.2):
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
        if below[1] < 1e-8:  # Rounding is near, and more terms would only be slow to refute.
            break
    return None
