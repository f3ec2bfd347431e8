"""What kind of transition a candidate is, judged by how gaps and the steady state scale with N."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from heomdpt.analysis.scaling.fits import Array
from heomdpt.analysis.thresholds import (
    CLOSED,
    CONTINUOUS,
    CRITICAL,
    DIFFUSIVE,
    DISORDERED,
    EXPONENTIAL,
    JUMP,
    OPEN,
    ORDERED,
    RESOLVED,
    SLOWING,
    STEADY_FREQUENCY,
    STEEP_CONTRAST,
)
from heomdpt.analysis.transitions.candidates import Candidate
from heomdpt.analysis.transitions.landmarks import View
from heomdpt.analysis.transitions.sweep import Sweep
from heomdpt.data.sectors import Sector, sector_label

Phase = Literal["symmetric", "broken", "undecided"]
Order = Literal["1", "2", "undecided"]


class Gaps:
    """The exponents with which the gaps of a sweep close."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep, self._g = sweep, sweep.g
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
        return median(self._rates[sector][inside])

    def frequencies(self, sector: Sector, inside: np.ndarray) -> Array:
        """At each coupling the frequency of the largest size, if the phase keeps one; else zeros.

        It keeps one if its mode's decay rate vanishes with N and the imaginary part does not.
        """
        turning = self._sweep.of_gap(sector, lambda mode: abs(mode.value.imag))
        decay = self._sweep.of_gap(sector, lambda mode: abs(mode.value.real))
        power = self._sweep.power(turning)
        # One that grows as N belongs to a coherence between two distant states, not to a motion.
        stays = (power > -STEADY_FREQUENCY) & (power < JUMP) & (turning[-1] > decay[-1])
        keeps = self.typical(sector, inside) > DIFFUSIVE and 2 * stays[inside].sum() > inside.sum()
        return np.where(stays & keeps, turning[-1], 0.0)

    def ordered(self, inside: np.ndarray) -> bool | None:
        """Whether the steady state has long-range order at these couplings; None if unclear."""
        powers, complete = self._sweep.ordering
        y = median(powers[inside])
        if y > ORDERED:
            return True
        return False if y < DISORDERED and complete else None

    def phase(self, inside: np.ndarray) -> tuple[Phase, frozenset[Sector]]:
        """Whether a symmetry is broken at these couplings, and which sectors have closed.

        A broken phase has a closed gap, and a steady state that does not deny the order.
        """
        if self._moduli == (1,):
            return "symmetric", frozenset()
        ordered = self.ordered(inside)
        if ordered is False:
            return "symmetric", frozenset()
        verdicts = {q: _sector_phase(z[inside]) for q, z in self._distances.items()}
        known = {q: phase for q, phase in verdicts.items() if phase}
        closed = frozenset(q for q, phase in known.items() if phase == "broken")
        rotating = frozenset(q for q in known if self.typical(q, inside) > DIFFUSIVE)
        if ordered and (closed or rotating):
            return "broken", closed | rotating
        if closed and not median(self._sweep.ordering[0][inside]) < DISORDERED:
            return "broken", closed
        charges = np.array([np.atleast_1d(q) for q in known]).reshape(-1, len(self._moduli))
        gapped = set(known.values()) == {"symmetric"} and charges.any(axis=0).all()
        return "symmetric" if gapped and not (rotating or ordered) else "undecided", frozenset()


def _sector_phase(z: Array) -> Phase | None:
    z = z[~np.isnan(z)]
    if not len(z):
        return None
    if z.min() < OPEN:
        return "symmetric" if median(z) < CLOSED else "undecided"
    return "broken" if median(z) > CLOSED else "undecided"


def median(z: Array) -> float:
    """Of the exponents that are known; NaN if none is."""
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
        return Breaking(False, "", "the symmetry holds on both sides")
    if "undecided" in (lower, upper):
        return Breaking(None, "", "the charged sectors are not clearly open or closed on each side")
    if lower == upper:
        return Breaking(None, "both", "a charged sector closes on both sides")
    side, other = ("above", "below") if upper == "broken" else ("below", "above")
    sector = sector_label(next(q for q in sweep.sectors if q in closed_below | closed_above))
    return Breaking(
        True,
        side,
        f"the gap of sector {sector} closes {side} g_c, and the phase {other} is symmetric",
    )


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
    if (own and own.steepness > JUMP) or gaps.near(*candidate.critical_range, sector=0) < JUMP:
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
    resolved = int(np.append(slope.noise[peaks] < RESOLVED * heights, False).argmin())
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
    if jump and (closing > EXPONENTIAL or (closing > DIFFUSIVE and jump.contrast > STEEP_CONTRAST)):
        return "1", f"{name} jumps between g = {jump.low:.6g} and {jump.high:.6g}"
    if measured is None:
        return "undecided", f"the grid is too coarse to follow the steepest slope of {name}"
    reason = (
        f"at its steepest, the slope of {measured.name} grows as N^{measured.slope:.2f} and its "
        f"fluctuation as N^{measured.fluctuation:.2f}"
    )
    if measured.steepness > JUMP and closing > JUMP:
        return "1", f"{reason}, as at a jump (N^1)"
    at_g_c = gaps.near(candidate.position, candidate.position, sector=0)
    if max(measured.slope, measured.fluctuation) > CONTINUOUS and at_g_c > EXPONENTIAL:
        return "1", f"{reason}, and the gap of sector 0 closes as between two coexisting states"
    calm = max(measured.slope, measured.fluctuation) < CONTINUOUS and measured.outlook < JUMP
    slowing = at_g_c > SLOWING
    if calm and measured.complete and not (jump or slowing):
        return "2", f"{reason}, too slowly for a jump (N^1)"
    return "undecided", f"{reason}, which does not tell a jump (N^1) from a continuous change"
