"""A model's hierarchy under one truncation, as a sum of terms."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from heomdpt.data.sectors import Sector
from heomdpt.hierarchy.displacement import displaced
from heomdpt.hierarchy.equations import Equations, edge_terminators, plain_equations
from heomdpt.hierarchy.indices import IndexMatrix, Indices, Monomial, enumerate_indices, slots_of
from heomdpt.liouville.algebras import NumberedMatrices, Pair, SpinWords, Superoperator, is_one_spin
from heomdpt.liouville.elements import MatrixElements
from heomdpt.liouville.identical import identical_spins
from heomdpt.liouville.interface import Charge, OperatorBasis
from heomdpt.liouville.multipoles import Multipoles
from heomdpt.model.core import Model
from heomdpt.text.limits import MAX_INDICES


@dataclass(frozen=True)
class Truncation:
    """All that makes the hierarchy finite."""

    k_max: int
    is_displaced: bool = False
    l_max: int | None = None
    """The highest multipole, or None for the basis of matrix elements."""
    absorption: float = 0.0
    """The rate at which the highest multipole is damped."""

    @property
    def is_plain(self) -> bool:
        return not self.is_displaced and self.l_max is None

    def at_depth(self, k_max: int) -> "Truncation":
        return replace(self, k_max=k_max)

    @property
    def kind(self) -> tuple[str, str]:
        """The names of the closure and the basis."""
        closure = "displaced" if self.is_displaced else "none"
        return closure, "elements" if self.l_max is None else "multipoles"

    def __str__(self) -> str:
        return f"k_max {self.k_max}" + (f", l_max {self.l_max}" if self.l_max else "")


class Term(NamedTuple):
    """One summand of the generator: the tensor product of its two parts."""

    ladder: IndexMatrix
    superoperator: Superoperator


class Hierarchy:
    """What all sectors share. Nothing is listed until it is asked for."""

    def __init__(self, model: Model, truncation: Truncation) -> None:
        self.model, self.truncation, self.slots = model, truncation, slots_of(model)
        self.basis = _basis(model, truncation.is_displaced, truncation.l_max, truncation.absorption)

    @cached_property
    def indices(self) -> Indices:
        kinds, costs = tuple(x.kind for x in self.slots), tuple(x.cost for x in self.slots)
        return enumerate_indices(kinds, self.truncation.k_max, costs)

    @cached_property
    def superoperators(self) -> dict[Monomial, dict[Pair, complex]]:
        """The generator's coefficient of each product of ladder operators."""
        found: dict[Monomial, dict[Pair, complex]] = defaultdict(dict)
        equations = self.in_own_variables(plain_equations(self.slots, self.basis.operators))
        for (monomial, left, right), c in equations.items():
            found[monomial][left, right] = c
        found[Monomial()] |= self.basis.edge
        return dict(found)

    @cached_property
    def terms(self) -> list[Term]:
        """The generator. All multiples of the identity, such as the damping, make one term."""
        one = (self.basis.operators.identity,) * 2
        everything = np.arange(len(self.indices.values))
        terms, diagonal = [], np.zeros(len(everything), dtype=complex)
        for monomial, superoperator in self.superoperators.items():
            index = self.indices.matrix(monomial)
            if monomial.D == monomial.U and list(superoperator) == [one]:
                diagonal[index.rows] += superoperator[one] * index.values
            elif len(index.rows) and superoperator:
                terms.append(Term(index, superoperator))
        if not self.truncation.is_displaced:  # There the change of variables has done this.
            for cost, edge in edge_terminators(self.slots, self.basis.operators).items():
                full = everything[self.indices.depths > self.truncation.k_max - cost]
                terms += (
                    [Term(IndexMatrix(full, full, np.ones(len(full))), edge)]
                    if len(full) and edge
                    else []
                )
        return [*terms, Term(IndexMatrix(everything, everything, diagonal), {one: 1})]

    def in_own_variables(self, equations: Equations, k_max: int | None = None) -> Equations:
        """An operator on the plain hierarchy as one on this hierarchy, with rows up to a depth."""
        if not self.truncation.is_displaced:
            return equations
        k_max = self.truncation.k_max if k_max is None else k_max
        return displaced(equations, self.slots, self.basis.operators, k_max)

    @cached_property
    def matrices(self) -> int:
        """The number of index vectors, counted without listing them."""
        exactly = [1] + [0] * self.truncation.k_max
        for slot in self.slots:
            for depth in range(slot.cost, len(exactly))[:: -1 if slot.is_fermionic else 1]:
                exactly[depth] += exactly[depth - slot.cost]
        return sum(exactly)

    @property
    def is_listable(self) -> bool:
        """Whether the table of all index vectors, which every sector needs, is within its limit."""
        return self.matrices * len(self.slots) <= MAX_INDICES

    @property
    def is_chain(self) -> bool:
        """Whether a sector has one multipole of each order in a matrix, as under U(1)."""
        l_max, symmetry = self.truncation.l_max, self.model.symmetry
        return l_max is not None and self.basis.count(symmetry.charges_of(0)) == l_max + 1

    def dimension(self, sector: Sector) -> int:
        """The number of unknowns with this charge, counted without listing them.

        For a hierarchy that is not listable, only some number that is too large.
        """
        if not self.is_listable:
            return MAX_INDICES * self.truncation.k_max
        symmetry = self.model.symmetry
        slots = tuple((slot.charge, slot.cost, slot.is_fermionic) for slot in self.slots)
        counts = _matrices_by_charge(slots, symmetry.moduli, self.truncation.k_max)
        left = symmetry.reduced(symmetry.charges_of(sector) - np.array(list(counts))).tolist()
        return sum(
            n * self.basis.count(tuple(q)) for n, q in zip(counts.values(), left, strict=True)
        )


@lru_cache(maxsize=8)
def hierarchy_of(model: Model, truncation: Truncation) -> Hierarchy:
    """The one hierarchy that estimates and sectors share."""
    return Hierarchy(model, truncation)


def sector_dimension(model: Model, k_max: int, sector: Sector) -> int:
    """`Hierarchy.dimension` in the basis of matrix elements, which is the same for all closures."""
    return hierarchy_of(model, Truncation(k_max)).dimension(sector)


@lru_cache(maxsize=8)
def _basis(model: Model, is_displaced: bool, l_max: int | None, absorption: float) -> OperatorBasis:
    if l_max is not None:
        return Multipoles(model, l_max, absorption)
    if model.blocks is not None:
        return identical_spins(model, is_displaced)
    if is_displaced and model.terms and is_one_spin(model):
        return MatrixElements(SpinWords(model.terms), model.symmetry)
    return MatrixElements(NumberedMatrices(model), model.symmetry)


@lru_cache(maxsize=256)
def _matrices_by_charge(
    slots: tuple[tuple[Charge, int, bool], ...], moduli: Charge, k_max: int
) -> Counter[Charge]:
    """How many index vectors have each charge, by taking in one slot after the other."""
    levels: list[Counter[Charge]] = [Counter() for _ in range(k_max + 1)]
    levels[0][(0,) * len(moduli)] = 1
    for slot, cost, is_single in slots:
        for depth in range(k_max + 1 - cost)[:: -1 if is_single else 1]:
            for charge, count in levels[depth].items():
                raised = zip(charge, slot, moduli, strict=True)
                levels[depth + cost][tuple((q + c) % p if p else q + c for q, c, p in raised)] += (
                    count
                )
    return sum(levels, Counter())
