"""The basis of matrix elements ``|a><b|``, whose label is ``a d + b``."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from heomdpt.data.states import Complex, States
from heomdpt.liouville.algebras import Name, NamedOperators, Pair, Superoperator
from heomdpt.liouville.interface import Charge, Entries, Labels, Places
from heomdpt.model.core import Symmetry
from heomdpt.model.operators.sparse import Operator


class MatrixElements:
    """``|a><b|`` has the charge ``Q_a - Q_b``, and a run is one diagonal of the matrix."""

    has_many_values = False

    def __init__(self, operators: NamedOperators, symmetry: Symmetry) -> None:
        self.operators, self._symmetry = operators, symmetry
        self._d = symmetry.charges.shape[1]
        self.size = self._d**2
        self.edge: Superoperator = {}
        self.count, self._diagonals = cache(self._count), cache(self._pattern)

    @cached_property
    def _classes(self) -> Counter[Charge]:
        """How many states have each charge."""
        return Counter(map(tuple, self._symmetry.reduced(self._symmetry.charges.T).tolist()))

    def _count(self, charge: Charge) -> int:
        partners = self._symmetry.reduced(np.array(list(self._classes)) + charge).tolist()
        sizes = zip(self._classes.values(), partners, strict=True)
        return sum(size * self._classes.get(tuple(partner), 0) for size, partner in sizes)

    def elements(self, charges: Sequence[Charge]) -> list[Labels]:
        # Number the charges Q_b + q that occur, first for q = 0, which are the states' own.
        shifts = np.array([np.zeros_like(charges[0]), *charges])
        shifted = self._symmetry.reduced(self._symmetry.charges.T + shifts[:, None])
        numbers = np.zeros(shifted[..., 0].size, dtype=np.int64)
        for q in shifted.reshape(len(numbers), -1).T:
            numbers = np.unique(numbers * (np.ptp(q) + 1) + q - q.min(), return_inverse=True)[1]
        own, *wanted = numbers.reshape(-1, self._d)
        by_charge = np.argsort(own, kind="stable")
        found = []
        for partner in wanted:
            # The states a that go with each b are a range of those sorted by charge.
            first, last = (np.searchsorted(own[by_charge], partner, x) for x in ("left", "right"))
            b, positions = ranges(first, last - first)
            a = by_charge[positions]
            found.append((a * self._d + b)[np.argsort(a - b, kind="stable")].astype(np.int32))
        return found

    def rows(self, pairs: Sequence[Pair], labels: Labels) -> Iterator[Entries]:
        """``(left rho right)[a, b] = sum_xy left[a, x] rho[x, y] right[y, b]``."""
        a, b = np.divmod(labels.astype(np.intp), self._d)
        left_rows = cache(lambda name: _rows(self.operators.matrix(name), a))
        for left, right in pairs:
            places, x, values = left_rows(left)
            y = b[places]
            if right != self.operators.identity:
                which, y, conjugates = _rows(self.operators.matrix(right).adjoint, y)
                places, x, values = places[which], x[which], values[which] * conjugates.conj()
            yield places, x * self._d + y, values

    def footprint(self, pair: Pair) -> tuple[Hashable, float]:
        (left, n), (right, m) = map(self._diagonals, pair)
        return (left, right), n * m

    def _pattern(self, name: Name) -> tuple[bytes, float]:
        """The diagonals that an operator fills, and its entries a row."""
        matrix = self.operators.matrix(name)
        return np.unique(matrix.rows - matrix.columns).tobytes(), len(matrix.values) / self._d

    def adjoint(self, labels: Labels) -> Labels:
        a, b = np.divmod(labels, self._d)
        return b * np.int32(self._d) + a

    def run(self, labels: Labels) -> NDArray[np.integer]:
        return np.subtract(*np.divmod(labels, self._d))

    def slab(self, labels: Labels) -> NDArray[np.integer]:
        return np.add(*np.divmod(labels, self._d))

    def coefficients(self, labels: Labels, operator: States) -> Complex:
        return operator.entries(labels.astype(np.int64))

    def states(self, labels: Labels, values: Complex) -> States:
        return States.at(self._d, *np.divmod(labels, self._d), values)


def ranges(starts: NDArray[np.integer], counts: NDArray[np.integer]) -> tuple[Places, Places]:
    """Ranges laid end to end: for each member, the number of its range and its own value.

    >>> ranges(np.array([5, 0, 2]), np.array([2, 0, 1]))
    (array([0, 0, 2]), array([5, 6, 2]))
    """
    which = np.repeat(np.arange(len(counts)), counts)
    return which, np.arange(len(which)) + (starts - np.cumsum(counts) + counts)[which]


def _rows(operator: Operator, rows: Places) -> tuple[Places, Places, Complex]:
    starts = np.searchsorted(operator.rows, np.arange(operator.size + 1))
    places, found = ranges(starts[rows], np.diff(starts)[rows])
    return places, operator.columns[found], operator.values[found]
