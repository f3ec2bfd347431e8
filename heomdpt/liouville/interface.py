"""What the hierarchy asks of a basis for the system's operators."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from heomdpt.data.states import Complex, States
from heomdpt.liouville.algebras import NamedOperators, Pair, Superoperator

Charge = tuple[int, ...]
Labels = NDArray[np.int32]
"""Names of basis elements: whole numbers that do not depend on where the basis is cut."""
Places = NDArray[np.intp]
Entries = tuple[Places, NDArray[np.integer], Complex]
"""Of some rows of a matrix: each entry's place in the list of rows, its column and its value."""


class OperatorBasis(Protocol):
    """Orthonormal operators, each with a definite charge, whose adjoints are elements too."""

    operators: NamedOperators
    size: int
    """All labels are below it."""
    edge: Superoperator
    """What the basis adds to the generator to make up for its own cut."""

    has_many_values: bool
    """Whether the values of its maps outgrow the processor's cache. The product then takes one
    run of all matrices at a time, in place of one matrix."""

    def count(self, charge: Charge) -> int:
        """The number of elements with this charge."""

    def elements(self, charges: Sequence[Charge]) -> list[Labels]:
        """The elements of each charge, run by run."""

    def rows(self, pairs: Sequence[Pair], labels: Labels) -> Iterator[Entries]:
        """For each map ``rho -> left rho right``, its rows for these elements, in order and with
        labels for columns."""

    def footprint(self, pair: Pair) -> tuple[Hashable, float]:
        """A key that maps with the same pattern share, and the entries in a typical row."""

    def adjoint(self, labels: Labels) -> Labels: ...

    def run(self, labels: Labels) -> NDArray[np.integer]:
        """A key for the compiled product: operators and the adjoint take neighbours with one key
        to neighbours."""

    def slab(self, labels: Labels) -> NDArray[np.integer]:
        """A key for dividing elements among ranks: operators change it by little."""

    def coefficients(self, labels: Labels, operator: States) -> Complex:
        """An operator's components along these elements."""

    def states(self, labels: Labels, values: Complex) -> States:
        """The operators with these coefficients, one in each row, as matrices. This also gives
        the functional ``Tr(O rho)``."""
