"""The spherical tensors ``T(l, mu)`` of one spin N/2, cut at ``l_max``. The label is l² + l + mu.

The slow modes of a large, well damped spin are smooth on the sphere, so a few dozen orders ``l``
stand in for N + 1. The commutator with ``S_a`` is the angular momentum ``J_a`` of a spin ``l``, and

    {Sz, T(l, mu)} = c(l + 1, mu) T(l + 1, mu) + c(l, mu) T(l - 1, mu),
    c(l, mu)² = (l² - mu²) ((N + 1)² - l²) / (4 l² - 1).

With that map called ``A_z``, the other anticommutators are ``A_+ = [A_z, J_+]`` and
``A_- = [J_-, A_z]``. Multiplying from the left is ``(A + J)/2``, and from the right ``(A - J)/2``.
The signs are such that ``T(l, mu)† = T(l, -mu)``, and ``T(l, l)`` is a positive multiple of S+^l.

A bare cut reflects what flows to high ``l``. The edge absorbs it, at the rate
``absorption * (l (l + 1) / (l_max (l_max + 1)))^4``.
"""

from collections.abc import Hashable, Iterator, Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array

from heomdpt.data.states import Complex, States
from heomdpt.liouville.algebras import NamedOperators, Pair, SpinWords, Superoperator, is_one_spin
from heomdpt.liouville.interface import Charge, Entries, Labels
from heomdpt.model.core import Model

Integers = NDArray[np.int64]
Side = tuple[int, int]
"""A letter's `lowers`, and 1 to multiply from the left or -1 from the right."""

_EDGE = ("edge", "edge")


def obstacle(model: Model) -> str:
    """Why the model has no multipoles, or nothing."""
    if not is_one_spin(model):
        return "it is not one spin whose operators are polynomials in Sx, Sy and Sz"
    steps = model.symmetry.reduced(-np.diff(model.symmetry.charges).T)
    return "" if (steps == steps[:1]).all() else "its charges are not multiples of Sz"


class Multipoles:
    """The charge of ``T(l, mu)`` is that of ``S+^mu``, and a run is one ``mu``."""

    has_many_values = False

    def __init__(self, model: Model, l_max: int, absorption: float) -> None:
        assert model.terms
        self.operators: NamedOperators = SpinWords(model.terms)
        self._N = model.dimension - 1
        self._l_max = min(l_max, self._N)
        self.size = (self._l_max + 1) ** 2
        self.edge: Superoperator = {_EDGE: -absorption} if absorption and l_max < self._N else {}
        self._mu = np.arange(-self._l_max, self._l_max + 1)
        step = model.symmetry.charges[:, 0] - model.symmetry.charges[:, min(1, self._N)]
        self._charges = model.symmetry.reduced(np.outer(self._mu, step))

    def _components(self, charge: Charge) -> Integers:
        return self._mu[(self._charges == charge).all(axis=1)]

    def count(self, charge: Charge) -> int:
        return int((self._l_max + 1 - abs(self._components(charge))).sum())

    def elements(self, charges: Sequence[Charge]) -> list[Labels]:
        ell = np.arange(self._l_max + 1)
        columns = (self._components(charge)[:, None] for charge in charges)
        return [(ell * (ell + 1) + mu)[ell >= abs(mu)].astype(np.int32) for mu in columns]

    def rows(self, pairs: Sequence[Any], labels: Labels) -> Iterator[Entries]:
        """Products are taken before the cut, so they may pass through higher orders."""
        reach = max(len(pair[0] + pair[1]) for pair in pairs if pair != _EDGE) // 2
        letters = _letters(self._N, min(self._l_max + reach, self._N))
        everything = np.arange(len(labels))

        @cache
        def rows_of(sides: tuple[Side, ...]) -> csr_array:
            return (
                rows_of(sides[:-1]) @ letters[sides[-1]] if sides[1:] else letters[sides[0]][labels]
            )

        for pair in pairs:
            if pair == _EDGE:
                ell = _orders(labels)[0]
                yield (
                    everything,
                    labels,
                    (ell * (ell + 1) / (self.size - self._l_max - 1)) ** 4 + 0j,
                )
            elif not any(pair):
                yield everything, labels, np.ones(len(labels), dtype=complex)
            else:
                left, right = pair
                rows = rows_of(
                    (*((x.lowers, 1) for x in left), *((x.lowers, -1) for x in right[::-1]))
                )
                places, kept = np.repeat(everything, np.diff(rows.indptr)), rows.indices < self.size
                yield places[kept], rows.indices[kept], rows.data[kept] + 0j

    def footprint(self, pair: Pair) -> tuple[Hashable, float]:
        word: Any = () if pair == _EDGE else pair[0] + pair[1]  # type: ignore[operator]
        return sum(letter.lowers for letter in word), 2 * len(word) + 1

    def adjoint(self, labels: Labels) -> Labels:
        return (labels - 2 * _orders(labels)[1]).astype(np.int32)

    def run(self, labels: Labels) -> Integers:
        return _orders(labels)[1]

    def slab(self, labels: Labels) -> Integers:
        return _orders(labels)[0]

    def coefficients(self, labels: Labels, operator: States) -> Complex:
        ell, mu = _orders(labels)
        found = np.zeros(len(labels), dtype=complex)
        for offset in np.unique(mu).tolist():
            own, along = mu == offset, np.arange(self._N + 1 - abs(offset))
            line = operator.entries((along + max(-offset, 0)) * operator.d + along + max(offset, 0))
            if line.any():
                tensors = _diagonals(self._N, abs(offset), self._l_max)
                found[own] = tensors[ell[own] - abs(offset)] @ line
        return found

    def states(self, labels: Labels, values: Complex) -> States:
        ell, mu = _orders(labels)
        rows, columns, entries = [labels[:0]], [labels[:0]], [values[..., :0]]
        for offset in np.unique(mu).tolist():
            own, along = mu == offset, np.arange(self._N + 1 - abs(offset), dtype=np.int32)
            tensors = _diagonals(self._N, abs(offset), self._l_max)[ell[own] - abs(offset)]
            rows.append(along + max(-offset, 0))
            columns.append(along + max(offset, 0))
            entries.append(values[..., own].real @ tensors + 1j * (values[..., own].imag @ tensors))
        places = np.concatenate(rows), np.concatenate(columns)
        return States.at(self._N + 1, *places, np.concatenate(entries, axis=-1))


def _orders(labels: NDArray[np.integer]) -> tuple[Integers, Integers]:
    """``l`` and ``mu``."""
    ell = np.sqrt(labels + 0.5).astype(np.int64)
    return ell, labels - ell * (ell + 1)


@lru_cache(maxsize=8)
def _letters(N: int, top: int) -> dict[Side, csr_array]:
    """Multiplication by S+, Sz and S- from either side, on all orders up to ``top``."""
    labels = np.arange((top + 1) ** 2)
    ell, mu = _orders(labels)
    shape = (len(labels),) * 2
    J_z = diags_array(mu * 1.0)
    steps = np.where(mu >= 0, -1, 1) * np.sqrt(ell * (ell + 1) - mu * (mu + 1))
    J_up = diags_array(steps[:-1], offsets=-1, shape=shape)
    c = np.sqrt((ell**2 - mu**2) * ((N + 1.0) ** 2 - ell**2) / abs(4 * ell**2 - 1))
    rising = csr_array((c[c > 0], (labels[c > 0], (labels - 2 * ell)[c > 0])), shape=shape)
    A_z = rising + rising.T
    A_up = A_z @ J_up - J_up @ A_z
    maps = {-1: (A_up, J_up), 0: (A_z, J_z), 1: (A_up.T, J_up.T)}
    return {
        (lowers, side): csr_array((A + side * J) / 2)
        for lowers, (A, J) in maps.items()
        for side in (1, -1)
    }


@lru_cache(maxsize=8)
def _diagonals(N: int, mu: int, l_max: int) -> NDArray[np.float64]:
    """The one diagonal of ``T(l, mu)``, in a row for each ``l`` from ``mu`` up.

    This is Lanczos' recurrence for ``A_z``. Without orthogonalizing anew it fails for l² > N.
    """
    row = np.arange(N + 1 - mu)
    logs = np.concatenate([[0], np.cumsum(np.log(np.arange(1, N + 1) * np.arange(N, 0, -1.0)))]) / 2
    start = logs[row + mu] - logs[row]  # The entries of S+^mu.
    tensors = np.empty((l_max + 1 - mu, len(row)))
    following = np.exp(start - start.max())
    for i in range(len(tensors)):
        for _ in range(2):
            following -= (tensors[:i] @ following) @ tensors[:i]
        tensors[i] = following / np.linalg.norm(following)
        following = (N - mu - 2 * row) * tensors[i]
    return tensors
