"""A sector's generator as something to multiply vectors with."""

import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from heomdpt.hierarchy.real_form import RealForm
from heomdpt.linalg import engine
from heomdpt.linalg.chain import chain_inverse
from heomdpt.linalg.interface import Transform, Vectors, join, split
from heomdpt.linalg.kernel import Kernel
from heomdpt.linalg.parallel import world

Progress = Callable[[str], None]

_SECONDS_BETWEEN_REPORTS = 5.0


class SectorOperator:
    """Acts on real vectors in a sector with q = -q, and on complex ones in any other."""

    def __init__(self, form: RealForm, progress: Progress) -> None:
        self.form, self.world = form, world()
        self.is_real = form.unknowns.is_real
        rows = form.rows()
        self.entries = int(self.world.sum(rows.nnz))
        self._kernel = Kernel.of(form, rows, self.world)
        self._matrix = engine.current().matrix(rows)
        self._chain = rows if form.unknowns.hierarchy.is_chain else None
        self._random = np.random.default_rng([1, self.world.rank])
        self.products = 0
        self.stage = ""
        self._progress, self._reported = progress, time.monotonic()

    def _through(self, real_map: Transform, x: Vectors) -> Vectors:
        return real_map(x) if self.is_real else join(real_map(split(x)))

    def random(self) -> Vectors:
        """A vector of norm 1 with no preferred direction."""
        x = self._random.standard_normal(self.form.local_size)
        x /= self.world.norm(x)
        return x if self.is_real else join(x)

    def multiply(self, x: Vectors) -> Vectors:
        """The product with the engine's own matrix, on which every residual is measured."""
        self._count(1)
        return self._through(self._matrix.multiply, x)

    def recur(self, weights: NDArray[np.float64], x: Vectors, is_rough: bool = False) -> Vectors:
        """Run ``x_(i+1) = a A x_i + b x_i + c x_(i-1)`` over the rows (a, b, c) of ``weights``.

        A rough run may use single precision.
        """

        def plain(current: Vectors) -> Vectors:
            previous = current
            for a, b, c in weights.tolist():
                following = a * self._matrix.multiply(current)
                following += b * current if b else 0
                following += c * previous if c else 0
                previous, current = current, following
            return current

        self._count(len(weights))
        if not self._kernel:
            return self._through(plain, x)
        # Single precision cannot hold every choice of units.
        return self._kernel.recur(weights, x, is_rough and 1e-20 < abs(weights[0, 0]) < 1e20)

    def series(
        self, weights: NDArray[np.float64], factors: Vectors, x: Vectors, watched: Vectors
    ) -> tuple[Vectors, Vectors, Vectors]:
        """Of the vectors ``x_i`` of `recur`: their sum with these real factors, the last one, and
        the entries ``x_i.view(float)[watched]`` of each."""
        if self._kernel:
            self._count(len(weights))
            return self._kernel.series(weights, factors, x, watched)
        previous = current = np.ascontiguousarray(x)
        total, seen = factors[0] * current, [current.view(float)[watched]]
        for (a, b, c), factor in zip(weights.tolist(), factors[1:], strict=True):
            previous, current = current, a * self.multiply(current) + b * current + c * previous
            total += factor * current
            seen.append(current.view(float)[watched])
        return total, current, np.array(seen)

    def inverse(self, shift: float) -> Transform:
        """``x -> (A - shift)^-1 x``, by a sparse factorization."""
        if self._chain is not None:
            return chain_inverse(self.form, self._chain, shift)
        solve = self._matrix.inverse(shift)
        return lambda x: self._through(solve, x)

    def _count(self, products: int) -> None:
        self.products += products
        if time.monotonic() > self._reported + _SECONDS_BETWEEN_REPORTS:
            self._reported = time.monotonic()
            self._progress(f"{self.stage}, {self.products} products so far")

    def close(self) -> None:
        self._matrix.close()
        if self._kernel:
            self._kernel.close()
