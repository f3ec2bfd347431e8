"""A bath's correlation function as a sum of exponentials."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Exponent:
    """The term ``G exp(-(kappa + i omega) tau)`` of a bath's correlation function."""

    G: complex
    kappa: float
    omega: float = 0.0


Reals = NDArray[np.float64]


@dataclass(frozen=True)
class Expansion:
    """Exponents that approximate a bath, and how well."""

    exponents: tuple[Exponent, ...]
    error: float
    """The largest deviation over the largest value."""
    summary: str
    other_error: float = 0
    """A relative error that the tolerance does not govern, but that may call for a warning."""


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


def power_spectrum(exponents: Iterable[Exponent], w: Reals) -> Reals:
    """``S(w) = 2 Re ∫ C(tau) exp(i w tau) dtau`` over ``tau > 0``."""
    parts = [2 * e.G / (e.kappa + 1j * (e.omega - w)) for e in exponents]
    return np.asarray(np.sum(parts, axis=0)).real
