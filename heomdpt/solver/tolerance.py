"""How large an error a request allows in each value of a result.

A ``tolerance`` that is given is absolute. The default has no unit:

    an observable      1e-4 max(|value|, the step between the operator's eigenvalues)
    an eigenvalue      1e-4 kappa, but from 1e-4 to 2e-3 of its own decay rate
    an emission        1e-4 max(|value|, a hundredth of the largest value)

where ``kappa`` is the slowest rate of the baths. A mode past the gap that is as fast as the rates
of an expansion may be the expansion's own, and is allowed 1e-2 of its rate.
"""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from heomdpt.data.request import DEFAULT_TOLERANCE, Request
from heomdpt.data.result import Result, Spectrum
from heomdpt.model.core import Bath, Model, yardstick

_LEADING_DIGITS = 2e-3
_GUESSED = 1e-2


@dataclass(frozen=True)
class SharedRequest(Request):
    """A request for one truncation among several, which may use a share of the tolerance."""

    share: float = 1.0


def shared(request: Request, share: float) -> Request:
    """The same request with ``share`` times its tolerance."""
    asked = {field.name: getattr(request, field.name) for field in fields(Request)}
    return SharedRequest(**asked, share=share)


def allowed_in_spectrum(spectrum: Spectrum, model: Model, request: Request) -> NDArray[np.float64]:
    """The error that each eigenvalue may have."""
    rates = abs(spectrum.eigenvalues.real)
    if request.tolerance is not None:
        return np.full(len(rates), _share(request) * request.tolerance)
    kappa = min(map(_slowest_rate, model.baths), default=0.0)
    allowed = np.clip(DEFAULT_TOLERANCE * kappa, DEFAULT_TOLERANCE * rates, _LEADING_DIGITS * rates)
    guessed_rate = min((bath.guessed_rate for bath in model.baths), default=np.inf)
    gap = rates[rates > 1e-9 * rates.max(initial=0)].min(initial=np.inf)
    is_loose = may_be_guessed(spectrum.eigenvalues, guessed_rate) & (rates > 1.001 * gap)
    allowed = np.where(is_loose, _GUESSED * rates, allowed)
    # No truncation makes a rate better known than the eigensolver finds it.
    largest = abs(spectrum.eigenvalues).max(initial=kappa)
    rounding = 100 * spectrum.residuals.max(initial=0) + 1e-11 * largest
    return np.asarray(np.maximum(_share(request) * allowed, rounding))


def may_be_guessed(values: NDArray[np.complex128], guessed_rate: float) -> NDArray[np.bool_]:
    """The eigenvalues that are fast enough to belong to an expansion with this slowest rate."""
    return np.asarray(-values.real > guessed_rate / 2)


def _slowest_rate(bath: Bath) -> float:
    """An expansion gets ever slower and weaker terms as it improves, so there it is a mean."""
    G, kappa = np.array([(abs(e.G), e.kappa) for e in bath.exponents]).T
    return float(G.sum() / (G / kappa).sum() if bath.origin and G.any() else kappa.min())


def allowed_in_observable(value: complex, operator: csr_array, request: Request) -> float:
    """The error that an expectation value may have."""
    if request.tolerance is not None:
        return _share(request) * request.tolerance
    return _share(request) * DEFAULT_TOLERANCE * size_of(value, operator)


def allowed_in_emission(values: NDArray[np.float64], request: Request) -> NDArray[np.float64]:
    """The error that a power spectrum may have at each frequency."""
    if request.tolerance is not None:
        return np.full(len(values), _share(request) * request.tolerance)
    sizes = np.maximum(abs(values), 0.01 * abs(values).max())
    return np.asarray(_share(request) * DEFAULT_TOLERANCE * sizes)


def size_of(value: complex, operator: csr_array) -> float:
    """What an expectation value's error is to be compared with, also where the value is 0."""
    entries = abs(operator.data[operator.data != 0])
    if not len(entries):
        return 1.0
    return float(max(abs(value), entries.min(), 2 * entries.max() / max(operator.shape[0] - 1, 1)))


def excess(result: Result, model: Model, request: Request) -> float:
    """The largest ratio of an error to what is allowed: infinite if an error is not known."""
    ratios = [
        result.observable_errors.get(name, np.nan)
        / allowed_in_observable(value, yardstick(model, name), request)
        for name, value in result.observables.items()
    ]
    for sector, spectrum in result.sectors.items():
        allowed = allowed_in_spectrum(spectrum, model, request)
        # The steady state's eigenvalue is 0 at every truncation.
        first = int(sector == 0)
        ratios += list(spectrum.errors[first:] / allowed[first:])
    return float(np.nan_to_num(ratios, nan=np.inf, posinf=np.inf).max(initial=0))


def in_words(request: Request) -> str:
    """The tolerance, for a message."""
    return "the default tolerance" if request.tolerance is None else f"{request.tolerance:g}"


def _share(request: Request) -> float:
    return request.share if isinstance(request, SharedRequest) else 1.0
