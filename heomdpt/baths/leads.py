"""Fermionic baths as sums of exponentials.

A lead couples through ``L† B + B† L``, with ``L`` odd in the fermions. It has two *sides*: its
empty states take particles through ``L``, and its filled ones give them through ``L†``, with

    <B(t) B†> = ∫ dw/2pi Gamma(w) (1 - f(w)) exp(-i w t),
    <B†(t) B> = ∫ dw/2pi Gamma(w) f(w) exp(+i w t).

The second is the first with every energy reversed. For a Lorentzian ``Gamma``, and the poles of
`heomdpt.baths.fermi`, the residues of the first are

    rate width + i center:   G = rate width (1 + tanh((center - mu - i width) / 2T)) / 4
    rate nu + i mu:          G = -i Gamma(mu - i nu) weight / 4
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from heomdpt.baths import fermi
from heomdpt.baths.exponents import (
    Approximant,
    Band,
    Complexes,
    Expansion,
    Exponent,
    combined,
    half_transform,
)
from heomdpt.baths.realization import Variables, realize
from heomdpt.errors import InputError
from heomdpt.text.limits import MAX_TERMS

_APART = 1e-7
"""The least relative distance of a pole of the Fermi function from that of the density."""
_WIDEST, _FINEST = 2.0, 1e-5
"""The limits of a window. What a wider band adds is nearly white, and left to the terminator."""
_SATURATED = 0.06
"""Fermions exclude each other, so a larger effect is no yardstick for the others."""
_CHEAPER = (1 / 10, 1 / 50)
"""The shares of the largest effect below which a variable costs 2 levels of depth, and 3."""


@dataclass(frozen=True)
class Lorentzian:
    """The empty states of ``Gamma(w) = rate width² / ((w - center)² + width²)``: a `Continuum`."""

    rate: float
    width: float
    center: float
    chemical_potential: float
    temperature: float

    @property
    def filled(self) -> "Lorentzian":
        """The other side."""
        return replace(self, center=-self.center, chemical_potential=-self.chemical_potential)

    def exponents(self, poles: fermi.FermiPoles) -> tuple[Exponent, ...]:
        """With this stand-in for the Fermi function."""
        G, rates = (x.tolist() for x in self._residues(poles))
        return tuple(Exponent(x, w.real, w.imag) for x, w in zip(G, rates, strict=True))

    def approximant(self, rung: int, band: Band, is_hermitian: bool) -> Approximant | None:
        """With poles that interpolate the lead's transform where the system lives."""
        T = self.temperature
        unit, window = self.window(band.high + abs(self.chemical_potential))
        if not (found := fermi.ladder(rung, window)):
            return None
        poles = found[0].scaled(unit)
        guessed = float(3 * math.pi * T if window.keeps_first else poles.nu[0])
        traits = self.broadening, not window.keeps_first
        return Approximant(self.exponents(poles), found[1], guessed, 0.0, *traits)

    def window(self, reach: float) -> tuple[float, fermi.Window]:
        """A unit of energy, and in it what is seen up to this far from the chemical potential."""
        unit = _rounded(max(reach, self.broadening, math.pi * self.temperature))
        width = _rounded(min(self.width / unit, _WIDEST))
        resolution = _rounded(max(self.broadening / unit, _FINEST))
        return unit, fermi.Window(self.temperature / unit, resolution, width)

    def transform(self, w: NDArray[Any]) -> Complexes:
        """Also for ``w`` above the real axis."""
        high = float(abs(w - self.chemical_potential).max(initial=self.width))
        high = max(high, abs(self.center - self.chemical_potential), self.temperature)
        series = fermi.whole_series(self.temperature, self.broadening, _rounded(high))
        G, rates = self._residues(series)
        return np.asarray((G / (rates - 1j * w[:, None])).sum(axis=1))

    @property
    def broadening(self) -> float:
        """About the half width that the lead gives to a level."""
        return min(self.rate, self.width) / 2 or self.width

    def _residues(self, poles: fermi.FermiPoles) -> tuple[Complexes, Complexes]:
        mu, pole = self.chemical_potential, complex(self.width, self.center)
        is_near = abs(poles.nu + 1j * mu - pole) < _APART * self.width
        nu = np.where(is_near, self.width * (1 + _APART), poles.nu)
        # Both residues divide by this one small number where two poles nearly meet.
        apart, together = pole - 1j * mu - nu, pole - 1j * mu + nu
        tanh = 1j * (pole - 1j * mu) * (poles.weight / (apart * together)).sum()
        density = self.rate * self.width**2 / (apart * together.conj())
        G = np.append(self.rate * self.width * (1 + tanh), -1j * density * poles.weight) / 4
        return G, np.append(pole, nu + 1j * mu)


def _rounded(x: float) -> float:
    """Up to the next half octave, so that a sweep meets few values."""
    return float(2 ** (math.ceil(2 * math.log2(x) - 1e-9) / 2))


@lru_cache(maxsize=256)
def expand(lead: Lorentzian, terms: int | None, tolerance: float) -> tuple[Expansion, Expansion]:
    """Both sides, with ``terms`` Padé terms, or with the fewest terms that reach the tolerance."""
    T, mu, unit = lead.temperature, lead.chemical_potential, replace(lead, rate=1.0)
    reach = 5 * max(lead.width, T) + abs(lead.center - mu)
    blur = max(lead.broadening, 2 * _FINEST * reach)
    x = np.append(np.linspace(0, reach, 51), np.geomspace(max(T, blur) / 3, reach, 40))
    w = mu + np.append(x, -x) + 1j * blur
    exact = unit.transform(w).real
    caveat = "" if T else "; at temperature 0 its memory fades as a power, so there is no gap"

    def judged(poles: fermi.FermiPoles, kind: str) -> tuple[Expansion, Expansion]:
        error = 2 * float(abs(half_transform(unit.exponents(poles), w).real - exact).max())
        summary = (
            f"Lorentzian lead with {len(poles.nu)} {kind} term{'s' * (len(poles.nu) != 1)}; for "
            f"|omega - mu| < {reach:.3g} its spectra, blurred by {blur:.2g}, are within "
            f"{error:.1e} of the rate{caveat}"
        )
        empty, filled = (
            Expansion(side.exponents(poles), error, summary, 0, side, "the lead", caveat)
            for side in (lead, lead.filled)
        )
        return empty, filled

    if terms is not None and not T:
        raise InputError("there are no Padé terms at temperature 0: leave out terms")
    if terms is not None:
        return judged(fermi.pade(terms).scaled(T), "Padé")
    energy, window = lead.window(reach)
    for count in range(1, MAX_TERMS + 1):
        found = judged(fermi.pade(count).scaled(T), "Padé") if T else None
        if not found or (found[0].error > tolerance and count > 4):
            found = judged(fermi.fitted(max(count, 2), window)[0].scaled(energy), "interpolating")
        if found[0].error <= tolerance:
            return found
    raise InputError(
        f"{MAX_TERMS} terms leave an error above the tolerance {tolerance:g}: give terms, raise "
        "tolerance, or leave both out"
    )


class LeadVariables(NamedTuple):
    """One group of a lead's variables, which serve both of its sides."""

    empty: Variables
    filled: Complexes
    """The source that gives the conjugate of the filled side's correlation function."""
    cost: int
    sides: tuple[list[Exponent], list[Exponent]]
    """The exponents that it stands for, of the empty and of the filled states."""


def realize_lead(empty: Sequence[Exponent], filled: Sequence[Exponent]) -> list[LeadVariables]:
    """As `realize`. An exponent shares its variable with the other side's of conjugate rate."""
    mirrored = list(map(_conjugate, filled))
    first = combined([*empty, *(replace(e, G=0) for e in mirrored)])
    second = combined([*(replace(e, G=0) for e in empty), *mirrored])
    G = np.array([[e.G for e in first], [e.G for e in second]], complex)
    rates = np.array([complex(e.kappa, e.omega) for e in first])
    # The poles of the Fermi function drop out of the sum of the sides, so their difference tells.
    guide = [replace(e, G=x) for e, x in zip(first, G[0] - G[1], strict=True)]
    groups = [_both(x, G[:, x.members], rates[x.members]) for x in realize(guide, False, False)]
    effects = [_effect(*group) for group in groups]
    largest = min(max(effects), _SATURATED)
    return [
        LeadVariables(
            x,
            y,
            1 + sum(effect < share * largest for share in _CHEAPER),
            ([first[i] for i in x.members], [_conjugate(second[i]) for i in x.members]),
        )
        for (x, y), effect in zip(groups, effects, strict=True)
    ]


def _effect(empty: Variables, filled: Complexes) -> float:
    """About ``|G| / kappa²``: the chance that the system fills one of these variables."""
    size = np.linalg.norm(abs(empty.source) + abs(filled)) * np.linalg.norm(empty.action) / 2
    return float(size / empty.W.diagonal().real.min() ** 2)


def _conjugate(e: Exponent) -> Exponent:
    return Exponent(e.G.conjugate(), e.kappa, -e.omega)


def _both(group: Variables, G: Complexes, rates: Complexes) -> tuple[Variables, Complexes]:
    action = np.sqrt(2 * rates.real)
    shifted = group.W.conj().T + rates[:, None, None] * np.eye(len(rates))
    sources = G @ (np.linalg.inv(shifted) @ action)
    balance = math.sqrt(np.linalg.norm(sources, axis=1).max() / np.linalg.norm(action))
    empty, filled = sources / (balance or 1)
    return group._replace(source=empty, action=action * balance), filled
