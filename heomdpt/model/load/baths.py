"""The baths of a model, from their descriptions and their couplings."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from heomdpt.baths.description import BathDescription, Collected
from heomdpt.baths.exponents import POOR, Exponent, combined, scaled
from heomdpt.baths.lead_parts import Sides, collect_sides
from heomdpt.model.core import Bath, Origin, Side, Symmetry
from heomdpt.model.operators.sparse import Operator
from heomdpt.text.entry import Symbols
from heomdpt.text.limits import MAX_EXPONENTS


class CouplingKind(NamedTuple):
    """All that a bath's exponents depend on of its coupling."""

    hermitian: bool
    vanishes: bool
    is_odd: bool = False
    """Whether it changes the parity of the fermions, so that the bath is a lead."""

    @staticmethod
    def of(coupling: Operator, is_odd: bool = False) -> "CouplingKind":
        return CouplingKind(coupling.hermitian, not len(coupling.values), is_odd)


class Line(NamedTuple):
    """The exponents that couple through one operator."""

    described: int
    """The position of its description."""
    is_partner: bool
    """Whether it is the thermofield partner, which couples through the adjoint."""
    exponents: tuple[Exponent, ...]
    origin: Origin | None = None
    lead: Side | None = None


@dataclass
class ExpandedBaths:
    """All baths at one point. A thermofield partner follows its bath."""

    lines: list[Line] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def model_fields(self, couplings: Sequence[Operator], symmetry: Symmetry) -> dict[str, Any]:
        """The fields of a `Model` that baths decide, given the couplings as described."""
        baths, charges = [], []
        for index, is_partner, exponents, origin, lead in self.lines:
            coupling, c = couplings[index], symmetry.bath_charges[:, index].tolist()
            if is_partner:
                c = [-x % p if p else -x for x, p in zip(c, symmetry.moduli, strict=True)]
            operator = coupling.adjoint if is_partner else coupling.tidied
            baths.append(Bath(operator.array(), exponents, origin, lead=lead))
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
        lines = _lead_lines if coupling.is_odd else _bosonic_lines
        found.lines += lines(index, description, coupling, bath, symbols)
        counted = (x for x in found.lines if not (x.lead and x.is_partner))
        if (count := sum(len(line.exponents) for line in counted)) > MAX_EXPONENTS:
            raise description.entry.error(f"{count} exponents; the limit is {MAX_EXPONENTS}")
        found.notes += [f"baths[{index}]: {note}" for note in description.notes]
        for expansion in (portion.expansion for portion in bath.portions):
            if max(expansion.error, expansion.other_error) > POOR:
                found.warnings.append(f"baths[{index}] is poorly approximated: {expansion.summary}")
            else:
                found.notes.append(f"baths[{index}]: {expansion.summary}")
    return found


def _bosonic_lines(
    index: int, described: BathDescription, kind: CouplingKind, bath: Collected, symbols: Symbols
) -> list[Line]:
    for part in described.parts:
        part.collect(bath, symbols)
    if bath.hermitian and not kind.vanishes:
        bath.given += bath.absorbing
        bath.emitting, bath.absorbing = bath.emitting + bath.absorbing, []
    own = _line(index, described, kind, bath)
    return [own] + [Line(index, True, _acting(bath.absorbing, kind))] * bool(bath.absorbing)


def _lead_lines(
    index: int, described: BathDescription, kind: CouplingKind, bath: Collected, symbols: Symbols
) -> list[Line]:
    sides = Sides(bath, Collected(bath.hermitian, bath.varying))
    for part in described.parts:
        collect_sides(part, sides, symbols)
    for side, other in (sides, sides[::-1]):
        side.emitting = side.emitting or [Exponent(0, e.kappa, -e.omega) for e in other.emitting]
    lines = (_line(index, described, kind, side) for side in sides)
    return [
        line._replace(is_partner=is_filled, lead=Side(f"current_{index}", is_filled))
        for line, is_filled in zip(lines, (False, True), strict=True)
    ]


def _line(index: int, described: BathDescription, kind: CouplingKind, bath: Collected) -> Line:
    if not all(abs(e.G) + e.kappa + abs(e.omega) < 1e150 for e in bath.emitting):
        raise described.entry.error("an exponent has a value above 1e150")
    exponents = _acting(bath.emitting, kind)
    origin = None if kind.vanishes else _origin(bath, exponents, f"baths[{index}]")
    return Line(index, False, exponents, origin)


def _acting(exponents: list[Exponent], kind: CouplingKind) -> tuple[Exponent, ...]:
    """Where the coupling vanishes nothing couples to these modes, as when G is 0."""
    return combined(replace(e, G=0) if kind.vanishes else e for e in exponents)


def _origin(bath: Collected, exponents: tuple[Exponent, ...], name: str) -> Origin | None:
    open_ended = tuple(x for x in bath.portions if x.expansion.continuum)
    exact = [x for x in bath.portions if not x.expansion.continuum]
    given = (*bath.given, *(e for x in exact for e in scaled(x.expansion.exponents, x.scale)))
    return Origin(exponents, name, given, open_ended) if open_ended else None
