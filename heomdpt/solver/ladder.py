"""One closure and one basis, solved at ever larger truncations."""

import math
from dataclasses import replace

import numpy as np

from heomdpt.data.result import Result
from heomdpt.eigen.goal import Goal
from heomdpt.hierarchy.indices import slots_of
from heomdpt.hierarchy.truncated import Truncation
from heomdpt.model.core import Model
from heomdpt.solver.candidates import Approach, cuts_multipoles, work
from heomdpt.solver.cost import hierarchy_for
from heomdpt.solver.level import Level, fits, solve_level
from heomdpt.solver.sector import Job
from heomdpt.solver.selection import first_sectors
from heomdpt.solver.summary import summarize
from heomdpt.solver.taper import Taper, may_taper
from heomdpt.solver.tracks import Rung, Standing, estimate_errors

_NEARLY = 2
"""A rung whose step is expected within this factor of the tolerance may well be the last,
and is certified at once."""
_MAX_STEPS_AHEAD = 8
_SAME_GROWTH = 0.02
_MORE_ABSORPTION = 4
_NEAR_ZERO = 0.02
"""A share of the absorption, which is about as large as the spectrum."""


class Ladder:
    """Only the last rung has to be certified and free of growing modes. The others only tell how
    its values move, so they are searched roughly, and given up at the first growing mode."""

    def __init__(self, model: Model, job: Job, approach: Approach, least: int = 0) -> None:
        if approach.raises_depth and may_taper(model, approach.first):
            job = replace(job, taper=Taper())
        self.model, self.job, self.approach, self.least = model, job, approach, least
        request = job.request
        self.sectors = first_sectors(model) if request.sectors == "auto" else request.sectors
        self.rungs: list[Rung] = []
        self.standing = Standing()
        self.cap = ""
        """What ended it: ``depth``, ``memory``, ``bath``, or ``k_max`` if that is fixed."""
        self.spent = 0.0
        self.spare = 1
        """How many more modes than were asked for a rung with few multipoles lists."""
        self.growth: list[complex] = []
        """The fastest growing mode of each of the latest rungs, as long as all have one."""
        # A slot first appears at the depth that it costs.
        self._least = max(least, 3, 1 + max((x.cost for x in slots_of(model)), default=1))
        self.next = self._first(least)
        self._steps = self._held = 0

    def _first(self, least: int) -> Truncation:
        """A high charge may have no element in a small truncation."""
        first = self.approach.first
        if self.approach.raises_depth:
            first = first.at_depth(max(first.k_max, min(least, self.job.request.max_depth) - 2))
        while (following := self.approach.following(first, self.model)) != first:
            hierarchy = hierarchy_for(self.model, first, self.job.request)
            if all(map(hierarchy.dimension, self.sectors)) or self._is_too_deep(following):
                break
            first = following
        return first

    @property
    def result(self) -> Result:
        return self.rungs[-1].result

    @property
    def is_converged(self) -> bool:
        if not self.rungs or self.growth:
            return False
        is_deep = self.result.k_max >= self._least or not self.approach.raises_depth
        return is_deep and self.standing.excess <= 1

    def outlook(self) -> float:
        """The work that is likely to be left."""
        steps = max(self.approach.expected_steps + 1 - self._steps, 3 - len(self.rungs), 1)
        if self.growth or (len(self.rungs) > 1 and math.isinf(self.standing.step)):
            steps = max(steps, 3)
        elif len(self.rungs) > 2:
            left = max(min(self.standing.excess, 10 * self.standing.step), 1.01)
            steps = min(math.ceil(math.log(left, 1 / self.standing.trend)), _MAX_STEPS_AHEAD)
        ahead = {self.approach.following(self.next, self.model, i) for i in range(steps)}
        return math.fsum(self._work(truncation) for truncation in ahead)

    def _work(self, truncation: Truncation) -> float:
        if self.job.request.equation.embeds:
            return 1.0
        return work(self.model, truncation, self.sectors)

    def climb(self, is_certified: bool = False) -> None:
        """Solve the next truncation."""
        truncation = self.next
        following = self.approach.following(truncation, self.model)
        self.cap = self._cap(following) if following != truncation else ""
        is_near = len(self.rungs) > 1 and self.standing.step * self.standing.trend <= _NEARLY
        if is_near and self.rungs[-1].level.is_tapered:  # Its error is no less than the last step.
            is_near = self.standing.step <= 1
        is_last = bool(self.cap) or following == truncation
        level = self._solve(truncation, is_certified or is_near or is_last, is_last)
        if self.growth and self.job.taper:  # The next rung is whole, and may not fit.
            self.cap = self.cap or self._cap(following)
        if self._is_growth_stuck() and not cuts_multipoles(truncation, self.model):
            self.cap = "bath"
        if level.is_rough and self.is_converged:
            level = self._solve(truncation, True, False)
        if self.cap and not level.is_whole:
            self._solve(truncation, True, True)

        self._steps += 1
        self.next = following
        if cuts_multipoles(truncation, self.model) and self._has_artefact():
            self._hold_multipoles(truncation)
        else:
            self._held = 0
            self.cap = self.cap or ("k_max" if following == truncation else "")

    def _hold_multipoles(self, truncation: Truncation) -> None:
        """More multipoles bring more artefacts, which depth and absorption remove."""
        if self.approach.raises_depth:
            # What two such steps have not removed comes from the cut itself.
            self._held = (self._held + 1) % 3
            most = _MORE_ABSORPTION**2 * self.approach.first.absorption
            held = replace(
                truncation, absorption=min(_MORE_ABSORPTION * truncation.absorption, most)
            )
            self.next = held.at_depth(truncation.k_max + 1) if self._held else self.next
        elif self.growth:
            self.cap = "k_max"
            if not self.rungs:
                self._solve(truncation, True, True)

    def _cap(self, following: Truncation) -> str:
        if self._is_too_deep(following):
            return "depth"
        return "" if fits(self.model, following, self.sectors, self.job) else "memory"

    def _is_too_deep(self, truncation: Truncation) -> bool:
        return self.approach.raises_depth and truncation.k_max > self.job.request.max_depth

    def _level(self, truncation: Truncation, is_certified: bool, is_whole: bool) -> Level:
        count = self.job.request.count
        if cuts_multipoles(truncation, self.model):
            count = max(count, 2) + self.spare
        accuracy = 0.0 if is_certified else self.standing.accuracy
        goal = Goal(
            count, stop_if_unstable=not is_whole, is_rough=not is_certified, accuracy=accuracy
        )
        known = self.rungs[-1].level if self.rungs and truncation.k_max > 3 else None
        return solve_level(self.model, truncation, self.job, goal, known)

    def _solve(self, truncation: Truncation, is_certified: bool, is_whole: bool) -> Level:
        is_repeat = bool(self.rungs) and self.rungs[-1].level.truncation == truncation
        level = self._level(truncation, is_certified, is_whole)
        self.spent += self._work(truncation)
        growing = [x.modes.values[x.modes.unstable()[:1]] for x in level.solutions.values()]
        self.growth = [*self.growth, *np.concatenate(growing)[:1]] if any(map(len, growing)) else []
        if is_repeat:
            del self.rungs[-1]
        if level.is_whole:
            self.rungs.append(Rung(level, summarize(level, self.model, self.job.request.count)))
            self.standing = self._estimate()
            is_known = 0 < self.standing.excess < math.inf
            error = f"{self.standing.excess:.2g} times the tolerance" if is_known else "solved"
            self.job.progress(f"{truncation}: {error}")
        else:
            self.job.progress(f"{truncation}: unstable")
        return level

    def _estimate(self) -> Standing:
        truncation = self.rungs[-1].level.truncation
        if not cuts_multipoles(truncation, self.model):
            if self.approach.raises_depth:
                return estimate_errors(self.rungs, self.model, self.job.request, False)
            return Standing(0, 0)
        return estimate_errors(self._comparable(), self.model, self.job.request, True)

    def _comparable(self) -> list[Rung]:
        """A step in depth alone says nothing about the multipoles, and more absorption takes back
        a step in them."""
        absorption = self.rungs[-1].result.absorption
        alike = (rung for rung in self.rungs if rung.result.absorption == absorption)
        return list({rung.result.l_max: rung for rung in alike}.values())

    def _has_artefact(self) -> bool:
        """Growth near 0 is none: it is a small rate that too few multipoles give wrongly."""
        if self.growth:
            return abs(self.growth[-1]) > _NEAR_ZERO * self.approach.first.absorption
        if len(self.rungs) < 2:
            return False
        before, now = (x.level.solutions for x in self.rungs[-2:])
        count = max(self.job.request.count, 2)
        return any(q in before and x.has_new_oscillation(before[q], count) for q, x in now.items())

    def _is_growth_stuck(self) -> bool:
        """Artefacts move with the depth. Growth that does not is in the equations themselves."""
        if len(self.growth) < 3 or not self.approach.raises_depth:
            return False
        last = np.array(self.growth[-3:])
        is_same = abs(last.real - last.real[-1]) <= _SAME_GROWTH * last.real[-1]
        is_same &= abs(abs(last) - abs(last[-1])) <= _SAME_GROWTH * abs(last[-1])
        return bool(is_same.all())
