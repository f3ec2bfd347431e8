"""Learns where a spectrum lies, and chooses the polynomials that suit it."""

from dataclasses import replace

import numpy as np

from heomdpt.eigen.arnoldi import Arnoldi
from heomdpt.eigen.polynomial import FIT_ERROR, Polynomial, barrier, exponential
from heomdpt.eigen.region import Points, Region
from heomdpt.eigen.subspace import Subspace
from heomdpt.linalg.interface import Transform, Vectors
from heomdpt.linalg.operator import SectorOperator

_SURVEY_STEPS = 32
_PILOT_DEGREE = 24
_PILOT_STEPS = 14
_LARGEST_LOG = 11.0
"""Modes amplified by more than exp(this) would drown the others in rounding errors."""
_LOG_RANGE = 0.8
"""The aim for tau times the decay rate of the first unwanted mode."""
_MAX_POWER = 64


class Filter:
    """Holds a region and a polynomial close to exp(tau z) on it."""

    def __init__(self, operator: SectorOperator) -> None:
        self._operator = operator
        self.region = Region(self._ritz_values(operator.random(), _SURVEY_STEPS, is_rough=True))
        self._growing = np.empty(0, dtype=complex)
        self.polynomial, self.tau = self._fit(_PILOT_DEGREE, np.inf)

    @property
    def _max_degree(self) -> int:
        """Fitting costs degree^3, which must stay below the cost of the products."""
        work = self._operator.entries * max(1, self._operator.products / 2000)
        return 2 * int(np.clip(0.8 * work ** (1 / 3), 16, 80))

    def _ritz_values(self, start: Vectors, steps: int, is_rough: bool = False) -> Points:
        identity = np.array([[1.0, 0.0, 0.0]])
        run = Arnoldi(lambda x: self._operator.recur(identity, x), start, steps, is_rough)
        return run.run().ritz()[0]

    def _fit(self, degree: int, tau: float) -> tuple[Polynomial, float]:
        world = self._operator.world
        return world.bcast(exponential(self.region, degree, tau))

    def transform(self, polynomial: Polynomial, is_rough: bool = False) -> Transform:
        weights = polynomial.weights()
        return lambda x: self._operator.recur(weights, x, is_rough)

    def learn(self, values: Points) -> None:
        """Take in eigenvalues that have been found."""
        self.region = self.region.including(values)
        self._growing = np.concatenate([self._growing, values[values.real > 0]])

    def mend(self, values: Points, front: float) -> bool:
        """Take in estimates of eigenvalues, and tell whether the region has missed one."""
        corners = self.region.corners(front)[1:-1]
        heights = np.interp(values.real, corners.real, corners.imag, left=-1)
        self.region = self.region.including(values)
        return bool((abs(values.imag) > heights).any())

    def aim(self, tau: float) -> None:
        """Fit exp(tau z), by a power of the fit where one polynomial does not reach."""
        if len(self._growing):
            tau = min(tau, _LARGEST_LOG / 2 / self._growing.real.max())
        polynomial, reached = self._fit(self._max_degree, tau)
        power = int(np.clip(tau / reached / 1.5, 1, _MAX_POWER))
        self.polynomial, self.tau = replace(polynomial, power=power), reached * power

    def tune(self, found: Subspace, count: int, steepness: float = 1) -> Vectors:
        """Try the polynomial, mend the region, and aim at the next ``count`` modes.

        Returns a start vector that is richer in them.
        """
        start = found.remove_from(self._operator.random())
        for _ in range(10):
            is_rough = not len(self._growing)
            transform = found.deflate(self.transform(self.polynomial, is_rough))
            run = Arnoldi(transform, start, _PILOT_STEPS + 2 * count, is_rough).run()
            values, coordinates, residuals = run.ritz()
            # What the polynomial has let through lies along the region's front, or outside it.
            large = (abs(values) > 1 + 4 * FIT_ERROR) & (residuals < 0.3 * abs(values))
            passed = large if large.any() else abs(values) >= 0.3 * abs(values[0])
            steps = min(2 * int(passed.sum()) + 2, 12)
            strays = self._ritz_values(run.combine(coordinates[:, passed]), steps)
            logs = self.polynomial.log(strays).real
            self.region = self.region.including(strays[logs > np.log(0.2)])
            if not large.any():
                break
            self.learn(strays[logs > 2 * FIT_ERROR])
            misfit = logs > np.maximum(self.tau * strays.real + 0.5, 2 * FIT_ERROR)
            if not misfit.any() and abs(values[0]) < np.exp(_LARGEST_LOG):
                break
            self.aim(self.tau)
        loss = -np.log(max(abs(values[min(count, len(values) - 1)]), 1e-3))
        self.aim(steepness * self.tau * _LOG_RANGE / max(loss, _LOG_RANGE / 20))
        return run.combine(coordinates[:, : count + 4]) + 1e-2 * run.basis[0]

    def ranks_truly(self, values: Points) -> Vectors:
        """Whether the polynomial amplified each eigenvalue for being slow, not by its errors."""
        logs = self.polynomial.log(values).real
        floor = self.polynomial.power * np.log(1.5 * FIT_ERROR)
        return np.asarray((logs < self.tau * values.real + 1) & (logs > floor))

    def barrier(self, front: float, found: Points, degree: float) -> Polynomial:
        """The certificate's polynomial, of about this degree if rounding errors allow."""
        degree = max(degree, self.polynomial.degree / 2, 8)
        power = int(np.clip(np.ceil(degree / self._max_degree), 1, _MAX_POWER))
        single = int(min(degree / power, self._max_degree)) // 2 * 2
        while True:
            q = barrier(self.region, single, front, self.tau * single / self.polynomial.degree)
            q = replace(self._operator.world.bcast(q), power=power)
            if q.log(found).real.max() <= _LARGEST_LOG or single == 2:
                return q
            single, power = (single, power // 2) if power > 1 else (single // 4 * 2, 1)
