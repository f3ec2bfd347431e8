"""A model file's expressions, multiplied out into terms."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from heomdpt.errors import InputError
from heomdpt.model.load.baths import CouplingKind, ExpandedBaths
from heomdpt.model.terms import (
    BathTerms,
    Expander,
    Factor,
    NoTermsError,
    Polynomial,
    Terms,
    adjoint,
    combined,
    letters_of,
)
from heomdpt.text.entry import Entry, Symbols


class Expanded:
    """A file's operators as polynomials, at one point of any size."""

    def __init__(
        self, factors: tuple[Factor, ...], numbers: Symbols, abbreviations: Mapping[str, Entry]
    ) -> None:
        if any(factor.kind == "fermion" for factor in factors):
            raise NoTermsError("it has fermions, which have no classical variables")
        self._factors = factors
        self._symbols: dict[str, Any] = dict(numbers)
        for name, kind, _ in factors:
            self._symbols |= letters_of(name, kind)
        self._failures: dict[str, NoTermsError] = {}
        for name, entry in abbreviations.items():
            try:
                self._symbols[name] = self._polynomial(entry)
            except NoTermsError as error:  # It may serve an observable alone.
                self._failures[name] = error

    def read(
        self,
        hamiltonian: Sequence[Entry],
        couplings: Sequence[Entry],
        channels: Sequence[Entry],
        observables: Mapping[str, Entry],
        each: Sequence[Polynomial] = (),
    ) -> "Expanded":
        """Expand these entries. Only an observable may fail to be a polynomial."""
        self._hamiltonian = combined((1, self._polynomial(entry)) for entry in hamiltonian)
        self._couplings = [self._polynomial(entry) for entry in couplings]
        self._channels = tuple(self._polynomial(entry) for entry in channels)
        self._each, self._observables = tuple(each), {}
        for name, entry in observables.items():
            with suppress(NoTermsError):
                self._observables[name] = self._polynomial(entry)
        return self

    @property
    def kinds(self) -> list[CouplingKind]:
        """What the couplings are like in a large space."""
        skews = (combined([(1, L), (-1, adjoint(L))]) for L in self._couplings)
        return [CouplingKind(not x, not L) for x, L in zip(skews, self._couplings, strict=True)]

    def terms(self, baths: ExpandedBaths) -> Terms:
        """The model's terms, with these exponents."""
        lines = tuple(
            BathTerms(adjoint(self._couplings[i]) if is_partner else self._couplings[i], exponents)
            for i, is_partner, exponents, *_ in baths.lines
        )
        operators = self._hamiltonian, lines, self._channels, self._observables, self._each
        return Terms(self._factors, *operators)

    def _polynomial(self, entry: Entry) -> Polynomial:
        for name in self._failures.keys() & entry.node.names():
            raise self._failures[name]
        try:
            return Expander().polynomial(entry.node, self._symbols)
        except InputError as error:
            raise type(error)(entry.error(error)) from None
