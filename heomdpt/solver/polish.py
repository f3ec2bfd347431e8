"""The last digits of a large spin's modes, from a shallow hierarchy with many multipoles.

A few levels of the displaced hierarchy give the slow modes of a large spin to many digits. But the
multipoles that they need bring artefacts far up the imaginary axis, which only a depth of about
``l_max / 9`` removes. So the work is divided. A truncation with fewer multipoles, which is free of
artefacts, shows with its certificate *which* modes are the slowest. Their *values* come from
shift-invert near 0, to which the artefacts do not matter, and are converged first in ``l_max`` and
then in depth. The two must agree mode by mode.
"""

from dataclasses import replace

import numpy as np

from heomdpt.data.convergence import match
from heomdpt.data.result import Result
from heomdpt.data.sectors import Sector
from heomdpt.eigen.iterative import Goal
from heomdpt.hierarchy.truncated import Truncation, hierarchy_of
from heomdpt.model.core import Model
from heomdpt.solver.candidates import Approach, wider
from heomdpt.solver.cost import Size
from heomdpt.solver.ladder import Ladder
from heomdpt.solver.sector import Job
from heomdpt.solver.summary import without_states
from heomdpt.solver.tolerance import shared
from heomdpt.solver.tracks import Rung

_SCOUTING_DEPTH = 2
_SPARE_MODES = 3
"""The slowest modes need not be the very nearest to 0."""
_SAME_MODE = 0.1
"""The share of its decay rate by which a certified mode may miss its converged value."""
_FREE_SECONDS = 1.0


def near_zero(job: Job, sectors: tuple[Sector, ...]) -> tuple[Job, Goal]:
    """The job and the goal that find the modes near 0, whatever lies further out."""
    request = replace(job.request, method="shift_invert", sectors=sectors)
    return replace(job, request=request), Goal(request.count + _SPARE_MODES, is_rough=True)


class _Deepening(Approach):
    """The depth grows and the multipoles stay."""

    def following(self, truncation: Truncation, model: Model, steps: int = 1) -> Truncation:
        return truncation.at_depth(truncation.k_max + steps)


class _NearZero(Ladder):
    """A ladder that sees only the modes near 0."""

    def _goal(self, is_certified: bool, is_whole: bool) -> Goal:
        return near_zero(self.job, self.sectors)[1]

    def _comparable(self) -> list[Rung]:
        return self.rungs

    def finish(self, seconds: float) -> bool:
        """Climb while a factorization takes no longer than this. Says whether it converged."""
        while not (self.is_converged or self.cap or self.growth):
            truncation = self.next
            sizes = [Size.of(hierarchy_of(self.model, truncation), q) for q in self.sectors]
            is_quick = sum(size.factoring_seconds for size in sizes) <= seconds
            if not is_quick or not all(self.job.fits(size, "shift_invert") for size in sizes):
                break
            self.next = self.approach.following(truncation, self.model)
            self.cap = "depth" if self._is_too_deep(self.next) or self.next == truncation else ""
            self._solve(truncation, False, True)
        return self.is_converged


class Polish:
    """The converged values for one ladder of multipoles, worked out as far as it pays."""

    def __init__(self, ladder: Ladder) -> None:
        self._ladder = ladder
        self._orders: _NearZero | None = None
        self._depths: _NearZero | None = None

    def result(self) -> Result | None:
        """The converged result, if the ladder's last rung vouches for its modes."""
        ladder = self._ladder
        certified, last = ladder.result, ladder.rungs[-1].level.truncation
        if ladder.growth or certified.flags or not self._converge():
            return None
        assert self._orders
        result = (self._depths or self._orders).result
        if not _has_same_modes(certified, result):
            return None
        if self._depths:
            _add_errors(result, self._orders.result)
            result.other_depths = [without_states(x.result) for x in self._depths.rungs[1:-1]]
        result.notes.append(
            f"that no mode is slower or unstable was shown at {last}; "
            "the values are those of the same modes with more multipoles"
        )
        return result

    def _converge(self) -> bool:
        ladder, model = self._ladder, self._ladder.model
        sectors = tuple(ladder.result.sectors)
        ahead = (ladder.approach.following(ladder.next, model, i) for i in range(2))
        sizes = (Size.of(hierarchy_of(model, x), q) for x in ahead for q in sectors)
        seconds = _FREE_SECONDS + sum(size.seconds("polynomial", 2) for size in sizes)
        if self._orders is None or self._orders.sectors != sectors:
            start = wider(ladder.rungs[-1].level.truncation, model)
            if ladder.approach.raises_depth:
                start = start.at_depth(_SCOUTING_DEPTH)
            self._orders = _NearZero(model, self._job(0.4), Approach(start, False, 0))
            self._depths = None
        if not self._orders.finish(seconds):
            return False
        if not ladder.approach.raises_depth:
            return True
        if self._depths is None:
            start = self._orders.rungs[-1].level.truncation.at_depth(1)
            self._depths = _NearZero(
                model, self._job(0.6), _Deepening(start, True, 0), ladder.least
            )
        return self._depths.finish(seconds)

    def _job(self, share: float) -> Job:
        job = near_zero(self._ladder.job, tuple(self._ladder.result.sectors))[0]
        return replace(job, request=shared(job.request, share * getattr(job.request, "share", 1)))


def _has_same_modes(certified: Result, polished: Result) -> bool:
    for sector, spectrum in certified.sectors.items():
        first = int(sector == 0)
        values, others = polished.sectors[sector].eigenvalues[first:], spectrum.eigenvalues[first:]
        partners = match(values, others)
        if len(values) != len(others) or (partners < 0).any():
            return False
        if (np.abs(values - others[partners]) > _SAME_MODE * abs(values.real)).any():
            return False
    return True


def _add_errors(result: Result, other: Result) -> None:
    """Those that ``other`` has from its multipoles."""
    for sector, spectrum in result.sectors.items():
        theirs = other.sectors[sector]
        partners = match(spectrum.eigenvalues, theirs.eigenvalues)
        worst = np.nanmax(theirs.errors, initial=0)
        spectrum.errors += np.nan_to_num(np.where(partners < 0, worst, theirs.errors[partners]))
    for name in result.observable_errors:
        result.observable_errors[name] += other.observable_errors.get(name, 0.0)
