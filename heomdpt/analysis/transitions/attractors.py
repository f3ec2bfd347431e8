"""Which of the limit's attractors the steady state tends to.

Where two attractors A and B coexist, the steady state is their mixture, and the log of the odds
w_B / w_A grows as N Φ(g). The limit does not know Φ. The finite sizes do: each gives the weights
through its observables, and the coupling of even odds heads for the zero of Φ as 1/N.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from heomdpt.analysis import thresholds
from heomdpt.analysis.samples import Place
from heomdpt.analysis.scaling.fits import Array
from heomdpt.analysis.transitions.landmarks import Landmark
from heomdpt.classical.results import Bifurcation, ClassicalState, LimitSweep, scaled_name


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
    """Compares the observables of the finite sizes with those of the attractors."""

    def __init__(self, places: list[Place], limit: LimitSweep, attractors: list[Attractor]) -> None:
        states = [state for one in attractors for state in one.states.values()]
        solved = [(place, place.deepest.values) for place in places if place.deepest]
        solved = [(place, values) for place, values in solved if values]
        self._powers = {
            name: power
            for name, power in limit.powers.items()
            if all(scaled_name(name, power) in state.observables for state in states)
            and all(name in values for _, values in solved)
        }
        self._seen: dict[float, dict[int, Array]] = {}
        for place, values in sorted(solved, key=lambda entry: entry[0].N):
            scaled = [values[name] / place.N**power for name, power in self._powers.items()]
            self._seen.setdefault(place.g, {})[place.N] = np.array(scaled, complex).view(float)
        everything = [*map(self._values, states)]
        everything += (vector for column in self._seen.values() for vector in column.values())
        spread = np.ptp(np.array(everything), axis=0) if everything else np.zeros(0)
        self._scale = np.where(spread > thresholds.CONSTANT * spread.max(initial=0), spread, np.inf)

    def _values(self, state: ClassicalState) -> Array:
        values = [state.observables[scaled_name(*entry)] for entry in self._powers.items()]
        return np.array(values, complex).view(float)

    def _offsets(self, state: ClassicalState, g: float) -> tuple[Array, Array]:
        """The sizes at a coupling, and how far each is from a state, in units of the ranges."""
        column = self._seen.get(g, {})
        seen = np.array(list(column.values())).reshape(len(column), len(self._scale))
        return np.array(list(column), float), (seen - self._values(state)) / self._scale

    def weights(self, one: Attractor, rival: Attractor, g: float) -> tuple[Array, Array]:
        """The sizes and the rival's weight at each; none if no observable tells the two apart."""
        step = (self._values(rival.near(g)) - self._values(one.near(g))) / self._scale
        if np.linalg.norm(step) < thresholds.DISTINCT:
            return np.zeros(0), np.zeros(0)
        sizes, offsets = self._offsets(one.near(g), g)
        return sizes, offsets @ step / (step @ step)

    def prevails(self, one: Attractor, rival: Attractor, g: float) -> bool:
        """Whether the rival's weight is small at the largest size, and heads for nothing."""
        sizes, w = self.weights(one, rival, g)
        if len(sizes) < 2:
            return False
        end = w[-1] + (w[-1] - w[-2]) / (sizes[-1] / sizes[-2] - 1)
        fading = w[-1] <= w[-2] or end < thresholds.NEGLIGIBLE or w[-1] < 0
        # Far below 0, a weight only shows that corrections in 1/N outweigh the difference.
        return bool(fading and max(w[-1], abs(end), -w[-1] / 2) < thresholds.SETTLED)

    def leaves(self, state: ClassicalState, g: float) -> bool | None:
        """Whether the sizes stay clear of a state; None if they are too few to tell."""
        sizes, offsets = self._offsets(state, g)
        if len(sizes) < thresholds.MIN_SIZES or not offsets.size:
            return None
        before, last = np.abs(offsets[-2:]).max(axis=1)
        # No approach is slower than that at a critical point.
        slow = last > before * (sizes[-2] / sizes[-1]) ** thresholds.FLAT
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
