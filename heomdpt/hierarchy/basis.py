"""The elements of a hierarchy that have one charge."""

from collections import Counter
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from heomdpt.data.sectors import Sector
from heomdpt.hierarchy.indices import enumerate_indices, slots_of
from heomdpt.model.core import Model

Charge = tuple[int, ...]
Numbers = NDArray[np.int32]
Integers = NDArray[np.integer]


class Basis:
    """Element ``e`` is entry ``(a[e], b[e])`` of the hierarchy's matrix number ``matrix[e]``.

    Each matrix is read diagonal by diagonal, so that a banded operator, and also the
    transposition, takes a run of consecutive elements to another such run.
    """

    def __init__(self, model: Model, k_max: int, sector: Sector) -> None:
        symmetry = model.symmetry
        self.model = model
        self.slots = slots_of(model)
        self.indices = enumerate_indices(tuple(slot.kind for slot in self.slots), k_max)
        target = symmetry.charges_of(sector)
        self.is_real = symmetry.charges_of(symmetry.conjugate(sector)) == target

        per_slot = np.array([slot.charge for slot in self.slots], dtype=np.int64)
        needed = target - self.indices.values @ per_slot.reshape(-1, len(target))
        needed = np.column_stack(
            [q % p if p else q for q, p in zip(needed.T, symmetry.moduli, strict=True)]
        )
        differences, self.kind = np.unique(needed, axis=0, return_inverse=True)
        self.kind = self.kind.ravel()  # Matrices of one kind hold the same entries.
        pairs = _pairs(symmetry.charges, symmetry.moduli, differences)

        self._place = np.zeros((model.dimension, model.dimension), dtype=np.int32)
        for a, b in pairs:
            self._place[a, b] = np.arange(len(a))
        sizes = np.array([len(a) for a, _ in pairs])[self.kind]
        self.starts = np.concatenate([[0], np.cumsum(sizes)]).astype(np.int32)
        self.matrix = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        self.a = np.concatenate([pairs[kind][0] for kind in self.kind])
        self.b = np.concatenate([pairs[kind][1] for kind in self.kind])

    def __len__(self) -> int:
        return len(self.matrix)

    def number(self, matrix: Integers, a: Integers, b: Integers) -> Numbers:
        """The numbers of these elements, which must have the sector's charge."""
        flat = a.astype(np.intp, copy=False) * len(self._place) + b
        return np.asarray(self.starts[matrix] + self._place.ravel()[flat])

    def elements_of(self, matrix: int) -> Numbers:
        return np.arange(self.starts[matrix], self.starts[matrix + 1], dtype=np.int32)


def _pairs(
    charges: NDArray[np.int64], moduli: Charge, differences: NDArray[np.int64]
) -> list[tuple[Numbers, Numbers]]:
    """For each difference, the pairs of states (a, b) with Q_a - Q_b equal to it."""
    d = charges.shape[1]
    both = charges[:, None, :] + differences.T[:, :, None]
    both = np.concatenate([charges[:, None, :], both], axis=1)
    labels = np.zeros(both[0].size, dtype=np.int64)
    for q, p in zip(both.reshape(len(moduli), -1), moduli, strict=True):
        q = q % p if p else q - q.min()
        labels = np.unique(labels * (q.max() + 1) + q, return_inverse=True)[1]
    own, *partners = labels.reshape(-1, d)
    order = np.argsort(own, kind="stable")
    pairs = []
    for wanted in partners:
        first = np.searchsorted(own[order], wanted)
        counts = np.searchsorted(own[order], wanted, side="right") - first
        b = np.repeat(np.arange(d), counts)
        a = order[np.arange(len(b)) + np.repeat(first - np.cumsum(counts) + counts, counts)]
        by_diagonal = np.argsort(a - b, kind="stable")
        pairs.append((a[by_diagonal].astype(np.int32), b[by_diagonal].astype(np.int32)))
    return pairs


def sector_dimension(model: Model, k_max: int, sector: Sector) -> int:
    """The number of elements with this charge, counted without listing them."""
    symmetry = model.symmetry
    return _dimension(
        tuple(map(tuple, symmetry.charges.T.tolist())),
        tuple(slot.charge for slot in slots_of(model)),
        symmetry.moduli,
        k_max,
        symmetry.charges_of(sector),
    )


def _add(x: Charge, y: Charge, moduli: Charge, factor: int = 1) -> Charge:
    return tuple(
        (a + factor * b) % p if p else a + factor * b for a, b, p in zip(x, y, moduli, strict=True)
    )


@lru_cache(maxsize=4096)
def _dimension(
    states: tuple[Charge, ...], slots: tuple[Charge, ...], moduli: Charge, k_max: int, q: Charge
) -> int:
    classes = Counter(_add(state, q, moduli, 0) for state in states)
    total = 0
    for charge, matrices in _matrices_by_charge(slots, moduli, k_max).items():
        difference = _add(q, charge, moduli, -1)
        total += matrices * sum(
            size * classes.get(_add(b, difference, moduli), 0) for b, size in classes.items()
        )
    return total


@lru_cache(maxsize=256)
def _matrices_by_charge(slots: tuple[Charge, ...], moduli: Charge, k_max: int) -> Counter[Charge]:
    levels: list[Counter[Charge]] = [Counter() for _ in range(k_max + 1)]
    levels[0][(0,) * len(moduli)] = 1
    for slot in slots:
        for depth in range(k_max):
            for charge, count in levels[depth].items():
                levels[depth + 1][_add(charge, slot, moduli)] += count
    return sum(levels, Counter())
