"""The basis in which the system alone is diagonal.

The part of the generator that acts on one side of each matrix is ``K rho + rho K†``, with
``K = -iH - sum_c c†c / 2``. With ``K = V k V^-1`` and ``rho = V xi V†`` it multiplies ``xi[a, b]``
by ``k_a + k_b*``, and any other ``left rho right`` becomes ``(V^-1 left V) xi (V† right V^-†)``.
"""

from collections import defaultdict
from itertools import pairwise
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from heomdpt.data.states import Complex
from heomdpt.eigen.secular.regime import Unsuited
from heomdpt.hierarchy.indices import Monomial
from heomdpt.hierarchy.unknowns import Unknowns
from heomdpt.linalg.parallel import world
from heomdpt.liouville.algebras import Name, NamedOperators, Superoperator
from heomdpt.liouville.elements import MatrixElements
from heomdpt.liouville.identical import BlockElements
from heomdpt.liouville.interface import Labels
from heomdpt.model.operators.sparse import Operator, add

_NEGLIGIBLE = 1.5e-2
"""The share of a column's norm below which an entry is dropped. Rates go with its square."""
_MAX_IN_COLUMN = 24
_MAX_CONDITION = 1e4
_MAX_STATES = 1500
"""Of one block of K, whose diagonalization then takes some seconds."""


class _Listed:
    """Names operators by their place in a list, for `MatrixElements`."""

    identity = 0

    def __init__(self, size: int) -> None:
        self.operators = [Operator.diagonal(np.ones(size))]

    def matrix(self, name: Name) -> Operator:
        return self.operators[cast(int, name)]


class Frame:
    """Takes superoperators and vectors to the eigenbasis of K. Multipoles are left as they are."""

    def __init__(self, unknowns: Unknowns) -> None:
        self.unknowns, self._basis = unknowns, unknowns.basis
        self.order = np.arange(len(unknowns))
        """The unknowns in the order that `enter` takes and `leave` returns."""
        self._blocks: list[tuple[slice, Complex, Complex, Complex, Complex]] = []
        self.is_turned = False
        if isinstance(unknowns.basis, MatrixElements):
            self._diagonalize(unknowns.hierarchy.superoperators[Monomial()])

    def _diagonalize(self, free: Superoperator) -> None:
        model, operators = self.unknowns.hierarchy.model, self.unknowns.basis.operators
        one = operators.identity
        K = self._sum({one: 0} | {x: c for (x, right), c in free.items() if right == one})
        if model.blocks is not None:  # No unknown lies between two blocks of identical spins.
            entries = Operator.of(K)
            K = entries.where(model.blocks[entries.rows] == model.blocks[entries.columns]).array()
        count, block = connected_components(abs(K), directed=False)
        if count == model.dimension:
            return
        if np.bincount(block).max() > _MAX_STATES:
            raise Unsuited
        stacks = world().bcast(_eigenvectors(K, block))
        if max((abs(inverse) ** 2).sum(axis=2).max() for *_, inverse in stacks) > _MAX_CONDITION**2:
            raise Unsuited
        self._V, self._inverse = (_assembled(stacks, which, model.dimension) for which in (1, 2))
        self._listed, self.is_turned = _Listed(model.dimension), True
        listed = cast(NamedOperators, self._listed)
        if model.blocks is None:
            self._basis = MatrixElements(listed, model.symmetry)
        else:
            self._basis = BlockElements(listed, model.symmetry, model.blocks)
        self._arrange(stacks)

    def _arrange(self, stacks: list[tuple[Any, Complex, Complex]]) -> None:
        """Sort the unknowns into stacks of equally shaped blocks, each between two blocks of K."""
        unknowns, d = self.unknowns, self.unknowns.hierarchy.model.dimension
        stack, block, place = np.zeros((3, d), dtype=np.int32)
        for number, (states, _, _) in enumerate(stacks):
            stack[states], (block[states], place[states]) = number, np.indices(states.shape)
        a, b = np.divmod(unknowns.label, d)
        shape = stack[a] * len(stacks) + stack[b]
        self.order = np.lexsort((place[b], place[a], block[b], block[a], unknowns.matrix, shape))
        edges = [0, *(np.flatnonzero(np.diff(shape[self.order])) + 1), len(shape)]
        for start, stop in pairwise(edges):
            (rows, V, inverse), (columns, W, other) = (
                stacks[stack[x[self.order[start]]]] for x in (a, b)
            )
            first = self.order[start : stop : rows.shape[1] * columns.shape[1]]
            left = [_picked(x, block[a[first]]) for x in (V, inverse)]
            right = [_picked(x.conj().swapaxes(1, 2), block[b[first]]) for x in (W, other)]
            self._blocks.append((slice(start, stop), left[0], right[0], left[1], right[1]))

    @property
    def flops(self) -> int:
        """Of `enter`."""
        return sum(
            8 * (x.stop - x.start) * (V.shape[1] + W.shape[1]) for x, V, W, *_ in self._blocks
        )

    def enter(self, x: Complex) -> Complex:
        """From the unknowns in `order` to the eigenbasis, in single precision."""
        if not self.is_turned:
            return x
        x, xi = x.astype(np.complex64), np.empty_like(x)
        for part, _, _, left, right in self._blocks:
            xi[self.order[part]] = _between(left, x[part], right)
        return xi

    def leave(self, xi: Complex) -> Complex:
        """The inverse of `enter`."""
        if not self.is_turned:
            return xi
        xi, x = xi.astype(np.complex64)[self.order], np.empty_like(xi)
        for part, left, right, _, _ in self._blocks:
            x[part] = _between(left, xi[part], right)
        return x

    def rows(self, turned: Superoperator, labels: Labels, width: int) -> csr_array:
        """These rows of a `turned` superoperator. A column is a place within a kind."""
        places, columns, values = zip(*self._basis.rows(list(turned), labels), strict=True)
        scaled = np.concatenate([c * x for c, x in zip(turned.values(), values, strict=True)])
        where = np.concatenate(places), self.unknowns.place[np.concatenate(columns)]
        return csr_array((scaled, where), shape=(len(labels), width))

    def diagonal(self, turned: Superoperator, labels: Labels) -> Complex:
        """The diagonal entries of those rows."""
        total = np.zeros(len(labels), dtype=complex)
        if self.is_turned:
            a, b = np.divmod(labels, self.unknowns.hierarchy.model.dimension)
            for pair, c in turned.items():
                left, right = (self._listed.matrix(x).array().diagonal() for x in pair)
                total += c * left[a] * right[b]
            return total
        entries = self._basis.rows(list(turned), labels)
        for c, (places, columns, values) in zip(turned.values(), entries, strict=True):
            own = columns == labels[places]
            total[places[own]] += c * values[own]
        return total

    def _sum(self, combination: dict[Name, complex]) -> csr_array:
        operators = self.unknowns.basis.operators
        return add([(c, operators.matrix(name)) for name, c in combination.items()]).array()

    def turned(self, superoperator: Superoperator) -> Superoperator:
        """In the eigenbasis, without small entries. Terms are summed first, as they may cancel."""
        if not self.is_turned:
            return superoperator
        one = self.unknowns.basis.operators.identity
        by_left: dict[Name, dict[Name, complex]] = defaultdict(dict)
        for (left, right), c in superoperator.items():
            if right != one:
                by_left[left][right] = c
        lefts = {left: c for (left, right), c in superoperator.items() if right == one}
        pairs = [(self._name(self._sum(lefts)), 0)] if lefts else []
        for left, rights in by_left.items():
            name = 0 if left == one else self._name(self._sum({left: 1}))
            pairs.append((name, self._name(self._sum(rights), is_right=True)))
        return dict.fromkeys(pairs, 1)

    def _name(self, matrix: csr_array, is_right: bool = False) -> int:
        turned = _thinned(self._inverse @ ((matrix.T.conj() if is_right else matrix) @ self._V))
        self._listed.operators.append(turned.adjoint if is_right else turned)
        return len(self._listed.operators) - 1


def _eigenvectors(K: csr_array, block: NDArray[np.int32]) -> list[tuple[Any, Complex, Complex]]:
    """For each size of block: the states of each such block, its V and the inverse."""
    sizes, by_block, stacks = np.bincount(block), np.argsort(block, kind="stable"), []
    for size in np.unique(sizes):
        states = by_block[sizes[block[by_block]] == size].reshape(-1, size)
        entries = K[states.ravel()][:, states.ravel()].tocoo()
        blocks = np.zeros((states.size, size), dtype=complex)
        blocks[entries.row, entries.col % size] = entries.data
        blocks = blocks.reshape(-1, size, size)
        loss = blocks + blocks.conj().swapaxes(1, 2) - 2 * np.eye(size) * blocks[:, :1, :1].real
        is_normal = abs(loss).max() <= 1e-14 * abs(blocks).max()
        V = np.linalg.eigh(1j * blocks)[1] if is_normal else np.linalg.eig(blocks)[1]
        stacks.append((states, V, np.linalg.inv(V + 1e-15 * np.eye(size))))
    return stacks


def _assembled(stacks: list[tuple[Any, Complex, Complex]], which: int, d: int) -> Any:
    """One matrix from its blocks: a dense one if it is mostly full."""
    rows = np.concatenate([x[0].repeat(x[0].shape[1], axis=1).ravel() for x in stacks])
    columns = np.concatenate([np.tile(x[0], x[0].shape[1]).ravel() for x in stacks])
    values = np.concatenate([x[which].ravel() for x in stacks])
    matrix = csr_array((values, (rows, columns)), shape=(d, d))
    return matrix.toarray() if matrix.nnz > 0.05 * d * d else matrix


def _picked(stack: Complex, blocks: NDArray[np.int32]) -> Complex:
    return np.ascontiguousarray(stack if len(stack) == 1 else stack[blocks], dtype=np.complex64)


def _between(left: Complex, x: Complex, right: Complex) -> Complex:
    return (left @ x.reshape(-1, left.shape[2], right.shape[1]) @ right).ravel()


def _thinned(matrix: Any) -> Operator:
    """Without the entries that are small in their column. The diagonal is no yardstick, since it
    cancels in a commutator."""
    full = Operator.of(csr_array(matrix), noise=1e-11)
    sizes = np.where(full.rows == full.columns, 0, abs(full.values))
    norms = np.sqrt(np.bincount(full.columns, sizes**2, full.size))
    order = np.lexsort((-sizes, full.columns))
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order)) - np.searchsorted(full.columns[order], full.columns[order])
    is_large = (sizes > _NEGLIGIBLE * norms[full.columns]) & (rank < _MAX_IN_COLUMN)
    return full.where(is_large | (full.rows == full.columns))
