"""Correlation functions of standard baths as sums of exponentials.

All follow ``C(tau) = ∫ dw J(w)/pi [coth(w/2T) cos(w tau) - i sin(w tau)]`` over ``w > 0``, whose
Fourier transform is the power spectrum ``S(w) = 2 J(w) (n(w) + 1)``.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from heomdpt.baths.exponents import Expansion, Exponent, Reals, power_spectrum
from heomdpt.errors import InputError
from heomdpt.text.limits import MAX_TERMS


def emission(w: NDArray[np.inexact], temperature: float) -> NDArray[np.inexact]:
    """``n(w) + 1`` for ``w`` other than 0; at negative ``w`` this is ``-n(|w|)``."""
    positive = w.real > 0
    if temperature == 0:
        return positive.astype(float)
    x = np.where(positive, -w, w) / temperature
    return np.where(positive, -1, np.exp(x)) / np.expm1(x)


@dataclass(frozen=True)
class Drude:
    """``J(w) = 2 reorganization cutoff w / (w² + cutoff²)``, by the [N-1/N] Padé approximant."""

    reorganization: float
    cutoff: float
    temperature: float
    title = "Drude-Lorentz bath with {} Padé"

    def density(self, w: Reals) -> Reals:
        return 2 * self.reorganization * self.cutoff * w / (w * w + self.cutoff**2)

    def frequencies(self) -> Reals:
        return _around(0, self.cutoff, 5 * max(self.cutoff, self.temperature))

    def exponents(self, terms: int) -> list[Exponent]:
        gamma, T = self.cutoff, self.temperature
        strength = self.reorganization * gamma
        exponents = [Exponent(strength * (1 / math.tan(gamma / (2 * T)) - 1j), gamma)]
        for pole, weight in _pade(terms):
            nu = pole * T
            exponents.append(Exponent(4 * strength * weight * T * nu / (nu**2 - gamma**2), nu))
        return exponents


@dataclass(frozen=True)
class Brownian:
    """``J(w) = strength² damping w / ((frequency² - w²)² + damping² w²)``, by Matsubara terms."""

    strength: float
    damping: float
    frequency: float
    temperature: float
    title = "Brownian bath with {} Matsubara"

    def density(self, w: Reals) -> Reals:
        resonance = (self.frequency**2 - w * w) ** 2 + (self.damping * w) ** 2
        return self.strength**2 * self.damping * w / resonance

    def frequencies(self) -> Reals:
        return _around(self.frequency, self.damping, 2 * (self.frequency + self.damping))

    def exponents(self, terms: int) -> list[Exponent]:
        gamma, T, square = self.damping, self.temperature, self.strength**2
        Omega = math.sqrt(self.frequency**2 - gamma**2 / 4)
        poles = np.array([Omega, -Omega]) - 0.5j * gamma
        weights = square / (2 * poles.real) * emission(poles, T)
        exponents = [Exponent(G, gamma / 2, w) for G, w in zip(weights, poles.real, strict=True)]
        for k in range(1, terms + 1):
            nu = 2 * math.pi * k * T
            resonance = (self.frequency**2 + nu**2) ** 2 - (gamma * nu) ** 2
            exponents.append(Exponent(-2 * T * square * gamma * nu / resonance, nu))
        return exponents


def _around(centre: float, width: float, reach: float) -> Reals:
    """Frequencies other than 0 up to ``±reach``, dense near a peak."""
    w = np.concatenate([np.linspace(0, reach, 101), centre + width * np.linspace(-2, 2, 41)])
    w = w[(w > 0) & (w <= reach)]
    return np.concatenate([w, -w, [1e-6 * width]])


@lru_cache
def _pade(terms: int) -> list[tuple[float, float]]:
    """Poles ``e`` and weights ``k`` of ``(x/2) coth(x/2) = 1 + Σ 2 k x² / (x² + e²)``.

    The continued fraction of ``coth`` is the resolvent of a tridiagonal matrix.
    """
    if not terms:
        return []
    b = 2.0 * np.arange(1, 2 * terms + 1) + 1
    values, vectors = np.linalg.eigh(np.diag(1 / np.sqrt(b[1:] * b[:-1]), -1))
    pairs = zip(values[terms:].tolist(), vectors[0, terms:].tolist(), strict=True)
    return sorted((2 / value, first**2 / (3 * value**2)) for value, first in pairs)


@lru_cache(maxsize=64)
def expand(bath: Drude | Brownian, terms: int | None, tolerance: float) -> Expansion:
    """The bath with ``terms`` thermal terms, or with the fewest that reach the tolerance."""
    w = bath.frequencies()
    exact = 2 * bath.density(w) * emission(w, bath.temperature)
    for count in range(MAX_TERMS + 1) if terms is None else [terms]:
        exponents = bath.exponents(count)
        error = float(abs(power_spectrum(exponents, w) - exact).max() / abs(exact).max())
        if error <= tolerance or terms is not None:
            return Expansion(
                tuple(exponents),
                error,
                f"{bath.title.format(count)} term{'s' * (count != 1)}; for |omega| < "
                f"{w.max():.3g} its power spectrum is within {error:.1e} of the peak",
            )
    raise InputError(
        f"{MAX_TERMS} terms leave an error of {error:.1e}, above the tolerance {tolerance:g}: "
        "give terms, raise tolerance, or have a table fitted with spectral_density"
    )
