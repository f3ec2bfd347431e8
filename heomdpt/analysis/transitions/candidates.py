"""Where the steady state grows singular: landmarks that head for one coupling, and jumps."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from heomdpt.analysis import thresholds
from heomdpt.analysis.scaling.fits import Array
from heomdpt.analysis.transitions.landmarks import Landmark, View
from heomdpt.analysis.transitions.sweep import Sweep


@dataclass(frozen=True, eq=False)
class Leap:
    """A step of a probe that is narrower than the grid."""

    view: View
    low: float
    high: float
    contrast: float
    """The slope across the step, over the larger of the slopes beside it."""
    position: float
    error: float


@dataclass(eq=False)
class Candidate:
    """A coupling at which the steady state may be singular."""

    view: View
    position: float
    """A first estimate at infinite N."""
    error: float
    seen_at: float
    """Where the largest sizes show it."""
    slowest_limit: float
    """Where it would end if it drifted as slowly as a critical region shrinks."""
    width: float
    jump: Leap | None = None
    landmarks: list[Landmark] = field(default_factory=list)

    @property
    def critical_range(self) -> tuple[float, float]:
        """The couplings at which the largest sizes should be critical."""
        if self.jump:
            return self.jump.low, self.jump.high
        ends = self.position, self.seen_at
        return min(ends) - self.width / 4, max(ends) + self.width / 4

    @property
    def unsettled_range(self) -> tuple[float, float]:
        """The couplings whose series in N have yet to show how they end.

        Besides the critical ones, those that a crossing of means has still to pass: their series
        will turn round.
        """
        margin = thresholds.CRITICAL_REGION * self.width
        means = (m for m in self.landmarks if m.kind == "mean" and m.complete and m.sharpening > 0)
        ends = [self.position - margin, self.position + margin, self.seen_at]
        ends += [float(mark.positions[-1]) for mark in means]
        return min(ends), max(ends)

    def locate(self, first_order: bool) -> tuple[float, float, list[Landmark]]:
        """g_c, its error and the landmarks behind them.

        The landmarks share their data, so averaging does not shrink the error below that of the
        best one, and their scatter can enlarge it.
        """
        chosen: dict[object, Landmark] = {}
        for mark in sorted(self.landmarks, key=lambda mark: mark.error):
            reach = max(3 * np.hypot(mark.error, self.error), self.width / 4)
            # Means cross at a fixed g only at a jump. Elsewhere they close in too slowly.
            least = thresholds.SHARPENING["mean"] if mark.kind == "mean" else 0
            if abs(mark.limit() - self.position) <= reach and mark.sharpening > least:
                chosen.setdefault(mark if first_order else (mark.name, mark.kind), mark)
        if not first_order and any(len(mark.sizes) > 2 for mark in chosen.values()):
            # Two positions say nothing of the law of the drift, which only a jump fixes.
            chosen = {key: mark for key, mark in chosen.items() if len(mark.sizes) > 2}
        estimates = [(mark.limit(), mark.error) for mark in chosen.values()]
        if self.jump or not estimates:
            estimates.append((self.position, self.error))
        limits, errors = np.array(estimates).T
        g_c = np.average(limits, weights=errors**-2)
        scatter = np.sqrt(np.average((limits - g_c) ** 2, weights=errors**-2))
        return float(g_c), float(np.hypot(errors.min(), scatter)), list(chosen.values())

    def distance(self, mark: Landmark) -> float:
        """How far a landmark's path, at its slowest plausible drift, stays from this candidate."""
        path = mark.positions[-1], mark.limit(power=0.5)
        return max(min(path) - self.position, self.position - max(path), 0) - mark.error


def find_candidates(sweep: Sweep, views: list[View]) -> list[Candidate]:
    """The candidates of a sweep, by coupling."""
    candidates: list[Candidate] = []
    jumps = (jump for view in views for jump in _jumps(sweep, view))
    for jump in sorted(jumps, key=lambda jump: -jump.contrast):
        width = jump.high - jump.low
        if all(abs(jump.position - other.position) > width + other.error for other in candidates):
            middle = (jump.low + jump.high) / 2
            candidates.append(
                Candidate(jump.view, jump.position, jump.error, middle, middle, width, jump)
            )
    marks = [
        (min(mark.shortened(), key=lambda version: version.error), view)
        for view in views
        for mark in view.landmarks()
    ]
    marks.sort(key=lambda entry: (entry[0].kind != "fluctuation", entry[0].error))
    for mark, view in marks:
        sharp = mark.complete and mark.sharpening > thresholds.SHARPENING.get(mark.kind, np.inf)
        if sharp and _owner(mark, candidates) is None:
            position = float(mark.positions[-1])
            candidates.append(
                Candidate(view, mark.limit(), mark.error, position, mark.limit(0.5), mark.width)
            )
    for mark, _ in marks:
        owner = _owner(mark, candidates)
        if owner and (mark.complete or owner.jump or mark.sharpening > thresholds.JUMP):
            owner.landmarks.append(mark)
    return sorted(candidates, key=lambda candidate: candidate.position)


def _owner(mark: Landmark, candidates: list[Candidate]) -> Candidate | None:
    near = [
        c for c in candidates if c.distance(mark) <= c.width * (2 if c.jump else 0.75) + c.error
    ]
    return min(near, key=lambda candidate: abs(candidate.position - mark.limit()), default=None)


def _jumps(sweep: Sweep, view: View) -> Iterator[Leap]:
    """Steps of the largest size across one or two cells, far steeper than the cells beside."""
    known = np.isfinite(view.probe.mean[-1])
    g, mean = sweep.g[known], view.probe.mean[-1, known]
    slopes = np.abs(np.diff(mean) / np.diff(g))
    least = max(thresholds.LEAST_JUMP * np.ptp(mean), 10 * view.probe.mean_error[-1].max())
    for cell in range(1, len(slopes) - 1):
        if slopes[cell] < max(slopes[cell - 1], slopes[cell + 1]):
            continue
        partner = cell - 1 if slopes[cell - 1] > slopes[cell + 1] else cell + 1
        for first, last in ((cell, cell), sorted((cell, partner))):
            if first == 0 or last == len(slopes) - 1:
                continue
            low, high = g[first], g[last + 1]
            step = abs(mean[last + 1] - mean[first])
            beside = max(slopes[first - 1], slopes[last + 1], 1e-9 * slopes[cell])
            if step > least and step / (high - low) > thresholds.CONTRAST * beside:
                position, error = _jump_position(sweep, view, low, high)
                yield Leap(view, low, high, step / (high - low) / beside, position, error)
                break


def _jump_position(sweep: Sweep, view: View, low: float, high: float) -> tuple[float, float]:
    """The step's position at infinite N, from where it stands at two sizes far apart."""

    def centre(mean: Array) -> float:
        near = np.isfinite(mean) & (np.abs(sweep.g - (low + high) / 2) <= 3.01 * (high - low))
        g = sweep.g[near]
        if len(g) < 3:
            return (low + high) / 2
        weights = (np.diff(mean[near]) / np.diff(g)) ** 2 * np.diff(g) + 1e-300
        return float(np.average((g[1:] + g[:-1]) / 2, weights=weights))

    earlier = int(np.abs(np.log(sweep.sizes[:-1] * 2.5 / sweep.sizes[-1])).argmin())
    now, before = centre(view.probe.mean[-1]), centre(view.probe.mean[earlier])
    remaining = (now - before) / (sweep.sizes[-1] / sweep.sizes[earlier] - 1)
    cell = np.diff(sweep.g[(sweep.g >= low) & (sweep.g <= high)]).max()
    return now + remaining, float(np.hypot(cell / 2, remaining))
