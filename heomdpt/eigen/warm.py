"""What one solve leaves for the next."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heomdpt.eigen.arnoldi import overlaps
from heomdpt.eigen.region import Points
from heomdpt.linalg.interface import Vectors, join, split
from heomdpt.linalg.operator import SectorOperator
from heomdpt.linalg.parallel import world

_POINTS = 6
_MAX_VECTORS = 24


@dataclass(frozen=True, eq=False)
class _Memory:
    keys: NDArray[np.int64]
    values: Points
    """The last point's eigenvalues."""
    points: list[Vectors]
    """The slow modes of the last few points of one size and depth, in real form, latest first."""
    reach: float | None


class WarmStart:
    """The slow modes last found in each sector, as a guess at a nearby g or k_max.

    It only speeds up the search. The check for missing modes starts from a random vector.
    """

    def __init__(self) -> None:
        self._states = 0
        self._sectors: dict[object, _Memory] = {}

    def keep(
        self,
        name: object,
        operator: SectorOperator,
        values: Points,
        vectors: Vectors,
        reach: float | None,
    ) -> None:
        if not len(values):
            return
        keys, memory = operator.form.keys(), self._memory(name, operator)
        # The two halves of a conjugate pair give its real and imaginary part.
        phases = np.where(values.imag < 0, 1j, 1)[:, None]
        points = [(phases * vectors).real if operator.is_real else split(vectors)]
        if memory and self._is_same(memory, keys):
            points += memory.points[: min(_POINTS, _MAX_VECTORS // len(values) or 1) - 1]
        self._sectors[name] = _Memory(keys, values, points, reach)

    def reach(self, name: object, operator: SectorOperator) -> float | None:
        """The `Filter.reach` that was kept."""
        memory = self._memory(name, operator)
        return memory.reach if memory else None

    def recall(self, name: object, operator: SectorOperator) -> Vectors | None:
        """A vector of norm 1 that lies close to the span of the slow modes."""
        keys, memory = operator.form.keys(), self._memory(name, operator)
        if memory is None:
            return None
        if self._is_same(memory, keys):
            vectors = np.concatenate(memory.points)
            x = _project(operator, vectors if operator.is_real else join(vectors), memory.values)
        else:
            x = _carried_over(memory.keys, memory.points[0].sum(axis=0), keys)
            x = x if operator.is_real else join(x)
        norm = world().norm(x)
        return x / norm if norm else None

    def _memory(self, name: object, operator: SectorOperator) -> _Memory | None:
        states = operator.form.unknowns.hierarchy.model.dimension
        if states != self._states:
            self._states, self._sectors = states, {}
        return self._sectors.get(name)

    @staticmethod
    def _is_same(memory: _Memory, keys: NDArray[np.int64]) -> bool:
        return all(world().allgather(np.array_equal(memory.keys, keys)))


def _carried_over(old: NDArray[np.int64], values: Vectors, new: NDArray[np.int64]) -> Vectors:
    """A vector of another truncation, with zeros for the unknowns that it did not have."""
    old, values = (np.concatenate(world().allgather(x)) for x in (old, values))
    order = np.argsort(old)
    nearest = order[np.searchsorted(old[order], new).clip(max=len(old) - 1)]
    return np.where(old[nearest] == new, values[nearest], 0.0)


def _project(operator: SectorOperator, vectors: Vectors, values: Points) -> Vectors:
    """The best modes within the span of earlier ones, which extrapolates them along a sweep."""
    size = 0
    for x in vectors:
        for _ in range(2):
            x = x - overlaps(vectors[:size], x) @ vectors[:size]
        if (norm := world().norm(x)) > 1e-9:
            vectors[size] = x / norm
            size += 1
    basis = vectors[:size]
    images = np.array([operator.multiply(x) for x in basis])
    projection, gram = (world().sum(x.conj() @ images.T) for x in (basis, images))
    ritz, coordinates = world().bcast(np.linalg.eig(projection))
    squares = (coordinates.conj() * (gram @ coordinates)).sum(axis=0).real - abs(ritz) ** 2
    total = np.zeros(size, dtype=complex)
    for value in ritz[world().bcast(np.argsort(squares))[: len(values)]]:
        # The vector with the least residual for this value is closer than its Ritz vector.
        shifted = value.conjugate() * projection
        total += world().bcast(np.linalg.eigh(gram - shifted - shifted.conj().T)[1][:, 0])
    return np.asarray((total.real + total.imag if operator.is_real else total) @ basis)
