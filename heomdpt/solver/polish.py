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
from numpy.typing import NDArray

from heomdpt.data.convergence import match
from heomdpt.data.result import Result
from heomdpt.data.sectors import Sector
from heomdpt.data.states import Complex
from heomdpt.eigen.iterative import Goal
from heomdpt.hierarchy.truncated import Truncation, hierarchy_of
from heomdpt.model.core import Model
from heomdpt.solver.candidates import Approach, wider
from heomdpt.solver.cost import Size
from heomdpt.solver.ladder import Ladder
from heomdpt.solver.level import Level, solve_level
from heomdpt.solver.sector import Job
from heomdpt.solver.summary import without_states
from heomdpt.solver.tolerance import shared
from heomdpt.solver.tracks import Rung

_SCOUTING_DEPTH = 3
_SPARE_MODES = 3
"""The slowest modes need not be the very nearest to 0."""
_SAME_MODE = 0.1
"""The share of its decay rate by which a certified mode may miss its converged value."""
_FREE_SECONDS = 2.0
_FIXED_DEPTH_PATIENCE = 10
"""At a fixed depth the ladder cannot get rid of artefacts, so one factorization may take longer."""
_SHARE_OF_ORDERS = 0.4
"""Of the tolerance. The rest is the depth's."""


def near_zero(job: Job, sectors: tuple[Sector, ...]) -> tuple[Job, Goal]:
    """The job and the goal that find the modes near 0, whatever lies further out."""
    request = replace(job.request, method="shift_invert", sectors=sectors)
    return replace(job, request=request), Goal(request.count + _SPARE_MODES, is_rough=True)


def is_polished(result: Result) -> bool:
    """Whether its modes were looked for near 0, so that its truncation may have artefacts."""
    return result.absorption > 0 and all(
        x.method == "shift_invert" for x in result.sectors.values()
    )


class _Deepening(Approach):
    """The depth grows and the multipoles stay."""

    def following(self, truncation: Truncation, model: Model, steps: int = 1) -> Truncation:
        return truncation.at_depth(truncation.k_max + steps)


class _NearZero(Ladder):
    """A ladder of the modes near 0. A shallow hierarchy has artefacts even there, so it wants only
    those that persist from the depth before."""

    found: dict[Truncation, Level]

    def _level(self, truncation: Truncation, is_certified: bool, is_whole: bool) -> Level:
        level = self._found(truncation)
        if truncation.k_max < _SCOUTING_DEPTH:
            return level
        before = self._found(truncation.at_depth(min(truncation.k_max - 1, _SCOUTING_DEPTH)))
        solutions = {}
        for sector, solution in level.solutions.items():
            persists = _is_close(solution.values, before.solutions[sector].stable_values)
            persists[:1] |= sector == 0
            solutions[sector] = solution.choosing(np.flatnonzero(persists).tolist())
        return replace(level, solutions=solutions)

    def _found(self, truncation: Truncation) -> Level:
        if truncation not in self.found:
            goal = near_zero(self.job, self.sectors)[1]
            level = solve_level(self.model, truncation, self.job, goal, None)
            stable = {q: x.choosing(list(range(len(x.wanted)))) for q, x in level.solutions.items()}
            self.found[truncation] = replace(level, solutions=stable)
        return self.found[truncation]

    def _comparable(self) -> list[Rung]:
        return self.rungs

    def step(self, seconds: float) -> bool:
        """Solve the next rung, unless its factors take longer than this or do not fit."""
        truncation = self.next
        sizes = [Size.of(hierarchy_of(self.model, truncation), q) for q in self.sectors]
        is_quick = sum(size.factoring_seconds for size in sizes) <= seconds
        if self.cap or not is_quick or not all(self.job.fits(x, "shift_invert") for x in sizes):
            return False
        self.next = self.approach.following(truncation, self.model)
        self.cap = "depth" if self._is_too_deep(self.next) or self.next == truncation else ""
        self._solve(truncation, False, True)
        return True

    def finish(self, seconds: float) -> bool:
        while not self.is_converged and self.step(seconds):
            pass
        return self.is_converged


class Polish:
    """The converged values for one ladder of multipoles, worked out as far as it pays."""

    def __init__(self, ladder: Ladder) -> None:
        self._ladder = ladder
        self._stages: list[_NearZero] = []

    @property
    def is_converged(self) -> bool:
        return len(self._stages) == 2 and self._stages[1].is_converged

    def result(self) -> Result | None:
        """The converged result, if the ladder's last rung vouches for its modes."""
        ladder = self._ladder
        certified, last = ladder.result, ladder.rungs[-1].level.truncation
        if ladder.growth or certified.flags or not self._converge(last):
            return None
        orders, final = self._stages
        if not _has_same_modes(certified, final.rungs[-1]):
            return None
        _add_errors(final.result, orders.result)
        final.result.other_depths = [without_states(x.result) for x in final.rungs[1:-1]]
        final.result.notes.append(
            f"that no mode is slower or unstable was shown at {last}; "
            "the values are those of the same modes with more multipoles"
        )
        return final.result

    def _converge(self, last: Truncation) -> bool:
        """As far as no step costs more than the ladder's own next rung."""
        ladder, model, stages = self._ladder, self._ladder.model, self._stages
        sectors, is_free = tuple(ladder.result.sectors), ladder.approach.raises_depth
        sizes = (Size.of(hierarchy_of(model, ladder.next), q) for q in sectors)
        seconds = sum(_FREE_SECONDS + size.seconds("polynomial", 2) for size in sizes)
        if not stages or stages[0].sectors != sectors:
            k_max = _SCOUTING_DEPTH if is_free else min(_SCOUTING_DEPTH, last.k_max)
            start = wider(last, model).at_depth(k_max)
            stages[:] = [self._near_zero(Approach(start, False, 0), _SHARE_OF_ORDERS, {})]
        if not stages[0].finish(seconds):
            return False
        if len(stages) == 1:
            start = stages[0].rungs[-1].level.truncation.at_depth(1 if is_free else last.k_max)
            approach = _Deepening(start, is_free, 0)
            stages.append(self._near_zero(approach, 1 - _SHARE_OF_ORDERS, stages[0].found))
        if is_free:
            return stages[1].finish(seconds)
        return bool(stages[1].rungs) or stages[1].step(_FIXED_DEPTH_PATIENCE * seconds)

    def _near_zero(
        self, approach: Approach, share: float, found: dict[Truncation, Level]
    ) -> _NearZero:
        job = near_zero(self._ladder.job, tuple(self._ladder.result.sectors))[0]
        job = replace(job, request=shared(job.request, share * getattr(job.request, "share", 1)))
        ladder = _NearZero(self._ladder.model, job, approach, self._ladder.least)
        ladder.found = found
        return ladder


def guided(level: Level, guide: Result) -> Level:
    """With the modes that are nearest to the guide's for the wanted ones."""
    solutions = {}
    for sector, solution in level.solutions.items():
        partners = match(guide.sectors[sector].eigenvalues, solution.values)
        solutions[sector] = solution.choosing(partners[partners >= 0].tolist())
    return replace(level, solutions=solutions)


def _is_close(values: Complex, others: Complex) -> NDArray[np.bool_]:
    """For each value, whether its partner among the others is the same mode."""
    partners = match(values, others)
    distances = abs(values - np.append(others, np.inf)[partners])
    return np.asarray(distances <= _SAME_MODE * abs(values.real))


def _has_same_modes(certified: Result, polished: Rung) -> bool:
    """Modes whose rates nearly tie may have changed places, also across the end of the list."""
    for sector, spectrum in certified.sectors.items():
        first = int(sector == 0)
        theirs, ours = spectrum.eigenvalues[first:], polished.level.solutions[sector].values[first:]
        if len(ours) < len(theirs) or not _is_close(theirs, ours).all():
            return False
        if not _is_close(ours[: len(theirs)].real + 0j, theirs.real + 0j).all():
            return False
    return True


def _add_errors(result: Result, other: Result) -> None:
    """Those that ``other`` has from its multipoles."""
    for sector, spectrum in result.sectors.items():
        theirs = other.sectors[sector]
        partners = match(spectrum.eigenvalues, theirs.eigenvalues)
        worst = np.nanmax(theirs.errors, initial=0)
        added = np.nan_to_num(np.where(partners < 0, worst, theirs.errors[partners]))
        spectrum.errors[:] = np.nan_to_num(spectrum.errors) + added
    for name, error in other.observable_errors.items():
        result.observable_errors[name] = result.observable_errors.get(name, 0.0) + error
