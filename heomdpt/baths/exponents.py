"""A bath's correlation function as a sum of exponentials."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Exponent:
    """The term ``G exp(-(kappa + i omega) tau)`` of a bath's correlation function."""

    G: complex
    kappa: float
    omega: float = 0.0


Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]

POOR = 0.05
"""The relative error of an expansion from which its note becomes a warning."""
GAIN = 2.5
"""The least factor by which an `Approximant` has a smaller error than the one before it."""


class Band(NamedTuple):
    """Where a system listens to a bath: the least and the largest size of its transition
    frequencies other than 0. Both are 0 if it has no other."""

    low: float
    high: float


@dataclass(frozen=True)
class Approximant:
    """One of a row of ever better stand-ins for a `Continuum`."""

    exponents: tuple[Exponent, ...]
    error: float
    """Relative, and weighted towards the system's band."""
    guessed_rate: float
    """The slowest rate that is the approximation's own, and no property of the bath."""
    white: float = 0.0
    """What a term ``2 white delta(tau)`` of the correlation function adds to its transform."""
    broadening: float = 0.0
    """The width that the bath gives to the system's levels, if it is to blur what is left out."""
    is_gapless: bool = False
    """Whether the bath's own rates reach down to 0, so that no mode past the guessed ones lasts."""


class Continuum(Protocol):
    """A bath that no finite sum of exponentials gives exactly."""

    def transform(self, w: NDArray[Any]) -> Complexes:
        """Its exact `half_transform`."""

    def approximant(self, rung: int, band: Band, is_hermitian: bool) -> Approximant | None:
        """The stand-in with this number, from 0, or None if there is no better one.

        For a Hermitian coupling, complex rates come in conjugate pairs.
        """


@dataclass(frozen=True)
class Expansion:
    """Exponents that approximate a bath, and how well."""

    exponents: tuple[Exponent, ...]
    error: float
    """The largest deviation over the largest value."""
    summary: str
    other_error: float = 0
    """A relative error that the tolerance does not govern, but that may call for a warning."""
    continuum: Continuum | None = None
    """What the exponents stand for, unless they are exact."""
    subject: str = "the table"
    """The continuum, in words."""
    caveat: str = ""
    """The end of the summary, if it says what no better fit would mend."""


@dataclass(frozen=True)
class Portion:
    """A continuum within one bath."""

    expansion: Expansion
    scale: float
    """The factor on the expansion and on its continuum."""
    is_fixed: bool
    """Whether the user chose its terms or their tolerance."""


def scaled(exponents: Iterable[Exponent], factor: float) -> list[Exponent]:
    """The exponents of a multiple of the correlation function."""
    return [Exponent(factor * e.G, e.kappa, e.omega) for e in exponents]


def combined(exponents: Iterable[Exponent]) -> tuple[Exponent, ...]:
    """The same function with one exponent for each rate, since each one enlarges the hierarchy."""
    merged: list[Exponent] = []
    for new in exponents:
        omega = new.omega if abs(new.omega) > 1e-13 * new.kappa else 0.0
        for index, old in enumerate(merged):
            if math.hypot(old.kappa - new.kappa, old.omega - omega) <= 1e-13 * new.kappa:
                merged[index] = Exponent(old.G + new.G, old.kappa, old.omega)
                break
        else:
            merged.append(Exponent(new.G, new.kappa, omega))
    return tuple(Exponent(_plain(e.G), float(e.kappa), float(e.omega)) for e in merged)


def _plain(G: complex) -> complex:
    return complex(G) if abs(G.imag) > 1e-15 * abs(G.real) else float(G.real)


def half_transform(exponents: Iterable[Exponent], w: NDArray[Any]) -> Complexes:
    """``Gamma(w) = ∫ C(tau) exp(i w tau) dtau`` over ``tau > 0``."""
    total = np.zeros(np.shape(w), complex)
    for e in exponents:
        total += e.G / (e.kappa + 1j * (e.omega - w))
    return total


def power_spectrum(exponents: Iterable[Exponent], w: Reals) -> Reals:
    """``S(w) = 2 Re Gamma(w)``."""
    return 2 * half_transform(exponents, w).real
