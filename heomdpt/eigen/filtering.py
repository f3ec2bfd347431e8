"""Learns where a spectrum lies, and chooses the polynomials that suit it.

Wait for a time tau, and a mode with the eigenvalue lambda has shrunk by

    |exp(tau lambda)| = exp(tau Re lambda),

whatever its frequency. So the slowest modes of A are the dominant ones of exp(tau A), and dominant
modes are what a Krylov method finds (Minganti and Huybrechts, Quantum 6, 649 (2022)).

The waiting need not be accurate. Any polynomial p(A) has exactly the eigenvectors of A, so a fit
with p(z) = exp(tau z) to a few percent will do, and costs one product for each degree. But it is a
fit only on a `Region`, and outside it p(z) is huge. The steps are:

1. Survey: a short Arnoldi run on A gives a first region.
2. Pilot: a short run on p(A) shows what p lets through. A mode that is amplified although it is
   fast lies outside the region, which is widened to hold it.
3. Aim: the pilot also shows how fast the first unwanted mode decays, and tau becomes about its
   lifetime. Less would hardly tell the modes apart, and more would waste products.
"""

from dataclasses import replace

import numpy as np

from heomdpt.eigen.arnoldi import Arnoldi
from heomdpt.eigen.modes import share_a_frequency
from heomdpt.eigen.polynomial import (
    FIT_ERROR,
    PRODUCT,
    Polynomial,
    barrier,
    exponential,
    level_barrier,
    normalized,
)
from heomdpt.eigen.region import Points, Region
from heomdpt.eigen.subspace import Subspace
from heomdpt.linalg.interface import Transform, Vectors
from heomdpt.linalg.operator import SectorOperator

_SURVEY_STEPS = 32
"""Enough for the outermost eigenvalues, which Arnoldi finds first. The pilot mends the rest."""
_PILOT_DEGREE = 24
"""Low, because the first region may be wrong, and a polynomial grows outside it as z^degree."""
_PILOT_STEPS = 14
_MAX_PILOTS = 10
_LARGEST_LOG = 11.0
"""Modes amplified by more than exp(this) would drown the others in rounding errors."""
_LOG_RANGE = 0.8
"""The aim for tau times the decay rate of the first unwanted mode."""
_MAX_STRETCH = 20
"""A pilot cannot measure a smaller loss than `_LOG_RANGE` over this, so tau grows by no more."""
_MAX_POWER = 64
_STEP_LOSS = 0.25
"""How far one step of a steep certificate lowers the logarithm of the slowest mode left."""
_ROUGH_ERROR = 1e-6
"""A bound on the share by which one product in single precision changes a mode's gain."""
MAX_ROUGH_DEGREE = 30_000


class Filter:
    """Holds a region and a polynomial close to exp(tau z) on it."""

    def __init__(self, operator: SectorOperator) -> None:
        self._operator = operator
        self.region = Region(self._ritz_values(operator.random(), _SURVEY_STEPS, is_rough=True))
        self._growing = np.empty(0, dtype=complex)
        self._aimed: tuple[Polynomial, float] | None = None
        self.reach: float | None = None
        """The tau that suits the search, times the radius, if the survey alone gave a good region.
        A similar spectrum then needs no pilot."""

    def _current(self) -> tuple[Polynomial, float]:
        self._aimed = self._aimed or self._fit(_PILOT_DEGREE, np.inf)
        return self._aimed

    @property
    def polynomial(self) -> Polynomial:
        return self._current()[0]

    @property
    def tau(self) -> float:
        return self._current()[1]

    @property
    def _max_degree(self) -> int:
        """Fitting costs degree^3, which must stay below the cost of the products."""
        work = self._operator.entries * max(1, self._operator.products / 2000)
        return 2 * int(np.clip(0.8 * work ** (1 / 3), 16, 80))

    def _ritz_values(self, start: Vectors, steps: int, is_rough: bool = False) -> Points:
        """Estimates of the eigenvalues of A whose modes dominate ``start``."""
        run = Arnoldi(lambda x: self._operator.recur(PRODUCT, x), start, steps, is_rough)
        return run.run().ritz()[0]

    def _fit(self, degree: int, tau: float) -> tuple[Polynomial, float]:
        return self._operator.world.bcast(exponential(self.region, degree, tau))

    def transform(self, polynomial: Polynomial, is_rough: bool = False) -> Transform:
        """``x -> polynomial(A) x``."""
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
        """Fit exp(tau z). Where one polynomial does not reach, exp(tau z) = exp(tau z / n)^n."""
        if len(self._growing):
            tau = min(tau, _LARGEST_LOG / 2 / self._growing.real.max())
        # Oscillations take a degree for each radian, and decay about the square root of that.
        enough = tau * abs(self.region.points.imag).max() + 3 * np.sqrt(tau * self.region.radius)
        degree = 2 * int(min(0.55 * enough + 5, self._max_degree // 2))
        polynomial, reached = self._fit(degree, tau)
        if reached < 0.99 * tau and degree < self._max_degree:
            polynomial, reached = self._fit(self._max_degree, tau)
        power = int(np.clip(tau / reached / 1.5, 1, _MAX_POWER))
        self._aimed = replace(polynomial, power=power), reached * power

    def tune(self, found: Subspace, count: int, steepness: float = 1) -> Vectors:
        """Pilot until the region holds the spectrum, then aim at the next ``count`` modes.

        Returns a start vector that is richer in them.
        """
        start = found.remove_from(self._operator.random())
        for _mendings in range(_MAX_PILOTS):
            is_rough = not len(self._growing)
            transform = found.deflate(self.transform(self.polynomial, is_rough))
            pilot = Arnoldi(transform, start, _PILOT_STEPS + 2 * count, is_rough).run()
            gains, coordinates, residuals = pilot.ritz()
            if self._is_faithful(pilot, abs(gains), coordinates, residuals):
                break
            self.aim(self.tau)
        tau = self._suitable_tau(gains, count)
        if not len(found):
            self.reach = None if _mendings else tau * self.region.radius
        self.aim(steepness * tau)
        # A little of the random vector stays, for the modes that the pilot has not seen.
        return pilot.combine(coordinates[:, : count + 4]) + 1e-2 * pilot.basis[0]

    def _suitable_tau(self, gains: Vectors, count: int) -> float:
        """The first unwanted mode has the gain exp(-tau * rate)."""
        loss = -np.log(max(abs(gains[min(count, len(gains) - 1)]), 1e-3))
        return float(self.tau * _LOG_RANGE / max(loss, _LOG_RANGE / _MAX_STRETCH))

    def adopt(self, reach: float, steepness: float) -> None:
        """Aim as for a similar spectrum, without a pilot."""
        self.reach = reach
        self.aim(steepness * reach / self.region.radius)

    def forget_aim(self) -> None:
        """Go back to the pilot's low degree, which finds a fault in the region most cheaply."""
        self._aimed, self.reach = None, None

    def review(self, gains: Vectors, count: int) -> None:
        """Correct `reach` by the Ritz values of a search, if it was as long as a pilot."""
        if self.reach and len(gains) >= _PILOT_STEPS + 2 * count:
            self.reach = self._suitable_tau(gains, count) * self.region.radius

    def _is_faithful(
        self, pilot: Arnoldi, gains: Vectors, coordinates: Vectors, residuals: Vectors
    ) -> bool:
        """Whether the polynomial has treated the modes that it let through as exp(tau z) would.

        They lie along the region's front or outside it, and are added to it.
        """
        is_amplified = (gains > 1 + 4 * FIT_ERROR) & (residuals < 0.3 * gains)
        passed = is_amplified if is_amplified.any() else gains >= 0.3 * gains[0]
        # A gain does not tell where its eigenvalue lies. A few steps with A itself do.
        steps = min(2 * int(passed.sum()) + 2, 12)
        values = self._ritz_values(pilot.combine(coordinates[:, passed]), steps)
        logs = self.polynomial.log(values).real
        self.region = self.region.including(values[logs > np.log(0.2)])
        if not is_amplified.any():
            return True
        # An unstable mode is rightly amplified, by exp(tau Re z). More is the fit's doing.
        self.learn(values[logs > 2 * FIT_ERROR])
        is_misfit = logs > np.maximum(self.tau * values.real + 0.5, 2 * FIT_ERROR)
        return bool(not is_misfit.any() and gains[0] < np.exp(_LARGEST_LOG))

    def ranks_truly(self, values: Points) -> Vectors:
        """Whether the polynomial amplified each eigenvalue for being slow, not by its errors."""
        logs = self.polynomial.log(values).real
        floor = self.polynomial.power * np.log(1.5 * FIT_ERROR)
        return np.asarray((logs < self.tau * values.real + 1) & (logs > floor))

    def barrier(self, front: float, found: Points, degree: float) -> Polynomial:
        """The certificate's polynomial, of about this degree if rounding errors allow.

        The modes that were ``found`` are removed only to rounding, so it must not amplify them by
        too much. Its degree is halved until it does not.
        """
        degree = max(degree, self.polynomial.degree / 2, 8)
        power = int(np.clip(np.ceil(degree / self._max_degree), 1, _MAX_POWER))
        single = int(min(degree / power, self._max_degree)) // 2 * 2
        while True:
            q = barrier(self.region, single, front, self.tau * single / self.polynomial.degree)
            q = replace(self._operator.world.bcast(q), power=power)
            if q.log(found).real.max() <= _LARGEST_LOG or single == 2:
                return q
            single, power = (single, power // 2) if power > 1 else (single // 4 * 2, 1)

    def steep_barrier(self, front: float, left: Points, found: Points) -> Polynomial | None:
        """The certificate's polynomial, if there are guesses at the modes that are ``left``."""
        margin = front - left.real.max()
        if margin <= 0:
            return None
        aim = _STEP_LOSS / 3 if share_a_frequency(left) else _STEP_LOSS
        fit, tau = self._fit(self._max_degree, aim / margin)

        def loss(q: Polynomial | None) -> float:
            return -q.log(left).real.max() if q else 0.0

        q = level_barrier(self.region, fit.degree + 6, front, margin, 1.05 * tau)
        if loss(q) < 0.7 * tau * margin:
            other = normalized(barrier(self.region, fit.degree, front, tau), self.region, front)
            q = max(q, other, key=loss)
        q = self._operator.world.bcast(q if loss(q) > 0.05 * tau * margin else None)
        if not q:
            return None
        q = replace(q, power=max(1, round(aim / loss(q))))
        if q.degree <= MAX_ROUGH_DEGREE:
            q = q.divided(-_ROUGH_ERROR * q.degree)
        return q if q.log(found).real.max() <= _LARGEST_LOG else None
