"""All branches over a range of couplings.

Newton's method starts from random states at each stop, and trajectories at some. Each new orbit is
followed both ways. Then the same is done between each two couplings at which a branch ends, since
what takes over there may exist at no stop.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, pairwise

import numpy as np

from heomdpt.baths.exponents import Reals
from heomdpt.classical.basins import Basins, explore
from heomdpt.classical.branches import SAME, Branch, BranchEnd, Route, follow
from heomdpt.classical.cycles import Loop, cycle
from heomdpt.classical.equilibria import equilibrium, search
from heomdpt.classical.orbit import Orbit, free_directions

_ROUNDS = 4
_MOST_OTHERS = 40
"""Branches that do not attract. The search for attractors goes on without more of them."""


class Survey:
    """Makes the search when it is created."""

    def __init__(self, route: Route, searched: Sequence[float], explored: Sequence[float]) -> None:
        """Newton's method starts at the couplings ``searched``, trajectories at ``explored``."""
        self.route = route
        self.branches: list[Branch] = []
        self.troubles: dict[float, str] = {}
        """For each explored coupling, why its attractors are not all; mostly nothing."""
        self._tried: list[BranchEnd] = []
        self._hints: dict[float, list[Reals]] = {}
        """Couplings just past the end of a cycle that are still to be explored, with its state."""
        factors = len({x.factor for x in route.flow(searched[0]).layout.variables})
        self._starts = max(12 * min(factors + 1, 8), 400 // len(searched))
        self._paths = max(min(3 + 2 * factors, 10), 24 // len(explored))
        self._search(searched)
        for _ in range(_ROUNDS):
            self._look_past_ends()
            self._search(between := self._unseen([*explored, *self._hints]))
            self._explore([*explored, *between, *self._hints])
            self._look_past_ends()
            if not self._unseen(explored := []) and not self._hints:
                break
        self._join_twins()

    def _search(self, couplings: Sequence[float]) -> None:
        if couplings:
            flows = [self.route.flow(g) for g in couplings]
            self._add(orbit for at in search(flows, couplings, self._starts) for orbit in at)

    def _explore(self, couplings: Sequence[float]) -> None:
        places = {
            g: Basins(g, self.route.flow(g), self._orbits_at(g), self._hints.pop(g, ()))
            for g in couplings
        }
        neutral = {
            g for g, at in places.items() if any(x.stability == "neutral" for x in at.orbits)
        }
        explore({g: at for g, at in places.items() if g not in neutral}, self._paths)
        self.troubles |= {g: at.trouble for g, at in places.items()}
        self._add(orbit for at in places.values() for orbit in at.attractors)

    def _orbits_at(self, g: float) -> list[Orbit]:
        return [orbit for x in self.branches if x.covers(g) and (orbit := x.at(g))]

    def _add(self, orbits: Iterable[Orbit]) -> None:
        # The firmest first: one that is about to end is a poor start.
        for orbit in sorted(orbits, key=lambda x: (x.stability != "stable", -abs(x.growth))):
            others = sum(branch.stability == orbit.stability for branch in self.branches)
            if (orbit.stability == "stable" or others < _MOST_OTHERS) and self._is_new(orbit):
                new = follow(self.route, orbit)
                self.branches += [new] * (not any(x.absorbs(new) for x in self.branches))

    def _is_new(self, orbit: Orbit) -> bool:
        for branch in self.branches:
            if not branch.covers(orbit.g) or branch.orbits[0].nature != orbit.nature:
                continue
            known = branch.at(orbit.g)
            if not known or known.distance(orbit) < SAME:
                return False
            if _is_on_a_line(orbit) and _is_on_a_line(known):
                return False
        return True

    def _ends(self) -> list[BranchEnd]:
        return [end for x in self.branches if x.stability != "unstable" for end in x.ends.values()]

    def _unseen(self, planned: Sequence[float]) -> list[float]:
        """A coupling between each two ends that have no explored one between them."""
        stops, seen = self.route.stops, [*self.troubles, *planned]
        edges = sorted([stops[0], stops[-1], *(end.g for end in self._ends())])
        return [
            low + 0.4871 * (high - low)
            for low, high in pairwise(edges)
            if high - low > 2e-5 * self.route.scale and not any(low < g < high for g in seen)
        ]

    def _look_past_ends(self) -> None:
        """An orbit that ends often goes on with another stability, or hands over to a cycle."""
        for branch in self.branches:  # Which grow meanwhile.
            for end in list(branch.ends.values()):
                if not any(end is other for other in self._tried):
                    self._tried.append(end)
                    self._add(self._successors(end))

    def _successors(self, end: BranchEnd) -> Iterator[Orbit]:
        route, last = self.route, end.orbit
        g = end.g + end.direction * 1e-3 * route.width
        if not route.stops[0] < g < route.stops[-1]:
            return
        centre = equilibrium(route.flow(g), g, last.shares @ last.points)
        if last.period and not (
            centre and centre.stability == "stable" and centre.distance(last) < 0.1
        ):
            further = end.g + end.direction * 7e-3 * route.width
            self._hints[further if route.stops[0] < further < route.stops[-1] else g] = [
                last.points[-1]
            ]
        if not centre:
            return
        yield centre
        if last.stability == "stable" and end.oscillates:
            stable = [x for x in self._orbits_at(g) if x.stability == "stable"]
            if all(x.distance(last) > 0.3 for x in stable):
                cycles = (cycle(centre.flow, g, _ring(centre, r), 15) for r in (0.03, 0.15))
                yield from islice((x for x in cycles if x and x.stability == "stable"), 1)

    def _join_twins(self) -> None:
        """Branches with the same spectrum throughout are images of each other."""
        kept: list[Branch] = []
        for branch in self.branches:
            first = next((other for other in kept if _are_twins(other, branch)), None)
            (first.twins if first else kept).append(branch)
        self.branches = kept


def _is_on_a_line(orbit: Orbit) -> bool:
    """Whether it may be one of a continuum, of which one is enough."""
    return orbit.stability != "stable" and abs(orbit.exponents).min(initial=1) < 1e-7


def _ring(centre: Orbit, radius: float) -> Loop:
    x = centre.points[0]
    basis = free_directions(centre.flow, x)
    jacobian = centre.flow.jacobian(centre.points, centre.rotation)[0]
    values, vectors = np.linalg.eig(basis.T @ jacobian @ basis)
    k = values.real.argmax()
    times = np.linspace(0, 2 * np.pi / (abs(values[k].imag) or 1), 25)
    wave = np.exp(1j * values[k].imag * times)[:, None] * (basis @ vectors[:, k])
    states = centre.flow.layout.normalized(x + radius * centre.reach * wave.real)
    return Loop.through(times, states, centre.rotation)


def _are_twins(one: Branch, other: Branch) -> bool:
    near = 1e-3 * one.route.width
    if one.orbits[0].nature[:2] != other.orbits[0].nature[:2] or one.stability == "neutral":
        return False
    if any(abs(one.edge(side) - other.edge(side)) > near for side in (-1, 1)):
        return False
    for share in (0.31, 0.73):
        g = one.edge(-1) + share * (one.edge(1) - one.edge(-1))
        first, second = one.at(g), other.at(g)
        if not first or not second or abs(first.period - second.period) > 1e-6 * first.period:
            return False
        # A spectrum that is its own mirror image is shared with the state's reversal in time.
        mirrored = first.stability != "stable" and _alike(first.exponents, -first.exponents)
        if mirrored or not _alike(first.exponents, second.exponents):
            return False
    return True


def _alike(first: np.ndarray, second: np.ndarray) -> bool:
    if len(first) != len(second):
        return False
    differences = abs(first[:, None] - second) / (1 + abs(first[:, None]))
    return bool(max(differences.min(axis=k, initial=1).max(initial=0) for k in (0, 1)) < 1e-6)
