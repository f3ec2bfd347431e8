"""Find and classify the transitions of a sweep over g and N.

The steady state leads: a candidate is a coupling where it grows singular with N. A gap that
closes there confirms it. Gaps alone prove nothing, since they also close where a phase is only
metastable, and in models whose steady state never changes.
"""

import math
from functools import cached_property
from itertools import pairwise

import numpy as np

from heomdpt.analysis.data import StudyData
from heomdpt.analysis.samples import Place, by_setting, collect
from heomdpt.analysis.transitions import signatures
from heomdpt.analysis.transitions.candidates import Candidate, find_candidates
from heomdpt.analysis.transitions.findings import Findings, Transition
from heomdpt.analysis.transitions.landmarks import Landmark, View
from heomdpt.analysis.transitions.signatures import Gaps
from heomdpt.analysis.transitions.sweep import MIN_COUPLINGS, MIN_SIZES, Sweep

_MOST_NEW_COUPLINGS = 4
"""For one transition in one round of refinement."""


def find_transitions(places: list[Place], data: StudyData) -> Findings:
    """Search the places of one sweep."""
    sweep = Sweep(places, data.build)
    if obstacle := _obstacle(sweep):
        return Findings(places, flags=[obstacle[0]], remarks=[f"No verdict: {obstacle[1]}."])
    return _Search(sweep, Findings(places)).run()


def suggest_couplings(data: StudyData) -> list[float]:
    """New couplings that would sharpen the transitions; none once the grid resolves them all."""
    wanted: set[float] = set()
    for places in by_setting(collect(data)).values():
        g = np.array(sorted({place.g for place in places}))
        middles, cells = (g[1:] + g[:-1]) / 2, np.diff(g)
        for candidate in find_transitions(places, data).candidates:
            low, high = candidate.critical_range
            margin = 0 if candidate.jump else candidate.width / 2
            near = (g[1:] > low - margin) & (g[:-1] < high + margin)
            coarse = cells > max(candidate.width / 3, 1e-3 * (g[-1] - g[0]))
            chosen = np.flatnonzero(near & coarse)
            nearest = np.argsort(np.abs(middles[chosen] - (low + high) / 2) / cells[chosen])
            for cell in chosen[nearest[:_MOST_NEW_COUPLINGS]]:
                wanted.add(round(float(middles[cell]), 3 - math.floor(math.log10(cells[cell]))))
    return sorted(wanted)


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
        edges = [-math.inf, *(candidate.position for candidate in found.candidates), math.inf]
        for candidate, before, after in zip(found.candidates, edges, edges[2:], strict=False):
            self._judge(candidate, before, after)
        edges = [-math.inf, *(transition.g_c for transition in found.transitions), math.inf]
        found.phases = [self.gaps.phase(self.gaps.inside(*ends))[0] for ends in pairwise(edges)]
        if not found.transitions:
            self._explain_absence()
        return found

    def _candidates(self, views: list[View]) -> list[Candidate]:
        """The candidates, without those at which every gap plainly stays open."""
        return [
            candidate
            for candidate in find_candidates(self.sweep, views)
            if candidate.jump or not self.gaps.near(*candidate.critical_range) < 0.2
        ]

    def _doubt(self, candidate: Candidate, broken: bool | None, singular: bool) -> str:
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
        if closing < signatures.CRITICAL and candidate.jump:
            return f"{name} changes abruptly, but no gap closes at the couplings solved; refine g"
        if closing < signatures.CRITICAL:
            return (
                f"{name} sharpens with N, but no gap falls faster than N^-{closing:.2f}, as at a "
                "sharp crossover; add larger N"
            )
        if not singular:
            return (
                f"{name} sharpens with N and a gap closes, but no jump, broken symmetry or gapless "
                "phase sets this apart from a sharp crossover; add larger N, or more values of g"
            )
        return ""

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
        g_c, error, marks = candidate.locate(order == "1")
        # Without a broken symmetry or a gapless phase, a continuous transition needs fine tuning.
        # Where a symmetry may break unseen, crossings of two kinds must agree instead.
        singular = bool(
            candidate.jump
            or (measured and measured.steepness > signatures.CONTINUOUS)
            or any(0.7 < gaps.typical(0, side) < signatures.EXPONENTIAL for side in sides)
            or (breaking.broken is None and len({mark.kind for mark in marks}) > 1)
        )
        if doubt := self._doubt(candidate, breaking.broken, singular):
            self.findings.doubt(candidate, doubt)
            return
        places = (place for place in self.findings.places if low <= place.g <= high)
        flags = [flag for place in places for flag in place.flags]
        if len(sweep.sizes) < 4:
            flags.append("too_few_sizes")
            if order == "2":
                order, reason = "undecided", f"{reason}, but it takes 4 sizes to rule one out"
        z = gaps.near(*candidate.critical_range)
        clauses = [
            self._location(marks),
            "near it a gap scales " + (f"as N^{-z:.2f}" if z < 3 else "faster than N^-3"),
            reason,
            breaking.evidence,
        ]
        if sweep.has_baths and not sweep.depth_checked:
            clauses.append("the error leaves out truncation, since only one k_max was solved")
        evidence = "; ".join(clauses) + "."
        self.findings.transitions.append(Transition(g_c, error, order, breaking, flags, evidence))

    def _location(self, marks: list[Landmark]) -> str:
        sizes = f"From N = {self.sweep.sizes[0]:.0f} to {self.sweep.sizes[-1]:.0f}"
        if not marks:
            return f"{sizes} the steepest step of the curves marks g_c"
        best = marks[0]
        others = f" (one of {len(marks)} crossings that give g_c)" if len(marks) > 1 else ""
        return (
            f"{sizes} the curves of the {best.kind} of {best.probe.name} cross ever more "
            f"steeply, last at g = {best.positions[-1]:.4g}{others}"
        )

    def _explain_absence(self) -> None:
        found, g, closing = self.findings, self.sweep.g, self.gaps.closing_couplings()
        extent = f"from g = {g[0]:.4g} to {g[-1]:.4g}, with N up to {self.sweep.sizes[-1]:.0f}"
        unclear = f"No transition is established {extent}."
        if not self.views:
            also = ", although gaps shrink with N" if len(closing) else ""
            remark = f"No transition {extent}: the steady state does not change{also}."
            settled = not len(closing)
        elif found.remarks:
            remark, settled = unclear, False
        elif len(closing) > 1 and (self.sweep.is_blurred or not self.gaps.close_throughout()):
            found.flags.append("undecided")
            advice = "raise k_max" if self.sweep.is_blurred else "add larger N, or more values of g"
            remark = (
                f"{unclear} A gap shrinks with N at some couplings from {closing[0]:.4g} to "
                f"{closing[-1]:.4g}, but the steady state shows no feature that sharpens with N; "
                f"{advice}."
            )
            settled = False
        else:
            remark = (
                f"No transition {extent}: the steady state shows no feature that sharpens with N "
                "where a gap closes."
            )
            settled = True
        found.remarks.insert(0, remark)
        if not settled and self.sweep.moduli != (1,):
            found.phases = ["undecided"]
