"""The ``space`` of a model: its spins, Fock modes and fermions, and their sizes at one point."""

import math
import re
from collections.abc import Mapping

from heomdpt.model.operators.algebra import Algebra, algebra_of
from heomdpt.model.terms import Factor, letters_of
from heomdpt.text.entry import Entry, Symbols
from heomdpt.text.limits import MAX_DIMENSION, MAX_FACTORS

_FIRST_LEVELS = (10, 6, 4, 3)
"""What ``fock: auto`` starts from, with one such mode, with two, and so on."""


def check_name(name: str, entry: Entry) -> None:
    """Refuse a name that an expression could not hold."""
    if not re.fullmatch(r"[^\W\d]\w{0,99}", name) or set(name) & set("²³"):
        raise entry.error("a name must start with a letter and hold only letters, digits and _")


class Space:
    """The factors of the tensor product, in order."""

    def __init__(self, entry: Entry) -> None:
        self.entry = entry
        self.factors: list[tuple[str, str, Entry]] = []
        self.symbols: dict[str, Entry] = {}
        """Each operator's name, and the factor that brings it."""
        for name, factor in entry.named("{S: {spin: N/2}, a: {fock: 10}}").items():
            check_name(name, factor)
            kinds = _kinds(name, factor)
            if len(kinds) != 1:
                raise factor.error(
                    "give either spin, as in {spin: N/2}, or fock, as in {fock: 10}, or spins, as "
                    "in {spins: N}, or the word fermion"
                )
            ((kind, size),) = kinds.items()
            self.factors.append((name, kind, size))
            for symbol in letters_of(name, kind):
                if symbol in self.symbols:
                    raise factor.error(f"{symbol} is already an operator; rename {name}")
                self.symbols[symbol] = factor
        if not 1 <= len(self.factors) <= MAX_FACTORS:
            raise entry.error(f"name from 1 to {MAX_FACTORS} spins and Fock modes")
        self.automatic = frozenset(
            name
            for name, kind, size in self.factors
            if kind == "fock" and str(size.value).strip().lower() == "auto"
        )
        """The modes with ``fock: auto``."""

    def sized(
        self, symbols: Symbols, levels: Mapping[str, int] | None = None
    ) -> tuple[Factor, ...]:
        """The factors, with these numbers of levels, or else the sizes that the numbers give."""
        first = _FIRST_LEVELS[min(len(self.automatic), len(_FIRST_LEVELS)) - 1]
        sizes = dict.fromkeys(self.automatic, first) | dict(levels or {})
        return tuple(
            Factor(name, kind, sizes.get(name) or _size(kind, size, symbols))
            for name, kind, size in self.factors
        )

    def of_kind(self, kind: str) -> list[str]:
        """The names of these factors."""
        return [name for name, own, _ in self.factors if own == kind]

    def algebra(
        self, symbols: Symbols, limit: int = MAX_DIMENSION, levels: Mapping[str, int] | None = None
    ) -> Algebra:
        """The operators as matrices."""
        factors = self.sized(symbols, levels)
        sizes = [factor.size for factor in factors]
        if math.prod(sizes) > limit:
            shown = " x ".join(f"{size:.6g}" for size in sizes)
            raise self.entry.error(f"{shown} basis states are past the limit of {limit}")
        return algebra_of(factors)


def _kinds(name: str, factor: Entry) -> dict[str, Entry]:
    if isinstance(factor.value, str) and factor.value.strip().lower() == "fermion":
        return {"fermion": factor.child("fermion", 2)}
    if "fermi" in str(factor.value).lower():
        raise factor.error(f"write {name}: fermion, with one name for each level and spin")
    return factor.fields([], ["spin", "spins", "fock"])


def _size(kind: str, entry: Entry, symbols: Symbols) -> int:
    if kind == "spins":
        return (entry.whole(symbols, 1, 2**52) + 2) ** 2 // 4
    value = entry.real(symbols)
    size = min(2 * value + 1 if kind == "spin" else value, 1e300)
    if size < 1 - 1e-9 or abs(size - round(size)) > 1e-9 + 1e-14 * size:
        raise entry.error(
            f"the spin is {value:.10g}: give a multiple of 1/2, from 0 up"
            if kind == "spin"
            else f"there are {value:.10g} levels: give a whole number from 1 up; ceil() rounds"
        )
    return round(size)
