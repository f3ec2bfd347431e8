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
from heomdpt.data.states import Complex
from heomdpt.eigen.goal import Goal
from heomdpt.errors import SolveError
from heomdpt.hierarchy.truncated import Truncation, hierarchy_of
from heomdpt.model.core import Model
from heomdpt.solver.candidates import Approach
from heomdpt.solver.cost import Size
from heomdpt.solver.ladder import Ladder
from heomdpt.solver.level import Level, solve_level
from heomdpt.solver.sector import Job
from heomdpt.solver.summary import warn, without_states
from heomdpt.solver.tolerance import allowed_in_spectrum, shared
from heomdpt.solver.tracks import Rung
from heomdpt.solver.witness import Witness, is_close

_SCOUTING_DEPTH = 3
_SPARE_MODES = 3
"""The slowest modes need not be the very nearest to 0."""
_MAX_MODES = 16
_ROUNDING_SHARE = 0.03
"""Of the tolerance: the least error, since no condition numbers are estimated near 0."""
_BEYOND = 1.1
_MAX_REACH = 0.3
"""A share of the absorption. Further out lie the artefacts, behind hundreds of modes."""
_MAX_PROOF_DEPTH = 9
"""A deeper hierarchy of multipoles takes minutes, and seldom has fewer artefacts."""
_FREE_SECONDS = 2.0
_FIXED_DEPTH_PATIENCE = 10
"""At a fixed depth the ladder cannot get rid of artefacts, so one factorization may take longer."""
_SHARE_OF_ORDERS = 0.4
"""Of the tolerance. The rest is the depth's."""


def near_zero(job: Job, modes: dict[Sector, Complex]) -> tuple[Job, Goal]:
    """The job and the goal that find all modes as near to 0 as these, whatever lies further out."""
    request = replace(job.request, method="shift_invert", sectors=tuple(modes))
    count = max(request.count, *map(len, modes.values())) + _SPARE_MODES
    return replace(job, request=request), Goal(count, is_rough=True, disk=_BEYOND * _reach(modes))


def _reach(modes: dict[Sector, Complex]) -> float:
    return float(max(abs(values).max(initial=0) for values in modes.values()))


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

    goal: Goal
    found: dict[Truncation, Level]

    def _level(self, truncation: Truncation, is_certified: bool, is_whole: bool) -> Level:
        if truncation.k_max < _SCOUTING_DEPTH:
            return self._found(truncation)
        level = self._persisting(truncation)
        listed = min(len(x.wanted) for x in level.solutions.values())
        if listed < max(self.job.request.count, 2) and self.goal.count < _MAX_MODES:
            # Artefacts have filled the list.
            self.goal = replace(self.goal, count=2 * self.goal.count)
            del self.found[truncation]
            return self._level(truncation, is_certified, is_whole)
        return level

    def _persisting(self, truncation: Truncation) -> Level:
        level = self._found(truncation)
        before = self._found(truncation.at_depth(min(truncation.k_max - 1, _SCOUTING_DEPTH)))
        solutions = {}
        for sector, solution in level.solutions.items():
            persists = is_close(solution.values, before.solutions[sector].stable_values)
            persists[:1] |= sector == 0
            solutions[sector] = solution.choosing(np.flatnonzero(persists).tolist())
        return replace(level, solutions=solutions)

    def _found(self, truncation: Truncation) -> Level:
        if truncation not in self.found:
            level = solve_level(self.model, truncation, self.job, self.goal, None)
            stable = {q: x.choosing(list(range(len(x.wanted)))) for q, x in level.solutions.items()}
            self.found[truncation] = replace(level, solutions=stable)
        return self.found[truncation]

    def _comparable(self) -> list[Rung]:
        return self.rungs

    def covers(self, modes: dict[Sector, Complex]) -> bool:
        """Whether its search takes in as many modes as these, and as far from 0."""
        if self.sectors != tuple(modes) or max(map(len, modes.values())) >= self.goal.count:
            return False
        found = self.rungs[-1].level.solutions if self.rungs else {}
        reached = {q: abs(x.stable_values).max(initial=0) for q, x in found.items()}
        return all(
            abs(x).max(initial=0) <= max(self.goal.disk, reached.get(q, 0))
            for q, x in modes.items()
        )

    def step(self, seconds: float) -> bool:
        """Solve the next rung, unless its factors take longer than this or do not fit."""
        truncation = self.next
        sizes = [Size.of(hierarchy_of(self.model, truncation), q) for q in self.sectors]
        is_quick = sum(size.factoring_seconds for size in sizes) <= seconds
        if self.cap or not is_quick or not all(self.job.fits(x, "shift_invert") for x in sizes):
            return False
        self.next = self.approach.following(truncation, self.model)
        self.cap = "depth" if self._is_too_deep(self.next) or self.next == truncation else ""
        try:
            self._solve(truncation, False, True)
        except SolveError:
            self.cap = "depth"
            return False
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
        """In the multipoles, which shows that they suit the model."""
        return bool(self._stages) and self._stages[0].is_converged

    def result(self) -> Result | None:
        """The converged result, if the ladder's last rung vouches for its modes."""
        ladder = self._ladder
        last = ladder.rungs[-1].level.truncation
        is_last_try = bool(ladder.cap) or ladder.next.k_max > max(_MAX_PROOF_DEPTH, last.k_max)
        witnesses = self._witnesses()
        for converged in (self._in_orders, self._in_depth):
            stage = converged(last, witnesses) if witnesses else None
            if not stage:
                return None
            exact = stage.rungs[-1].level.solutions
            is_shown = not ladder.growth and all(
                witness.vouches_for(exact[q]) for q, witness in witnesses.items()
            )
            if not (is_shown or is_last_try):
                return None
        orders, final = self._stages
        _add_errors(final.result, orders.result)
        for spectrum in final.result.sectors.values():
            floor = _ROUNDING_SHARE * allowed_in_spectrum(
                spectrum, ladder.model, ladder.job.request
            )
            spectrum.errors[:] = np.maximum(spectrum.errors, floor * (spectrum.errors > 0))
        final.result.other_depths = [without_states(x.result) for x in final.rungs[1:-1]]
        if is_shown:
            final.result.notes.append(
                f"that no mode is slower or unstable was shown at {last}; "
                "the values are those of the same modes with more multipoles"
            )
        else:
            text = "these are the slowest modes near 0, but artefacts may hide a slower one that "
            warn(
                final.result,
                "unverified",
                text + "oscillates: lower count, or check at a smaller N",
            )
        return final.result

    def _witnesses(self) -> dict[Sector, Witness]:
        """Those of the last rung: none if a mode that matters is too far from 0."""
        ladder = self._ladder
        before, now = (rung.level.solutions for rung in ladder.rungs[-2:])
        if ladder.result.flags or not now.keys() <= before.keys():
            return {}
        count, far = ladder.job.request.count, _MAX_REACH * ladder.approach.first.absorption
        found = {q: Witness.of(x, before[q], count, int(q == 0), far) for q, x in now.items()}
        if not ladder.growth and not all(x.is_complete for x in found.values()):
            ladder.spare += _SPARE_MODES
        return found if _reach({q: x.contenders for q, x in found.items()}) <= far else {}

    def _seconds(self) -> float:
        """No step may cost more than the ladder's own next rung."""
        ladder = self._ladder
        sizes = (Size.of(hierarchy_of(ladder.model, ladder.next), q) for q in ladder.result.sectors)
        return sum(_FREE_SECONDS + size.seconds("polynomial", 2) for size in sizes)

    def _in_orders(self, last: Truncation, witnesses: dict[Sector, Witness]) -> _NearZero | None:
        ladder, stages = self._ladder, self._stages
        modes = {q: x.contenders for q, x in witnesses.items()}
        if not stages or not stages[0].covers(modes):
            k_max = _SCOUTING_DEPTH if ladder.approach.raises_depth else last.k_max
            start = ladder.approach.following(ladder.approach.first, ladder.model, 2)
            start = start.at_depth(min(k_max, _SCOUTING_DEPTH))
            job, goal = near_zero(ladder.job, modes)
            stages[:] = [self._stage(Approach(start, False, 0), job, goal, _SHARE_OF_ORDERS)]
        return stages[0] if stages[0].finish(self._seconds()) else None

    def _in_depth(self, last: Truncation, _: dict[Sector, Witness]) -> _NearZero | None:
        stages, is_free = self._stages, self._ladder.approach.raises_depth
        if len(stages) == 1:
            start = stages[0].rungs[-1].level.truncation.at_depth(1 if is_free else last.k_max)
            approach, share = _Deepening(start, is_free, 0), 1 / _SHARE_OF_ORDERS - 1
            stages.append(self._stage(approach, stages[0].job, stages[0].goal, share))
            stages[1].found = stages[0].found
        if is_free:
            return stages[1] if stages[1].finish(self._seconds()) else None
        is_solved = stages[1].rungs or stages[1].step(_FIXED_DEPTH_PATIENCE * self._seconds())
        return stages[1] if is_solved else None

    def _stage(self, approach: Approach, job: Job, goal: Goal, share: float) -> _NearZero:
        job = replace(job, request=shared(job.request, share * getattr(job.request, "share", 1)))
        stage = _NearZero(self._ladder.model, job, approach, self._ladder.least)
        stage.goal, stage.found = goal, {}
        return stage


def guided(level: Level, guide: Result) -> Level:
    """With the modes that are nearest to the guide's for the wanted ones."""
    solutions = {}
    for sector, solution in level.solutions.items():
        partners = match(guide.sectors[sector].eigenvalues, solution.values)
        solutions[sector] = solution.choosing(partners[partners >= 0].tolist())
    return replace(level, solutions=solutions)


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
