"""The baths of a model, from their descriptions and their couplings."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from heomdpt.baths.description import BathDescription, Collected
from heomdpt.baths.exponents import POOR, Exponent, combined, scaled
from heomdpt.model.core import Bath, Origin, Symmetry
from heomdpt.model.operators.sparse import Operator
from heomdpt.text.entry import Symbols
from heomdpt.text.limits import MAX_EXPONENTS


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
    origin: Origin | None = None


@dataclass
class ExpandedBaths:
    """All baths at one point. A thermofield partner follows its bath."""

    lines: list[Line] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def model_fields(self, couplings: Sequence[Operator], symmetry: Symmetry) -> dict[str, Any]:
        """The fields of a `Model` that baths decide, given the couplings as described."""
        baths, charges = [], []
        for index, is_partner, exponents, origin in self.lines:
            coupling, c = couplings[index], symmetry.bath_charges[:, index].tolist()
            if is_partner:
                c = [-x % p if p else -x for x, p in zip(c, symmetry.moduli, strict=True)]
            operator = coupling.adjoint if is_partner else coupling.tidied
            baths.append(Bath(operator.array(), exponents, origin))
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
            bath.given += bath.absorbing
            bath.emitting, bath.absorbing = bath.emitting + bath.absorbing, []
        emitting = combined(bath.emitting)
        origin = None if coupling.vanishes else _origin(bath, emitting, f"baths[{index}]")
        found.lines.append(Line(index, False, emitting, origin))
        if bath.absorbing:
            found.lines.append(Line(index, True, combined(bath.absorbing)))
        if (count := sum(len(line.exponents) for line in found.lines)) > MAX_EXPONENTS:
            raise description.entry.error(f"{count} exponents; the limit is {MAX_EXPONENTS}")
        found.notes += [f"baths[{index}]: {note}" for note in description.notes]
        for expansion in (portion.expansion for portion in bath.portions):
            if max(expansion.error, expansion.other_error) > POOR:
                found.warnings.append(f"baths[{index}] is poorly approximated: {expansion.summary}")
            else:
                found.notes.append(f"baths[{index}]: {expansion.summary}")
    return found


def _origin(bath: Collected, exponents: tuple[Exponent, ...], name: str) -> Origin | None:
    open_ended = tuple(x for x in bath.portions if x.expansion.continuum)
    exact = [x for x in bath.portions if not x.expansion.continuum]
    given = (*bath.given, *(e for x in exact for e in scaled(x.expansion.exponents, x.scale)))
    return Origin(exponents, name, given, open_ended) if open_ended else None
