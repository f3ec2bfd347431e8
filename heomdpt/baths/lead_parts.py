"""What a fermionic bath is described by: ``lead``, exponents, or one of QuTiP's environments."""

from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from heomdpt.baths.description import Collected, GivenExponent, Part
from heomdpt.baths.exponents import Exponent
from heomdpt.baths.leads import Lorentzian, expand
from heomdpt.errors import InputError
from heomdpt.text.entry import Entry, Symbols
from heomdpt.text.limits import MAX_TERMS


class Sides(NamedTuple):
    """What the parts of one lead add up to. Of each side, only ``emitting`` is used."""

    empty: Collected
    filled: Collected


class FermionicPart(Part):
    """A part that only a lead can have."""

    def collect(self, bath: Collected, symbols: Symbols) -> None:
        raise self.entry.error(
            "a lead exchanges single fermions, but this coupling is bosonic: couple it to an "
            "operator that is odd in the fermions, such as d with {d: fermion} under space"
        )

    @abstractmethod
    def collect_sides(self, sides: Sides, symbols: Symbols) -> None:
        """Add this part's exponents."""


class LeadPart(FermionicPart):
    def __init__(self, entry: Entry) -> None:
        optional = ["chemical_potential", "center", "terms", "tolerance"]
        super().__init__(entry, ["rate", "width", "temperature"], optional)

    def collect_sides(self, sides: Sides, symbols: Symbols) -> None:
        fields = self.fields
        rate, T = (fields[key].positive(symbols, or_zero=True) for key in ("rate", "temperature"))
        mu = fields["chemical_potential"].real(symbols) if "chemical_potential" in fields else 0.0
        center = fields["center"].real(symbols) if "center" in fields else mu
        lead = Lorentzian(rate, fields["width"].positive(symbols), center, mu, T)
        accuracy = self.accuracy(symbols, 0, MAX_TERMS)
        with self.entry.blamed():
            try:
                with np.errstate(over="raise", divide="raise", invalid="raise"):
                    expansions = expand(lead, *accuracy)
            except (ArithmeticError, np.linalg.LinAlgError):
                raise InputError("the expansion is not finite for these values") from None
        for side, expansion in zip(sides, expansions, strict=True):
            side.add(expansion, is_fixed=self.is_fixed)


class FilledExponent(FermionicPart):
    """A term of ``<B†(t) B>``."""

    def __init__(self, entry: Entry) -> None:
        super().__init__(entry, ["G", "kappa"], ["omega"])

    def collect_sides(self, sides: Sides, symbols: Symbols) -> None:
        _give(sides.filled, _exponent(self, symbols))


class FermionicEnvironment(FermionicPart):
    """QuTiP's. Exponents are taken as they are, and a Lorentzian density is expanded."""

    def __init__(self, entry: Entry) -> None:
        self.entry, self.fields = entry, {}

    def collect_sides(self, sides: Sides, symbols: Symbols) -> None:
        entry, environment = self.entry, self.entry.value
        if hasattr(environment, "exponents"):
            # QuTiP fills up the shorter of its two lists with terms that are 0 in all.
            for index, x in enumerate(x for x in environment.exponents if x.ck or x.vk):
                rate = complex(x.vk)
                term = {"G": complex(x.ck), "kappa": rate.real, "omega": rate.imag}
                exponent = _exponent(FilledExponent(entry.child(index, term)), symbols)
                _give(sides.filled if x.type.name == "+" else sides.empty, exponent)
        elif all(hasattr(environment, name) for name in _LORENTZIAN.values()):
            values = {key: getattr(environment, name) for key, name in _LORENTZIAN.items()}
            LeadPart(Entry(entry.document, entry.keys, values)).collect_sides(sides, symbols)
        else:
            raise entry.error(
                f"{type(environment).__name__} has no known expansion: give its exponents in an "
                "ExponentialFermionicEnvironment"
            )


_LORENTZIAN = {
    "rate": "gamma",
    "width": "W",
    "center": "omega0",
    "chemical_potential": "mu",
    "temperature": "T",
}

LEAD_KINDS: dict[str, Callable[[Entry], Part]] = {"lead": LeadPart, "filled": FilledExponent}


def is_fermionic_environment(value: object) -> bool:
    """Whether this is one of QuTiP's fermionic environments, or of its older bath classes."""
    exponents = getattr(value, "exponents", None) or ()
    is_listed = any(getattr(x, "fermionic", False) for x in exponents)
    return is_listed or hasattr(value, "correlation_function_plus")


def collect_sides(part: Part, sides: Sides, symbols: Symbols) -> None:
    """Add a part of a bath whose coupling is odd in the fermions."""
    if isinstance(part, FermionicPart):
        part.collect_sides(sides, symbols)
    elif isinstance(part, GivenExponent):
        _collect_mode(part, sides, symbols)
    else:
        raise part.entry.error(
            "this bath is bosonic, but its coupling is odd in the fermions: couple it to an even "
            "operator, such as dag(d)*d, or describe a lead"
        )


def _collect_mode(part: GivenExponent, sides: Sides, symbols: Symbols) -> None:
    """A damped fermionic mode, which is filled with the probability ``occupation``."""
    mode, occupation = _exponent(part, symbols), part.fields.get("occupation")
    n = occupation.positive(symbols, or_zero=True) if occupation else 0.0
    if occupation and n > 1:
        raise occupation.error(f"a fermionic mode holds from 0 to 1 particles, not {n:g}")
    if n and abs(mode.G.imag) > 1e-14 * abs(mode.G.real):
        raise part.fields["G"].error(f"G is {mode.G:g}, but a mode with an occupation has a real G")
    _give(sides.empty, Exponent(mode.G * (1 - n), mode.kappa, mode.omega))
    _give(sides.filled, Exponent(mode.G * n, mode.kappa, -mode.omega))


def _exponent(part: Part, symbols: Symbols) -> Exponent:
    fields = part.fields
    omega = fields["omega"].real(symbols) if "omega" in fields else 0.0
    return Exponent(fields["G"].number(symbols), fields["kappa"].positive(symbols), omega)


def _give(side: Collected, exponent: Exponent) -> None:
    side.emitting.append(exponent)
    side.given.append(exponent)
