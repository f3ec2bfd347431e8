"""Baths that are known by samples, as a `Continuum`: their transform, and ever better fits of it.

For a power spectrum, ``Gamma(w) = S(w)/2 + (i / 2 pi) P∫ S(x) / (w - x) dx``.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from heomdpt.baths.exponents import (
    GAIN,
    Approximant,
    Band,
    Complexes,
    Exponent,
    Reals,
    half_transform,
)
from heomdpt.baths.vector_fit import Target, vector_fit

_MAX_RATES = 24
_BOOST = 30.0
"""At most this much more weight goes to the band, where the bath is weak there."""


class Sampled(ABC):
    """The fits of one bath, which are kept for each band."""

    def __init__(self, reach: float) -> None:
        self.reach = reach
        """The samples say nothing of higher frequencies."""
        self._ladders: dict[tuple[Band, bool], _Ladder] = {}

    @abstractmethod
    def transform(self, w: Reals) -> Complexes:
        """``Gamma(w)``."""

    def approximant(self, rung: int, band: Band, is_hermitian: bool) -> Approximant | None:
        key = self._in_octaves(band), is_hermitian
        if key not in self._ladders:
            self._ladders[key] = _Ladder(self._target(key[0]), is_hermitian)
        return self._ladders[key].rung(rung)

    def _in_octaves(self, band: Band) -> Band:
        """So that the points of a sweep share their fits."""
        if not band.high:
            return band
        low, high = (math.log2(max(x / self.reach, 1e-9)) for x in band)
        return Band(
            self.reach * 2 ** math.floor(low + 1e-9), self.reach * 2 ** math.ceil(high - 1e-9)
        )

    @cached_property
    def _samples(self) -> tuple[Reals, Complexes]:
        """Even in ``log w``, and denser wherever the transform moves quickly."""
        w = self.reach * np.union1d(np.geomspace(1e-5, 3, 110), np.linspace(0, 1, 41)[1:] - 0.0123)
        both = np.array([self.transform(w), self.transform(-w)])
        for _ in range(8):
            steps = abs(np.diff(both)).max(axis=0) / abs(both).max()
            coarse = np.flatnonzero(steps > 0.04)
            if not len(coarse) or len(w) > 600:
                break
            new = (w[coarse] + w[coarse + 1]) / 2
            both = np.insert(both, coarse + 1, [self.transform(new), self.transform(-new)], axis=1)
            w = np.insert(w, coarse + 1, new)
        return np.append(-w[::-1], w), np.append(both[1, ::-1], both[0])

    def _target(self, band: Band) -> Target:
        """The system's sensitivity falls off beyond its band. Within the band, the error counts
        against the rate of emission."""
        w, values = self._samples
        size, peak = abs(w), abs(values).max()
        width = np.average(size, weights=abs(values.real) * np.gradient(w))
        weights = np.sqrt(np.gradient(w) / (size + max(min(band.high, width), width / 10)))
        if band.high:
            emitted = np.maximum(values.real, values.real[::-1]).clip(min=peak / _BOOST)
            outside = np.maximum(band.low / size, size / band.high).clip(min=1)
            weights *= 1 + (peak / emitted - 1) / outside**2
        if band.high < self.reach and self._ends_abruptly:
            # Ever narrower exponents would chase the edge, and be the slowest modes.
            weights *= (2 * abs(size / self.reach - 1)).clip(max=1) ** 2
        return Target(w, values, weights)

    @property
    def _ends_abruptly(self) -> bool:
        w, values = self._samples
        inside, outside = (values.real[abs(w / self.reach - x).argmin()] for x in (0.98, 1.2))
        return bool(not outside and inside > 0.01 * values.real.max())


class _Ladder:
    def __init__(self, target: Target, is_paired: bool) -> None:
        self._target, self._is_paired = target, is_paired
        self._rungs: list[Approximant] = []
        self._count = 0

    def rung(self, number: int) -> Approximant | None:
        # Where more rates gain so little, they fit noise.
        while len(self._rungs) <= number and self._count < self._limit():
            self._count += 1
            exponents, error = vector_fit(self._target, self._count, self._is_paired)
            if not self._rungs or error < self._rungs[-1].error / GAIN:
                self._rungs.append(Approximant(exponents, error, exponents[0].kappa))
        return self._rungs[number] if number < len(self._rungs) else None

    def _limit(self) -> int:
        if not self._rungs:
            return _MAX_RATES
        last = self._rungs[-1]
        return 0 if last.error < 1e-9 else min(len(last.exponents) + 8, _MAX_RATES)


class SampledSpectrum(Sampled):
    """A power spectrum that is 0 beyond ``±reach``."""

    def __init__(self, spectrum: Callable[[Reals], Reals], reach: float) -> None:
        super().__init__(reach)
        self._spectrum = spectrum

    @cached_property
    def _quadrature(self) -> tuple[Reals, Reals, Reals]:
        """Nodes, weights and values. The panels shrink towards 0, where a cold bath has a kink."""
        edges = self.reach * np.union1d(np.linspace(0, 1, 801), np.geomspace(1e-8, 0.02, 150))
        nodes, weights = np.polynomial.legendre.leggauss(6)
        half = np.diff(edges)[:, None] / 2
        x, dx = (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()
        x = np.append(-x, x)
        return x, np.append(dx, dx), self._spectrum(x)

    def transform(self, w: Reals) -> Complexes:
        x, dx, S = self._quadrature
        # Off 0, where the Bose function has a pole, and off the ends, where S may jump.
        w = np.where(w == 0, 1e-13 * self.reach, w * np.where(abs(w) == self.reach, 1 + 1e-9, 1))
        own = np.where(abs(w) < self.reach, self._spectrum(w.clip(-self.reach, self.reach)), 0)
        smooth = [dx @ ((S - s) / (y - x)) for y, s in zip(w, own, strict=True)]
        principal = smooth + own * np.log(abs((self.reach + w) / (self.reach - w)))
        return np.asarray(own / 2 + 0.5j / np.pi * principal)


class SampledCorrelation(Sampled):
    """A correlation function from ``t = 0``. Past the table it is the fit that is given."""

    def __init__(self, t: Reals, C: Complexes, fit: tuple[Exponent, ...]) -> None:
        super().__init__(
            min(np.pi / np.diff(t).min(), 30 * max(abs(complex(e.kappa, e.omega)) for e in fit))
        )
        rest = C - sum(e.G * np.exp(-(e.kappa + 1j * e.omega) * t) for e in fit)
        self._fit, self._rest = fit, CubicSpline(t, rest)

    def transform(self, w: Reals) -> Complexes:
        return half_transform(self._fit, w) + np.array([self._integral(x) for x in w], complex)

    def _integral(self, w: float) -> complex:
        """Of the spline times ``exp(i w t)``. Each piece needs ``∫ u^n exp(z u) du`` on [0, 1]."""
        t, coefficients = self._rest.x, self._rest.c[::-1]
        h = np.diff(t)
        z = 1j * w * h
        is_small = abs(z) < 0.05
        safe, end = np.where(is_small, 1, z), np.exp(z)
        moment, total = (end - 1) / safe, 0j
        for n, c in enumerate(coefficients):
            moment = (end - n * moment) / safe if n else moment
            series = np.polyval(
                [1 / (math.factorial(k) * (n + k + 1)) for k in range(5, -1, -1)], z
            )
            total += (c * h ** (n + 1) * np.where(is_small, series, moment)) @ np.exp(
                1j * w * t[:-1]
            )
        return complex(total)
