"""The limit N → ∞ of a family of models, over a range of couplings."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from heomdpt.classical.bifurcations import Junction, find_junctions
from heomdpt.classical.branches import SAME, Branch, Route
from heomdpt.classical.gaps import sector_group
from heomdpt.classical.leading import LeadingOrder
from heomdpt.classical.powers import SIZES, NoLimitError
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
from heomdpt.errors import InputError
from heomdpt.model.load.family import Family
from heomdpt.model.terms import NoTermsError, Terms

NEUTRAL = "a state neither attracts nor repels, as amid closed orbits, so the noise decides"
NO_ATTRACTOR = "no fixed point and no cycle attracts"
JUMPS = "the spin {} stays small, and the large variables feel its quantum jumps"

_STOPS = 41
_MARGIN = 1.37e-3
"""The search goes this share of the range past each end, and so misses round values of g, at which
terms vanish and bifurcations lie."""
_MOST_VARIABLES = 120


def sweep_limit(
    family: Family, couplings: Iterable[float], parameters: Mapping[str, Any] | None = None
) -> LimitSweep:
    """The limit at these couplings, and all that happens between the lowest and the highest.

    A model without a limit gives a sweep with a ``reason``. Bad input raises `InputError`.
    """
    asked = sorted({float(g) for g in couplings})

    @cache
    def terms(N: int, g: float) -> Terms:
        try:
            return family.terms(N, g, parameters)
        except InputError as error:
            family.terms(SIZES[0] >> 16, g, parameters)  # Raises if the size is not the cause.
            raise NoLimitError(f"it cannot be evaluated at large N: {error}") from None

    try:
        for g in asked:
            terms(SIZES[-1], g)
        stops = _stops(asked[0], asked[-1], terms)
        model = LeadingOrder(terms, [*stops[len(stops) // 3 :: len(stops) // 3], *stops, *asked])
        if model.layout.size > _MOST_VARIABLES:
            raise NoLimitError(f"it has over {_MOST_VARIABLES} real variables")
        route = Route(model.flow, stops)
        survey = Survey(route, *_starting_points(route, asked))
        sectors = lambda: sector_group(family, stops[1], parameters, model.layout)  # noqa: E731
        return _Summary(survey, Describer(model, sectors), asked).sweep()
    except (NoLimitError, NoTermsError) as error:
        return LimitSweep(reason=f"{family.name} has no classical limit: {error}")


def _stops(low: float, high: float, terms: Callable[[int, float], Terms]) -> list[float]:
    """Evenly spaced. A single coupling gets a narrow range, which tells a critical point from a
    stretch of closed orbits, and a symmetry from a coincidence."""
    narrow = 1e-3 * max(abs(low), abs(high)) or 1e-3
    is_point = high - low < narrow
    margin = narrow if is_point else _MARGIN * (high - low)
    ends = []
    for g, outward in ((low, -margin), (high, 1.21 * margin)):
        try:
            terms(SIZES[-1], g + outward)
            ends.append(g + outward)
        except InputError:  # Such as the root of a rate below g = 0.
            ends.append(g)
    if ends[0] == ends[1]:
        raise NoLimitError(f"it is not defined beside g = {low:g}")
    return list(np.linspace(ends[0], ends[1], 4 if is_point else _STOPS).tolist())


def _starting_points(route: Route, asked: Sequence[float]) -> tuple[list[float], list[float]]:
    """For Newton's method, and for trajectories."""
    stops = list(route.stops)
    if len(stops) < _STOPS:
        return stops[1:3], stops[1:2]
    # Couplings that were asked for may crowd where the stops are too coarse.
    crowded = [(g + h) / 2 for g, h in pairwise(asked) if h - g < route.width / _STOPS]
    extra = [g + 1e-4 * _MARGIN * route.width for g in crowded[:: len(crowded) // 20 + 1]]
    return stops[1::2] + [g for g in extra if g < stops[-1]], stops[1::5] + stops[-2:-1]


class _Summary:
    """From the branches that were found to what they say."""

    def __init__(self, survey: Survey, describer: Describer, asked: list[float]) -> None:
        self.survey, self.describer, self.asked = survey, describer, asked
        self.model, self.route = describer.model, survey.route
        self.precision = max(1e-7, 3 * self.model.error) * self.route.scale
        self.jumping = [x for x in survey.branches if x.stability != "unstable" and self._jumps(x)]
        self.branches = [x for x in survey.branches if x not in self.jumping]
        self.stable = [x for x in self.branches if x.stability == "stable"]
        self.junctions = find_junctions(self.stable)
        self._state = lru_cache(maxsize=None)(self._describe)

    def _jumps(self, branch: Branch) -> bool:
        """Only a pure state of a small spin is one that no jump leaves."""
        places = [self.model.layout.spins[name] for name in self.model.jumping]
        lengths = (np.linalg.norm(x.points[:, p], axis=1) for x in branch.orbits for p in places)
        return any((abs(length - 1) > 1e-9).any() for length in lengths)

    def sweep(self) -> LimitSweep:
        undecided = self._stretches(self._obstacle)
        windows = self._stretches(lambda g: "window" * (len(self._covering(self.stable, g)) > 1))
        branches = [LimitBranch(states) for x in self.branches if (states := self._states(x))]
        return LimitSweep(
            points=tuple(self._limit(g, undecided) for g in self.asked),
            branches=tuple(sorted(branches, key=lambda x: (not x.stable, x.low))),
            bifurcations=tuple(self._bifurcation(x) for x in self.junctions if self._is_within(x)),
            windows=tuple(Stretch(x.low, x.high) for x in windows),
            undecided=tuple(undecided),
            powers=self.model.observable_powers,
            rate_power=self.model.rate_power,
        )

    def _is_within(self, junction: Junction) -> bool:
        """One at g = 0 is left out if the range ends there: it comes of a change of sign."""
        low, high, g = self.asked[0], self.asked[-1], junction.g
        if 0 in (low, high) and abs(g) < 1e-4 * self.route.width:
            return False
        return low - self.precision <= g <= high + self.precision

    def _bifurcation(self, junction: Junction) -> Bifurcation:
        below, above = (
            self._state(junction.sides[side], junction.g) if side in junction.sides else None
            for side in (1, -1)
        )
        error = junction.error + self.precision
        return Bifurcation(junction.g, error, junction.kind, junction.continuous, below, above)

    def _describe(self, branch: Branch, g: float) -> ClassicalState:
        copies = [x.closest(g) for x in (branch, *branch.twins)]
        return self.describer.state(g, copies, branch.stability)

    def _states(self, branch: Branch) -> tuple[ClassicalState, ...]:
        low, high = self.asked[0], self.asked[-1]
        couplings = {g for g in self.asked if branch.covers(g)}
        couplings |= {
            x.g for x in self.junctions if branch in x.sides.values() if self._is_within(x)
        }
        couplings |= {end.g for end in branch.ends.values() if low < end.g < high}
        last = -np.inf
        for orbit in branch.orbits:
            is_apart = orbit.g - last > 1e-3 * self.route.width
            if low < orbit.g < high and branch.covers(orbit.g) and is_apart:
                couplings.add(last := orbit.g)
        return tuple(self._state(branch, g) for g in sorted(couplings))

    @staticmethod
    def _covering(branches: Iterable[Branch], g: float) -> list[Branch]:
        return [branch for branch in branches if branch.covers(g)]

    def _obstacle(self, g: float) -> str:
        if self._covering(self.jumping, g):
            return JUMPS.format(" and ".join(self.model.jumping))
        if any(x.stability == "neutral" for x in self._covering(self.branches, g)):
            return NEUTRAL
        # Trouble holds up to the next explored couplings, but not past the end of a branch.
        edges = [end.g for branch in self.stable for end in branch.ends.values()]
        explored = [h for h in self.survey.troubles if not any((g < x) != (h < x) for x in edges)]
        beside = [max((h for h in explored if h <= g), default=None)]
        beside += [min((h for h in explored if h > g), default=None)]
        troubles = [self.survey.troubles[h] for h in beside if h is not None]
        return max([*troubles, ""], key=bool) or NO_ATTRACTOR * (not self._covering(self.stable, g))

    def _stretches(self, label: Callable[[float], str]) -> list[Stretch]:
        """Where the label is not empty. Each has the label of its widest part."""
        low, high = self.asked[0], self.asked[-1]
        found: list[list[tuple[float, float, str]]] = [[]]
        for start, stop in pairwise(self._edges()):
            if text := label((start + stop) / 2):
                found[-1].append((start, stop, text))
            else:
                found.append([])
        return [
            Stretch(
                parts[0][0]
                if parts[0][0] > max(low - self.precision, self.route.stops[0])
                else None,
                parts[-1][1]
                if parts[-1][1] < min(high + self.precision, self.route.stops[-1])
                else None,
                max(parts, key=lambda part: part[1] - part[0])[2],
            )
            for parts in found
            if parts and parts[0][0] <= high and low <= parts[-1][1]
        ]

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
        branches = self._covering(self.branches, g)
        reason = next((stretch.reason for stretch in undecided if stretch.holds(g)), "")
        critical = [x for x in self.junctions if abs(x.g - g) <= x.error + self.precision]
        for junction in critical:
            if junction.continuous:  # The two attractors are one here, and the simpler speaks.
                sides = sorted(junction.sides.values(), key=lambda x: self._complexity(x, g))
                branches = [x for x in branches if x not in sides] + sides[:1]
            elif junction.kind == "exchange":
                reason = reason or NEUTRAL
        orbits = {branch: branch.at(g) for branch in branches}
        fades = [x for x in orbits if x in self.stable and orbits[x] and not critical]
        fades = [x for x in fades if (orbit := orbits[x]) and orbit.stability == "neutral"]
        states = []
        for branch in sorted(branches, key=lambda x: ("s", "n", "u").index(x.stability[0])):
            orbit = orbits[branch] or branch.nearest(g)
            if branch in fades:
                states.append((orbit, self.describer.state(g, [orbit], "neutral")))
            elif branch in self.stable or all(orbit.distance(x) > SAME for x, _ in states):
                states.append((orbit, self._state(branch, g)))
        if fades or not any(state.stable for _, state in states):
            reason = reason or NEUTRAL
        ordered = sorted((state for _, state in states), key=_rank)
        return Limit(g, tuple(ordered), reason, self.model.rate_power)

    @staticmethod
    def _complexity(branch: Branch, g: float) -> tuple[float, int, int]:
        orbit = branch.nearest(g)
        return orbit.period, int(orbit.present.sum()), len(branch.twins)


def _rank(state: ClassicalState) -> tuple[Any, ...]:
    return not state.stable, not state.neutral, [x.real for x in state.observables.values()]
