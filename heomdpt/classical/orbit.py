"""A solution of the equations that repeats itself, in the units of their layout."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from heomdpt.baths.exponents import Reals
from heomdpt.classical.flow import Flow
from heomdpt.classical.group import Complexes, Lattice

Stability = Literal["stable", "neutral", "unstable"]

ZERO = 1e-6
"""A variable that is smaller counts as 0 where a symmetry allows that."""


@dataclass(frozen=True, eq=False)
class Orbit:
    """A point or a cycle, in a frame that turns with the U(1)s."""

    g: float
    flow: Flow
    points: Reals
    """One, or those of a cycle, which ends with the last."""
    shares: Reals
    """The share of the time that each point stands for."""
    rotation: Reals
    period: float
    """0 for a point."""
    exponents: Complexes
    """Rightmost first, without those of the directions in which `free_directions` has none."""
    noise: float
    """The error of their real parts."""

    @property
    def growth(self) -> float:
        return float(self.exponents[0].real) if len(self.exponents) else -np.inf

    @property
    def stability(self) -> Stability:
        if abs(self.growth) <= self.noise:
            return "neutral"
        return "stable" if self.growth < 0 else "unstable"

    @cached_property
    def variables(self) -> Complexes:
        return self.points @ self.flow.layout.basis

    @cached_property
    def present(self) -> NDArray[np.bool_]:
        return np.asarray(abs(self.variables).max(axis=0) > ZERO)

    @cached_property
    def nature(self) -> tuple[bool, Stability, Lattice]:
        """What stays the same along a branch."""
        return self.period > 0, self.stability, self.flow.layout.group.lattice(self.present)

    @cached_property
    def reach(self) -> float:
        """The size against which distances from this orbit are measured."""
        return 1 + float(np.linalg.norm(self.variables * self.flow.layout.system, axis=1).max())

    @cached_property
    def signature(self) -> Complexes:
        """Means over time that symmetric copies share."""
        return np.asarray(self.shares @ self.flow.layout.invariants(self.points))

    def distance(self, other: "Orbit") -> float:
        """To the nearest copy: of the farthest point of a cycle, or of two cycles' means."""
        if self.period and other.period:
            size = 1 + np.linalg.norm(self.signature)
            difference = np.linalg.norm(self.signature - other.signature) / size
            return float(difference + abs(np.log(self.period / other.period)))
        point, rest = (other, self) if self.period else (self, other)
        group, system = self.flow.layout.group, self.flow.layout.system
        distances = group.distances(rest.variables * system, point.variables[0] * system)
        return float(distances.max()) / self.reach


def free_directions(flow: Flow, x: Reals, *others: Reals) -> Reals:
    """Orthonormal columns that change no spin's fixed length, and are no U(1)'s rotation."""
    layout = flow.layout
    rows = [*others, *layout.turning(x[None])[0]]
    for place in layout.spheres:
        rows.append(np.zeros(layout.size))
        rows[-1][place] = x[place]
    rows = [row / np.linalg.norm(row) for row in rows if row.any()]
    if not rows:
        return np.eye(layout.size)
    _, values, vectors = np.linalg.svd(rows)
    return np.asarray(vectors[(values > 1e-9).sum() :].T)


def rightmost_first(values: NDArray[np.generic]) -> Complexes:
    numbers = values.astype(complex)
    return numbers[np.lexsort((-numbers.imag, -numbers.real))]
