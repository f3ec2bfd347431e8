"""Follows an orbit in g for as long as it keeps its kind, its symmetry and its stability.

An attractor can only end where a rate of its linearized motion, or a cycle's frequency, goes to 0,
as the distance to the end or as its square root. Each step stops short of the g at which the
square of such a rate would vanish. So it neither passes a narrow instability nor lands on another
branch, and the steps close in on the end.
"""

import bisect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from heomdpt.classical.cycles import Loop, cycle
from heomdpt.classical.equilibria import equilibrium
from heomdpt.classical.flow import Flow
from heomdpt.classical.orbit import Orbit

SAME = 1e-4
"""Orbits that are closer are one."""
_MOST_STEPS = 600
LARGE = 1e4
"""A branch that grows beyond it runs off to infinity."""


@dataclass(frozen=True)
class Route:
    """The range of g, and the equations along it."""

    flow: Callable[[float], Flow]
    stops: Sequence[float]
    """Couplings that every branch visits, from the lowest to the highest."""

    @property
    def width(self) -> float:
        return self.stops[-1] - self.stops[0]

    @property
    def scale(self) -> float:
        """What precisions in g are relative to."""
        return max(self.width, abs(self.stops[0]), abs(self.stops[-1]))

    def solve(self, g: float, near: Orbit, before: Orbit | None = None) -> Orbit | None:
        """The orbit at ``g``, from the line through two on its branch."""
        if near.period:
            return cycle(self.flow(g), g, Loop.of(near).remeshed(), 8)
        start = near.points[0]
        if before:
            start = start + (start - before.points[0]) * (g - near.g) / (near.g - before.g)
        found = equilibrium(self.flow(g), g, start)
        if not found:
            return None
        layout = near.flow.layout
        correction = (found.points[0] - start) @ layout.basis * layout.system
        return found if np.linalg.norm(correction) < 0.03 * near.reach else None


@dataclass
class BranchEnd:
    """Where a branch stops short of the end of the range."""

    orbit: Orbit
    """The last one found."""
    g: float
    error: float
    direction: int
    """1 for the upper end, -1 for the lower."""
    oscillates: bool
    """Whether a point's slowest mode has a frequency that does not vanish at the end."""
    is_critical: bool
    """Whether a rate of an attractor vanishes here. If not, the branch was only lost."""


@dataclass(eq=False)
class Branch:
    """The orbits that one leads to."""

    route: Route
    orbits: list[Orbit]
    """By rising g."""
    ends: dict[int, BranchEnd] = field(default_factory=dict)
    """By direction."""
    twins: list["Branch"] = field(default_factory=list)
    """Its images under symmetries other than the rotations of phases."""

    def edge(self, direction: int) -> float:
        end = self.ends.get(direction)
        return end.g if end else self.route.stops[min(0, -direction)]

    def covers(self, g: float) -> bool:
        return self.edge(-1) <= g <= self.edge(1)

    @property
    def stability(self) -> str:
        return self.orbits[0].stability

    def absorbs(self, other: "Branch") -> bool:
        """Take over another branch if it is this one where they overlap."""
        low = max(self.orbits[0].g, other.orbits[0].g)
        high = min(self.orbits[-1].g, other.orbits[-1].g)
        if self.orbits[0].nature != other.orbits[0].nature or low >= high:
            return False
        mine, theirs = (x.at(low + 0.43 * (high - low)) for x in (self, other))
        if not (mine and theirs and mine.distance(theirs) < SAME):
            return False
        for side in (-1, 1):
            if side * other.edge(side) > side * self.edge(side):
                self.ends.pop(side, None)
                self.ends |= {side: other.ends[side]} if side in other.ends else {}
        first, last = self.orbits[0].g, self.orbits[-1].g
        before, after = (
            [x for x in other.orbits if x.g < first],
            [x for x in other.orbits if x.g > last],
        )
        self.orbits = before + self.orbits + after
        return True

    def nearest(self, g: float) -> Orbit:
        return min(self.orbits, key=lambda orbit: abs(orbit.g - g))

    def closest(self, g: float) -> Orbit:
        """Also in the sliver between its last orbit and its end, where that may stand for it."""
        last = self.nearest(g)
        found = self.at(g) or (None if last.period else self.route.solve(g, last))
        return found if found and found.nature[2] == last.nature[2] else last

    def at(self, g: float) -> Orbit | None:
        """Its orbit at a coupling between two of those that it has."""
        i = bisect.bisect_left(self.orbits, g, key=lambda orbit: orbit.g)
        if i < len(self.orbits) and self.orbits[i].g == g:
            return self.orbits[i]
        if i in (0, len(self.orbits)):
            return None
        near, other = sorted(self.orbits[i - 1 : i + 1], key=lambda orbit: abs(orbit.g - g))
        return self.route.solve(g, near, other) or self.route.solve(g, near)


def follow(route: Route, seed: Orbit) -> Branch:
    """The whole branch of an orbit."""
    branch = Branch(route, [seed])
    for direction in (-1, 1):
        orbits, end = _walk(route, seed, direction)
        branch.orbits = sorted(branch.orbits + orbits[1:], key=lambda orbit: orbit.g)
        if end:
            branch.ends[direction] = end
    return branch


def _walk(route: Route, seed: Orbit, direction: int) -> tuple[list[Orbit], BranchEnd | None]:
    finest = _resolution(route, seed)
    orbits, step, failed = [seed], max(1e-3 * route.width, 2 * finest), math.inf
    for _ in range(_MOST_STEPS):
        last, before = orbits[-1], orbits[-2] if orbits[1:] else None
        ahead = [g for g in route.stops[::direction] if direction * (g - last.g) > 0]
        if not ahead:
            return orbits, None
        step = min(step, 0.9 * _room(last, before, 2))
        if step < finest or last.reach > LARGE:
            if not (beyond := _past_a_touch(route, last, direction)):
                break
            orbits += beyond
            step = abs(beyond[1].g - beyond[0].g)
            continue
        g = ahead[0] if abs(ahead[0] - last.g) <= step else last.g + direction * step
        found = route.solve(g, last, before)
        if found and found.nature == seed.nature and found.distance(last) < 0.4:
            orbits.append(found)
            step *= 1 if failed < 2 * step else 3
            failed = math.inf
        else:
            failed = abs(g - last.g)
            step = failed / 2
    left = _room(orbits[-1], orbits[-2] if orbits[1:] else None, 1)
    is_critical = left < 1e-3 * route.scale or -orbits[-1].growth < 10 * orbits[-1].noise
    left = left if left < 1e-3 * route.scale else 0
    g, oscillates = orbits[-1].g + direction * left, _oscillates(orbits, left)
    return orbits, BranchEnd(orbits[-1], g, left + 2 * finest, direction, oscillates, is_critical)


def _oscillates(orbits: list[Orbit], left: float) -> bool:
    last = orbits[-1]
    if last.period or not len(last.exponents):
        return False
    gap = 30 * max(left, abs(last.g - orbits[-2:][0].g))
    earlier = next((x for x in orbits[::-1] if abs(x.g - last.g) > gap), orbits[0])
    now, then = (abs(x.exponents[0].imag) for x in (last, earlier))
    return bool(now > max(0.6 * then, 1e-6, -100 * last.growth))


def _resolution(route: Route, seed: Orbit) -> float:
    if seed.stability == "unstable":
        return 1e-4 * route.width
    return route.scale * (1e-9 if seed.stability == "stable" and not seed.period else 2e-7)


def _room(last: Orbit, before: Orbit | None, power: int) -> float:
    """How far it is to where this power of an attractor's slowest rates extrapolates to 0."""
    if not before or last.stability != "stable":
        return math.inf
    pairs = zip(_rates(last) ** power, _rates(before) ** power, strict=True)
    shares = [now / (then - now) for now, then in pairs if now < then < math.inf]
    return float(min(shares, default=math.inf) * abs(last.g - before.g))


def _rates(orbit: Orbit) -> np.ndarray:
    slowest = 1 / orbit.period if orbit.period else abs(orbit.exponents).min(initial=math.inf)
    return np.array([-orbit.growth, slowest])


def _past_a_touch(route: Route, last: Orbit, direction: int) -> list[Orbit]:
    """Two orbits beyond a coupling at which the damping vanishes without changing its sign."""
    couplings = [last.g + direction * share * route.width for share in (4e-4, 8e-4)]
    if last.period or last.stability != "stable" or not -1e3 * last.noise < last.growth:
        return []
    if not route.stops[0] < couplings[1] < route.stops[-1]:
        return []
    near, far = (route.solve(g, last) for g in couplings)
    if near and far and near.nature == far.nature == last.nature:
        return [near, far] if far.growth < 3 * near.growth else []
    return []
