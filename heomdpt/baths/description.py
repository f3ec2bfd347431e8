"""A bath's description, the same in a model file and in Python, and its exponents."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heomdpt.baths.exponents import Expansion, Exponent, Portion, scaled
from heomdpt.baths.samples import CORRELATION, DENSITY, read_samples
from heomdpt.baths.thermal import Brownian, Drude, expand
from heomdpt.errors import InputError
from heomdpt.text.entry import Entry, Symbols
from heomdpt.text.header import Function
from heomdpt.text.limits import MAX_FITTED, MAX_TERMS

TOLERANCE = 1e-3


@dataclass
class Collected:
    """What the parts of one bath add up to."""

    hermitian: bool
    varying: frozenset[str]
    """The symbols that change within a study."""
    emitting: list[Exponent] = field(default_factory=list)
    absorbing: list[Exponent] = field(default_factory=list)
    """The exponents of the thermofield partner, which couples through ``L†``."""
    portions: list[Portion] = field(default_factory=list)
    """The parts that were expanded or fitted."""
    given: list[Exponent] = field(default_factory=list)
    """Those of `emitting` that belong to no portion."""

    def add(self, expansion: Expansion, scale: float = 1, is_fixed: bool = False) -> None:
        self.emitting += scaled(expansion.exponents, scale)
        self.portions.append(Portion(expansion, scale, is_fixed))

    def require_hermitian(self, entry: Entry) -> None:
        if not self.hermitian:
            raise entry.error(
                "this thermal bath is defined for a Hermitian coupling, such as Sx or a + dag(a); "
                "for another give exponents with an occupation"
            )


class Part(ABC):
    """One kind of bath. Its keys are checked when it is read, its values at each point."""

    def __init__(self, entry: Entry, required: Sequence[str], optional: Sequence[str]) -> None:
        self.entry = entry
        self.fields = entry.fields(required, optional)
        if "terms" in self.fields and "tolerance" in self.fields:
            raise self.fields["tolerance"].error("give either terms or tolerance, not both")

    @abstractmethod
    def collect(self, bath: Collected, symbols: Symbols) -> None:
        """Add this part's exponents."""

    @property
    def is_fixed(self) -> bool:
        """Whether the user chose its accuracy, so that the solver keeps its exponents."""
        return "terms" in self.fields or "tolerance" in self.fields

    def accuracy(self, symbols: Symbols, low: int, high: int) -> tuple[int | None, float]:
        terms, tolerance = self.fields.get("terms"), self.fields.get("tolerance")
        return (
            terms.whole(symbols, low, high) if terms else None,
            tolerance.positive(symbols) if tolerance else TOLERANCE,
        )


class GivenExponent(Part):
    def __init__(self, entry: Entry) -> None:
        super().__init__(entry, ["G", "kappa"], ["omega", "occupation"])

    def collect(self, bath: Collected, symbols: Symbols) -> None:
        fields = self.fields
        G, kappa = fields["G"].number(symbols), fields["kappa"].positive(symbols)
        omega = fields["omega"].real(symbols) if "omega" in fields else 0.0
        n = fields["occupation"].positive(symbols, or_zero=True) if "occupation" in fields else 0
        if n and abs(G.imag) > 1e-14 * abs(G.real):
            raise fields["G"].error(f"G is {G:g}, but a mode with an occupation has a real G")
        bath.emitting.append(Exponent(G * (n + 1), kappa, omega))
        bath.given.append(bath.emitting[-1])
        # An empty partner only enlarges the hierarchy, but a sweep keeps its modes' numbers.
        if n or ("occupation" in fields and bath.varying & set(fields["occupation"].node.names())):
            bath.absorbing.append(Exponent(G * n, kappa, -omega))


class Thermal(Part):
    """A spectral density with a known expansion, which is made at unit strength and scaled."""

    def add(self, bath: Collected, symbols: Symbols, unit: Drude | Brownian, scale: float) -> None:
        bath.require_hermitian(self.entry)
        accuracy = self.accuracy(symbols, 0, MAX_TERMS)
        with self.entry.blamed():
            try:
                with np.errstate(over="raise", divide="raise", invalid="raise"):
                    bath.add(expand(unit, *accuracy), scale, self.is_fixed)
            except ArithmeticError:
                raise InputError("the expansion is not finite for these values") from None


class DrudePart(Thermal):
    def __init__(self, entry: Entry) -> None:
        super().__init__(entry, ["reorganization", "cutoff", "temperature"], ["terms", "tolerance"])

    def collect(self, bath: Collected, symbols: Symbols) -> None:
        cutoff, T = (self.fields[key].positive(symbols) for key in ("cutoff", "temperature"))
        scale = self.fields["reorganization"].positive(symbols, or_zero=True)
        self.add(bath, symbols, Drude(1, cutoff, T), scale)


class BrownianPart(Thermal):
    def __init__(self, entry: Entry) -> None:
        required = ["strength", "damping", "frequency", "temperature"]
        super().__init__(entry, required, ["terms", "tolerance"])

    def collect(self, bath: Collected, symbols: Symbols) -> None:
        keys = ("damping", "frequency", "temperature")
        damping, frequency, T = (self.fields[key].positive(symbols) for key in keys)
        strength = self.fields["strength"].real(symbols)
        self.add(bath, symbols, Brownian(1, damping, frequency, T), strength * strength)


class Tabulated(Part):
    """A table, read at once so that a model's fingerprint covers it, and fitted when needed."""

    def __init__(self, entry: Entry, required: list[str], function: Function) -> None:
        super().__init__(entry, ["table", *required], ["terms", "tolerance"])
        samples = read_samples(self.fields["table"], function)
        self.x, self.y, self.digest, self.note = samples.x, samples.y, samples.digest, samples.note

    def fitted(self, key: tuple[Any, ...], fit: Callable[[], Expansion]) -> Expansion:
        with self.entry.blamed():
            return remembered_fit((type(self), self.digest, *key), fit)


_FITS: dict[tuple[Any, ...], Expansion] = {}


def remembered_fit(key: tuple[Any, ...], fit: Callable[[], Expansion]) -> Expansion:
    """Fit once a process, however many points share the bath."""
    if key not in _FITS:
        from threadpoolctl import threadpool_limits

        # One thread makes the fit the same in every process, and is faster at this size.
        with threadpool_limits(1):
            _FITS[key] = fit()
    return _FITS[key]


class Correlation(Tabulated):
    def __init__(self, entry: Entry) -> None:
        super().__init__(entry, [], CORRELATION)

    def collect(self, bath: Collected, symbols: Symbols) -> None:
        from heomdpt.baths.fitting import fit_correlation

        accuracy = self.accuracy(symbols, 1, MAX_FITTED)
        fit = self.fitted(accuracy, lambda: fit_correlation(self.x, self.y, *accuracy))
        bath.add(fit, is_fixed=self.is_fixed)


class SpectralDensity(Tabulated):
    def __init__(self, entry: Entry) -> None:
        super().__init__(entry, ["temperature"], DENSITY)

    def collect(self, bath: Collected, symbols: Symbols) -> None:
        from heomdpt.baths.fitting import fit_spectrum, thermal_spectrum

        T = self.fields["temperature"].positive(symbols, or_zero=True)
        if T:
            bath.require_hermitian(self.entry)
        accuracy = self.accuracy(symbols, 1, MAX_FITTED)

        def fit() -> Expansion:
            return fit_spectrum(thermal_spectrum(self.x, self.y.real, T), self.x[-1], *accuracy)

        bath.add(self.fitted((T, *accuracy), fit), is_fixed=self.is_fixed)


KINDS: dict[str, Callable[[Entry], Part]] = {
    "exponents": GivenExponent,
    "drude": DrudePart,
    "brownian": BrownianPart,
    "correlation": Correlation,
    "spectral_density": SpectralDensity,
}


class BathDescription:
    """A coupling and the parts whose correlation functions add up."""

    def __init__(self, entry: Entry, kinds: dict[str, Callable[[Entry], Part]] = KINDS) -> None:
        fields = entry.fields(["coupling"], list(kinds))
        self.entry = entry
        self.coupling = fields.pop("coupling")
        self.parts = [kinds[k](item) for k in kinds if k in fields for item in fields[k].items()]
        self.kinds = frozenset(kind for kind in kinds if kind in fields)
        if not self.parts:
            raise entry.error(f"the bath needs one of {', '.join(kinds)}")

    def traits(self, symbols: Symbols) -> frozenset[str]:
        """Its kinds, and ``other_unit`` if a rate that is given is far from 1."""
        given = (part for part in self.parts if isinstance(part, GivenExponent))
        is_usual = all(1e-2 < part.fields["kappa"].positive(symbols) < 1e3 for part in given)
        return self.kinds if is_usual else self.kinds | {"other_unit"}

    @property
    def notes(self) -> list[str]:
        """How its tables were read."""
        return [part.note for part in self.parts if isinstance(part, Tabulated) and part.note]

    def expressions(self) -> Iterator[Entry]:
        """The entries that are numbers or expressions of numbers."""
        return (e for part in self.parts for key, e in part.fields.items() if key != "table")
