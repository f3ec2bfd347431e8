"""How many modes to take from the secular approximation.

The certificate has to follow a random vector until all that was not found has decayed, so each
further mode that is found shortens it. The number taken is the one with the least cost of both.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heomdpt.data.states import Complex
from heomdpt.eigen.modes import Reals, share_a_frequency
from heomdpt.eigen.secular.frame import Frame
from heomdpt.eigen.secular.newton import Coordinates, Step, converge
from heomdpt.eigen.secular.rates import Places, Rates, oscillates
from heomdpt.eigen.secular.regime import Unsuited
from heomdpt.linalg.operator import SectorOperator

_MAX_SPARE, _SPARE_NUMBERS = 200, 2e6
"""Bounds on the modes that were not asked for, and on the numbers that they take."""


@dataclass(frozen=True, eq=False)
class Group:
    """The guesses of about one frequency."""

    places: Places
    """In the list of all guesses."""
    wanted: int
    """How many of them may be among the modes asked for."""


class SecularSearch:
    """Raises `Unsuited` on all ranks together if the approximation fails."""

    def __init__(
        self, operator: SectorOperator, count: int, radius: float, max_cluster: int
    ) -> None:
        self._operator, self._count, self._radius = operator, count, radius
        self._frame = Frame(operator.form.unknowns)
        self._rates = Rates(self._frame, 5e5 + operator.entries / 2)
        self._guesses = operator.world.bcast(self._rates.guesses(max_cluster))
        values = self._guesses.values
        if not np.isfinite(values).all():
            raise Unsuited
        self._is_left = np.ones(len(values), dtype=bool)

    @property
    def left(self) -> Complex:
        """The guesses at the modes that were not converged, slowest first."""
        return self._guesses.values[self._is_left]

    def bases(self, is_for_certificate: bool) -> Iterator[Complex]:
        """Invariant subspaces, each as a basis in rows."""
        coordinates = Coordinates(self._operator, self._frame)
        for group in self._groups(self._number(is_for_certificate)):
            basis = self._converged(group, coordinates)
            if len(basis) < group.wanted:
                raise Unsuited
            self._is_left[group.places[: len(basis)]] = False
            if len(basis):
                yield basis

    def _converged(self, group: Group, coordinates: Coordinates) -> Complex:
        """If the clusters prove too small, all elements near resonance take their place."""
        core = self._guesses.downstream(self._guesses.clusters[group.places])
        basis = np.empty((0, 0), dtype=complex)
        for _ in range(2):
            try:
                step = Step(self._rates, core, self._guesses.values[group.places])
            except (np.linalg.LinAlgError, RuntimeError):  # A singular matrix.
                break
            with np.errstate(all="ignore"):
                basis = converge(self._operator, coordinates, step, group.wanted, self._radius)
            if len(basis) >= max(group.wanted, 1) or len(step.resonant) == len(core):
                break
            core = step.resonant
        return basis

    def _dimensions(self) -> Places:
        """How many vectors of the operator's type the guesses take, up to each."""
        return np.cumsum(1 + self._operator.is_real * oscillates(self._guesses.values))

    def _last_wanted(self) -> int:
        return int(np.searchsorted(self._dimensions(), self._count))

    def _number(self, is_for_certificate: bool) -> int:
        """How many guesses to converge."""
        operator, values, last = self._operator, self._guesses.values, self._last_wanted()
        spare = min(9 + _SPARE_NUMBERS / operator.form.size, _MAX_SPARE)
        most = min(self._count + spare, len(operator.form.unknowns) / 2)
        top = int(np.searchsorted(self._dimensions(), most, "right").clip(last + 1))
        top = min(top, len(values) - 1, *np.flatnonzero(self._guesses.clusters < 0)[:1])
        if top <= last:
            raise Unsuited
        numbers = np.arange(last + 1, top + 1)
        seconds = self._seconds(numbers, is_for_certificate)
        # The cut must not part two guesses that are closer than their errors.
        distances = abs(values[:top, None] - values[: 2 * top + 20])
        gaps = np.array([distances[:n, n:].min() for n in numbers]) + 1e-12 * self._radius
        closeness = 0.02 * abs(values[numbers].real) / gaps
        return int(numbers[np.argmin(seconds * (1 + closeness**2))])

    def _seconds(self, numbers: Places, is_for_certificate: bool) -> Reals:
        """For so many guesses, on one core of a 2025 server."""
        operator, values = self._operator, self._guesses.values
        ranks = operator.world.size
        product = (2e-6 if ranks == 1 else 4e-5) + 1.2e-10 * operator.entries / ranks
        step = 2e-4 + 3 * product + 3e-8 * len(self._rates.free) + 3e-11 * self._frame.flops
        seconds = numbers * (4e-3 + 13 * step)
        margins = values[self._last_wanted()].real - values[numbers].real + 1e-12 * self._radius
        lifetimes = 1.2 if share_a_frequency(values) else 10
        return np.asarray(
            seconds + is_for_certificate * lifetimes * self._radius / margins * product
        )

    def _groups(self, number: int) -> list[Group]:
        """The slowest first."""
        values = self._guesses.values[:number]
        order = np.argsort(values.imag, kind="stable")
        is_apart = np.diff(values.imag[order]) > 2 * abs(values.real).max() + 1e-9 * self._radius
        groups = sorted(map(np.sort, np.split(order, np.flatnonzero(is_apart) + 1)), key=min)
        front = abs(values[self._last_wanted()].real)
        return [Group(x, int((values[x].real >= -1.1 * front).sum())) for x in groups]
