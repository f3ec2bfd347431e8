"""From the branches that a survey found to what they say about the model."""

from collections.abc import Callable, Iterable
from functools import cache
from itertools import groupby, pairwise

import numpy as np

from heomdpt.classical.basins import RUNAWAY
from heomdpt.classical.bifurcations import Junction, find_junctions
from heomdpt.classical.branches import LARGE, SAME, Branch
from heomdpt.classical.orbit import Orbit
from heomdpt.classical.results import (
    Bifurcation,
    ClassicalState,
    Limit,
    LimitBranch,
    LimitSweep,
    Stretch,
)
from heomdpt.classical.states import Describer
from heomdpt.classical.survey import Survey

NEUTRAL = "a state neither attracts nor repels, as amid closed orbits, so the noise decides"
NO_ATTRACTOR = "no fixed point and no cycle attracts"
JUMPS = "the spin {} stays small, and the large variables feel its quantum jumps"


class Reading:
    """Of one survey, between the lowest and the highest of the couplings ``asked``."""

    def __init__(
        self, survey: Survey, describer: Describer, asked: list[float], fit_error: float
    ) -> None:
        self.survey, self.describer, self.asked = survey, describer, asked
        self.model, self.route, self.fit_error = describer.model, survey.route, fit_error
        self.low, self.high = asked[0], asked[-1]
        self.precision = 3 * self.model.error * self.route.scale
        self.jumping = [x for x in survey.branches if x.stability != "unstable" and self._jumps(x)]
        self.branches = [x for x in survey.branches if x not in self.jumping]
        self.stable = [x for x in self.branches if x.stability == "stable"]
        self.junctions = [x for x in find_junctions(self.stable) if self._is_within(x)]
        self._state = cache(self._describe)

    def sweep(self) -> LimitSweep:
        undecided = self._stretches(self._obstacle)
        windows = self._stretches(lambda g: "bistable" * (len(_covering(self.stable, g)) > 1))
        branches = [LimitBranch(states) for x in self.branches if (states := self._states(x))]
        return LimitSweep(
            points=tuple(self._limit(g, undecided) for g in self.asked),
            branches=tuple(sorted(branches, key=lambda x: (not x.stable, x.low))),
            bifurcations=tuple(map(self._bifurcation, self.junctions)),
            windows=tuple(Stretch(x.low, x.high) for x in windows),
            undecided=tuple(undecided),
            powers=self.model.observable_powers,
            error=3 * self.model.error + self.fit_error,
            rate_power=self.model.rate_power,
        )

    def _jumps(self, branch: Branch) -> bool:
        """Only a pure state of a small spin is one that no jump leaves."""
        places = [self.model.layout.spins[name] for name in self.model.jumping]
        lengths = (np.linalg.norm(x.points[:, p], axis=1) for x in branch.orbits for p in places)
        return any((abs(length - 1) > 1e-9).any() for length in lengths)

    def _is_within(self, junction: Junction) -> bool:
        """One at g = 0 is left out if the range ends there: it comes of a change of sign."""
        if 0 in (self.low, self.high) and abs(junction.g) < 1e-4 * self.route.width:
            return False
        return self.low - self.precision <= junction.g <= self.high + self.precision

    def _bifurcation(self, junction: Junction) -> Bifurcation:
        g, sides = junction.g, junction.sides
        below, above = (self._state(sides[k], g) if k in sides else None for k in (1, -1))
        error = junction.error + self.precision + self.fit_error * abs(g)
        return Bifurcation(g, error, junction.kind, junction.continuous, below, above)

    def _describe(self, branch: Branch, g: float) -> ClassicalState:
        copies = [x.closest(g) for x in (branch, *branch.twins)]
        return self.describer.state(g, copies, branch.stability)

    def _states(self, branch: Branch) -> tuple[ClassicalState, ...]:
        couplings = {g for g in self.asked if branch.covers(g)}
        couplings |= {x.g for x in self.junctions if branch in x.sides.values()}
        couplings |= {end.g for end in branch.ends.values() if self.low < end.g < self.high}
        last = -np.inf
        for orbit in branch.orbits:
            is_apart = orbit.g - last > 1e-3 * self.route.width
            if self.low < orbit.g < self.high and branch.covers(orbit.g) and is_apart:
                couplings.add(last := orbit.g)
        return tuple(self._state(branch, g) for g in sorted(couplings))

    def _obstacle(self, g: float) -> str:
        if _covering(self.jumping, g):
            return JUMPS.format(" and ".join(self.model.jumping))
        if any(x.stability == "neutral" for x in _covering(self.branches, g)):
            return NEUTRAL
        # Trouble holds up to the next explored couplings, but not past the end of an attractor.
        ends = [end.g for branch in self.stable for end in branch.ends.values()]
        explored = [h for h in self.survey.troubles if all((g < x) == (h < x) for x in ends)]
        beside = (
            sorted(h for h in explored if h <= g)[-1:] + sorted(h for h in explored if h > g)[:1]
        )
        trouble = max((self.survey.troubles[h] for h in beside), key=bool, default="")
        return trouble or ("" if _covering(self.stable, g) else NO_ATTRACTOR)

    def _stretches(self, label: Callable[[float], str]) -> list[Stretch]:
        """Where the label is not empty. Each has the label of its widest part."""
        first = max(self.low - self.precision, self.route.stops[0])
        last = min(self.high + self.precision, self.route.stops[-1])
        pieces = [(b - a, label((a + b) / 2), a, b) for a, b in pairwise(self._edges())]
        found = []
        for is_labelled, group in groupby(pieces, key=lambda piece: bool(piece[1])):
            parts = list(group)
            start, stop = parts[0][2], parts[-1][3]
            if is_labelled and start <= self.high and self.low <= stop:
                ends = start if start > first else None, stop if stop < last else None
                found.append(Stretch(*ends, max(parts)[1]))
        return found

    def _edges(self) -> list[float]:
        """Where what can be said may change. The ends of attractors are the most precise."""
        stops = self.route.stops
        edges = {stops[0], stops[-1]} | {end.g for x in self.stable for end in x.ends.values()}
        others = [x for x in self.survey.branches if x.stability != "unstable"]
        for g in [*(end.g for x in others for end in x.ends.values()), *self.survey.troubles]:
            if min(abs(g - edge) for edge in edges) > 2e-5 * self.route.scale:
                edges.add(g)
        return sorted(edges)

    def _limit(self, g: float, undecided: list[Stretch]) -> Limit:
        reason = next((stretch.reason for stretch in undecided if stretch.holds(g)), "")
        here = [x for x in self.junctions if abs(x.g - g) <= x.error + self.precision]
        branches = _covering(self.branches, g)
        for junction in here:
            if junction.continuous:  # The two attractors are one here, and the simpler speaks.
                sides = sorted(junction.sides.values(), key=lambda x: _complexity(x, g))
                branches = [x for x in branches if x not in sides] + sides[:1]
        listed: dict[Orbit, ClassicalState] = {}
        for branch in sorted(branches, key=lambda x: x not in self.stable):
            orbit = branch.closest(g)
            if orbit.reach > LARGE:
                reason = RUNAWAY if branch in self.stable else reason
            elif branch in self.stable and orbit.stability == "neutral" and not here:
                # The damping vanishes at this one coupling.
                listed[orbit], reason = self.describer.state(g, [orbit], "neutral"), NEUTRAL
            elif branch in self.stable or all(orbit.distance(x) > SAME for x in listed):
                listed[orbit] = self._state(branch, g)
        if any(x.kind == "exchange" for x in here) or not any(x.stable for x in listed.values()):
            reason = reason or NEUTRAL
        return Limit(g, tuple(sorted(listed.values(), key=_rank)), reason, self.model.rate_power)


def _covering(branches: Iterable[Branch], g: float) -> list[Branch]:
    return [branch for branch in branches if branch.covers(g)]


def _complexity(branch: Branch, g: float) -> tuple[float, int, int]:
    orbit = branch.nearest(g)
    return orbit.period, int(orbit.present.sum()), len(branch.twins)


def _rank(state: ClassicalState) -> tuple[bool, bool, list[float]]:
    return not state.stable, not state.neutral, [x.real for x in state.observables.values()]
