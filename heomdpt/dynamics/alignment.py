"""The models of several couplings, written with one set of indices.

The hierarchy's matrices hold the baths' memory, and must keep their meaning when g changes. So a
bath whose strength follows g is written as one bath with a weaker coupling operator, and a lead
whose bias follows g as one lead with all its energies moved.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from heomdpt.baths.exponents import Approximant, Band, Complexes, Continuum, Exponent, Reals
from heomdpt.errors import InputError
from heomdpt.hierarchy.indices import slots_of
from heomdpt.model import terms
from heomdpt.model.continua import Liberties, Refinement, Rungs, refined
from heomdpt.model.core import Bath, Model

_FAINT = 1e-12
"""Stands for a coupling of 0, which would lose its kind and its charge."""


def finite_models(
    models: Sequence[Model], rungs: Rungs, liberties: Liberties
) -> tuple[list[Model], Refinement]:
    """The models of some couplings with one set of indices, and how the first was refined."""
    models = _aligned(models) if len(models) > 1 else list(models)
    found = [refined(model, rungs, liberties, models[0]) for model in models]
    finite = [x.model for x in found]
    shapes = {tuple((x.kind, x.bath, x.cost) for x in slots_of(model)) for model in finite}
    if len(shapes) > 1:
        raise InputError("the baths have other indices at each g: let g change their strength only")
    if not all(model.terms for model in finite):
        finite = [replace(model) for model in finite]
    return finite, found[0]


def smooth(liberties: Liberties, model: Model) -> Liberties:
    """Without the terminators that are no polynomials in g, for a drive."""
    has_leads = any(bath.lead for bath in model.baths)
    return liberties._replace(drop_terms=False, grade=liberties.grade and not has_leads)


def _aligned(models: Sequence[Model]) -> list[Model]:
    first = models[0]
    for model in models:
        if (model.dimension, len(model.baths)) != (first.dimension, len(first.baths)):
            raise InputError("the number of states or of baths changes with g: keep them fixed")
        if model.symmetry.moduli != first.symmetry.moduli or not np.array_equal(
            model.symmetry.charges, first.symmetry.charges
        ):
            raise InputError("the symmetry changes with g: state one that holds for every g")
    for b, bath in enumerate(first.baths):
        if not (bath.lead and bath.lead.is_filled):
            sides = [b, b + 1] if bath.lead else [b]
            strongest = max(models, key=lambda model: _strength(model, sides))
            models = [_with_baths_of(strongest, sides, model) for model in models]
    return list(models)


def _exponents(model: Model, sides: list[int]) -> list[Exponent]:
    """Those of a bath, or of both sides of a lead with the energies of its empty one."""
    signed = zip((1, -1), (model.baths[b] for b in sides), strict=False)
    return [replace(x, omega=sign * x.omega) for sign, bath in signed for x in bath.exponents]


def _strength(model: Model, sides: list[int]) -> float:
    size = np.linalg.norm(model.baths[sides[0]].coupling.data) ** 2
    return float(size * sum(abs(x.G) for x in _exponents(model, sides)))


def _with_baths_of(strongest: Model, sides: list[int], model: Model) -> Model:
    if model is strongest or not _strength(strongest, sides):
        return model
    if not _strength(model, sides):
        donor, factor, shift = strongest, _FAINT, 0.0
    elif change := _change(_exponents(model, sides), _exponents(strongest, sides)):
        donor, (factor, shift) = model, change
    elif all(_is_modes(x, sides[0]) for x in (model, strongest)):
        return model
    else:
        raise InputError(
            f"g changes the shape of baths[{sides[0]}], and its memory has no meaning in another "
            "bath: let g change only its strength or move all its energies, or give it as modes "
            "with G > 0"
        )
    baths, charges = list(model.baths), model.symmetry.bath_charges.copy()
    lines = list(model.terms.baths) if model.terms and donor.terms else None
    for b, sign in zip(sides, (1, -1), strict=False):
        coupling = factor * donor.baths[b].coupling
        baths[b] = replace(_moved_bath(strongest.baths[b], sign * shift), coupling=coupling)
        charges[:, b] = donor.symmetry.bath_charges[:, b]
        if lines and donor.terms:
            words = terms.combined([(factor, donor.terms.baths[b].coupling)])
            lines[b] = replace(lines[b], coupling=words, exponents=baths[b].exponents)
    symmetry = replace(model.symmetry, bath_charges=charges)
    found = replace(model, baths=tuple(baths), symmetry=symmetry)
    return found.with_terms(
        replace(model.terms, baths=tuple(lines)) if model.terms and lines else None
    )


def _change(own: list[Exponent], other: list[Exponent]) -> tuple[float, float] | None:
    """The factor on the coupling and the shift of the energies that lead to ``own``, if any."""
    if len(own) != len(other):
        return None
    ratio = sum(abs(x.G) for x in own) / sum(abs(y.G) for y in other)
    shift = own[0].omega - other[0].omega
    is_alike = all(
        abs(x.G - ratio * y.G) <= 1e-8 * abs(x.G)
        and math.hypot(x.kappa - y.kappa, x.omega - y.omega - shift) <= 1e-9 * x.kappa
        for x, y in zip(own, other, strict=True)
    )
    return (math.sqrt(ratio), shift) if is_alike else None


def _is_modes(model: Model, b: int) -> bool:
    """Whether each index stands for the moments of one damped mode, whatever its parameters."""
    bath = model.baths[b]
    is_positive = all(x.G.real >= 0 and not x.G.imag for x in bath.exponents)
    is_plain = not bath.portions and not bath.lead
    return is_positive and is_plain and all(x.is_alone for x in slots_of(model) if x.bath == b)


def _moved(exponents: Sequence[Exponent], shift: float) -> tuple[Exponent, ...]:
    return tuple(replace(x, omega=x.omega + shift) for x in exponents)


@dataclass(frozen=True)
class _Moved:
    """A `Continuum` at other energies, with the same stand-ins."""

    continuum: Continuum
    shift: float

    def transform(self, w: Reals) -> Complexes:
        return self.continuum.transform(w - self.shift)

    def approximant(self, rung: int, band: Band, is_hermitian: bool) -> Approximant | None:
        found = self.continuum.approximant(rung, band, is_hermitian)
        return found and replace(found, exponents=_moved(found.exponents, self.shift))


def _moved_bath(bath: Bath, shift: float) -> Bath:
    if not shift:
        return bath
    exponents, portions = _moved(bath.exponents, shift), []
    for portion in bath.portions:
        old = portion.expansion
        assert old.continuum
        new = replace(
            old, exponents=_moved(old.exponents, shift), continuum=_Moved(old.continuum, shift)
        )
        portions.append(replace(portion, expansion=new))
    origin = bath.origin and replace(
        bath.origin,
        exponents=exponents,
        given=_moved(bath.origin.given, shift),
        portions=tuple(portions),
    )
    return replace(bath, exponents=exponents, origin=origin)
