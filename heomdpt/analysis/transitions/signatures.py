"""What kind of transition a candidate is, judged by how gaps and the steady state scale with N."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from heomdpt.analysis.scaling.fits import Array
from heomdpt.analysis.transitions.candidates import Candidate
from heomdpt.analysis.transitions.landmarks import View
from heomdpt.analysis.transitions.sweep import Sweep
from heomdpt.data.sectors import Sector, sector_label

Phase = Literal["symmetric", "broken", "undecided"]
Order = Literal["1", "2", "undecided"]

# A gap falls as N**-z: z is 0 in a gapped phase, 1/2 at a mean-field critical point, and 1 or
# more in a broken phase or at a jump. The thresholds lie between these values.
OPEN, CRITICAL, CLOSED, EXPONENTIAL = 0.3, 0.4, 0.6, 1.25
# The steepest slope grows as N at a jump, and as N**0 to N**(1/3) at the usual continuous ones.
CONTINUOUS, _JUMP = 0.6, 0.7


class Gaps:
    """The exponents with which the gaps of a sweep close."""

    def __init__(self, sweep: Sweep) -> None:
        self._g = sweep.g
        self._moduli = sweep.moduli
        self._rates = {sector: sweep.closing(sector) for sector in sweep.sectors}
        self._fastest = np.fmax.reduce(list(self._rates.values()))
        self._distances = {q: sweep.closing(q, modulus=True) for q in sweep.sectors if q != 0}

    def near(self, low: float, high: float, sector: Sector | None = None) -> float:
        """The largest exponent from ``low`` to ``high``, of one sector or of any; NaN if none."""
        found = []
        for z in self._rates.values() if sector is None else [self._rates[sector]]:
            known = ~np.isnan(z)
            if known.any():
                g, z = self._g[known], np.minimum(z[known], 99)
                found += [*np.interp([low, high], g, z), *z[(g >= low) & (g <= high)]]
        return float(max(found, default=np.nan))

    def closing_couplings(self) -> Array:
        """The couplings at which some gap closes at least as at a critical point."""
        return self._g[self._fastest > CRITICAL]

    def close_throughout(self) -> bool:
        """Whether some gap plainly closes at every coupling, as inside a broken phase."""
        return not (self._fastest < CLOSED).any()

    def inside(self, low: float, high: float) -> np.ndarray:
        """The couplings of a phase that lie furthest from its transitions, at ``low`` and ``high``.

        An end that is infinite is the end of the sweep.
        """
        depth = np.minimum(self._g - low, high - self._g)
        return (depth > 0) & (depth >= depth.max() / 2)

    def typical(self, sector: Sector, inside: np.ndarray) -> float:
        """The median exponent of a sector's decay rate; NaN if it has none."""
        return _median(self._rates[sector][inside])

    def phase(self, inside: np.ndarray) -> tuple[Phase, frozenset[Sector]]:
        """Whether a symmetry is broken at these couplings, and which sectors have closed."""
        if self._moduli == (1,):
            return "symmetric", frozenset()
        verdicts = {q: _sector_phase(z[inside]) for q, z in self._distances.items()}
        known = {q: phase for q, phase in verdicts.items() if phase}
        closed = frozenset(q for q, phase in known.items() if phase == "broken")
        if closed:
            return "broken", closed
        # A mode that rotates while its decay rate vanishes is neither of the two.
        rotating = any(self.typical(q, inside) > 0.8 for q in known)
        charges = np.array([np.atleast_1d(q) for q in known]).reshape(-1, len(self._moduli))
        if set(known.values()) == {"symmetric"} and charges.any(axis=0).all() and not rotating:
            return "symmetric", closed
        return "undecided", closed


def _sector_phase(z: Array) -> Phase | None:
    z = z[~np.isnan(z)]
    if not len(z):
        return None
    if z.min() < OPEN:
        return "symmetric" if _median(z) < CLOSED else "undecided"
    return "broken" if _median(z) > CLOSED else "undecided"


def _median(z: Array) -> float:
    z = np.minimum(z[~np.isnan(z)], 99)
    return float(np.median(z)) if len(z) else np.nan


@dataclass(frozen=True)
class Breaking:
    """Whether a symmetry breaks at a transition."""

    broken: bool | None
    side: str
    evidence: str


def breaking(sweep: Sweep, gaps: Gaps, below: np.ndarray, above: np.ndarray) -> Breaking:
    """Compare the charged sectors in the phases on the two sides."""
    if sweep.moduli == (1,):
        return Breaking(False, "", "the model has no symmetry to break")
    if sweep.sectors == [0]:
        return Breaking(None, "", "no charged sector was solved: add sector 1 to see a symmetry")
    (lower, closed_below), (upper, closed_above) = gaps.phase(below), gaps.phase(above)
    if lower == upper == "symmetric":
        return Breaking(False, "", "the charged sectors keep a gap on both sides")
    if "undecided" in (lower, upper):
        return Breaking(None, "", "the charged sectors are not clearly open or closed on each side")
    if lower == upper:
        return Breaking(None, "both", "a charged sector closes on both sides")
    side, other = ("above", "below") if upper == "broken" else ("below", "above")
    sector = sector_label(next(q for q in sweep.sectors if q in closed_below | closed_above))
    return Breaking(True, side, f"λ_0 of sector {sector} goes to 0 {side} g_c and not {other}")


@dataclass(frozen=True)
class Growth:
    """Powers of N at the steepest point of a probe, between the two largest resolved sizes."""

    name: str
    slope: float
    """1 at a jump; at a continuous transition 0 in mean field, and always below 1."""
    fluctuation: float
    """1 where two phases coexist, and otherwise as for the slope."""
    outlook: float
    """The larger of the two after two more sizes, if they went on changing as they last did."""
    complete: bool
    """Whether the grid resolves the largest size."""

    @property
    def steepness(self) -> float:
        """The smaller power: a jump needs both."""
        return min(self.slope, self.fluctuation)


def growth(
    candidate: Candidate, views: list[View], gaps: Gaps, window: tuple[float, float]
) -> Growth | None:
    """The growth of the candidate's probe within a window, or of one that jumps there.

    One probe can be continuous across a jump of the state, so all are asked where the gap of
    sector 0 closes fast enough for one.
    """
    own = _growth(candidate.view, *window, peaked=False)
    if (own and own.steepness > _JUMP) or gaps.near(*candidate.critical_range, sector=0) < _JUMP:
        return own
    others = filter(None, (_growth(view, *window, peaked=True) for view in views))
    steepest = max(others, key=lambda other: other.steepness, default=None)
    return steepest if steepest and steepest.steepness > CONTINUOUS else own


def _growth(view: View, low: float, high: float, *, peaked: bool) -> Growth | None:
    """None unless three sizes resolve the steepest point and, if ``peaked``, it lies inside."""
    slope = view.slope
    window = np.flatnonzero((slope.mesh >= low) & (slope.mesh <= high))
    if not len(window):
        return None
    columns = window[np.abs(slope.values[:, window]).argmax(axis=1)]
    peaks = np.arange(len(slope.sizes)), columns
    heights = np.abs(slope.values[peaks])
    resolved = int(np.append(slope.noise[peaks] < 0.05 * heights, False).argmin())
    if resolved < 3 or (peaked and columns[resolved - 1] in (window[0], window[-1])):
        return None
    logs = np.array([np.log(heights[:resolved]), view.fluctuation.values[peaks][:resolved]])
    powers = np.diff(logs) / np.diff(np.log(slope.sizes[:resolved]))
    outlook = float((powers[:, -1] + 2 * (powers[:, -1] - powers[:, -2])).max())
    complete = resolved == len(slope.sizes)
    return Growth(view.probe.name, powers[0, -1], powers[1, -1], outlook, complete)


def order(candidate: Candidate, measured: Growth | None, gaps: Gaps) -> tuple[Order, str]:
    """The order and the reason for it."""
    name, jump = candidate.view.probe.name, candidate.jump
    # Two phases that coexist exchange weight slowly, which closes the gap of sector 0.
    closing = gaps.near(*candidate.critical_range, sector=0)
    if jump and (closing > EXPONENTIAL or (closing > 0.8 and jump.contrast > 10)):
        return "1", f"{name} jumps between g = {jump.low:.6g} and {jump.high:.6g}"
    if measured is None:
        return "undecided", f"the grid is too coarse to follow the steepest slope of {name}"
    reason = (
        f"at its steepest, the slope of {measured.name} grows as N^{measured.slope:.2f} and its "
        f"fluctuation as N^{measured.fluctuation:.2f}"
    )
    if measured.steepness > _JUMP and closing > _JUMP:
        return "1", f"{reason}, as at a jump (N^1)"
    calm = max(measured.slope, measured.fluctuation) < CONTINUOUS and measured.outlook < _JUMP
    slowing = gaps.near(candidate.position, candidate.position, sector=0) > 0.85
    if calm and measured.complete and not (jump or slowing):
        return "2", f"{reason}, too slowly for a jump (N^1)"
    return "undecided", f"{reason}, which does not tell a jump (N^1) from a continuous change"
