"""A model with better or worse stand-ins for its continuous baths.

What a stand-in leaves out, ``dGamma(w) = Gamma(w) - Gamma_exponents(w)``, is kept to second order
in the coupling by a terminator (Fay, J. Chem. Phys. 157, 054108 (2022)). In the eigenstates of H,

    K_ab = L_ab dGamma(E_b - E_a),        d rho/dt += [K rho, L†] + [L, rho K†].

So the rates of the golden rule, and their detailed balance, are exact with any exponents. In a
large space ``K`` would be dense. There only white noise is kept, which is a Lindblad channel
(Ishizaki and Tanimura, J. Phys. Soc. Jpn. 74, 3131 (2005)).
"""

import math
from collections import defaultdict
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from heomdpt.baths.exponents import (
    POOR,
    Approximant,
    Band,
    Complexes,
    Exponent,
    Portion,
    Reals,
    combined,
    half_transform,
    scaled,
)
from heomdpt.baths.leads import realize_lead
from heomdpt.baths.realization import costs, realize
from heomdpt.model import terms
from heomdpt.model.core import Bath, Model, Side
from heomdpt.model.operators.sparse import is_hermitian

_DIAGONALIZED = 200
"""The most states whose transition frequencies are listed."""
_TERMINATED = 64
"""The most states with a matrix for a terminator."""
_ENTRIES = 12
"""The most entries that it may have in a row, on average."""
_FIRST_ERROR = {True: 0.06, False: 0.004}
"""The error of the first stand-in worth trying, with such a terminator and without."""


class Rungs(NamedTuple):
    """How many steps past the first stand-in worth trying the baths are."""

    automatic: int = 0
    fixed: int | None = None
    """The same for those with ``terms`` or a ``tolerance``. None keeps their exponents."""


class Liberties(NamedTuple):
    """What the solver's method allows."""

    pair: bool
    """`Bath.is_paired`."""
    grade: bool
    """`Bath.is_graded`."""
    drop_terms: bool
    """Terminators that are matrices, and so leave the model without `Model.terms`."""


class Refinement(NamedTuple):
    """A model with the stand-ins of some `Rungs`."""

    model: Model
    choice: tuple[Approximant, ...]
    """The same for two rungs if the higher has nothing better to offer."""

    @property
    def error(self) -> float:
        """That of the worst stand-in."""
        return max((x.error for x in self.choice), default=0.0)

    @property
    def guessed_rate(self) -> float:
        """The slowest rate that is no property of a bath."""
        return min((x.guessed_rate for x in self.choice), default=math.inf)


def has_continuum(model: Model, is_fixed: bool) -> bool:
    """Whether a bath is expanded, as the user chose or as the solver may."""
    return any(x.is_fixed == is_fixed for bath in model.baths for x in bath.portions)


def refined(
    model: Model, rungs: Rungs, liberties: Liberties, like: Model | None = None
) -> Refinement:
    """The model with these stand-ins, or with those of ``like``, which has the same baths."""
    if not any(bath.portions for bath in model.baths):
        return Refinement(model, ())
    parts = [_Rebuilt(model, b, rungs, liberties, like or model) for b in range(len(model.baths))]
    baths = tuple(x.bath() for x in parts)
    noises = [(b, math.sqrt(2 * x.white)) for b, x in enumerate(parts) if x.white > 0]
    notes, warnings = _remarks(model, parts)
    channels = (*(root * baths[b].coupling for b, root in noises), *model.lindblad)
    better = replace(model, baths=baths, lindblad=channels, notes=notes, warnings=warnings)
    if (old := model.terms) and not any(bath.terminators for bath in baths):
        lines = [replace(x, exponents=y.exponents) for x, y in zip(old.baths, baths, strict=True)]
        added = [terms.combined([(root, lines[b].coupling)]) for b, root in noises]
        better.with_terms(replace(old, baths=tuple(lines), lindblad=(*added, *old.lindblad)))
    return Refinement(better, tuple(a for x in parts for _, a in x.chosen))


class _Rebuilt:
    """One bath at some rungs."""

    def __init__(
        self, model: Model, position: int, rungs: Rungs, liberties: Liberties, like: Model
    ) -> None:
        self._model, self._position, self.old = model, position, model.baths[position]
        self._may, self._rungs, self._like = liberties, rungs, like
        self.chosen: list[tuple[Portion, Approximant]] = []
        self._kept: list[Portion] = []
        for portion in self.old.portions:
            rung = rungs.fixed if portion.is_fixed else rungs.automatic
            if rung is None:
                self._kept.append(portion)
            else:
                self.chosen.append((portion, self._approximant(portion, rung)))

    @property
    def _listener(self) -> "_Listener":
        return self._listener_of(self._model)

    def _listener_of(self, model: Model) -> "_Listener":
        found = _listener(model, self._position)
        return found if self._may.drop_terms else found._replace(pattern=None)

    def _approximant(self, portion: Portion, rung: int) -> Approximant:
        continuum, listener = portion.expansion.continuum, self._listener_of(self._like)
        assert continuum
        hermitian, found = is_hermitian(self.old.coupling), list[Approximant]()
        first_error = _FIRST_ERROR[listener.pattern is not None]
        while sum(x.error <= first_error for x in found) <= rung:
            if not (better := continuum.approximant(len(found), listener.band, hermitian)):
                break
            found.append(better)
        return found[-1]

    @property
    def white(self) -> float:
        """The white noise that no terminator holds."""
        total = sum(portion.scale * x.white for portion, x in self.chosen)
        return total if total and self._listener.pattern is None else 0.0

    def exponents(self) -> tuple[Exponent, ...]:
        if not self.chosen or not self.old.origin:
            return self.old.exponents
        exponents = [e for portion, x in self.chosen for e in scaled(x.exponents, portion.scale)]
        exponents += [e for x in self._kept for e in scaled(x.expansion.exponents, x.scale)]
        return combined([*self.old.origin.given, *exponents])

    def bath(self) -> Bath:
        if not self.old.portions:
            return self.old
        bath = replace(
            self.old,
            exponents=self.exponents(),
            is_paired=self._may.pair and any(not portion.is_fixed for portion in self.old.portions),
            is_graded=self._may.grade,
            guessed_rate=min((x.guessed_rate for _, x in self.chosen), default=math.inf),
        )
        if self._listener.pattern is None:
            return bath
        transforms = self._by_cost(bath) | ({0: self._left_out()} if self.chosen else {})
        return replace(bath, terminators={cost: self._matrix(x) for cost, x in transforms.items()})

    def _left_out(self) -> Complexes:
        w = self._listener.w
        rest = np.zeros(len(w), complex)
        for portion, x in self.chosen:
            assert portion.expansion.continuum
            at = w + 1j * x.broadening if x.broadening else w
            exact = portion.expansion.continuum.transform(at)
            rest += portion.scale * (exact - half_transform(x.exponents, at))
        return rest

    def _by_cost(self, bath: Bath) -> dict[int, Complexes]:
        if bath.lead:
            return self._of_lead_by_cost(bath.lead) if bath.is_graded else {}
        groups = realize(bath.exponents, is_hermitian(bath.coupling), bath.is_paired)
        members: dict[int, list[Exponent]] = defaultdict(list)
        for group, cost in zip(groups, costs(groups, abs(bath.coupling).max()), strict=True):
            if cost > 1 and bath.is_graded:
                members[cost] += [bath.exponents[i] for i in group.members]
        return {cost: half_transform(x, self._listener.w) for cost, x in members.items()}

    def _of_lead_by_cost(self, side: Side) -> dict[int, Complexes]:
        both = (self._position - side.is_filled + i for i in (0, 1))
        sides = [
            _Rebuilt(self._model, b, self._rungs, self._may, self._like).exponents() for b in both
        ]
        w = self._listener.w + 1j * max((x.broadening for _, x in self.chosen), default=0)
        found: dict[int, Complexes] = {}
        for x in (x for x in realize_lead(*sides) if x.cost > 1):
            found[x.cost] = found.get(x.cost, 0) + half_transform(x.sides[side.is_filled], w)
        return found

    def _matrix(self, transform: Complexes) -> csr_array:
        V, elements, _, _, pattern = self._listener
        assert pattern is not None
        K = elements.copy()
        K[elements != 0] *= transform
        return csr_array(np.where(pattern, V @ K @ V.conj().T, 0))


class _Listener(NamedTuple):
    """A bath's coupling in the eigenstates of H."""

    V: Complexes
    elements: Complexes
    w: Reals
    """What the system gives to the bath, for each of the elements that are not 0."""
    band: Band
    pattern: np.ndarray | None
    """Where a terminator has entries; None if there are too many."""


@lru_cache(maxsize=64)
def _listener(model: Model, position: int) -> _Listener:
    H, L, d = model.hamiltonian, model.baths[position].coupling, model.dimension
    if d > _DIAGONALIZED:
        typical = float(np.linalg.norm((H @ L - L @ H).data) / (np.linalg.norm(L.data) or 1))
        nothing = np.zeros(0, complex)
        return _Listener(nothing, nothing, nothing.real, Band(typical / 4, 2 * typical), None)
    energies, V = np.linalg.eigh(H.toarray())
    elements = V.conj().T @ (L @ V)
    elements[abs(elements) < 1e-13 * abs(elements).max()] = 0
    w = (energies - energies[:, None])[elements != 0]
    w[abs(w) < 1e-13 * abs(energies).max()] = 0
    heard = abs(w[(abs(elements[elements != 0]) > 0.03 * abs(elements).max()) & (w != 0)])
    band = Band(float(heard.min()), float(heard.max())) if len(heard) else Band(0, 0)
    pattern = _pattern(model, position) if d <= _TERMINATED else None
    return _Listener(V, elements, w, band, pattern)


def _pattern(model: Model, position: int) -> np.ndarray | None:
    """The entries of ``L`` between the blocks of states that H connects."""
    from scipy.sparse.csgraph import connected_components

    labels = connected_components(model.hamiltonian != 0, directed=False)[1]
    same = (labels[:, None] == labels).astype(float)
    pattern = same @ abs(model.baths[position].coupling.toarray()) @ same > 0
    return pattern if pattern.sum() <= _ENTRIES * model.dimension else None


def _remarks(model: Model, parts: list[_Rebuilt]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The model's notes and warnings, with those on exponents that are not used rewritten."""
    notes, warnings = list(model.notes), list(model.warnings)
    for part in parts:
        for portion, x in part.chosen:
            assert part.old.origin
            name, expansion = part.old.origin.name, portion.expansion
            for texts in (notes, warnings):
                texts[:] = [
                    t for t in texts if not (t.startswith(name) and t.endswith(expansion.summary))
                ]
            count = len(x.exponents)
            text = f"{count} exponent{'s' * (count != 1)} for {expansion.subject}"
            if expansion.caveat and expansion.other_error > POOR:
                warnings.append(f"{name} is poorly approximated: {text}{expansion.caveat}")
            else:
                notes.append(f"{name}: {text}{expansion.caveat}")
    return tuple(dict.fromkeys(notes)), tuple(dict.fromkeys(warnings))
