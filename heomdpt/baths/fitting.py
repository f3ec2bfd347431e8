"""Fits of exponentials to a tabulated correlation function or power spectrum."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.optimize import least_squares

from heomdpt.baths.exponents import Complexes, Expansion, Exponent, Reals, power_spectrum
from heomdpt.baths.tabulated import SampledCorrelation, SampledSpectrum
from heomdpt.baths.thermal import emission
from heomdpt.errors import InputError
from heomdpt.text.limits import MAX_FITTED

_RIDGE = 1e-6
"""Keeps nearly equal rates from cancelling with huge G, which the hierarchy would amplify."""
_EXACT = 1e-6


def fit_correlation(t: Reals, C: Complexes, terms: int | None, tolerance: float) -> Expansion:
    """Fit ``C(t)`` with at most ``terms`` exponentials, or the fewest that reach the tolerance."""
    start = int(abs(t).argmin())
    if abs(t[start]) > 1e-12 * t[-1] or len(t) - start < 8:
        raise InputError(f"the times run from {t[0]:g} to {t[-1]:g}: the table must start at 0")
    t, C = t[start:] - t[start], C[start:]
    peak = abs(C).max()
    if peak == 0:
        raise InputError("the correlation function is 0 everywhere")
    tail = abs(C[t >= 0.95 * t[-1]]).max() / peak
    caveat = f", but C is extrapolated past t = {t[-1]:g}, where {tail:.0%} of it is left"
    caveat *= bool(tail > 0.01)

    def judged(exponents: tuple[Exponent, ...]) -> Expansion:
        error = float(abs(_values(exponents, t) - C).max() / peak)
        summary = f"{_title(exponents)}; C is within {error:.1e} of its peak"
        return Expansion(
            exponents, error, summary + caveat, tail if error > _EXACT else 0, caveat=caveat
        )

    fit = _choose(map(judged, _fits(t, C, terms)), terms, tolerance)
    if fit.error <= _EXACT:
        return fit
    return replace(fit, continuum=SampledCorrelation(t, C, fit.exponents))


def fit_spectrum(
    spectrum: Callable[[Reals], Reals], reach: float, terms: int | None, tolerance: float
) -> Expansion:
    """Fit the correlation function of a power spectrum that is 0 beyond ``±reach``."""
    count, padding = 2**17, 4
    step = 2 * reach / count
    w = -reach + step * (np.arange(count) + 0.5)
    S = spectrum(w)
    if not np.isfinite(S).all() or not S.any():
        raise InputError("the spectrum is 0 everywhere, or not finite")
    t = 2 * np.pi / (padding * count * step) * np.arange(count)
    C = np.fft.fft(S, padding * count)[:count] * np.exp(-1j * w[0] * t) * step / (2 * np.pi)
    peak = abs(C).max()
    last = np.flatnonzero(abs(C) > 1e-5 * peak)[-1]
    if abs(C[count // 2 :]).max() > 1e-3 * peak:
        raise InputError(
            f"the spectrum diverges, as a warm sub-Ohmic bath's does at 0, or has features finer "
            f"than {20 * step:.1e}: end it below the frequency {reach:g}, or tabulate C instead"
        )
    t, C = t[: max(last, 64)], C[: max(last, 64)]
    continuum = SampledSpectrum(spectrum, reach)

    def judged(exponents: tuple[Exponent, ...]) -> Expansion:
        in_time = float(abs(_values(exponents, t) - C).max() / peak)
        in_frequency = float(abs(power_spectrum(exponents, w) - S).max() / abs(S).max())
        summary = (
            f"{_title(exponents)}; C is within {in_time:.1e} of its peak "
            f"and the power spectrum within {in_frequency:.1e}"
        )
        return Expansion(exponents, in_time, summary, in_frequency, continuum)

    return _choose(map(judged, _fits(t, C, terms)), terms, tolerance)


def thermal_spectrum(w: Reals, J: Reals, temperature: float) -> Callable[[Reals], Reals]:
    """``2 J(w) (n(w) + 1)`` for a table of ``J``, which is odd in ``w``."""
    if w[0] < 0:
        raise InputError(f"the frequency {w[0]:g} is negative: give J for frequencies from 0 up")
    if J.min() < -1e-6 * J.max():
        raise InputError(f"J is negative at the frequency {w[J.argmin()]:g}")
    if w[0] == 0 and J[0] > 1e-9 * J.max() and temperature > 0:
        raise InputError(f"J(0) is {J[0]:g}: above zero temperature it must be 0")
    return _ThermalSpectrum(w, J, temperature)


@dataclass(frozen=True, eq=False)
class _ThermalSpectrum:
    w: Reals
    J: Reals
    temperature: float

    @cached_property
    def _spline(self) -> CubicSpline:
        return CubicSpline(self.w, self.J)

    def __call__(self, x: Reals) -> Reals:
        size, first = abs(x), self.w[0]
        inside = self._spline(size).clip(min=0)
        density = np.where(size < first, self.J[0] * size / (first or 1), inside)
        return np.asarray(2 * density * np.sign(x) * emission(x, self.temperature), float)


def _title(exponents: tuple[Exponent, ...]) -> str:
    return f"fit with {len(exponents)} exponent{'s' * (len(exponents) != 1)}"


def _values(exponents: tuple[Exponent, ...], t: Reals) -> Complexes:
    return np.sum([e.G * np.exp(-(e.kappa + 1j * e.omega) * t) for e in exponents], axis=0)


def _choose(fits: Iterator[Expansion], terms: int | None, tolerance: float) -> Expansion:
    tried = []
    for fit in fits:
        if fit.error <= (tolerance if terms is None else _EXACT):
            return fit
        tried.append(fit)
    # An exponent that fits only noise would add spurious eigenvalues.
    least = min(fit.error for fit in tried)
    best = next(fit for fit in tried if fit.error <= 1.25 * least)
    if terms is None:
        raise InputError(
            f"no fit reaches the tolerance {tolerance:g} (the best is a {best.summary}): "
            "raise tolerance, give terms, or extend the table until it has decayed"
        )
    return best


def _fits(t: Reals, C: Complexes, terms: int | None) -> Iterator[tuple[Exponent, ...]]:
    """The best fit found with one exponential, with two, and so on."""
    peak = abs(C).max()
    # The unit of time is that in which C has all but decayed, so that units do not matter.
    unit = t[max(np.flatnonzero(abs(C) > 0.01 * peak)[-1], 4)]
    t, C = t / unit, C / peak
    chosen = _samples(t)
    bases = [_signal_basis(t, C, min(t[-1], span)) for span in (0.3, 1.5, 10)]
    times, values = t[chosen], C[chosen]
    # Rates stay within what the table can show.
    limits = (0.01 / t[-1], 10 / np.diff(t).min())
    rates = np.zeros(0, complex)
    for count in range(1, min(terms or MAX_FITTED, len(t) // 2) + 1):
        starts = [_pencil(basis, step, count) for basis, step in bases if basis.shape[1] >= count]
        starts.append(np.append(rates, 3 * abs(rates).max(initial=1)))
        candidates = [_refined(times, values, start, limits) for start in starts]
        rates = min(candidates, key=lambda w: np.linalg.norm(_amplitudes(times, values, w)[1]))
        rates = np.where(abs(rates.imag) < 1e-5 * rates.real, rates.real, rates)
        G = _amplitudes(times, values, rates)[0]
        G = np.where(abs(G.imag) < 1e-7 * abs(G.real), G.real, G)
        order = np.lexsort((-rates.imag, np.round(np.log(rates.real), 6)))
        yield tuple(
            Exponent(complex(peak * G[i]), rates[i].real / unit, rates[i].imag / unit)
            for i in order
        )


def _samples(t: Reals) -> NDArray[np.intp]:
    """At most 900 rows: even over the decay and over the whole table, and dense near 0."""
    if len(t) <= 900:
        return np.arange(len(t))
    wanted = [np.linspace(0, min(1.5, t[-1]), 500), np.linspace(0, t[-1], 100)]
    wanted.append(np.geomspace(t[1], t[-1], 300))
    return np.unique(np.searchsorted(t, np.concatenate(wanted)).clip(max=len(t) - 1))


def _signal_basis(t: Reals, C: Complexes, span: float) -> tuple[Complexes, float]:
    """The singular vectors of the Hankel matrix of evenly spaced values, and their step."""
    inside = max(int(np.searchsorted(t, span, side="right")), 5)
    even, step = np.linspace(0, t[inside - 1], min(inside, 400), retstep=True)
    hankel = np.lib.stride_tricks.sliding_window_view(
        CubicSpline(t, C)(even), min(len(even) // 2, 100)
    )
    return np.linalg.svd(hankel, full_matrices=False)[0], float(step)


def _pencil(basis: Complexes, step: float, count: int) -> Complexes:
    """Rates from the shift invariance of the signal's subspace (ESPRIT)."""
    shift = np.linalg.lstsq(basis[:-1, :count], basis[1:, :count], rcond=None)[0]
    rates = -np.log(np.linalg.eigvals(shift) + 1e-30 + 0j) / step
    return np.asarray(abs(rates.real) + 1j * rates.imag)


def _amplitudes(t: Reals, C: Complexes, rates: Complexes) -> tuple[Complexes, Complexes, Complexes]:
    """The best G for these rates, the residual, and an orthonormal basis of what they span."""
    matrix = np.vstack([np.exp(-np.outer(t, rates)), _RIDGE * np.eye(len(rates))])
    target = np.concatenate([C, np.zeros(len(rates))])
    Q, R = np.linalg.qr(matrix)
    G = np.linalg.solve(R, Q.conj().T @ target)
    return G, matrix @ G - target, Q


def _refined(t: Reals, C: Complexes, rates: Complexes, limits: tuple[float, float]) -> Complexes:
    """Least squares in ``log kappa`` and ``omega``, with G projected out (Kaufman's Jacobian)."""
    count, (slowest, fastest) = len(rates), limits

    def unpacked(x: Reals) -> Complexes:
        return np.asarray(np.exp(x[:count]) + 1j * x[count:])

    def residual(x: Reals) -> Reals:
        r = _amplitudes(t, C, unpacked(x))[1]
        return np.concatenate([r.real, r.imag])

    def jacobian(x: Reals) -> Reals:
        w = unpacked(x)
        G, _, Q = _amplitudes(t, C, w)
        slope = np.vstack([-t[:, None] * np.exp(-np.outer(t, w)) * G, np.zeros((count, count))])
        slope -= Q @ (Q.conj().T @ slope)
        slope = np.hstack([slope * w.real, 1j * slope])
        return np.vstack([slope.real, slope.imag])

    low = np.repeat([np.log(slowest), -fastest], count)
    high = np.repeat([np.log(fastest), fastest], count)
    start = np.concatenate([np.log(rates.real.clip(min=slowest)), rates.imag]).clip(low, high)
    fit = least_squares(
        residual, start, jacobian, (low, high), x_scale="jac", ftol=1e-6, gtol=1e-14, max_nfev=40
    )
    return unpacked(fit.x)
