"""The rotations of the variables' phases that leave the equations as they are."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from heomdpt.classical.equations import Monomial
from heomdpt.model.symmetry.integer_relations import Row, characters, eliminate, hermite
from heomdpt.model.terms import Letter, Terms, Word, collected

Complexes = NDArray[np.complex128]
Lattice = tuple[tuple[int, ...], ...]
"""The Hermite basis of the charges that a state does not conserve."""

_MOST_ELEMENTS = 4096


class PhaseGroup:
    """A product of U(1) and Z_p, under which each variable has a charge."""

    def __init__(
        self, variables: Sequence[Letter], moduli: Sequence[int], weights: Mapping[str, Row]
    ) -> None:
        self.moduli, self.weights = tuple(moduli), weights
        charges = [self.charge((x,)) for x in variables]
        self.charges = np.array(charges, np.int64).reshape(len(variables), len(moduli))
        self.continuous = self.charges[:, np.array(moduli, int) == 0]
        """The U(1) charges, with shape (variables, generators)."""
        self._periods = [[p * (i == j) for j in range(len(moduli))] for i, p in enumerate(moduli)]
        angles = itertools.product(*(2 * np.pi * np.arange(p or 1) / (p or 1) for p in moduli))
        elements = np.array(list(itertools.islice(angles, _MOST_ELEMENTS)))
        self._elements = np.exp(1j * elements @ self.charges.T)
        self._lattice = lru_cache(maxsize=None)(self._find_lattice)

    def charge(self, word: Word) -> Row:
        size = len(self.moduli)
        return [sum(x.lowers * self.weights[x.factor][k] for x in word) for k in range(size)]

    def lattice(self, present: NDArray[np.bool_]) -> Lattice:
        """For a state in which these variables are not 0."""
        return self._lattice(present.tobytes())[0]

    def allowed(self, present: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The variables that the symmetry of such a state does not force to be 0."""
        return self._lattice(present.tobytes())[1]

    def _find_lattice(self, present: bytes) -> tuple[Lattice, NDArray[np.bool_]]:
        rows = self.charges[np.frombuffer(present, bool)].tolist()
        lattice = tuple(map(tuple, hermite(rows + self._periods)))
        return lattice, np.array([not any(modulo(c, lattice)) for c in self.charges.tolist()])

    def is_invariant(self, word: Word) -> bool:
        return not any(modulo(self.charge(word), self.lattice(np.zeros(len(self.charges), bool))))

    def broken(self, present: NDArray[np.bool_]) -> str:
        """The name of the group that moves such a state, such as ``U(1) x Z2``."""
        rows = self.charges[present].tolist()
        units = np.eye(len(rows), dtype=int).tolist()
        extended = [row + unit for row, unit in zip(rows, units, strict=True)]
        extended += [row + [0] * len(rows) for row in self._periods]
        found = characters(eliminate(extended, len(self.moduli)), len(rows))
        return " x ".join(f"Z{p}" if p else "U(1)" for p, _ in found)

    def distances(self, others: Complexes, one: Complexes) -> NDArray[np.float64]:
        """From ``one`` state to the nearest copy of each of the ``others``."""
        copies = (others[:, None] * self._elements).reshape(-1, len(one))
        return np.asarray(self.aligned(copies, one)[0].reshape(len(others), -1).min(axis=1))

    def aligned(
        self, others: Complexes, one: Complexes
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The distances to the others once the U(1)s have turned them to ``one``, and the angles.

        The largest variables of ``one`` with independent charges fix the angles.
        """
        pivots: list[int] = []
        for i in np.argsort(-abs(one)) if self.continuous.size else ():
            rows = self.continuous[[*pivots, i]].tolist()
            if one[i] and len(hermite(rows)) > len(pivots):
                pivots.append(i)
        if not pivots:
            angles = np.zeros((len(others), self.continuous.shape[1]))
            return np.linalg.norm(others - one, axis=1), angles
        charges = self.continuous[pivots]
        turns = np.array(list(itertools.product(range(abs(charges).max()), repeat=len(pivots))))
        phases = np.angle(one[pivots] * others[:, None, pivots].conj()) + 2 * np.pi * turns
        angles = phases @ np.linalg.pinv(charges).T
        turned = others[:, None] * np.exp(1j * angles @ self.continuous.T)
        distances = np.linalg.norm(turned - one, axis=2)
        return distances.min(axis=1), angles[np.arange(len(others)), distances.argmin(axis=1)]


def modulo(charge: Sequence[int], lattice: Lattice) -> tuple[int, ...]:
    """The one representative of a charge, among all that differ by the lattice."""
    rest = list(charge)
    for row in lattice:
        column = next(j for j, x in enumerate(row) if x)
        factor = rest[column] // row[column]
        rest = [x - factor * y for x, y in zip(rest, row, strict=True)]
    return tuple(rest)


def find_group(
    variables: Sequence[Letter], monomials: Iterable[Monomial], models: Iterable[Terms]
) -> PhaseGroup:
    """The symmetry of all terms and of the channels' noise, those that vanish with 1/N included.

    A term that vanishes in the limit can still choose among the states that it tells apart.
    """
    words = [(x.adjoint, *word) for x, word in monomials]
    for terms in models:
        words += collected(
            ((*sorted((*u, *(y.adjoint for y in v))),), a * b.conjugate())
            for channel in (*terms.lindblad, *terms.each)
            for u, a in channel.items()
            for v, b in channel.items()
        )
    names = list(dict.fromkeys(x.factor for word in [variables, *words] for x in word))
    relations = {
        tuple(sum(x.lowers for x in word if x.factor == name) for name in names) for word in words
    }
    found = characters(relations, len(names))
    weights = {name: [row[i] for _, row in found] for i, name in enumerate(names)}
    return PhaseGroup(variables, [p for p, _ in found], weights)
