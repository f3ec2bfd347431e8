"""Find and classify the transitions of a sweep from its finite sizes alone.

The steady state leads: a candidate is a coupling where it grows singular with N. A gap that
closes there confirms it. Gaps alone prove nothing, since they also close where a phase is only
metastable, and in models whose steady state never changes.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from heomdpt.analysis import thresholds
from heomdpt.analysis.data import StudyData
from heomdpt.analysis.samples import Place
from heomdpt.analysis.thresholds import MIN_COUPLINGS, MIN_SIZES
from heomdpt.analysis.transitions import signatures
from heomdpt.analysis.transitions.candidates import Candidate, find_candidates
from heomdpt.analysis.transitions.findings import Findings, Measured, Regime, Suspicion, Transition
from heomdpt.analysis.transitions.landmarks import Landmark, View
from heomdpt.analysis.transitions.signatures import Gaps, Growth
from heomdpt.analysis.transitions.sweep import Sweep


def search_sizes(places: list[Place], data: StudyData) -> Findings:
    """Search the places of one sweep."""
    sweep = Sweep(places, data.build)
    if obstacle := _obstacle(sweep):
        flag, reason = obstacle
        if sweep.unbounded:
            flag = "undecided"
            reason = (
                f"too few points are left without the {sweep.unbounded} whose truncation error has "
                "no bound; see their warnings"
            )
        return Findings(places, flags=[flag], remarks=[f"No verdict: {reason}."])
    return _Search(sweep, Findings(places, sweep)).run()


def location(sweep: Sweep, marks: Sequence[Landmark]) -> str:
    """How the finite sizes place a transition, in words."""
    sizes = f"from N = {sweep.sizes[0]:.0f} to {sweep.sizes[-1]:.0f}"
    if not marks:
        return f"{sizes} the steepest step of the curves marks g_c"
    best = marks[0]
    last = f"last at g = {best.positions[-1]:.4g}"
    last += f" (one of {len(marks)} crossings that give g_c)" if len(marks) > 1 else ""
    if best.kind == "weight":
        return f"{sizes} the weights of the two phases cross, {last}"
    return f"{sizes} the curves of the {best.kind} of {best.name} cross ever more steeply, {last}"


def sentence(*clauses: str) -> str:
    """The clauses that are not empty, as one sentence."""
    text = "; ".join(filter(None, clauses))
    return f"{text[:1].upper()}{text[1:]}."


def _obstacle(sweep: Sweep) -> tuple[str, str] | None:
    if not sweep.solved_sizes:
        return "no_steady_state", "no point has a unique steady state, or sector 0 was not solved"
    if sweep.solved_sizes < MIN_SIZES:
        return "too_few_sizes", (
            f"finding a transition takes at least {MIN_SIZES} sizes N, better 5, and this sweep "
            f"has {sweep.solved_sizes}"
        )
    if len(sweep.sizes) < MIN_SIZES or sweep.shared_couplings < MIN_COUPLINGS:
        return "too_few_couplings", (
            f"finding a transition takes at least {MIN_COUPLINGS} values of g, better 12, "
            f"at each of {MIN_SIZES} sizes"
        )
    if sweep.has_foreign_states:
        return "undecided", "a record's steady state has another size than the model at its point"
    return None


class _Search:
    def __init__(self, sweep: Sweep, findings: Findings) -> None:
        self.sweep, self.findings, self.gaps = sweep, findings, Gaps(sweep)
        self.observed = [View.of(sweep, probe) for probe in sweep.observable_probes()]

    @cached_property
    def views(self) -> list[View]:
        """All probes: the observables, then the generator's own operators."""
        probes = self.sweep.generator_probes()
        return [*self.observed, *(View.of(self.sweep, probe) for probe in probes)]

    def run(self) -> Findings:
        found = self.findings
        found.candidates = self._candidates(self.observed) or self._candidates(self.views)
        shown = [*self.observed, *(candidate.view for candidate in found.candidates)]
        found.probes = list(dict.fromkeys(view.probe for view in shown))
        edges = [-math.inf, *(candidate.position for candidate in found.candidates), math.inf]
        for candidate, before, after in zip(found.candidates, edges, edges[2:], strict=False):
            self._judge(candidate, before, after)
        if found.transitions or self._explain_absence() or self.sweep.moduli == (1,):
            self._name_phases()
        return found

    def _candidates(self, views: list[View]) -> list[Candidate]:
        """The candidates, without those at which every gap plainly stays open."""
        return [
            candidate
            for candidate in find_candidates(self.sweep, views)
            if candidate.jump or not self.gaps.near(*candidate.critical_range) < thresholds.FLAT
        ]

    def _name_phases(self) -> None:
        found = self.findings
        edges = [-math.inf, *(one.g_c.value for one in found.transitions), math.inf]
        for low, high in pairwise(edges):
            inside = self.gaps.inside(low, high)
            phase, closed = self.gaps.phase(inside)
            turning = {q: self.gaps.frequencies(q, inside) for q in self.sweep.sectors}
            sector = next((q for q in turning if q in {0, *closed} and turning[q].any()), None)
            for g in (g for g in found.couplings if low < g <= high):
                found.regimes[g] = Regime(phase)
                frequency = 0 if sector is None else np.interp(g, self.sweep.g, turning[sector])
                if frequency and found.transitions:
                    kind = "rotating" if sector and 0 in self.sweep.moduli else "cycle"
                    found.regimes[g] = Regime(phase, kind, float(frequency))

    def _doubt(self, candidate: Candidate, broken: bool | None, singular: str) -> str:
        """Why a candidate cannot be called a transition, or nothing."""
        name, closing = candidate.view.probe.name, self.gaps.near(*candidate.critical_range)
        first, last = self.sweep.g[[0, -1]]
        room = min(candidate.position - first, last - candidate.position)
        if not first < candidate.slowest_limit < last or room < candidate.width / 4:
            return f"{name} sharpens with N, but may be heading out of the sweep; widen it"
        if broken:
            return ""
        if math.isnan(closing):
            return f"{name} sharpens with N, but no gap was computed; set count to 2 or more"
        if closing < thresholds.DIFFUSIVE and candidate.jump and not singular:
            return f"{name} changes abruptly, but no gap closes at the couplings solved; refine g"
        if closing < thresholds.CRITICAL:
            return (
                f"{name} sharpens with N, but no gap falls faster than N^-{closing:.2f}, as at a "
                f"sharp crossover; {self._advice(candidate)}"
            )
        if not singular:
            return (
                f"{name} sharpens with N and a gap closes, but no jump, broken symmetry or gapless "
                f"phase sets this apart from a sharp crossover; {self._advice(candidate)}"
            )
        return ""

    def _advice(self, candidate: Candidate | None = None) -> str:
        """What stands most in the way of a verdict."""
        sweep = self.sweep
        reach = 2 * candidate.width if candidate else math.inf
        low, high = candidate.critical_range if candidate else (0, 0)
        flags = self.findings.flags_between(low - reach, high + reach)
        if "cutoff" in flags:
            return "raise the number of Fock levels, which cuts some points off"
        if sweep.is_blurred:
            return "lower the tolerance or raise k_max, since truncation blurs the sizes"
        if sweep.moduli != (1,) and sweep.sectors == [0]:
            return "solve a charged sector too, such as 1"
        if candidate and np.interp(candidate.seen_at, sweep.g, np.gradient(sweep.g)) > (
            candidate.width / 2
        ):
            return "refine g, whose steps are too wide for the largest N"
        return "add larger N"

    def _singularity(
        self, candidate: Candidate, measured: Growth | None, sides: tuple[np.ndarray, np.ndarray]
    ) -> str:
        """What sets a candidate apart from a crossover, if no symmetry is known to break."""
        gaps = self.gaps
        steep = candidate.jump or (measured and measured.steepness > thresholds.CONTINUOUS)
        if steep and gaps.near(*candidate.critical_range) > thresholds.DIFFUSIVE:
            return "the steady state changes ever more abruptly"
        if {gaps.ordered(side) for side in sides} == {True, False}:
            return "a charged spin or mode is macroscopically excited on one side only"
        if len({self._is_gapless(side) for side in sides}) == 2:
            return "the phase on one side is gapless"
        return ""

    def _is_gapless(self, inside: np.ndarray) -> bool:
        """Whether the state diffuses along orbits. A slow mode alone may yet level off."""
        if not thresholds.DIFFUSIVE < self.gaps.typical(0, inside) < thresholds.EXPONENTIAL:
            return False
        spread = (self.sweep.power(view.probe.fluctuation)[inside] for view in self.views)
        macroscopic = any(signatures.median(y) > thresholds.JUMP for y in spread)
        return macroscopic or bool(self.gaps.frequencies(0, inside).any())

    def _judge(self, candidate: Candidate, before: float, after: float) -> None:
        """Add a transition or a doubt, given the candidates on either side."""
        sweep, gaps, centre = self.sweep, self.gaps, candidate.position
        reach = 2 * max(candidate.width, abs(candidate.seen_at - centre))
        low = max(centre - reach, (centre + before) / 2)
        high = min(centre + reach, (centre + after) / 2)
        sides = gaps.inside(before, centre), gaps.inside(centre, after)
        breaking = signatures.breaking(sweep, gaps, *sides)
        measured = signatures.growth(candidate, self.views, gaps, (low, high))
        order, reason = signatures.order(candidate, measured, gaps)
        singular = self._singularity(candidate, measured, sides)
        if doubt := self._doubt(candidate, breaking.broken, singular):
            self.findings.doubts.append(Suspicion(candidate, doubt))
            return
        g_c, error, marks = candidate.locate(order == "1")
        flags = self.findings.flags_between(low, high)
        if len(sweep.sizes) < 4:
            flags.append("too_few_sizes")
            if order == "2":
                order, reason = "undecided", f"{reason}, but it takes 4 sizes to rule one out"
        z = gaps.near(*candidate.critical_range)
        unchecked = sweep.has_baths and not sweep.depth_checked
        evidence = sentence(
            location(sweep, marks),
            "near it a gap scales " + (f"as N^{-z:.2f}" if z < 3 else "faster than N^-3"),
            reason,
            "" if breaking.broken or order == "1" else singular,
            breaking.evidence,
            "the error leaves out truncation, since only one k_max was solved" * unchecked,
        )
        found = Measured(g_c, error)
        self.findings.transitions.append(
            Transition(found, order, breaking, flags, evidence, found, None, None, marks, candidate)
        )

    def _explain_absence(self) -> bool:
        """Say why there is no transition, and return whether that is settled."""
        found, g, closing = self.findings, self.sweep.g, self.gaps.closing_couplings()
        extent = f"from g = {g[0]:.4g} to {g[-1]:.4g}, with N up to {self.sweep.sizes[-1]:.0f}"
        unclear = f"No transition is established {extent}."
        if not self.views:
            also = ", although gaps shrink with N" if len(closing) else ""
            found.remarks.append(f"No transition {extent}: the steady state does not change{also}.")
            return not len(closing)
        if found.doubts:
            found.remarks.append(unclear)
            return False
        if len(closing) > 1 and (self.sweep.is_blurred or not self.gaps.close_throughout()):
            found.flags.append("undecided")
            found.remarks.append(
                f"{unclear} A gap shrinks with N at some couplings from {closing[0]:.4g} to "
                f"{closing[-1]:.4g}, but the steady state shows no feature that sharpens with N; "
                f"{self._advice()}."
            )
            return False
        found.remarks.append(
            f"No transition {extent}: the steady state shows no feature that sharpens with N "
            "where a gap closes."
        )
        return True
