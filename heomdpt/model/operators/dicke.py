"""N identical spins 1/2, in the Dicke states ``|j, m>``.

A state that no permutation changes has one block for each total spin ``j``, repeated over the
copies of that spin. Here the copies are traced out, so each block has the probability of its ``j``
for a trace. The states run from ``j = N/2`` down, and within a block from ``m = j`` down.

Sums over the spins act within the blocks. A channel ``c_n`` on each spin also leads to
``j +- 1``, and by the Wigner-Eckart theorem

    sum_n c_n rho c_n† = P(K rho K†),      sum_n c_n† c_n = P(K†K),

where ``P`` keeps the blocks on the diagonal. ``K`` is linear in ``c``. For ``c = s_z`` it has

    <j - 1, m|K|j, m> = b sqrt(j² - m²),          b² = (N/2 + j + 1) / (2 j (2 j + 1)),
    <j, m|K|j, m>     = a m,                      a² = (N/2 + 1) / (2 j (j + 1)),
    <j + 1, m|K|j, m> = e sqrt((j + 1)² - m²),    e² = (N/2 - j) / (2 (j + 1) (2 j + 1)).

The other components are ``K_+ = [K_z, S+]`` and ``K_- = [S-, K_z]``, and ``c = 1`` has ``K = 1/a``.
The states, their order and the rates are those of QuTiP's ``piqs`` (Shammah, Ahmed, Lambert,
De Liberato and Nori, Phys. Rev. A 98, 063815 (2018)).
"""

import numpy as np
from numpy.typing import NDArray

from heomdpt.model.operators.sparse import Operator, add

Integers = NDArray[np.int64]


def dicke_states(N: int) -> tuple[Integers, Integers]:
    """For each state, its block's number ``N/2 - j``, and its place ``j - m`` in that block.

    >>> dicke_states(2)
    (array([0, 0, 0, 1]), array([0, 1, 2, 0]))
    """
    sizes = np.arange(N + 1, 0, -2)
    block = np.repeat(np.arange(len(sizes)), sizes)
    return block, np.arange(len(block)) - (np.cumsum(sizes) - sizes)[block]


class Ensemble:
    """The operators of N identical spins that are one factor of a tensor product."""

    def __init__(self, N: int, index: Integers, stride: int) -> None:
        """``index`` numbers each basis state's Dicke state, and ``stride`` is a step in it."""
        self.N, self._stride = N, stride
        self.block, self._place = (x[index] for x in dicke_states(N))
        self._j = N / 2 - self.block
        self._m = self._j - self._place
        self.level = N - self.block - self._place
        """The number of spins that point up."""

    @property
    def raising(self) -> Operator:
        """``S+``."""
        j, m = self._j, self._m
        return self._step(0, 1, np.sqrt((j - m) * (j + m + 1)))

    def jump(self, lowers: int | None) -> Operator:
        """``K`` for one spin's ``s+``, ``s_z`` or ``s-``, which lower ``m`` by -1, 0 or 1, or for
        its identity."""
        j, half = self._j, self.N / 2
        if lowers is None:
            return Operator.diagonal(np.sqrt(2 * j * (j + 1) / (half + 1)))
        if lowers:
            below, above = j + lowers * self._m, j - lowers * self._m
            down = -lowers * np.sqrt(below * (below - 1))
            same = np.sqrt(below * (above + 1))
            up = lowers * np.sqrt((above + 1) * (above + 2))
        else:
            same = self._m
            down, up = np.sqrt(j**2 - same**2), np.sqrt((j + 1) ** 2 - same**2)
        positive = np.maximum(j, 0.5)  # At j = 0 only the step up has an entry.
        parts = {
            -1: down * np.sqrt((half + j + 1) / (2 * positive * (2 * j + 1))),
            0: same * np.sqrt((half + 1) / (2 * positive * (j + 1))),
            1: up * np.sqrt((half - j) / (2 * (j + 1) * (2 * j + 1))),
        }
        return add([(1, self._step(dj, -lowers, values)) for dj, values in parts.items()])

    def _step(self, dj: int, dm: int, values: NDArray[np.float64]) -> Operator:
        """The operator with the entries ``<j + dj, m + dm| . |j, m>``."""
        columns = np.flatnonzero(values)
        twice_j = self.N - 2 * self.block[columns]
        between_blocks = -dj * (twice_j + 2 + dj)
        rows = columns + self._stride * (between_blocks + dj - dm)
        return Operator(len(values), rows, columns, values[columns] + 0j)
