"""What happens where a stable branch ends: which branch takes over, and the name of the change."""

from dataclasses import dataclass

import numpy as np

from heomdpt.classical.branches import LARGE, Branch, BranchEnd
from heomdpt.classical.orbit import Orbit


@dataclass(frozen=True)
class Junction:
    """One or two ends of branches at one coupling."""

    g: float
    error: float
    kind: str
    continuous: bool
    sides: dict[int, Branch]
    """The branch that has its upper end here under 1, and its lower end under -1."""


def find_junctions(branches: list[Branch]) -> list[Junction]:
    """For these stable branches. Ends that meet are moved to one coupling."""
    pairs = [
        (_mismatch(lower, upper), i, j)
        for i, lower in enumerate(branches)
        for j, upper in enumerate(branches)
        if i != j and 1 in lower.ends and -1 in upper.ends and _coincide(lower, upper)
    ]
    found, used = [], set()
    for _, i, j in sorted(pairs):
        if (i, 1) not in used and (j, -1) not in used:
            used |= {(i, 1), (j, -1)}
            found.append(_meeting(branches[i], branches[j]))
    for i, branch in enumerate(branches):
        for side, end in branch.ends.items():
            if (i, side) not in used and (kind := _lone_kind(branch, end)):
                found.append(Junction(end.g, end.error, kind, False, {side: branch}))
    for junction in found:
        for side, branch in junction.sides.items():
            branch.ends[side].g = junction.g
    found = [x for x in found if any(x.sides[side].ends[side].is_critical for side in x.sides)]
    return sorted(found, key=lambda junction: junction.g)


def _coincide(lower: Branch, upper: Branch) -> bool:
    ends = lower.ends[1], upper.ends[-1]
    if any(end.orbit.reach > LARGE for end in ends):
        return False
    slack = 3 * (ends[0].error + ends[1].error) + 1e-7 * lower.route.scale
    # A cycle is lost a little before its size vanishes or its period diverges.
    short = 2e-4 * lower.route.scale * any(end.orbit.period for end in ends)
    return -slack < ends[1].g - ends[0].g < slack + short


def _mismatch(lower: Branch, upper: Branch) -> float:
    """How far the two are apart where they end: below 1 if they meet."""
    ratios = []
    for one, other in ((lower, upper), (upper, lower)):
        side = 1 if one is lower else -1
        end = one.ends[side].orbit
        targets = [x.orbits[min(0, side)] for x in (other, *other.twins)]
        target = min(targets, key=end.distance)
        extent = max(orbit.distance(target) for orbit in one.orbits[:: len(one.orbits) // 8 + 1])
        ratios.append(end.distance(target) / max(0.2 * extent, 0.01))
    return min(ratios)


def _meeting(lower: Branch, upper: Branch) -> Junction:
    ends = {1: lower.ends[1], -1: upper.ends[-1]}
    sides = {1: lower, -1: upper}
    best = min(ends.values(), key=lambda end: (end.orbit.period > 0, end.error))
    points = [end.orbit for end in ends.values() if not end.orbit.period]
    cycles = [side for side, end in ends.items() if end.orbit.period]
    oscillates = any(end.oscillates for end in ends.values())
    continuous = _mismatch(lower, upper) < 1
    if len(cycles) == 1 and not oscillates and _slows(sides[cycles[0]], cycles[0]):
        kind, continuous = "infinite_period", True
    elif len(cycles) == 2 and _doubles(ends[1].orbit, ends[-1].orbit):
        kind, continuous = "period_doubling", True
        best = min(ends.values(), key=lambda end: end.orbit.period)
    elif not continuous:
        kind = "exchange"
    elif oscillates:
        kind = "hopf"
    else:
        same = ends[1].orbit.nature == ends[-1].orbit.nature and not cycles
        same = same and len(lower.twins) == len(upper.twins)
        kind = _crossing(points[0]) if same else "pitchfork"
    return Junction(best.g, best.error, kind, continuous, sides)


def _slows(branch: Branch, side: int) -> bool:
    """Whether a cycle's period diverges at this end."""
    last = branch.ends[side].orbit
    earlier = branch.nearest(last.g - side * 1e-3 * branch.route.scale)
    return last.period > 1.2 * earlier.period


def _doubles(one: Orbit, other: Orbit) -> bool:
    return abs(abs(np.log2(one.period / other.period)) - 1) < 0.01


def _lone_kind(branch: Branch, end: BranchEnd) -> str:
    """Nothing for a state that runs off to infinity, or whose damping only fades away."""
    orbit = end.orbit
    if orbit.period:
        if _slows(branch, end.direction) or not len(orbit.exponents):
            return "infinite_period"
        angle = abs(orbit.exponents[0].imag) * orbit.period
        return "fold" if angle < 1e-2 else "period_doubling" if angle > np.pi - 1e-2 else "torus"
    if orbit.reach > LARGE:
        return ""
    g = end.g + end.direction * 1e-5 * branch.route.scale
    stops = branch.route.stops
    beyond = branch.route.solve(g, orbit) if stops[0] <= g <= stops[-1] else None
    if end.oscillates:
        return "" if beyond and beyond.stability == "neutral" else "hopf"
    if beyond and beyond.stability == "unstable" and beyond.nature[2] == orbit.nature[2]:
        return _crossing(orbit)
    return "fold"


def _crossing(orbit: Orbit) -> str:
    """For a point that goes on past a zero eigenvalue, from the quadratic term along its mode."""
    flow, x = orbit.flow, orbit.points
    if flow.layout.turning(x).any():
        return "pitchfork"
    left, _, right = np.linalg.svd(flow.jacobian(x)[0] / flow.layout.speeds[:, None])
    change = flow.jacobian(x + 1e-3 * right[-1]) - flow.jacobian(x - 1e-3 * right[-1])
    quadratic = left[:, -1] @ (change[0] @ right[-1] / flow.layout.speeds) / 2e-3
    return "transcritical" if abs(quadratic) > 1e-3 else "pitchfork"
