"""Correlation functions of standard baths as sums of exponentials.

All follow ``C(tau) = ∫ dw J(w)/pi [coth(w/2T) cos(w tau) - i sin(w tau)]`` over ``w > 0``, whose
Fourier transform is the power spectrum ``S(w) = J(w) (coth(w/2T) + 1)``. With

    J(w) = A w / prod_p (w² + r_p²)

and the poles ``nu`` and weights ``eta`` of `heomdpt.baths.bose`, the residues give

    rate r_p:   G = -i A (1 + coth(-i r_p / 2T)) / (2 prod_{q != p} (r_q² - r_p²))
    rate nu:    G = -2 A T eta nu / prod_p (r_p² - nu²)

Rates that coincide are moved apart by too little to matter. Their G are then huge and cancel,
which `heomdpt.baths.realization` undoes.
"""

import cmath
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from heomdpt.baths import bose
from heomdpt.baths.exponents import (
    Approximant,
    Band,
    Complexes,
    Expansion,
    Exponent,
    Reals,
    power_spectrum,
)
from heomdpt.errors import InputError
from heomdpt.text.limits import MAX_TERMS

_APART = 1e-7
"""The least relative distance of a pole of the Bose function from one of the density."""
_SPLIT = 1e-4
"""The least for the two poles of a critically damped mode, whose error is its square."""


def emission(w: NDArray[np.inexact], temperature: float) -> NDArray[np.inexact]:
    """``n(w) + 1`` for ``w`` other than 0; at negative ``w`` this is ``-n(|w|)``."""
    positive = w.real > 0
    if temperature == 0:
        return positive.astype(float)
    x = np.where(positive, -w, w) / temperature
    return np.where(positive, -1, np.exp(x)) / np.expm1(x)


class RationalDensity(ABC):
    """A thermal bath with ``J`` as above. It is a `Continuum`."""

    temperature: float
    title: ClassVar[str]
    has_pade_terms: ClassVar[bool]

    @property
    @abstractmethod
    def numerator(self) -> float:
        """``A``."""

    @property
    @abstractmethod
    def rates(self) -> Complexes:
        """The ``r_p``, with real parts above 0."""

    @abstractmethod
    def frequencies(self) -> Reals:
        """Where the error of a given number of terms is measured."""

    def spectrum(self, w: Reals) -> Reals:
        """``S(w)``."""
        w = np.where(w == 0, 1e-30 * self.temperature, w)
        density = self.numerator * w / (w[:, None] ** 2 + self.rates**2).prod(axis=1).real
        return np.asarray(2 * density * emission(w, self.temperature), float)

    @property
    def series(self) -> Callable[[int], bose.Poles]:
        """What ``terms`` stands for in a model."""
        return bose.pade if self.has_pade_terms or self._is_at_pole else bose.matsubara

    @property
    def _is_at_pole(self) -> bool:
        multiples = self.rates / (bose.FIRST * self.temperature)
        return bool((abs(multiples - multiples.real.round().clip(min=1)) < 0.05).any())

    def exponents(self, terms: int) -> list[Exponent]:
        """With the exact Bose function in the density's own residues, as QuTiP has them.

        Near a Matsubara frequency that residue diverges, and only a pole that may be left out
        would cancel it. There a Padé approximant is used throughout.
        """
        return _listed(*self._residues(self.series(terms), is_exact=not self._is_at_pole))

    def approximant(self, rung: int, band: Band, is_hermitian: bool) -> Approximant | None:
        """With poles that interpolate the Bose function where bath and system live."""
        if not (found := bose.ladder(rung, self._reach(band.high))):
            return None
        poles, error = found
        has_first = rung > 0 and abs(poles.nu[0] / bose.FIRST - 1) < 1e-9
        guessed = (1 + has_first) * bose.FIRST * self.temperature
        exponents = tuple(_listed(*self._residues(poles, is_exact=False)))
        return Approximant(exponents, error, guessed, self._white(poles))

    def transform(self, w: Reals) -> Complexes:
        poles = bose.whole_series(self._reach(float(abs(w).max(initial=0))))
        G, rates = self._residues(poles, is_exact=False)
        shift = (G / (rates - 1j * w[:, None])).sum(axis=1).imag
        return np.asarray(self.spectrum(w) / 2 + 1j * shift)

    def _reach(self, frequency: float) -> float:
        """In units of T, and in steps of half an octave so that a sweep meets few."""
        own = abs(self.rates).max() if self.rates.imag.any() else abs(self.rates).min()
        return float(
            2 ** (math.ceil(2 * math.log2(max(frequency, own) / self.temperature) - 1e-9) / 2)
        )

    def _white(self, poles: bose.Poles) -> float:
        return self.numerator * poles.R / (2 * self.temperature) if len(self.rates) == 1 else 0.0

    def _residues(self, poles: bose.Poles, is_exact: bool) -> tuple[Complexes, Complexes]:
        """Each G, and each rate."""
        T, r = self.temperature, self.rates / self.temperature
        nu = poles.nu
        for rate in r:
            nu = np.where(abs(nu - rate) < _APART * nu, rate.real * (1 + _APART), nu)
        if is_exact:
            occupied = 2 * emission(-1j * r, 1.0)
        else:
            occupied = 1 + poles._replace(nu=nu).coth(-1j * r)
        others = np.where(np.eye(len(r)), 1, (r - r[:, None]) * (r + r[:, None])).prod(axis=1)
        resonances = ((r - nu[:, None]) * (r + nu[:, None])).prod(axis=1).real
        G = np.append(-0.5j * occupied / others, -2 * poles.eta * nu / resonances)
        return G * self.numerator / T ** (2 * len(r) - 2), np.append(self.rates, nu * T)


def _listed(G: Complexes, rates: Complexes) -> list[Exponent]:
    return [Exponent(x, w.real, w.imag) for x, w in zip(G.tolist(), rates.tolist(), strict=True)]


@dataclass(frozen=True)
class Drude(RationalDensity):
    """``J(w) = 2 reorganization cutoff w / (w² + cutoff²)``."""

    reorganization: float
    cutoff: float
    temperature: float
    title = "Drude-Lorentz bath"
    has_pade_terms = True

    @property
    def numerator(self) -> float:
        return 2 * self.reorganization * self.cutoff

    @property
    def rates(self) -> Complexes:
        return np.array([self.cutoff], complex)

    def frequencies(self) -> Reals:
        return _around(0, self.cutoff, 5 * max(self.cutoff, self.temperature))


@dataclass(frozen=True)
class Brownian(RationalDensity):
    """``J(w) = strength² damping w / ((frequency² - w²)² + damping² w²)``, at any damping."""

    strength: float
    damping: float
    frequency: float
    temperature: float
    title = "Brownian bath"
    has_pade_terms = False

    @property
    def numerator(self) -> float:
        return self.strength**2 * self.damping

    @property
    def rates(self) -> Complexes:
        half = self.damping / 2
        root = cmath.sqrt((half - self.frequency) * (half + self.frequency))
        if abs(root) < _SPLIT * half:
            root = _SPLIT * half
        # The slow rate of a strongly damped mode would cancel in half - root.
        slow = self.frequency**2 / (half + root) if root.real > half / 2 else half - root
        return np.array([half + root, slow], complex)

    def frequencies(self) -> Reals:
        reach = 2 * (self.frequency + self.damping)
        slow = _around(0, float(abs(self.rates).min()), reach)
        peak = _around(self.frequency, self.damping, reach)
        return peak if self.rates.imag.any() else np.append(peak, slow)


def _around(centre: float, width: float, reach: float) -> Reals:
    """Frequencies other than 0 up to ``±reach``, dense near a peak."""
    w = np.concatenate([np.linspace(0, reach, 101), centre + width * np.linspace(-2, 2, 41)])
    w = w[(w > 0) & (w <= reach)]
    return np.concatenate([w, -w, [1e-6 * width]])


@lru_cache(maxsize=64)
def expand(bath: Drude | Brownian, terms: int | None, tolerance: float) -> Expansion:
    """The bath with ``terms`` thermal terms, or with the fewest that reach the tolerance."""
    w = bath.frequencies()
    exact = bath.spectrum(w)

    def judged(exponents: list[Exponent], kind: str) -> Expansion:
        error = float(abs(power_spectrum(exponents, w) - exact).max() / abs(exact).max())
        count = len(exponents) - len(bath.rates)
        summary = (
            f"{bath.title} with {count} {kind} term{'s' * (count != 1)}; for |omega| < "
            f"{w.max():.3g} its power spectrum is within {error:.1e} of the peak"
        )
        return Expansion(
            tuple(exponents), error, summary, continuum=bath, subject=f"the {bath.title}"
        )

    for count in range(MAX_TERMS + 1) if terms is None else [terms]:
        found = judged(bath.exponents(count), "Padé" if bath.series is bose.pade else "Matsubara")
        if found.error <= tolerance or terms is not None:
            return found
    for rung in range(MAX_TERMS + 1):  # Too cold for a series about 0.
        approximant = bath.approximant(rung, Band(0, 1e3 * w.max()), True)
        if not approximant:
            break
        found = judged(list(approximant.exponents), "interpolating")
        if found.error <= tolerance:
            return found
    raise InputError(
        f"{MAX_TERMS} terms leave an error of {found.error:.1e}, above the tolerance "
        f"{tolerance:g}: give terms, raise tolerance, or leave both out"
    )
