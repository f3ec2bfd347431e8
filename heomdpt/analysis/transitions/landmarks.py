"""Couplings that single themselves out at each size, and where they head as N grows.

Near a transition a quantity scales as ``N**a F((g - g_c) N**b)``. The curves of two sizes then
cross near g_c, ever more steeply. Curves also cross where a mere 1/N correction changes sign,
but there the crossing flattens as N grows: that tells the two apart.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from heomdpt.analysis import thresholds
from heomdpt.analysis.scaling.fits import Array
from heomdpt.analysis.transitions.curves import Curves, interpolate
from heomdpt.analysis.transitions.sweep import Probe, Sweep


@dataclass(frozen=True, eq=False)
class Landmark:
    """One crossing, followed through at least two pairs of sizes."""

    kind: str
    """What crosses: ``fluctuation``, ``slope``, ``mean``, or the ``weight`` of two attractors."""
    name: str
    """The probe's."""
    sizes: Array
    positions: Array
    noise: Array
    steepness: Array
    width: float
    """The range of g over which the curves of the largest sizes part."""
    complete: bool
    """Whether the crossing still exists at the largest size of the sweep."""

    def limit(self, power: float = 1, back: int = 0) -> float:
        """The position at infinite N if it drifts as ``N**-power``, from the last two."""
        last = len(self.sizes) - 1 - back
        step = self.positions[last] - self.positions[last - 1]
        return float(self.positions[last] + step * self._lever(power, last))

    def _lever(self, power: float, last: int) -> float:
        return float(1 / ((self.sizes[last] / self.sizes[last - 1]) ** power - 1))

    @cached_property
    def error(self) -> float:
        """The error of `limit`: the law of the drift, the limit's own drift, and noise.

        A position may stand still by accident, at a turning point, so a share of the width is
        always included; a larger one if there are too few sizes to see the limit settle.
        """
        lever = self._lever(1, len(self.sizes) - 1)
        remaining = abs(self.limit() - self.positions[-1])
        noise = np.hypot((1 + lever) * self.noise[-1], lever * self.noise[-2])
        power = thresholds.SLOWEST_CORRECTION if self._has_turned else 0.5
        unseen = thresholds.UNSEEN_DRIFT * self.width / self.sizes[-1] ** power
        if len(self.sizes) == 2:
            return float(np.linalg.norm([remaining, noise, unseen, 0.1 * self.width]))
        drift = abs(self.limit() - self.limit(back=1))
        law = max(remaining / 4, abs(self.limit(self._drift_power()) - self.limit()))
        return float(np.linalg.norm([law, drift, noise, unseen]))

    @property
    def _has_turned(self) -> bool:
        """Whether the drift has just changed its sign, so that its final law is yet to show."""
        steps = np.diff(self.positions[-3:])
        return bool(steps[0] * steps[-1] < 0 and abs(steps[-1]) > self.noise[-2:].sum())

    def _drift_power(self) -> float:
        """The power of 1/N that the last three positions follow, if it is below the usual 1."""
        logs = np.log(self.sizes[-3:])
        speeds = np.diff(self.positions[-3:]) / np.diff(logs)
        if speeds[0] * speeds[1] <= 0:
            return thresholds.SLOWEST_DRIFT if self._has_turned else 1
        power = 2 * np.log(speeds[0] / speeds[1]) / (logs[2] - logs[0])
        return float(np.clip(power, thresholds.SLOWEST_DRIFT, 1))

    @cached_property
    def sharpening(self) -> float:
        """The power of N with which the crossing steepens: above 0 at a transition, else -1."""
        first = max(len(self.sizes) - 3, 0)
        ratio = self.steepness[-1] / self.steepness[first]
        return float(np.log(ratio) / np.log(self.sizes[-1] / self.sizes[first]))

    def shortened(self) -> Iterator["Landmark"]:
        """This landmark, and what it was before the largest sizes, which may be the noisiest."""
        yield self
        for end in range(len(self.sizes) - 1, 1, -1):
            if self.noise[end] < 0.02 * self.width:
                return
            arrays = ("sizes", "positions", "noise", "steepness")
            cut = {name: getattr(self, name)[:end] for name in arrays}
            yield replace(self, **cut)


@dataclass(frozen=True, eq=False)
class View:
    """A probe's smooth curves."""

    probe: Probe
    mean: Curves
    slope: Curves
    fluctuation: Curves
    """Its logarithm."""

    @staticmethod
    def of(sweep: Sweep, probe: Probe) -> "View":
        """Interpolate a probe."""
        axes = sweep.sizes, sweep.g
        relative = probe.fluctuation_error / probe.fluctuation
        return View(
            probe,
            interpolate(*axes, probe.mean, probe.mean_error),
            interpolate(*axes, probe.mean, probe.mean_error, derivative=1),
            interpolate(*axes, np.log(probe.fluctuation), relative),
        )

    def landmarks(self) -> Iterator[Landmark]:
        """Every crossing that can be followed, from the largest sizes down."""
        for kind in ("fluctuation", "slope", "mean"):
            growth = getattr(self, kind).growth()
            rows = [_crossings(growth, row) for row in range(len(growth.sizes))]
            followed: set[_Crossing] = set()
            for top in range(len(rows) - 1, 0, -1):
                for crossing in rows[top]:
                    if crossing in followed:
                        continue
                    track = _follow(crossing, rows[: top + 1])
                    followed.update(track)
                    if len(track) > 1:
                        yield Landmark(
                            kind,
                            self.probe.name,
                            growth.sizes[top + 1 - len(track) : top + 1],
                            np.array([step.position for step in track]),
                            np.array([step.noise for step in track]),
                            np.array([abs(step.slope) for step in track]),
                            crossing.width,
                            complete=top == len(rows) - 1,
                        )


@dataclass(frozen=True)
class _Crossing:
    position: float
    slope: float
    noise: float
    width: float


def _crossings(curves: Curves, row: int) -> list[_Crossing]:
    """The zeros of one row that lie between stretches of clearly opposite sign."""
    x, y, noise = curves.mesh, curves.values[row], curves.noise[row]
    clear = np.flatnonzero(np.abs(y) > thresholds.SIGNIFICANT * noise)
    turns = np.flatnonzero(np.diff(y[clear] > 0))
    edges = [0, *clear[turns + 1], len(x)]
    crossings = []
    for number, (left, right) in enumerate(zip(clear[turns], clear[turns + 1], strict=True)):
        cells = left + np.flatnonzero(np.diff(y[left : right + 1] > 0))
        cell = cells[len(cells) // 2]
        slope = (y[right] - y[left]) / (x[right] - x[left])
        width = np.abs(y[edges[number] : edges[number + 2]]).max() / abs(slope)
        # Splines of all degrees agree with each other on a feature that is narrower than a cell.
        blur = curves.cells[cell] * min(0.05 * (curves.cells[cell] / width) ** 2, 0.25)
        crossings.append(
            _Crossing(
                position=x[cell] - y[cell] * (x[cell + 1] - x[cell]) / (y[cell + 1] - y[cell]),
                slope=slope,
                noise=noise[left : right + 1].max() / abs(slope) + blur,
                width=width,
            )
        )
    return crossings


def _follow(crossing: _Crossing, rows: list[list[_Crossing]]) -> list[_Crossing]:
    """The same crossing at ever smaller sizes, for as long as each is the other's nearest."""

    def nearest(to: _Crossing, among: list[_Crossing]) -> _Crossing | None:
        alike = (other for other in among if other.slope * to.slope > 0)
        return min(alike, key=lambda other: abs(other.position - to.position), default=None)

    track = [crossing]
    for below, above in zip(rows[-2::-1], rows[::-1], strict=False):
        step = nearest(track[0], below)
        if step is None or nearest(step, above) is not track[0]:
            break
        if abs(step.position - track[0].position) > 2 * max(step.width, track[0].width):
            break
        track.insert(0, step)
    return track
