"""The course of a state over any length of time, from few steps.

Arnoldi's method on a step ``T = exp(p A)`` gives ``T V = V H + r e_m†``. Then

    x(k p) = |x| V H^k e_1

is exact for ``k <= m``. For later times the error is at most about the sum of the residuals
``|r| |e_m† H^k e_1|``. Once the fast modes have died and ``V`` holds the slow ones, that sum stays
small for ever, and any time costs a few powers of ``H``. If the basis fills up first, a new
*window* begins where the last was exact, with a longer period ``p``.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from heomdpt.data.states import Complex
from heomdpt.dynamics.stepping import FIT_ERROR, MAX_GROWTH, Reals, Stepper, StepSeries
from heomdpt.eigen.arnoldi import Arnoldi
from heomdpt.errors import SolveError
from heomdpt.linalg.interface import Vectors

ROUNDING = 2e-15
"""What one step adds to the error of a vector of norm 1, at best."""
EXPLOSION = 1e9
"""A state that has grown by this factor is given up."""
_WIDTHS = (24, 240)
_MAX_PRODUCTS = 4_000_000


@dataclass(frozen=True, eq=False)
class KrylovWindow:
    """A stretch of time that begins with a state of a known norm."""

    start: float
    norm: float
    series: StepSeries
    hessenberg: Vectors
    residual: float
    moments: Complex
    """By basis vector, step within the period, term of the series and functional."""
    step_error: float
    """The most that the series errs by in one step, on a vector of norm 1."""
    is_closed: bool
    """Whether another window begins at its `end`."""

    @property
    def width(self) -> int:
        return len(self.hessenberg)

    @property
    def stride(self) -> int:
        return int(self.moments.shape[1])

    @property
    def period(self) -> float:
        return self.stride * self.series.step

    @property
    def end(self) -> float:
        return self.start + self.width * self.period

    def coordinates(self, periods: Reals) -> Vectors:
        """``H^k e_1`` in a row for each of these whole numbers, which may exceed any integer."""
        found = np.zeros((len(periods), self.width), dtype=self.hessenberg.dtype)
        found[:, 0], power, left = 1, self.hessenberg.T, periods.copy()
        while left.any():
            odd = left % 2 == 1
            found[odd] = found[odd] @ power
            left, power = left // 2, power @ power
            power[abs(power) < 1e-100] = 0  # Subnormal numbers are slow.
        return found

    def errors(self, periods: Reals) -> tuple[Reals, Reals]:
        """After so many periods: the state's error that more steps would lower, and the rest."""
        last = max(periods.max() + 1, 2)
        beyond = np.geomspace(self.width, max(last, self.width), int(12 * np.log(last)) + 2)
        samples = np.unique(np.append(np.arange(min(last, self.width)), np.floor(beyond)))
        states = self.coordinates(samples)
        norms, spans = np.linalg.norm(states, axis=1), np.diff(samples, append=samples[-1] + 1)
        # The series is exact for what does not move.
        moves = np.linalg.norm(states @ self.hessenberg.T - states, axis=1)
        leaks = 2 * self.residual * abs(states[:, -1])
        noises = self.stride * (ROUNDING * norms + self.step_error * np.minimum(moves, norms))
        place = np.searchsorted(samples, periods).clip(max=len(samples) - 1)
        leak, noise = (np.cumsum(self.norm * x * spans)[place] for x in (leaks, noises))
        return np.where(periods < self.width, 0, leak), noise


class _MisfitError(Exception):
    """The series has failed on a vector, whose last term is the argument."""


def windows(
    stepper: Stepper,
    x: Vectors,
    horizon: float,
    spare_mb: float,
    project: Callable[[Vectors], Vectors] = lambda x: x,
) -> Iterator[KrylovWindow]:
    """Each window as it grows, until the caller has enough or the state explodes.

    ``project`` follows every period, and may remove a mode that ``x`` does not hold.
    """
    operator, start, stride = stepper.operator, 0.0, 1
    world, first = operator.world, operator.world.norm(x)
    width = int(np.clip(spare_mb * 2**20 / world.sum(x.nbytes), *_WIDTHS))
    while 0 < (norm := world.norm(x)) < EXPLOSION * first:
        run = _Run(stepper, x, stride, width, project)
        misfit, check = None, 6
        while misfit is None and run.arnoldi.steps < width:
            if operator.products > _MAX_PRODUCTS:
                raise SolveError(
                    f"after {_MAX_PRODUCTS} products, at the time {start:.3g}, too many modes are "
                    "still alive: ask for shorter times, or a smaller N"
                )
            try:
                run.arnoldi.advance()
            except _MisfitError as error:
                (misfit,) = error.args
            steps = run.arnoldi.steps
            is_past = start + steps * stride * stepper.series.step > horizon
            if misfit is None and (steps in (check, width) or is_past or run.arnoldi.is_invariant):
                check = steps + max(3, steps // 6)
                yield run.window(start, norm, False)
                if run.arnoldi.is_invariant:
                    return
        if run.arnoldi.steps:
            yield (window := run.window(start, norm, True))
            x, start = norm * run.final(), window.end
        if misfit is None:
            stride *= 2
        else:
            stepper.mend(misfit)


class _Run:
    """Arnoldi's method on one period, with the moments of each step."""

    def __init__(
        self,
        stepper: Stepper,
        x: Vectors,
        stride: int,
        width: int,
        project: Callable[[Vectors], Vectors],
    ) -> None:
        self._stepper, self._stride, self._project = stepper, stride, project
        self._moments: list[list[Complex]] = []
        self._growth, self._world = 1.0, stepper.operator.world
        self.arnoldi = Arnoldi(self._period, x, width)

    def _period(self, x: Vectors) -> Vectors:
        moments = []
        for _ in range(self._stride):
            before = self._world.norm(x) or 1.0
            x, last, seen = self._stepper.advance(x)
            if not (growth := self._world.norm(last) / before) <= MAX_GROWTH:
                raise _MisfitError(last)
            self._growth = max(self._growth, growth)
            moments.append(seen)
        self._moments.append(self._world.sum(np.array(moments)))
        return self._project(x)

    def window(self, start: float, norm: float, is_closed: bool) -> KrylovWindow:
        m, H = self.arnoldi.steps, self.arnoldi.hessenberg
        series, error = self._stepper.series, FIT_ERROR * self._growth
        moments = np.array(self._moments)
        return KrylovWindow(
            start, norm, series, H[:m, :m], abs(H[m, m - 1]), moments, error, is_closed
        )

    def final(self) -> Vectors:
        """The first basis vector after all periods."""
        m, coordinates = self.arnoldi.steps, np.ones(1)
        for k in range(1, m + 1):
            coordinates = self.arnoldi.hessenberg[: k + 1, :k] @ coordinates
        return np.asarray(coordinates @ self.arnoldi.basis[: m + 1])
