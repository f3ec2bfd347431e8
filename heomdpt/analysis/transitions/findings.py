"""What a sweep says about transitions, and its rows in the tables."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from heomdpt.analysis.samples import Place, join_flags
from heomdpt.analysis.tables.listings import Row
from heomdpt.analysis.transitions.candidates import Candidate
from heomdpt.analysis.transitions.landmarks import Landmark
from heomdpt.analysis.transitions.signatures import Breaking, Order, Phase
from heomdpt.analysis.transitions.sweep import Probe, Sweep
from heomdpt.classical.results import ClassicalState, Stretch

_KINDS = {
    "1": "first-order transition",
    "2": "second-order transition",
    "undecided": "transition of undecided order",
}


@dataclass(frozen=True)
class Measured:
    """A number with its error."""

    value: float
    error: float

    def __str__(self) -> str:
        """The value to two digits of its error.

        >>> print(Measured(2.23607, 0.0312))
        2.236 ± 0.031
        """
        if self.error < 1e-5 * abs(self.value):
            return f"{self.value:.7g} ± {self.error:.0e}"
        digits = 1 - math.floor(math.log10(self.error))
        value, error = (
            f"{round(x, digits) + 0:.{max(digits, 0)}f}" for x in (self.value, self.error)
        )
        return f"{value} ± {error}"


@dataclass(frozen=True)
class Regime:
    """The state at infinite N, at one coupling or between two transitions."""

    phase: Phase = "undecided"
    kind: str = ""
    """``fixed``, ``rotating`` or ``cycle``; empty if unknown."""
    frequency: float = math.nan
    broken: str = ""
    """The symmetry that it breaks, where the limit names it."""

    @staticmethod
    def of(state: ClassicalState) -> "Regime":
        """The regime of an attractor."""
        frequency = math.nan if state.kind == "fixed" else abs(state.frequency)
        return Regime(
            "broken" if state.broken else "symmetric", state.kind, frequency, state.broken
        )

    @property
    def name(self) -> str:
        """Such as ``rotating phase with broken U(1)``."""
        noun = {"rotating": "rotating phase", "cycle": "time crystal", "fixed": "stationary phase"}
        if self.phase == "broken":
            group = "symmetry" if self.broken in ("", "other") else self.broken
            return f"{noun.get(self.kind, 'phase')} with broken {group}"
        if self.kind in ("rotating", "cycle"):
            return noun[self.kind]
        return f"symmetric {noun.get(self.kind, 'phase')}" if self.phase == "symmetric" else ""


@dataclass(frozen=True)
class Transition:
    """One transition, at infinite N."""

    g_c: Measured
    order: Order
    breaking: Breaking
    flags: list[str]
    evidence: str
    finite: Measured | None = None
    """g_c from the finite sizes alone."""
    limit: float | None = None
    """The bifurcation of the limit."""
    window: Stretch | None = None
    """Where the two phases both attract."""
    landmarks: Sequence[Landmark] = ()
    candidate: Candidate | None = None
    offsets: Mapping[str, float] = field(default_factory=dict)
    """The limit's value of each probe at a continuous transition."""

    def sentence(self) -> str:
        """The transition in words."""
        side = self.breaking.side
        symmetry = {
            True: f"with a broken symmetry {side} it"
            if side != "both"
            else "where the broken symmetry changes",
            False: "which breaks no further symmetry" if side else "which breaks no symmetry",
            None: "where it is undecided whether a symmetry breaks",
        }[self.breaking.broken]
        window = f" Both phases attract {extent(self.window)}." if self.window else ""
        return f"A {_KINDS[self.order]} at g_c = {self.g_c}, {symmetry}.{window}"

    def row(self) -> Row:
        """Its row in ``transitions.csv``."""
        return {
            "g_c": self.g_c.value,
            "error": self.g_c.error,
            "order": self.order,
            "symmetry_broken": str(self.breaking.broken).replace("None", "undecided"),
            "status": join_flags(self.flags),
            "broken_side": self.breaking.side,
            "evidence": self.evidence,
            "g_c_finite": self.finite.value if self.finite else math.nan,
            "error_finite": self.finite.error if self.finite else math.nan,
            "g_c_limit": _cell(self.limit),
            "window_low": _cell(self.window.low if self.window else None),
            "window_high": _cell(self.window.high if self.window else None),
        }


@dataclass(frozen=True)
class Suspicion:
    """A candidate that cannot be called a transition."""

    candidate: Candidate
    reason: str

    def sentence(self) -> str:
        """The doubt in words."""
        return f"Undecided near g = {self.candidate.seen_at:.4g}: {self.reason}."


@dataclass
class Findings:
    """The transitions of one sweep, the phases between them, and what stays in doubt."""

    places: list[Place]
    sweep: Sweep | None = None
    """None if the finite sizes are too few to be searched."""
    probes: list[Probe] = field(default_factory=list)
    transitions: list[Transition] = field(default_factory=list)
    doubts: list[Suspicion] = field(default_factory=list)
    regimes: dict[float, Regime] = field(default_factory=dict)
    """At each coupling where anything is known."""
    occupants: dict[float, ClassicalState] = field(default_factory=dict)
    """The attractor that the steady state tends to, at each coupling where that is certain."""
    remarks: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)
    candidates: list[Candidate] = field(default_factory=list)
    """Where the steady state sharpens with N, whether confirmed or not."""

    @property
    def couplings(self) -> list[float]:
        """All of the sweep's, in rising order."""
        return sorted({place.g for place in self.places})

    def flags_between(self, low: float, high: float) -> list[str]:
        """The flags of the points at these couplings."""
        return [flag for place in self.places if low <= place.g <= high for flag in place.flags]

    def unsettled_ranges(self) -> list[tuple[float, float]]:
        """Where series in N have yet to show how they end, or on which side of a jump they are."""
        jumps = [one.finite for one in self.transitions if one.order == "1" and one.finite]
        return [
            *(candidate.unsettled_range for candidate in self.candidates),
            *((g_c.value - g_c.error, g_c.value + g_c.error) for g_c in jumps),
        ]

    def transition_rows(self) -> list[Row]:
        """One row for each transition."""
        return [one.row() for one in self.transitions]

    def verdict_row(self) -> Row:
        """The sweep in a few sentences."""
        sentences = [
            *map(Transition.sentence, self.transitions),
            *self.remarks,
            *map(Suspicion.sentence, self.doubts),
            *self._motions(),
        ]
        return {
            "transitions": len(self.transitions),
            "status": join_flags([*self.flags_between(-math.inf, math.inf), *self._own_flags]),
            "verdict": " ".join(sentences),
        }

    def phase_rows(self) -> list[Row]:
        """One row for each coupling."""
        flags: dict[float, list[str]] = {g: [] for g in self.couplings}
        for place in self.places:
            flags[place.g] += place.flags
        rows = []
        for g, marks in flags.items():
            critical = any(abs(g - one.g_c.value) <= one.g_c.error for one in self.transitions)
            regime = Regime() if critical else self.regimes.get(g, Regime())
            rows.append(
                {
                    "g": g,
                    "region": self._region(g),
                    "phase": "critical" if critical else regime.phase,
                    "status": join_flags([*marks, *self._own_flags]),
                    "kind": regime.kind,
                    "angular_frequency": regime.frequency,
                    "name": regime.name,
                }
            )
        return rows

    @property
    def _own_flags(self) -> list[str]:
        marks = {flag for one in self.transitions for flag in one.flags} & {"too_few_sizes"}
        return [*self.flags, *marks, *(["undecided"] if self.doubts else [])]

    def _region(self, g: float) -> int:
        return sum(g > one.g_c.value for one in self.transitions)

    def _motions(self) -> list[str]:
        """A sentence for each phase that does not stand still."""
        phases: dict[tuple[int, str], dict[float, float]] = {}
        for g, regime in sorted(self.regimes.items()):
            if regime.kind in ("rotating", "cycle"):
                phases.setdefault((self._region(g), regime.name), {})[g] = regime.frequency
        return [
            f"At g = {span(list(found))} it is a {name}, "
            f"of angular frequency {span(list(found.values()))}."
            for (_, name), found in phases.items()
        ]


def extent(stretch: Stretch) -> str:
    """A stretch of g in words."""
    if stretch.low is None:
        return "throughout" if stretch.high is None else f"up to g = {stretch.high:.6g}"
    end = "on" if stretch.high is None else f"to {stretch.high:.6g}"
    return f"from g = {stretch.low:.6g} {end}"


def span(values: list[float]) -> str:
    """From the first value to the last, in words."""
    return " to ".join(dict.fromkeys(f"{value:.4g}" for value in (values[0], values[-1])))


def _cell(value: float | None) -> float:
    return math.nan if value is None else value
