"""Where along g each of the limit's attractors holds the steady state.

An attractor reigns where it is the only one, or where the finite sizes show it to prevail.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain, pairwise

from heomdpt.analysis import thresholds
from heomdpt.analysis.transitions.attractors import Attractor, Weigher, follow_attractors
from heomdpt.analysis.transitions.findings import Findings
from heomdpt.classical.results import LimitSweep, Stretch
from heomdpt.data.point import Point
from heomdpt.model.core import Model


@dataclass(eq=False)
class Reign:
    """A range of g over which one attractor is known to hold the steady state."""

    attractor: Attractor
    low: float
    high: float
    is_forced: bool = False
    """Whether the attractor is somewhere the only one."""


class Realm:
    """A sweep, divided into the ranges that the limit leaves open and the reigns in the others."""

    def __init__(
        self, finite: Findings, limit: LimitSweep, build: Callable[[Point], Model]
    ) -> None:
        self.finite, self.g, self.attractors = finite, finite.couplings, follow_attractors(limit)
        self.point = thresholds.NO_WIDTH * (self.g[-1] - self.g[0])
        self.weigher = Weigher(finite.places, limit, self.attractors, build)
        self.open = [s for s in limit.undecided if self.ends(s)[1] - self.ends(s)[0] > self.point]
        edges = [self.g[0], *(end for stretch in self.open for end in self.ends(stretch))]
        pairs = zip(edges[::2], [*edges[1::2], self.g[-1]], strict=True)
        self.decided = [(low, high) for low, high in pairs if high - low > self.point]
        self.reigns = [self._reigns(low, high) for low, high in self.decided]
        """For each range that the limit decides."""

    def is_decided(self, g: float) -> bool:
        """Whether the limit has all the states that matter at a coupling."""
        return any(low <= g <= high for low, high in self.decided)

    def ends(self, stretch: Stretch) -> tuple[float, float]:
        """The part of a stretch that lies in the sweep."""
        low = self.g[0] if stretch.low is None else max(stretch.low, self.g[0])
        return low, self.g[-1] if stretch.high is None else min(stretch.high, self.g[-1])

    def stretch(self, low: float, high: float) -> Stretch:
        """A range, without the ends that are those of the sweep."""
        inner = self.g[0] + self.point, self.g[-1] - self.point
        return Stretch(low if low > inner[0] else None, high if high < inner[1] else None)

    def present(self, g: float) -> list[Attractor]:
        """The attractors at a coupling."""
        return [one for one in self.attractors if one.low <= g <= one.high]

    def ruler(self, g: float) -> Attractor | None:
        """The one that holds the steady state, if that is known."""
        return next((r.attractor for r in chain(*self.reigns) if r.low <= g <= r.high), None)

    def _reigns(self, low: float, high: float) -> list[Reign]:
        """Who reigns in a range that the limit decides: a lone attractor, or one that prevails."""
        ends = {end for one in self.attractors for end in (one.low, one.high) if low < end < high}
        claims = []
        for left, right in pairwise(sorted({low, high, *ends})):
            present = self.present((left + right) / 2)
            if right - left <= self.point:
                continue
            if len(present) == 1:
                claims.append(Reign(present[0], left, right, is_forced=True))
                continue
            for g in (g for g in self.g if left <= g <= right):
                claims += [
                    Reign(one, g, g)
                    for one in present
                    if all(
                        one is rival or self.weigher.prevails(one, rival, g) for rival in present
                    )
                ]
        reigns = _joined(claims)
        while unproven := [pair for pair in pairwise(reigns) if not self._is_proven(*pair)]:
            doubtful = [reign for reign in unproven[0] if not reign.is_forced]
            reigns = _joined([reign for reign in reigns if reign not in doubtful])
        return reigns

    def _is_proven(self, lower: Reign, upper: Reign) -> bool:
        """Whether the reign must change, or the sizes show it changing ever more abruptly."""
        if lower.is_forced and upper.is_forced:
            return True
        reach = lower.high - (upper.low - lower.high), upper.low + (upper.low - lower.high)
        jumps = (one.g_c.value for one in self.finite.transitions if one.order == "1")
        balance = self.weigher.balance(lower.attractor, upper.attractor, sum(reach) / 2)
        sharpens = balance and balance.sharpening > thresholds.SHARPENING["weight"]
        return (
            bool(sharpens)
            or any(reach[0] <= g <= reach[1] for g in jumps)
            or self._is_abrupt(lower, upper)
        )

    def _is_abrupt(self, lower: Reign, upper: Reign) -> bool:
        """Whether the largest size passes from one attractor to the other within one step."""
        if sum(lower.high < g < upper.low for g in self.g):
            return False
        ends = [
            self.weigher.weights(lower.attractor, upper.attractor, g)[1]
            for g in (lower.high, upper.low)
        ]
        return all(
            len(w) and abs(w[-1] - side) < thresholds.SETTLED / 3 for side, w in enumerate(ends)
        )


def _joined(claims: list[Reign]) -> list[Reign]:
    """Neighbouring claims of one attractor, as one."""
    reigns = claims[:1]
    for claim in claims[1:]:
        if claim.attractor is reigns[-1].attractor:
            reigns[-1].high = claim.high
            reigns[-1].is_forced |= claim.is_forced
        else:
            reigns.append(claim)
    return reigns
