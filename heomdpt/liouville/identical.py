"""The permutation-symmetric operators of identical spins.

They are the matrix elements ``|j, m><j, m'|`` within one total spin, about N³/6 in all. Elements
between two total spins stand for no operator, so they are left out, and whatever a map sends there
is dropped. That is the projection ``P`` of `heomdpt.model.operators.dicke`.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from heomdpt.liouville.algebras import Name, NamedOperators, NumberedMatrices, Pair
from heomdpt.liouville.elements import MatrixElements
from heomdpt.liouville.ensemble_words import EnsembleWords, is_one_ensemble
from heomdpt.liouville.interface import Charge, Entries, Labels
from heomdpt.model.core import Model, Symmetry


def identical_spins(model: Model, is_displaced: bool) -> "BlockElements":
    """The basis of a model that has blocks. Displacing takes commutators, best of words."""
    assert model.blocks is not None
    if is_displaced and model.terms and is_one_ensemble(model):
        return BlockElements(EnsembleWords(model.terms), model.symmetry, model.blocks)
    return BlockElements(NumberedMatrices(model), model.symmetry, model.blocks)


class BlockElements(MatrixElements):
    """The block's number is one more charge, of which only sector 0 exists. A run is one diagonal
    of one block."""

    has_many_values = True

    def __init__(
        self, operators: NamedOperators, symmetry: Symmetry, blocks: NDArray[np.int64]
    ) -> None:
        charges = np.vstack([symmetry.charges, blocks])
        super().__init__(
            operators, replace(symmetry, moduli=(*symmetry.moduli, 0), charges=charges)
        )
        self._blocks = blocks
        self._steps = cache(self._entries_by_step)

    def _count(self, charge: Charge) -> int:
        return super()._count((*charge, 0))

    def elements(self, charges: Sequence[Charge]) -> list[Labels]:
        return super().elements([(*charge, 0) for charge in charges])

    def rows(self, pairs: Sequence[Pair], labels: Labels) -> Iterator[Entries]:
        for places, columns, values in super().rows(pairs, labels):
            x, y = np.divmod(columns, self._d)
            kept = self._blocks[x] == self._blocks[y]
            yield places[kept], columns[kept], values[kept]

    def footprint(self, pair: Pair) -> tuple[Hashable, float]:
        left, right = map(self._steps, pair)
        entries = sum(count * right.get(-step, 0) for step, count in left.items())
        return super().footprint(pair)[0], entries

    def _entries_by_step(self, name: Name) -> dict[int, float]:
        """An operator's entries a row, for each change of the block."""
        matrix = self.operators.matrix(name)
        steps = self._blocks[matrix.rows] - self._blocks[matrix.columns]
        found, counts = np.unique(steps, return_counts=True)
        return dict(zip(found.tolist(), (counts / self._d).tolist(), strict=True))

    def run(self, labels: Labels) -> NDArray[np.integer]:
        return np.asarray(super().run(labels) * self._d + self._blocks[labels // self._d])
