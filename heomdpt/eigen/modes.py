"""Eigenpairs, and which of them are the slowest."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from heomdpt.eigen.region import Points
from heomdpt.linalg.interface import Vectors

Reals = NDArray[np.float64]


def combination(weights: Vectors, rows: Vectors) -> Vectors:
    """``weights @ rows``, for which NumPy would make a complex copy of real rows."""
    if np.iscomplexobj(weights) and not np.iscomplexobj(rows):
        return np.asarray(weights.real @ rows + 1j * (weights.imag @ rows))
    return np.asarray(weights @ rows)


@dataclass(frozen=True, eq=False)
class Modes:
    """Eigenpairs of one sector."""

    values: Points
    basis: Vectors
    """Rows in the coordinates of `SectorOperator`."""
    weights: Vectors
    """A row for each mode, which combines the basis to its vector."""
    residuals: Reals
    radius: float
    """About the largest |eigenvalue| of the sector."""
    conditions: Reals
    """How much each eigenvalue magnifies a perturbation of the matrix; 1 if not known."""
    certified: bool = True
    """Whether it was shown that no slower mode is missing."""
    has_steady_state: bool = False
    """Whether the sector has an eigenvalue that is exactly 0."""

    @cached_property
    def errors(self) -> Reals:
        """First-order bounds on the solver's own error in each eigenvalue."""
        backward = np.maximum(self.residuals, 1e-15 * self.radius)
        # A pair that has merged into a Jordan block moves by the square root instead.
        merged = (abs(self.values[:, None] - self.values) < 1e-6 * self.radius).sum(axis=1)
        root = np.where(merged > 1, np.sqrt(backward * self.radius), np.inf)
        errors = np.minimum(self.conditions * backward, root)
        # The steady state's error can be seen, also where its condition number is not known.
        for first in np.argsort(abs(self.values))[: int(self.has_steady_state)]:
            if abs(self.values[first]) <= 1e-7 * self.radius:
                errors[first] = max(errors[first], abs(self.values[first]))
        return np.asarray(errors)

    def vectors(self, which: NDArray[np.intp]) -> Vectors:
        """Of norm 1, one in each row."""
        return combination(self.weights[which], self.basis)

    def unstable(self) -> NDArray[np.intp]:
        """The modes that grow by more than the solver's error, fastest first."""
        growing = np.flatnonzero(self.values.real > 3 * self.errors)
        return growing[np.lexsort((-self.values.imag[growing], -self.values.real[growing]))]

    def neighbour(self, mode: int) -> int:
        """The nearest other mode, stable or not, which mixes most into this one."""
        distances = abs(self.values - self.values[mode])
        distances[mode] = np.inf
        return int(distances.argmin())

    def only(self, which: NDArray[np.intp]) -> "Modes":
        """Some of the modes, of which nothing is certified."""
        chosen = {x: getattr(self, x)[which] for x in ("values", "weights", "residuals")}
        return replace(self, **chosen, conditions=self.conditions[which], certified=False)

    def replaced(self, which: NDArray[np.intp], better: "Modes") -> "Modes":
        """With better eigenpairs in the place of some."""
        values, residuals = self.values.copy(), self.residuals.copy()
        values[which], residuals[which] = better.values, better.residuals
        weights = np.pad(self.weights, [(0, 0), (0, len(better.basis))])
        weights = weights.astype(np.result_type(weights, better.weights))
        weights[which] = np.pad(better.weights, [(0, 0), (len(self.basis), 0)])
        basis = np.concatenate([self.basis, better.basis])
        return replace(self, values=values, basis=basis, weights=weights, residuals=residuals)

    def slowest(self, count: int) -> NDArray[np.intp]:
        """Up to ``count`` of the other modes, by decay rate.

        Among equal rates the smaller frequency is first, and of a conjugate pair the upper one.
        """
        stable = np.setdiff1d(np.arange(len(self.values)), self.unstable())
        stable = stable[np.argsort(-self.values.real[stable], kind="stable")]
        values, errors = self.values[stable], np.minimum(self.errors[stable], 1e-10 * self.radius)
        apart = -np.diff(values.real) > errors[:-1] + errors[1:]
        ties = np.concatenate([[0], np.cumsum(apart)])[: len(stable)]
        frequencies = np.round(abs(values.imag) / (1e-9 * self.radius))
        return stable[np.lexsort((-np.sign(values.imag), frequencies, ties))][:count]


def share_a_frequency(values: Points) -> bool:
    """Whether the first of these, the slowest, lie along a line of one frequency. Arnoldi's method
    then needs only about the square root of its usual number of steps."""
    slowest = values[:12]
    return bool(np.ptp(slowest.imag) < np.ptp(slowest.real) < 30 * abs(slowest[:4].real).max())
