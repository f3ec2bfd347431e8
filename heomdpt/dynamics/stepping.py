"""One step in time, as a polynomial in the generator.

The eigensolver's fit of exp(h A) is good to a few percent. Here the same `Region` gets a fit that
is good to 1e-11, in a Newton basis whose nodes are Leja points of the outline (Reichel, BIT 30,
332 (1990)):

    exp(s A) x = sum_j a_j(s) w_j(A) x,        0 <= s <= h.

The vectors ``w_j(A) x`` do not depend on ``s``. So what a functional reads from them, its
*moments*, gives its value at every time within the step, and its Fourier integral over the step.

The first two nodes are 0, so the trace is conserved and a slow rate has no relative error. Each
``w_j`` is at most 1 on the region. If the last vector is much longer than ``x``, the region has
missed something, and that vector shows what.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from heomdpt.data.states import Complex
from heomdpt.dynamics.vectors import Readout
from heomdpt.eigen.arnoldi import Arnoldi
from heomdpt.eigen.polynomial import PRODUCT
from heomdpt.eigen.region import Points, Region
from heomdpt.errors import SolveError
from heomdpt.linalg.interface import Vectors
from heomdpt.linalg.operator import SectorOperator

Reals = NDArray[np.float64]

FIT_ERROR = 1e-11
MAX_GROWTH = 1000.0
"""How much longer than the first vector of a step its last may be."""
_DEGREE = 80
_LEAST_DEGREE = 8
_SURVEY_STEPS = 32
_MAX_MENDS = 24
_SMALL, _SHORT = 60, 8
"""In a sector with so few unknowns every mode matters, and must outlive a step to be seen."""


class StepSeries:
    """The longest step, up to ``longest``, that a degree allows on an outline."""

    def __init__(self, outline: Points, degree: int, longest: float) -> None:
        self._z = outline
        self.weights, values = _newton_basis(outline, degree)
        columns = np.concatenate([values.real, values.imag], axis=1).T
        Q, R = np.linalg.qr(columns[:, 2:])
        self.step = min(longest, degree**2 / 16 / abs(outline).max())
        while not (degree := self._degree(Q)):
            self.step *= 0.95
        self.weights, self._columns = self.weights[:degree], columns[:, : degree + 1]
        self._Q, self._R = Q[:, : degree - 1], R[: degree - 1, : degree - 1]
        self.factors = self.at(np.array([self.step]))[0]

    def _beyond_linear(self, times: Reals) -> Reals:
        exponents = np.outer(self._z, times)
        return _stacked(np.expm1(exponents) - exponents)

    def _degree(self, Q: Reals) -> int:
        """The least that fits the step, or 0."""
        target = self._beyond_linear(np.array([self.step]))[:, 0]
        errors = abs(target[:, None] - np.cumsum(Q * (target @ Q), axis=1)).max(axis=0)
        return int(np.argmax(errors <= FIT_ERROR)) + 2 if errors.min() <= FIT_ERROR else 0

    def at(self, times: Reals) -> Reals:
        """The coefficients of exp(s A), in a row for each time."""
        higher = solve_triangular(self._R, self._Q.T @ self._beyond_linear(times))
        return np.column_stack([np.ones(len(times)), times / self.weights[0, 0], higher.T])

    def integrated(self, frequencies: Reals) -> Complex:
        """Those of the integral of exp(s (A - i omega)) over the step, in a row for each."""
        Q, R = np.linalg.qr(self._columns)

        def fit(target: Complex) -> Reals:
            return np.asarray(solve_triangular(R, Q.T @ _stacked(target)).T)

        rates = (self._z[:, None] + sign * 1j * frequencies for sign in (-1, 1))
        own, mirrored = (np.expm1(self.step * rate) / rate for rate in rates)
        return np.asarray(fit((own + mirrored) / 2) + 1j * fit((own - mirrored) / 2j))


def _stacked(values: Complex) -> Reals:
    return np.concatenate([values.real, values.imag])


def _newton_basis(z: Points, degree: int) -> tuple[Reals, Complex]:
    """The rows for `SectorOperator.series`, and each basis polynomial on the outline."""
    rows, values, node = [], [np.ones(len(z), dtype=complex)], 0j
    for _ in range(degree // 2):
        odd = (z - node.real) * values[-1]
        even = (z - node.real) * odd + node.imag**2 * values[-1]
        first, second = abs(odd).max(), abs(even).max()
        a = first / second
        rows += [(1 / first, -node.real / first, 0), (a, -a * node.real, node.imag**2 / second)]
        values += [odd / first, even / second]
        node = z[abs(even).argmax()]
    return np.array(rows), np.array(values)


class Stepper:
    """Holds a `StepSeries` that suits a generator, and mends it where it fails."""

    def __init__(self, operator: SectorOperator, readout: Readout, longest: float) -> None:
        self.operator, self._readout, self._longest = operator, readout, longest
        self._region = Region(self._ritz_values(operator.random(), _SURVEY_STEPS))
        if operator.form.size <= _SMALL:
            self._longest = min(longest, _SHORT / self.radius)
        self._degree, self._front, self._mends = _DEGREE, 0.0, 0
        self.series = self._fitted()
        while True:
            _, last, _ = self.advance(operator.random())
            if operator.world.norm(last) <= np.sqrt(MAX_GROWTH):
                break
            self.mend(last)

    @property
    def radius(self) -> float:
        return self._region.radius

    def advance(self, x: Vectors) -> tuple[Vectors, Vectors, Complex]:
        """``exp(h A) x``, the last vector of the series, and this rank's share of the moments."""
        if self.operator.is_real and np.iscomplexobj(x):
            parts = zip(self.advance(x.real), self.advance(x.imag), strict=True)
            total, last, moments = (re + 1j * im for re, im in parts)
            return total, last, moments
        series, readout = self.series, self._readout
        total, last, seen = self.operator.series(series.weights, series.factors, x, readout.watched)
        return total, last, seen @ readout.factors

    def mend(self, last: Vectors) -> None:
        """Take in what has made the last vector of a step long."""
        self._mends += 1
        if self._mends > _MAX_MENDS:
            raise SolveError("no polynomial follows this generator in time: try another closure")
        if np.isfinite(self.operator.world.norm(last)):
            start = last.real + last.imag if self.operator.is_real else last
            values = self._ritz_values(start, 12)
            self._region = self._region.including(values)
            if self._mends > 1:  # Modes that grow, or seem to for a while.
                self._front = max(self._front, 1.1 * values.real.max())
        if self._mends % 4 == 0:
            self._degree = max(self._degree // 4 * 2, _LEAST_DEGREE)
        self.series = self._fitted()

    def _ritz_values(self, start: Vectors, steps: int) -> Points:
        return Arnoldi(lambda x: self.operator.recur(PRODUCT, x), start, steps).run().ritz()[0]

    def _fitted(self) -> StepSeries:
        shifted = Region(np.append(self._region.points, 0) - self._front)
        outline = shifted.outline(3 * self._degree + 40) + self._front
        longest = min(self._longest, 4 / self._front if self._front else np.inf)
        return self.operator.world.bcast(StepSeries(outline, self._degree, longest))
