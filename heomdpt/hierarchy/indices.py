"""The indices (n, m) that label the matrices of a hierarchy."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from heomdpt.model.core import Model
from heomdpt.model.operators.sparse import is_hermitian


@dataclass(frozen=True, eq=False)
class Slot:
    """One index: the ``n`` or the ``m`` of an exponent, or their sum where only that matters."""

    kind: Literal["n", "m", "sum"]
    coupling: csr_array
    G: complex
    rate: complex
    """What one unit of the index adds to the damping: w for n, and w* for m."""
    charge: tuple[int, ...]
    """What one unit of the index adds to the charge."""


def slots_of(model: Model) -> list[Slot]:
    """The model's indices. An ``m`` follows its ``n``."""
    slots = []
    for bath, c in zip(model.baths, model.symmetry.bath_charges.T, strict=True):
        L, charge = bath.coupling, tuple(int(q) for q in c)
        for exponent in bath.exponents:
            G, w = complex(exponent.G), complex(exponent.kappa, exponent.omega)
            if w.imag == 0 and is_hermitian(L) and _is_own_inverse(charge, model):
                slots.append(Slot("sum", L, G, w, charge))
            else:
                slots.append(Slot("n", L, G, w, charge))
                slots.append(Slot("m", L, G, w.conjugate(), tuple(-q for q in charge)))
    return slots


def _is_own_inverse(charge: tuple[int, ...], model: Model) -> bool:
    moduli = model.symmetry.moduli
    return all((2 * q % p if p else q) == 0 for q, p in zip(charge, moduli, strict=True))


@dataclass(frozen=True, eq=False)
class Indices:
    """All index vectors up to a depth, ordered so that a shallower hierarchy is a prefix."""

    values: NDArray[np.int64]
    """Shape (matrices, slots)."""
    up: NDArray[np.int64]
    """``up[s, i]`` is matrix ``i`` with slot ``s`` raised by one, or -1 beyond the depth."""
    down: NDArray[np.int64]
    mirror: NDArray[np.int64]
    """The number of (m, n) for each (n, m)."""

    @property
    def depths(self) -> NDArray[np.int64]:
        return np.asarray(self.values.sum(axis=1))


@lru_cache(maxsize=8)
def enumerate_indices(kinds: tuple[str, ...], k_max: int) -> Indices:
    """The hierarchy over slots of these kinds."""
    width = len(kinds)
    values = np.zeros((1, 0), dtype=np.int64)
    for _ in range(width):
        choices = k_max + 1 - values.sum(axis=1)
        column = np.arange(choices.sum()) - np.repeat(np.cumsum(choices) - choices, choices)
        values = np.column_stack([np.repeat(values, choices, axis=0), column])

    # In the combinatorial number system, a vector whose slots from s on sum to t_s
    # has the number sum_s C(t_s + width - s - 1, width - s).
    binomials = np.array(
        [[math.comb(t + s - 1, s) for t in range(k_max + 2)] for s in range(width, 0, -1)],
        dtype=np.int64,
    ).reshape(width, k_max + 2)

    def digits(vectors: NDArray[np.int64], shift: int = 0) -> NDArray[np.int64]:
        return binomials[np.arange(width), np.cumsum(vectors[:, ::-1], axis=1)[:, ::-1] + shift]

    values = values[np.argsort(digits(values).sum(axis=1))]
    numbers = np.arange(len(values))
    up = (numbers[:, None] + np.cumsum(digits(values, 1) - digits(values), axis=1)).T.copy()
    up[up >= len(values)] = -1
    down = np.full_like(up, -1)
    slot, matrix = np.nonzero(up >= 0)
    down[slot, up[slot, matrix]] = matrix
    partners = [s + {"n": 1, "m": -1, "sum": 0}[kind] for s, kind in enumerate(kinds)]
    return Indices(values, up, down, digits(values[:, partners]).sum(axis=1))
