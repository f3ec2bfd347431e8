"""What a sweep says about transitions, and its rows in the tables."""

import math
from dataclasses import dataclass, field

from heomdpt.analysis.samples import Place, join_flags
from heomdpt.analysis.tables.listings import Row
from heomdpt.analysis.transitions.candidates import Candidate
from heomdpt.analysis.transitions.signatures import Breaking, Order

_KINDS = {
    "1": "first-order transition",
    "2": "second-order transition",
    "undecided": "transition of undecided order",
}


@dataclass(frozen=True)
class Transition:
    """One transition, at infinite N."""

    g_c: float
    error: float
    order: Order
    breaking: Breaking
    flags: list[str]
    evidence: str

    def sentence(self) -> str:
        """The transition in words, with g_c rounded to two digits of its error."""
        digits = 1 - math.floor(math.log10(self.error))
        value, error = (f"{round(x, digits):.{max(digits, 0)}f}" for x in (self.g_c, self.error))
        symmetry = {
            True: f"with a broken symmetry {self.breaking.side} it",
            False: "which breaks no symmetry",
            None: "where it is undecided whether a symmetry breaks",
        }[self.breaking.broken]
        return f"A {_KINDS[self.order]} at g_c = {value} ± {error}, {symmetry}."


@dataclass
class Findings:
    """The transitions of one sweep, the phases between them, and what stays in doubt."""

    places: list[Place]
    transitions: list[Transition] = field(default_factory=list)
    phases: list[str] = field(default_factory=lambda: ["undecided"])
    """One for each stretch between transitions."""
    remarks: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)
    candidates: list[Candidate] = field(default_factory=list)
    """Where a finer grid could help, whether confirmed or not."""

    def doubt(self, candidate: Candidate, reason: str) -> None:
        """Note a candidate that cannot be called a transition."""
        self.remarks.append(f"Undecided near g = {candidate.seen_at:.4g}: {reason}.")
        self.flags.append("undecided")

    def transition_rows(self) -> list[Row]:
        """One row for each transition."""
        return [
            {
                "g_c": one.g_c,
                "error": one.error,
                "order": one.order,
                "symmetry_broken": str(one.breaking.broken).replace("None", "undecided"),
                "status": join_flags(one.flags),
                "broken_side": one.breaking.side,
                "evidence": one.evidence,
            }
            for one in self.transitions
        ]

    def verdict_row(self) -> Row:
        """The sweep in a few sentences."""
        flags = [*(flag for place in self.places for flag in place.flags), *self.flags]
        return {
            "transitions": len(self.transitions),
            "status": join_flags(flags),
            "verdict": " ".join([*map(Transition.sentence, self.transitions), *self.remarks]),
        }

    def phase_rows(self) -> list[Row]:
        """One row for each coupling."""
        flags: dict[float, list[str]] = {}
        for place in sorted(self.places, key=lambda place: place.g):
            flags.setdefault(place.g, []).extend(place.flags)
        rows = []
        for g, marks in flags.items():
            region = sum(g > one.g_c for one in self.transitions)
            critical = any(abs(g - one.g_c) <= one.error for one in self.transitions)
            phase = "critical" if critical else self.phases[region]
            status = join_flags([*marks, *self.flags])
            rows.append({"g": g, "region": region, "phase": phase, "status": status})
        return rows
