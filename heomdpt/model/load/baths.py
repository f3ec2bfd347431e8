"""The baths of a model, from their descriptions and their couplings."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from heomdpt.baths.description import BathDescription, Collected
from heomdpt.baths.exponents import Exponent, combined
from heomdpt.model.core import Bath, Symmetry
from heomdpt.model.operators.sparse import Operator
from heomdpt.text.entry import Symbols
from heomdpt.text.limits import MAX_EXPONENTS

POOR = 0.05
"""The relative error of an expansion from which its note becomes a warning."""


class CouplingKind(NamedTuple):
    """All that a bath's exponents depend on of its coupling."""

    hermitian: bool
    vanishes: bool

    @staticmethod
    def of(coupling: Operator) -> "CouplingKind":
        return CouplingKind(coupling.hermitian, not len(coupling.values))


class Line(NamedTuple):
    """The exponents that couple through one operator."""

    described: int
    """The position of its description."""
    is_partner: bool
    """Whether it is the thermofield partner, which couples through the adjoint."""
    exponents: tuple[Exponent, ...]


@dataclass
class ExpandedBaths:
    """All baths at one point. A thermofield partner follows its bath."""

    lines: list[Line] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def model_fields(self, couplings: Sequence[Operator], symmetry: Symmetry) -> dict[str, Any]:
        """The fields of a `Model` that baths decide, given the couplings as described."""
        baths, charges = [], []
        for index, is_partner, exponents in self.lines:
            coupling, c = couplings[index], symmetry.bath_charges[:, index].tolist()
            if is_partner:
                c = [-x % p if p else -x for x, p in zip(c, symmetry.moduli, strict=True)]
            operator = coupling.adjoint if is_partner else coupling.tidied
            baths.append(Bath(operator.array(), exponents))
            charges.append(c)
        bath_charges = np.array(charges, np.int64).reshape(len(baths), len(symmetry.moduli)).T
        return {
            "baths": tuple(baths),
            "symmetry": replace(symmetry, bath_charges=bath_charges),
            "notes": tuple(self.notes),
            "warnings": tuple(self.warnings),
        }


def expand_baths(
    descriptions: Sequence[BathDescription],
    couplings: Sequence[CouplingKind],
    symbols: Symbols,
    varying: frozenset[str] = frozenset(),
) -> ExpandedBaths:
    """The exponents of each bath, with these values of the symbols."""
    found = ExpandedBaths()
    for index, (description, coupling) in enumerate(zip(descriptions, couplings, strict=True)):
        bath = Collected(coupling.hermitian, varying)
        for part in description.parts:
            part.collect(bath, symbols)
        if not all(abs(e.G) + e.kappa + abs(e.omega) < 1e150 for e in bath.emitting):
            raise description.entry.error("an exponent has a value above 1e150")
        if coupling.vanishes:
            # Nothing couples to these modes, as when G is 0.
            for exponents in (bath.emitting, bath.absorbing):
                exponents[:] = [replace(e, G=0) for e in exponents]
        elif bath.hermitian:
            bath.emitting, bath.absorbing = bath.emitting + bath.absorbing, []
        found.lines.append(Line(index, False, combined(bath.emitting)))
        if bath.absorbing:
            found.lines.append(Line(index, True, combined(bath.absorbing)))
        if (count := sum(len(line.exponents) for line in found.lines)) > MAX_EXPONENTS:
            raise description.entry.error(f"{count} exponents; the limit is {MAX_EXPONENTS}")
        found.notes += [f"baths[{index}]: {note}" for note in description.notes]
        for expansion in bath.expansions:
            if max(expansion.error, expansion.other_error) > POOR:
                found.warnings.append(f"baths[{index}] is poorly approximated: {expansion.summary}")
            else:
                found.notes.append(f"baths[{index}]: {expansion.summary}")
    return found
