"""Verdicts from the limit N → ∞ and the finite sizes together.

Where the limit decides, the steady state tends to one of its attractors, which reigns there. A
transition is then a continuous bifurcation of the reigning attractor, or a change of reign. The
finite sizes say which attractor reigns where several coexist, and must agree with all the rest.
Where the limit does not decide, their own findings stand.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import chain, pairwise

from heomdpt.analysis import thresholds
from heomdpt.analysis.transitions.candidates import Candidate
from heomdpt.analysis.transitions.findings import (
    Findings,
    Measured,
    Regime,
    Transition,
    extent,
    span,
)
from heomdpt.analysis.transitions.finite import location, sentence
from heomdpt.analysis.transitions.landmarks import Landmark
from heomdpt.analysis.transitions.reigns import Realm, Reign
from heomdpt.analysis.transitions.signatures import Breaking
from heomdpt.classical.results import Bifurcation, ClassicalState, LimitSweep
from heomdpt.data.point import Point
from heomdpt.model.core import Model

_BIFURCATIONS = {"hopf": "Hopf", "period_doubling": "period-doubling"}


def combine(finite: Findings, limit: LimitSweep, build: Callable[[Point], Model]) -> Findings:
    """The findings from both sources. Those of the finite sizes are left as they are."""
    if len(finite.couplings) > 1 and any(branch.stable for branch in limit.branches):
        realm = Realm(finite, limit, build)
        if realm.decided:
            return _Combination(finite, limit, realm).run()
    occupants = {point.g: point.attractors[0] for point in limit.points if point.status == "ok"}
    reason = limit.reason or next((stretch.reason for stretch in limit.undecided), "")
    alone = [sentence(f"the finite sizes stand alone: {reason.rstrip('.')}")] if reason else []
    return replace(
        finite,
        occupants=occupants,
        regimes=finite.regimes | {g: Regime.of(state) for g, state in occupants.items()},
        remarks=finite.remarks + (alone if finite.sweep else []),
    )


class _Combination:
    def __init__(self, finite: Findings, limit: LimitSweep, realm: Realm) -> None:
        self.finite, self.limit, self.realm = finite, limit, realm
        self.g = finite.couplings
        self.unclaimed = list(finite.candidates)
        self.found = replace(finite, transitions=[], doubts=[], remarks=[], flags=[], occupants={})

    def run(self) -> Findings:
        for reigns in self.realm.reigns:
            for lower, upper in pairwise(reigns):
                self._change_of_reign(lower, upper)
        for attractor in self.realm.attractors:
            for point in attractor.bifurcations:
                if self.realm.ruler(point.g) is attractor:
                    self._continuous(point)
        self._name_phases()
        refuted = self._check_observables()
        self._settle_candidates(refuted)
        self.found.transitions.sort(key=lambda one: one.g_c.value)
        self._remark()
        return self.found

    def _claim(self, low: float, high: float) -> Candidate | None:
        """The finite sizes' nearest candidate for a transition in this range, now spoken for."""

        def distance(candidate: Candidate) -> float:
            ends = candidate.position, candidate.seen_at
            gap = max(low - max(ends), min(ends) - high, 0)
            return gap / (candidate.width + thresholds.AGREEMENT * candidate.error)

        def rank(candidate: Candidate) -> tuple[bool, float]:
            return self._established(candidate) is None, distance(candidate)

        nearest = min((c for c in self.unclaimed if distance(c) <= 1), key=rank, default=None)
        if nearest:
            self.unclaimed.remove(nearest)
        return nearest

    def _established(self, candidate: Candidate | None) -> Transition | None:
        return next((one for one in self.finite.transitions if one.candidate is candidate), None)

    def _flags_near(self, g: float) -> list[str]:
        """Those of the two couplings on either side, and what keeps the sizes from a search."""
        below, above = [x for x in self.g if x <= g], [x for x in self.g if x >= g]
        flags = self.finite.flags_between(min([g, *below[-2:]]), max([g, *above[:2]]))
        return flags + ([] if self.finite.sweep else self.finite.flags)

    def _exact(self, g: float, error: float) -> Measured:
        scale = max(abs(g), (self.g[-1] - self.g[0]) / 10)
        return Measured(g, max(error, thresholds.LIMIT_ACCURACY * scale))

    def _continuous(self, point: Bifurcation) -> None:
        kind = _BIFURCATIONS.get(point.kind, point.kind.replace("_", "-"))
        clause = f"the limit's attractor has a continuous {kind} bifurcation"
        breaking = _breaking(point.below, point.above)
        g_c = self._exact(point.g, point.error)
        offsets = self._offsets(point)
        self._confirm(Transition(g_c, "2", breaking, [], clause, limit=point.g, offsets=offsets))

    def _offsets(self, point: Bifurcation) -> dict[str, float]:
        values = next(state.observables for state in (point.below, point.above) if state)
        return {p.name: values[p.label].real for p in self.finite.probes if p.label in values}

    def _confirm(self, exact: Transition) -> None:
        """Add a transition of the limit, with what the finite sizes say of it."""
        g_c = exact.g_c.value
        flags, candidate = self._flags_near(g_c), self._claim(g_c, g_c)
        if not (candidate and self.finite.sweep):
            evidence = sentence(exact.evidence, "the finite sizes do not locate it by themselves")
            self.found.transitions.append(replace(exact, flags=flags, evidence=evidence))
            return
        own = self._established(candidate)
        *numbers, marks = candidate.locate(exact.order == "1")
        finite = own.g_c if own else Measured(*numbers)
        off = abs(finite.value - g_c) > thresholds.AGREEMENT * math.hypot(
            finite.error, exact.g_c.error
        )
        if own and (off or (own.order, exact.order) == ("1", "2")):
            flags.append("disagreement")
            self.found.flags.append("disagreement")
            self.found.remarks.append(
                f"The sources disagree near g = {g_c:.6g}: the finite sizes alone give "
                f"{finite}{', and a jump' * (own.order == '1')}."
            )
        evidence = sentence(
            exact.evidence,
            f"the finite sizes alone {'give' if own else 'only suggest'} {finite}",
            location(self.finite.sweep, marks),
        )
        seen = replace(exact, finite=finite, landmarks=marks, candidate=candidate)
        self.found.transitions.append(replace(seen, flags=flags, evidence=evidence))

    def _change_of_reign(self, lower: Reign, upper: Reign) -> None:
        """Add a first-order transition, and let the two reigns reach up to its error."""
        first, last = upper.attractor.low, lower.attractor.high
        if last - first > self.realm.point:
            g_c = self._coexistence(lower, upper)
        else:
            middle, half = (first + last) / 2, abs(last - first) / 2
            known = [
                b.error for b in self.limit.bifurcations if abs(b.g - middle) <= self.realm.point
            ]
            g_c = self._exact(middle, max([half, *known]))
            breaking = _breaking(lower.attractor.near(last), upper.attractor.near(first))
            clause = "the limit's attractor ends just where a distant one begins"
            self._confirm(Transition(g_c, "1", breaking, [], clause, limit=middle))
        lower.high = min(max(g_c.value - 2 * g_c.error, first), last, g_c.value)
        upper.low = max(min(g_c.value + 2 * g_c.error, last), first, g_c.value)

    def _coexistence(self, lower: Reign, upper: Reign) -> Measured:
        """Place the point of equal weights inside the window of two attractors."""
        first = max(upper.attractor.low, lower.attractor.low)
        last = min(lower.attractor.high, upper.attractor.high)
        low, high = max(lower.high, first), min(upper.low, last)
        candidate = self._claim(low, high)
        balance = self.realm.weigher.balance(lower.attractor, upper.attractor, (low + high) / 2)
        # Without a crossing, g_c lies anywhere between the couplings whose phase is known.
        g_c = Measured((low + high) / 2, max(high - low, self.realm.point) / math.sqrt(12))
        marks: list[Landmark] = []
        estimates, finite = [], None
        if candidate:
            value, error, marks = candidate.locate(first_order=True)
            finite = Measured(value, error)
            estimates.append(finite)
        if balance:
            estimates.append(Measured(balance.limit(), balance.error))
            marks = sorted([*marks, balance], key=lambda mark: mark.error)
        flags = self._flags_near(g_c.value)
        clause = "the finite sizes only bracket it"
        if estimates and (best := _pooled(estimates)).error < (last - first) / math.sqrt(12):
            g_c = Measured(min(max(best.value, first, lower.low), last, upper.high), best.error)
            clause = location(self.finite.sweep, marks) if self.finite.sweep else clause
            if abs(best.value - g_c.value) > thresholds.AGREEMENT * best.error:
                flags.append("disagreement")
                self.found.flags.append("disagreement")
                clause += f"; they head for {best}, outside the window"
        elif estimates:
            g_c = Measured((first + last) / 2, (last - first) / math.sqrt(12))
            clause = "the window is narrower than the finite sizes can resolve"
        breaking = _breaking(lower.attractor.near(g_c.value), upper.attractor.near(g_c.value))
        evidence = sentence("the limit has two attractors, and each prevails on one side", clause)
        window = self.realm.stretch(first, last)
        self.found.transitions.append(
            Transition(g_c, "1", breaking, flags, evidence, finite, None, window, marks, candidate)
        )
        return g_c

    def _name_phases(self) -> None:
        found = self.found
        found.regimes = {
            g: r for g, r in self.finite.regimes.items() if not self.realm.is_decided(g)
        }
        for g in self.g:
            if (ruler := self.realm.ruler(g)) and g in ruler.states and not self.limit.at(g).reason:
                found.occupants[g] = ruler.states[g]
                found.regimes[g] = Regime.of(ruler.states[g])

    def _check_observables(self) -> bool:
        """Whether the finite sizes refute the limit, by keeping away from its attractors."""
        leaving = {
            g: self.realm.weigher.leaves(state, g) for g, state in self.found.occupants.items()
        }
        judged, away = (
            [g for g in leaving if leaving[g] is not None],
            [*filter(leaving.get, leaving)],
        )
        if len(away) < max(thresholds.FEWEST_CONTRADICTED, thresholds.CONTRADICTED * len(judged)):
            return False
        self.found.flags.append("disagreement")
        self.found.remarks.append(
            f"The sources disagree: at {len(away)} of {len(judged)} couplings, from g = "
            f"{away[0]:.4g} to {away[-1]:.4g}, the observables do not approach the limit's. "
            "Check the truncations, or add larger N."
        )
        for one in self.found.transitions:
            one.flags.append("disagreement")
        return True

    def _settle_candidates(self, refuted: bool) -> None:
        """Deal with what the finite sizes found, and the limit has not accounted for."""
        doubts = {doubt.candidate: doubt for doubt in self.finite.doubts}
        for point in self.limit.bifurcations:
            if self._ends_a_reign(point):
                self._edge(point)
        for candidate in self.unclaimed:
            own = self._established(candidate)
            g = min(max(own.g_c.value if own else candidate.position, self.g[0]), self.g[-1])
            if self.realm.ruler(g) and not (own and self._borders_on_open(own.g_c)):
                if own:
                    self._deny(own, refuted)
            elif own and (own.order == "1" or not self._is_inside_the_limit(own.g_c)):
                # Between coexisting attractors, nothing but a jump is a transition.
                window = next((w for w in self.limit.windows if w.holds(g)), None)
                self.found.transitions.append(replace(own, window=window))
            elif not (own or self.realm.is_decided(g)):
                self.found.doubts.append(doubts[candidate])

    def _is_inside_the_limit(self, g_c: Measured) -> bool:
        return self.realm.is_decided(g_c.value) and not self._borders_on_open(g_c)

    def _borders_on_open(self, g_c: Measured) -> bool:
        reach = thresholds.AGREEMENT * g_c.error
        return any(
            lo - reach <= g_c.value <= hi + reach
            for lo, hi in map(self.realm.ends, self.realm.open)
        )

    def _ends_a_reign(self, point: Bifurcation) -> bool:
        """Whether a reigning attractor ends here, and the limit does not say what follows."""
        edges = (end for stretch in self.realm.open for end in (stretch.low, stretch.high))
        ends = (end for reign in chain(*self.realm.reigns) for end in (reign.low, reign.high))
        return not point.continuous and all(
            any(end is not None and abs(end - point.g) <= self.realm.point for end in some)
            for some in (edges, ends)
        )

    def _edge(self, point: Bifurcation) -> None:
        """A continuous transition lies where the attractor ends; a jump may come before that."""
        candidate = self._claim(point.g, point.g)
        own = self._established(candidate)
        clause = f"the limit's attractor ends at g = {point.g:.7g}"
        if candidate is None:
            self.found.flags.append("undecided")
            self.found.remarks.append(
                sentence(f"{clause}, but the finite sizes show no transition there")
            )
            return
        if own is None:
            value, error, marks = candidate.locate(first_order=False)
            finite, unknown = Measured(value, error), Breaking(None, "", "")
            evidence = sentence(f"the finite sizes sharpen towards {finite}")
            flags = self._flags_near(point.g)
            own = Transition(
                finite, "undecided", unknown, flags, evidence, finite, None, None, marks
            )
        miss = abs(own.g_c.value - point.g)
        g_c = own.g_c
        if own.order == "2" and miss <= thresholds.AGREEMENT * g_c.error:
            g_c = self._exact(point.g, point.error)
            own = replace(own, offsets=self._offsets(point))
        elif miss > g_c.error:
            g_c = Measured(g_c.value, math.hypot(g_c.error, miss / 2))
        evidence = f"{own.evidence} {sentence(clause)}"
        self.found.transitions.append(
            replace(own, g_c=g_c, limit=point.g, evidence=evidence, candidate=candidate)
        )
        for g in self.g:
            if g_c.error > self.realm.point and abs(g - g_c.value) < 2 * g_c.error:
                self.found.occupants.pop(g, None)

    def _deny(self, own: Transition, refuted: bool) -> None:
        self.found.flags.append("disagreement")
        self.found.remarks.append(
            f"The sources disagree: the finite sizes alone show a transition at {own.g_c}, where "
            "the limit's attractor moves smoothly" + ("." if refuted else ", so it is a crossover.")
        )
        if refuted:
            self.found.transitions.append(replace(own, flags=[*own.flags, "disagreement"]))

    def _remark(self) -> None:
        """Say where there is no transition, and what is left open."""
        found, finite = self.found, self.finite
        unsure = [
            g
            for g in self.g
            if self.realm.is_decided(g)
            and len(self.realm.present(g)) > 1
            and not self.realm.ruler(g)
            if not any(_covers(one, g) for one in found.transitions)
        ]
        if not finite.sweep:
            found.flags += finite.flags
            obstacle = finite.remarks[0].removeprefix("No verdict: ")
            found.remarks.append(f"The finite sizes cannot check the limit: {obstacle}")
        elif self.realm.open and not found.transitions:
            found.flags += finite.flags
            found.remarks[:0] = finite.remarks
        if not found.transitions and not (self.realm.open and finite.sweep):
            found.remarks.insert(0, self._absence(bool(unsure or self.realm.open)))
        if unsure:
            found.flags.append("undecided")
            found.remarks.append(
                f"Undecided at g = {span(unsure)}: several attractors "
                "coexist, and the finite sizes do not show which prevails; add larger N"
                + ", or an observable that tells them apart" * self.realm.weigher.is_partial
                + "."
            )
        for window in self.limit.windows:
            low, high = self.realm.ends(window)
            if not any(
                low <= g <= high for g in [*unsure, *(t.g_c.value for t in found.transitions)]
            ):
                found.remarks.append(
                    f"Another attractor exists {extent(window)}: it is metastable."
                )
        found.remarks += [
            f"The finite sizes stand alone {extent(stretch)}: {stretch.reason.rstrip('.')}."
            for stretch in self.realm.open
        ]

    def _absence(self, unsure: bool) -> str:
        swept = f"from g = {span(self.g)}"
        if unsure:
            return f"No transition is established {swept}."
        near = ", ".join(f"{candidate.seen_at:.4g}" for candidate in self.finite.candidates)
        smooth = "the steady state follows one attractor of the limit, which moves smoothly"
        crossover = f" What sharpens with N near g = {near} is no more than a crossover."
        return (
            f"No transition {swept}: {smooth}.{crossover * bool(near and not self.limit.windows)}"
        )


def _covers(transition: Transition, g: float) -> bool:
    return abs(g - transition.g_c.value) <= 2 * transition.g_c.error


def _pooled(estimates: list[Measured]) -> Measured:
    """Estimates that share their data: the error is the best one's, widened by their scatter."""
    weights = [one.error**-2 for one in estimates]
    mean = sum(w * one.value for w, one in zip(weights, estimates, strict=True)) / sum(weights)
    squares = sum(w * (one.value - mean) ** 2 for w, one in zip(weights, estimates, strict=True))
    return Measured(mean, math.sqrt(1 / max(weights) + squares / sum(weights)))


def _breaking(below: ClassicalState | None, above: ClassicalState | None) -> Breaking:
    lower, upper = (state.broken if state else "" for state in (below, above))
    side = "both" if lower and upper else "below" if lower else "above" if upper else ""
    return Breaking(lower != upper, side, "")
