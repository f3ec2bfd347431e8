"""QuTiP's bosonic environments as baths. They are known by their attributes: QuTiP is optional."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from heomdpt.baths.description import (
    TOLERANCE,
    BrownianPart,
    Collected,
    DrudePart,
    GivenExponent,
    Part,
    remembered_fit,
)
from heomdpt.baths.exponents import Expansion, Reals
from heomdpt.errors import InputError
from heomdpt.text.entry import Entry, Symbols

_NAMED: dict[str, tuple[Callable[[Entry], Part], dict[str, str]]] = {
    "DrudeLorentzEnvironment": (DrudePart, {"reorganization": "lam", "cutoff": "gamma"}),
    "UnderDampedEnvironment": (
        BrownianPart,
        {"strength": "lam", "damping": "gamma", "frequency": "w0"},
    ),
}


def is_environment(value: object) -> bool:
    """Whether this is a bosonic environment."""
    return hasattr(value, "correlation_function") and hasattr(value, "power_spectrum")


class Environment(Part):
    """Exponents are taken as they are, the two standard densities expanded, and others fitted."""

    def __init__(self, entry: Entry) -> None:
        if not is_environment(entry.value):
            raise entry.error(f"expected a bosonic environment, not {type(entry.value).__name__}")
        self.entry, self.fields = entry, {}

    def collect(self, bath: Collected, symbols: Symbols) -> None:
        entry, environment = self.entry, self.entry.value
        if hasattr(environment, "exponents"):
            for index, exponent in enumerate(environment.exponents):
                rate = complex(exponent.exponent)
                mode = {"G": complex(exponent.coefficient), "kappa": rate.real, "omega": rate.imag}
                GivenExponent(entry.child(index, mode)).collect(bath, symbols)
            return
        if environment.T:
            bath.require_hermitian(entry)
        if type(environment).__name__ in _NAMED:
            kind, attributes = _NAMED[type(environment).__name__]
            values = {key: getattr(environment, name) for key, name in attributes.items()}
            values["temperature"] = environment.T
            kind(Entry(entry.document, entry.keys, values)).collect(bath, symbols)
            return
        try:
            with np.errstate(all="ignore"):
                bath.add(_fitted(environment))
        except ValueError as error:
            raise entry.error(
                f"{error}. Or choose the exponents yourself, with the environment's approximate()"
            ) from None


def _fitted(environment: Any) -> Expansion:
    from heomdpt.baths.fitting import fit_correlation, fit_spectrum

    if getattr(environment, "tMax", None):
        t = np.linspace(0, environment.tMax, 4001)
        C = np.asarray(environment.correlation_function(t), complex)
        if not np.isfinite(C).all():
            raise InputError("the correlation function is not finite")
        key = (t[-1], C.tobytes())
        return remembered_fit(key, lambda: fit_correlation(t, C, None, TOLERANCE))
    spectrum = _PowerSpectrum(environment)
    reach = getattr(environment, "wMax", None) or _reach(spectrum)
    key = (reach, spectrum(np.linspace(-reach, reach, 4000)).tobytes())
    return remembered_fit(key, lambda: fit_spectrum(spectrum, reach, None, TOLERANCE))


@dataclass(frozen=True, eq=False)
class _PowerSpectrum:
    """QuTiP's Bose function is ``1 / (exp(w/T) - 1)``, which loses all digits near 0."""

    environment: Any

    def __call__(self, w: Reals) -> Reals:
        least = 1e-8 * (self.environment.T or 0)
        with np.errstate(all="ignore"):
            return np.asarray(self.environment.power_spectrum(np.copysign(abs(w).clip(least), w)))


def _reach(spectrum: Callable[[Any], Any]) -> float:
    """The frequency beyond which the spectrum adds nothing to the correlation function."""
    w = np.geomspace(1e-24, 1e24, 4001)
    weight = w * np.nan_to_num(abs(spectrum(w)) + abs(spectrum(-w)))
    if not weight.any():
        raise InputError("the spectrum is 0 everywhere; to sweep its strength, scale the coupling")
    last = np.flatnonzero(weight > 1e-6 * weight.max())[-1]
    if last == len(w) - 1:
        raise InputError("the spectrum does not decay at high frequencies")
    return float(w[last + 1])
