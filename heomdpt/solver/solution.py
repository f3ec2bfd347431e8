"""What is kept of a sector once it is solved."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from heomdpt.data.convergence import match
from heomdpt.data.states import Complex, States
from heomdpt.eigen.modes import Modes
from heomdpt.hierarchy.currents import currents
from heomdpt.hierarchy.indices import Monomial
from heomdpt.hierarchy.real_form import RealForm
from heomdpt.linalg.interface import Vectors, split
from heomdpt.linalg.parallel import world


@dataclass(frozen=True, eq=False)
class Solution:
    """The modes of one sector, with no vectors left that are as long as the hierarchy."""

    modes: Modes
    wanted: NDArray[np.intp]
    systems: States
    """rho(0,0) of each wanted mode."""
    occupations: Complex
    """Tr rho(1,1) of the first wanted mode, for each exponent that has both indices."""
    deep_weights: NDArray[np.float64]
    """Each wanted mode's share of weight on the deepest level."""
    dimension: int
    method: str
    products: int
    currents: dict[str, complex]
    """Of the first wanted mode, if the sector may hold the steady state."""
    first: Complex | None = None
    """All elements of the first wanted mode, if they were asked for."""
    is_tapered: bool = False
    """Whether some elements keep fewer levels than ``k_max``."""

    @property
    def values(self) -> Complex:
        return self.modes.values[self.wanted]

    @property
    def stable_values(self) -> Complex:
        """All that were found, wanted or not, slowest first."""
        return self.modes.values[self.modes.slowest(len(self.modes.values))]

    @property
    def suspects(self) -> NDArray[np.bool_]:
        """Artefacts live on the deepest level and oscillate. So do some true modes: this only
        decides whether to look."""
        return np.asarray(self._oscillates & (self.deep_weights > 0.1))

    @property
    def _oscillates(self) -> NDArray[np.bool_]:
        return np.asarray(abs(self.values.imag) > 3 * abs(self.values.real))

    def has_new_oscillation(self, before: "Solution", count: int) -> bool:
        """Whether one of the first modes oscillates and has no partner at an earlier truncation."""
        oscillating = self.values[:count][self._oscillates[:count]]
        return bool((match(oscillating, before.stable_values) < 0).any())

    def choosing(self, which: list[int]) -> "Solution":
        """With only these of the wanted modes, and without the unstable."""
        kept = np.setdiff1d(np.arange(len(self.modes.values)), self.modes.unstable())
        names = ("values", "residuals", "conditions")
        modes = replace(self.modes, **{name: getattr(self.modes, name)[kept] for name in names})
        wanted = np.searchsorted(kept, self.wanted[which])
        chosen = {"systems": self.systems[which], "deep_weights": self.deep_weights[which]}
        return replace(self, modes=modes, wanted=wanted, **chosen)  # type: ignore[arg-type]

    def conjugate(self) -> "Solution":
        """The solution of the sector with the opposite charge."""
        modes = replace(self.modes, values=self.modes.values.conj())
        return replace(self, modes=modes, systems=self.systems.adjoint(), products=0)


def solution_of(
    form: RealForm, modes: Modes, count: int, method: str, products: int, keeps_first: bool = False
) -> Solution:
    """Read off the ``count`` slowest modes, on all ranks of the form together."""
    unknowns, wanted = form.unknowns, modes.slowest(count)
    vectors = modes.vectors(wanted) if unknowns.is_real else split(modes.vectors(wanted))
    depths = unknowns.indices.depths[unknowns.matrix[form.local_elements()]]
    is_deep = (depths == unknowns.indices.depths[-1]) & (depths > 0)
    return Solution(
        modes=replace(modes, basis=np.empty((0, 0))),
        wanted=wanted,
        systems=_matrix(form, vectors, 0),
        occupations=_occupations(form, vectors[:1]),
        deep_weights=_total(form, (abs(vectors[:, is_deep]) ** 2).sum(axis=1)),
        dimension=form.size if unknowns.is_real else form.size // 2,
        method=method,
        products=products,
        is_tapered=form.size < len(unknowns) * (1 if unknowns.is_real else 2),
        currents=_currents(form, vectors[:1]),
        first=_total(form, form.to_elements() @ vectors[0])
        if keeps_first and len(wanted)
        else None,
    )


def _total(form: RealForm, share: Vectors) -> Vectors:
    return np.asarray(world().sum(share) if len(form.bounds) > 2 else share)


def _matrix(form: RealForm, vectors: Vectors, number: int) -> States:
    """One of the hierarchy's matrices, for each vector."""
    own = form.unknowns.of_matrix(number)
    values = _total(form, form.share(vectors, own))
    return form.unknowns.basis.states(form.unknowns.label[own], values)


def _currents(form: RealForm, vector: Vectors) -> dict[str, complex]:
    if not form.unknowns.is_real or not len(vector):
        return {}
    return currents(form.unknowns.hierarchy, lambda number: _matrix(form, vector, number)[0])


def _occupations(form: RealForm, vector: Vectors) -> Complex:
    """``Tr (U_n U_m rho)(0)``, with the ladder operators of the plain hierarchy."""
    hierarchy = form.unknowns.hierarchy
    if hierarchy.truncation.k_max < 2 or not form.unknowns.is_real or not len(vector):
        return np.empty(0, dtype=complex)
    operators, found = hierarchy.basis.operators, []
    for s in (s for s, slot in enumerate(hierarchy.slots) if slot.kind == "n"):
        both = {(Monomial(U=(s, s + 1)), operators.identity, operators.identity): 1 + 0j}
        total = 0j
        for (monomial, left, right), c in hierarchy.in_own_variables(both, k_max=0).items():
            number = 0
            for slot in monomial.U:
                number = hierarchy.indices.up[slot, number]
            state = _matrix(form, vector, number)[0]
            for name, factor in operators.product(right, left).items():
                total += c * factor * state.expectation(operators.matrix(name).array())
        found.append(total)
    return np.array(found)
