"""The indices that label the matrices of a hierarchy, and the ladder operators on them.

Each index is a *slot*: the ``n`` or the ``m`` of one exponent. The matrices are numbered by depth
first, so that a shallower hierarchy is the beginning of a deeper one. For two slots the order is

    (0,0)   (1,0) (0,1)   (2,0) (1,1) (0,2)   ...
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from heomdpt.model.core import Model
from heomdpt.model.operators.sparse import is_hermitian

Integers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Slot:
    """One index: the ``n`` or the ``m`` of an exponent, or their sum where only that matters."""

    kind: Literal["n", "m", "sum"]
    bath: int
    """The position of its bath in the model."""
    G: complex
    rate: complex
    """What one unit of the index adds to the damping: w for n, and w* for m."""
    charge: tuple[int, ...]
    """What one unit of the index adds to the charge."""


@lru_cache(maxsize=16)
def slots_of(model: Model) -> list[Slot]:
    """The model's indices. An ``m`` follows its ``n``."""
    slots = []
    for b, (bath, c) in enumerate(zip(model.baths, model.symmetry.bath_charges.T, strict=True)):
        charge = tuple(c.tolist())
        may_merge = not model.symmetry.reduced(2 * c).any() and is_hermitian(bath.coupling)
        for exponent in bath.exponents:
            G, w = complex(exponent.G), complex(exponent.kappa, exponent.omega)
            if w.imag == 0 and may_merge:
                slots.append(Slot("sum", b, G, w, charge))
            else:
                slots.append(Slot("n", b, G, w, charge))
                slots.append(Slot("m", b, G, w.conjugate(), tuple(-q for q in charge)))
    return slots


class IndexMatrix(NamedTuple):
    """The entries of a sparse matrix whose rows and columns are the hierarchy's matrices."""

    rows: Integers
    columns: Integers
    values: NDArray[np.inexact]


class Monomial(NamedTuple):
    """A product of ladder operators, named by their slots, with every D left of every U:

    (D_s rho)(n) = sqrt(n_s) rho(n - e_s)        (U_s rho)(n) = sqrt(n_s + 1) rho(n + e_s)
    """

    D: tuple[int, ...] = ()
    U: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Indices:
    """All index vectors up to a depth."""

    values: Integers
    """Shape (matrices, slots)."""
    up: Integers
    """``up[s, i]`` is matrix ``i`` with slot ``s`` raised by one, or -1 beyond the depth."""
    mirror: Integers
    """The number of (m, n) for each (n, m)."""

    @property
    def depths(self) -> Integers:
        return np.asarray(self.values.sum(axis=1))

    def matrix(self, monomial: Monomial) -> IndexMatrix:
        """The monomial within this depth, which takes each column ``n + U`` to row ``n + D``."""
        ends = [np.arange(len(self.values))] * 2
        squares = np.ones(len(self.values))
        for end, slots in enumerate(monomial):
            for s in slots:
                ends[end] = self.up[s, ends[end]]
                inside = ends[end] >= 0
                ends = [x[inside] for x in ends]
                squares = squares[inside] * self.values[ends[end], s]
        return IndexMatrix(ends[0], ends[1], np.sqrt(squares))


@lru_cache(maxsize=8)
def enumerate_indices(kinds: tuple[str, ...], k_max: int) -> Indices:
    """The hierarchy over slots of these kinds."""
    values = _vectors(len(kinds), k_max)
    values = values[np.argsort(_counts(values, k_max).sum(axis=1))]
    # Raising slot s raises the tails t_0 to t_s by one each.
    gains = _counts(values, k_max, raised_by=1) - _counts(values, k_max)
    up = (np.arange(len(values))[:, None] + np.cumsum(gains, axis=1)).T.copy()
    up[up >= len(values)] = -1
    partners = [s + {"n": 1, "m": -1, "sum": 0}[kind] for s, kind in enumerate(kinds)]
    return Indices(values, up, _counts(values[:, partners], k_max).sum(axis=1))


def _vectors(width: int, k_max: int) -> Integers:
    """All vectors of whole numbers with a sum up to ``k_max``, built one slot after the other."""
    values = np.zeros((1, 0), dtype=np.int64)
    for _ in range(width):
        choices = k_max + 1 - values.sum(axis=1)
        column = np.arange(choices.sum()) - np.repeat(np.cumsum(choices) - choices, choices)
        values = np.column_stack([np.repeat(values, choices, axis=0), column])
    return values


def _counts(vectors: Integers, k_max: int, raised_by: int = 0) -> Integers:
    """The terms whose sum is each vector's number, so that no table of vectors is searched.

    Let the tail ``t_s`` be the sum of the slots from ``s`` on; ``t_0`` is the depth. Vectors are
    ordered by ``t_0``, then ``t_1``, and so on. Those that first fall behind a given one at ``s``
    have ``w = width - s`` slots with a sum below ``t_s``, and there are ``C(t_s + w - 1, w)`` of
    them. This is the combinatorial number system.
    """
    width = vectors.shape[1]
    below = [[math.comb(t + w - 1, w) for t in range(k_max + 2)] for w in range(width, 0, -1)]
    tails = np.cumsum(vectors[:, ::-1], axis=1)[:, ::-1] + raised_by
    return np.array(below, dtype=np.int64).reshape(width, k_max + 2)[np.arange(width), tails]
