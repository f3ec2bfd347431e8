"""Which of the limit's attractors the steady state tends to.

Where two attractors A and B coexist, the steady state is their mixture, and the log of the odds
w_B / w_A grows as N Φ(g). The limit does not know Φ. The finite sizes do: each gives the weights
through its observables, and the coupling of even odds heads for the zero of Φ as 1/N.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from heomdpt.analysis import thresholds
from heomdpt.analysis.samples import Place
from heomdpt.analysis.scaling.fits import Array
from heomdpt.analysis.scaling.judgement import is_settled
from heomdpt.analysis.transitions.coordinates import Yardstick
from heomdpt.analysis.transitions.landmarks import Landmark
from heomdpt.classical.results import Bifurcation, ClassicalState, LimitSweep
from heomdpt.data.point import Point
from heomdpt.model.core import Model


@dataclass(frozen=True, eq=False)
class Attractor:
    """An attractor along g, followed through its continuous bifurcations."""

    states: Mapping[float, ClassicalState]
    bifurcations: tuple[Bifurcation, ...]

    @cached_property
    def low(self) -> float:
        """Where it begins, or the start of the sweep."""
        return min(self.states)

    @cached_property
    def high(self) -> float:
        """Where it ends, or the end of the sweep."""
        return max(self.states)

    def near(self, g: float) -> ClassicalState:
        """Its state at the nearest coupling that was computed."""
        return self.states.get(g) or self.states[min(self.states, key=lambda x: abs(x - g))]


def follow_attractors(limit: LimitSweep) -> list[Attractor]:
    """The stable branches, joined where one turns continuously into another."""
    branches = [branch.states for branch in limit.branches if branch.stable]
    found = [Attractor({state.g: state for state in states}, ()) for states in branches]
    for point in limit.bifurcations:
        if not (point.continuous and point.below and point.above and len(found) > 1):
            continue
        lower = min(found, key=lambda one: _distance(one.states[one.high], point.below))
        others = [one for one in found if one is not lower]
        upper = min(others, key=lambda one: _distance(one.states[one.low], point.above))
        joined = Attractor(
            {**lower.states, **upper.states}, (*lower.bifurcations, point, *upper.bifurcations)
        )
        found = [*(one for one in others if one is not upper), joined]
    return found


def _distance(one: ClassicalState, other: ClassicalState | None) -> tuple[bool, float]:
    return one != other, abs(one.g - other.g) if other else math.inf


class Weigher:
    """Compares the steady states of the finite sizes with the attractors."""

    def __init__(
        self,
        places: list[Place],
        limit: LimitSweep,
        attractors: list[Attractor],
        build: Callable[[Point], Model],
    ) -> None:
        states = [state for one in attractors for state in one.states.values()]
        solved = [place for place in places if place.deepest and place.deepest.values]
        coordinates = Yardstick(solved, limit, states, build)
        self._values = coordinates.of_state
        self.is_partial = not coordinates.has_amplitudes
        """Whether only the model's observables can tell the attractors apart."""
        self._seen: dict[float, dict[int, Array]] = {}
        for place in sorted(solved, key=lambda place: place.N):
            assert place.deepest
            if np.isfinite(vector := coordinates.of_place(place, place.deepest)).all():
                self._seen.setdefault(place.g, {})[place.N] = vector
        everything = [*map(self._values, states)]
        everything += (vector for column in self._seen.values() for vector in column.values())
        spread = np.ptp(np.array(everything), axis=0) if everything else np.zeros(0)
        self._scale = np.where(spread > thresholds.CONSTANT * spread.max(initial=0), spread, np.inf)

    def _offsets(self, state: ClassicalState, g: float) -> tuple[Array, Array]:
        """The sizes at a coupling, and how far each is from a state, in units of the ranges."""
        column = self._seen.get(g, {})
        seen = np.array(list(column.values())).reshape(len(column), len(self._scale))
        return np.array(list(column), float), (seen - self._values(state)) / self._scale

    def weights(self, one: Attractor, rival: Attractor, g: float) -> tuple[Array, Array]:
        """The sizes and the rival's weight at each; none if no coordinate tells the two apart."""
        step = (self._values(rival.near(g)) - self._values(one.near(g))) / self._scale
        if np.linalg.norm(step) < thresholds.DISTINCT:
            return np.zeros(0), np.zeros(0)
        sizes, offsets = self._offsets(one.near(g), g)
        return sizes, offsets @ step / (step @ step)

    def prevails(self, one: Attractor, rival: Attractor, g: float) -> bool:
        """Whether the rival's weight heads for nothing: it is small, or its odds keep falling."""
        sizes, w = self.weights(one, rival, g)
        if len(sizes) < 2:
            return False
        end = w[-1] + (w[-1] - w[-2]) / (sizes[-1] / sizes[-2] - 1)
        fading = w[-1] <= w[-2] or end < thresholds.NEGLIGIBLE or w[-1] < 0
        # Far below 0, a weight only shows that corrections in 1/N outweigh the difference.
        small = max(w[-1], abs(end), -w[-1] / 2) < thresholds.SETTLED
        return bool(fading and small) or _loses_steadily(sizes, w)

    def leaves(self, state: ClassicalState, g: float) -> bool | None:
        """Whether the sizes stay clear of a state; None if they are too few or small to tell."""
        sizes, offsets = self._offsets(state, g)
        if len(sizes) < thresholds.MIN_SIZES or not offsets.size:
            return None
        before, last = np.abs(offsets[-2:]).max(axis=1)
        # No approach is slower than that at a critical point.
        slow = last > before * (sizes[-2] / sizes[-1]) ** thresholds.FLAT
        worst = offsets[:, np.abs(offsets[-1]).argmax()]
        # A series that has overshot the limit is yet to turn round.
        steady = np.ptp(worst) < thresholds.NEGLIGIBLE or is_settled(sizes, worst, 0 * sizes)
        if slow and not (steady and last > np.ptp(worst)):
            return None
        return bool(slow and last > 2 * thresholds.NEGLIGIBLE)

    def balance(self, lower: Attractor, upper: Attractor, near: float) -> Landmark | None:
        """Where the odds of two attractors are even at each size, if two sizes show that."""
        odds: dict[float, list[tuple[float, float]]] = {}
        for g in sorted(self._seen):
            if upper.low <= g <= lower.high:
                for N, w in zip(*self.weights(lower, upper, g), strict=True):
                    odds.setdefault(N, []).append((g, w))
        track: list[tuple[float, ...]] = []
        for N in sorted(odds, reverse=True):
            if track and track[0][0] < 1.2 * N:
                continue
            found = min(_even_odds(odds[N]), key=lambda x: abs(x[0] - near), default=None)
            if found is None:
                break
            near = found[0]
            track.insert(0, (N, *found))
        if len(track) < 2:
            return None
        sizes, positions, noise, slopes = np.array(track).T
        return Landmark("weight", "", sizes, positions, noise, slopes, 2 / slopes[-1], True)


def _loses_steadily(sizes: Array, w: Array) -> bool:
    """Whether the log of the odds falls as N Φ, with a Φ that outlasts its corrections in 1/N."""
    floor = thresholds.NEGLIGIBLE
    if len(sizes) <= thresholds.MIN_SIZES or not all(floor < x < 0.5 for x in w[-3:]):
        return False
    before, last = np.diff(np.log(w[-3:] / (1 - w[-3:]))) / np.diff(sizes[-3:])
    end = last + (last - before) / ((sizes[-1] + sizes[-2]) / (sizes[-2] + sizes[-3]) - 1)
    falls = before < 0 and last < 0 and w[-3] - w[-1] > floor
    return bool(falls and end < thresholds.LASTING * last)


def _even_odds(curve: list[tuple[float, float]]) -> Iterator[tuple[float, float, float]]:
    """Position, error and slope of each rising zero of the log odds, which are nearly linear."""
    floor = thresholds.NEGLIGIBLE
    for (left, low), (right, high) in pairwise(curve):
        if low < 0.5 <= high:
            w = np.clip([low, high], floor, 1 - floor)
            logits = np.log(w / (1 - w))
            slope = (logits[1] - logits[0]) / (right - left)
            # The weights are good to the floor, which in a tail is a large error of the odds.
            errors = floor / (w * (1 - w)) * np.abs(logits[::-1]) / np.ptp(logits)
            lost = low < floor and high > 1 - floor
            error = (right - left) / math.sqrt(12) if lost else errors.sum() / slope
            yield left - logits[0] / slope, float(error), slope
