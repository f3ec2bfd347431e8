"""What the limit N → ∞ says, at one coupling and along a sweep. Light: no NumPy."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from heomdpt.data.sectors import Sector

Motion = Literal["fixed", "rotating", "cycle"]


def scaled_name(name: str, power: float) -> str:
    """What an observable that grows as ``N^power`` is called in the limit.

    >>> scaled_name("Sz", 1), scaled_name("Sz", 0), scaled_name("x", 0.5)
    ('Sz/N', 'Sz', 'x/N^0.5')
    """
    return name + {0.0: "", 1.0: "/N"}.get(power, f"/N^{power:.3g}")


@dataclass(frozen=True)
class ClassicalState:
    """A fixed point, a rotating state or a cycle, with all that symmetries map it onto."""

    g: float
    kind: Motion
    stable: bool
    """Whether it attracts. A ``neutral`` state does not."""
    neutral: bool
    """Whether the linearized motion neither grows nor decays, as amid closed orbits."""
    observables: Mapping[str, float | complex]
    """By `scaled_name`. Means over time and over the symmetric copies, as in a steady state."""
    eigenvalues: tuple[complex, ...]
    """Of the linearized motion, rightmost first: in the frame that turns with a rotating state,
    and Floquet exponents for a cycle. A broken U(1) and a cycle's phase each give a 0."""
    frequency: float
    """Angular: of the rotation, of the cycle, or of small orbits around a neutral point; else 0."""
    broken: str
    """The symmetry that it breaks, such as ``Z2`` or ``U(1)``; ``other`` for one that is not
    diagonal in the model's basis, such as the exchange of two modes; or nothing."""
    amplitudes: Mapping[str, float | complex]
    """One copy at one time: ``a/N^0.5`` for each mode, ``Sx/N`` to ``Sz/N`` for each spin."""
    gap: Callable[[Sector], float | None] = field(repr=False, compare=False)
    """The real part, 0 or below, of the slowest mode that the fluctuations around this state
    have in a sector, the steady state aside. None if the limit does not give it."""


@dataclass(frozen=True, repr=False)
class Limit:
    """The limit N → ∞ at one coupling. `heomdpt.limit` makes one.

    >>> from heomdpt import limit
    >>> found = limit("dicke_u1", g=1)
    >>> found.status, found.attractors[0].observables
    ('ok', {'Sz/N': -0.5})
    """

    g: float
    states: tuple[ClassicalState, ...]
    """The stable ones first."""
    reason: str = ""
    """Why there is no limit, or why it does not decide the state."""
    rate_power: float = 0
    """Eigenvalues and frequencies are in units of ``N^rate_power``."""
    has_limit: bool = True
    """Whether the model has classical equations."""

    def __repr__(self) -> str:
        from heomdpt.classical.listing import limit_text

        return limit_text(self)

    @property
    def attractors(self) -> tuple[ClassicalState, ...]:
        """The stable states."""
        return tuple(state for state in self.states if state.stable)

    @property
    def status(self) -> str:
        """``ok`` for one attractor, ``bistable`` for several, ``undecided`` or ``no_limit``."""
        if self.reason:
            return "undecided" if self.has_limit else "no_limit"
        return "ok" if len(self.attractors) == 1 else "bistable"

    def gap(self, sector: Sector = 0) -> float | None:
        """What ``Re λ_1`` of sector 0, or ``Re λ_0`` of another, tends to; None if unknown."""
        gaps = [state.gap(sector) for state in self.attractors]
        if self.reason or None in gaps:
            return None
        switching = [0.0] if sector == 0 and len(gaps) > 1 else []
        unstable = [state for state in self.states if not (state.stable or state.neutral)]
        leaving = [state.gap(sector) for state in unstable]
        slowest = max(gap for gap in gaps + switching + leaving if gap is not None)
        # What an unstable cycle has in a charged sector is unknown, but no slower than in sector 0.
        unknown = (state for state, gap in zip(unstable, leaving, strict=True) if gap is None)
        return None if any((state.gap(0) or 0) > slowest for state in unknown) else slowest


@dataclass(frozen=True)
class LimitBranch:
    """A state that moves smoothly with g and keeps its kind, symmetry and stability."""

    states: tuple[ClassicalState, ...]
    """By rising g. A stable branch has every coupling of the sweep in its range, and its ends."""

    @property
    def low(self) -> float:
        return self.states[0].g

    @property
    def high(self) -> float:
        return self.states[-1].g

    @property
    def stable(self) -> bool:
        return self.states[0].stable


@dataclass(frozen=True)
class Bifurcation:
    """A coupling at which an attractor ends, begins or turns into another."""

    g: float
    error: float
    kind: str
    """``pitchfork``, ``transcritical``, ``hopf``, ``fold``, ``period_doubling``, ``torus``,
    ``infinite_period``, or ``exchange`` if one attractor ends just where a distant one begins."""
    continuous: bool
    """Whether the attractor ``below`` and the one ``above`` meet here."""
    below: ClassicalState | None
    """The attractor that ends here, as g rises."""
    above: ClassicalState | None
    """The attractor that begins here."""


@dataclass(frozen=True)
class Stretch:
    """A range of g. An end is None if the stretch goes on past that end of the sweep."""

    low: float | None
    high: float | None
    reason: str = ""

    def holds(self, g: float) -> bool:
        return (self.low is None or self.low <= g) and (self.high is None or g <= self.high)


@dataclass(frozen=True, repr=False)
class LimitSweep:
    """The limit N → ∞ over a range of couplings. `heomdpt.limit` makes one.

    >>> from heomdpt import limit
    >>> [round(found.g, 6) for found in limit("lmg_field", g=(-1.5, 2)).bifurcations]
    [-0.75, 1.0]
    """

    points: tuple[Limit, ...] = ()
    """At each coupling that was asked for, by rising g."""
    branches: tuple[LimitBranch, ...] = ()
    bifurcations: tuple[Bifurcation, ...] = ()
    """By rising g. Those between unstable states are left out."""
    windows: tuple[Stretch, ...] = ()
    """Where several attractors coexist that no symmetry relates."""
    undecided: tuple[Stretch, ...] = ()
    """Where the limit does not decide the state, each with its reason."""
    powers: Mapping[str, float] = field(default_factory=dict)
    """The power of N with which each observable grows, by its name in the model."""
    reason: str = ""
    """Why the model has no limit. The other fields are then empty."""
    error: float = 0
    """The relative error of the equations: about 1e-7, or what a bath's fit leaves."""
    rate_power: float = 0
    """Eigenvalues and frequencies are in units of ``N^rate_power``."""

    def __repr__(self) -> str:
        from heomdpt.classical.listing import sweep_text

        return sweep_text(self)

    def at(self, g: float) -> Limit:
        """The limit at one of the couplings that were asked for."""
        found = next((point for point in self.points if point.g == g), None)
        reason = self.reason or f"g = {g:g} is no coupling of this sweep"
        return found or Limit(g, (), reason, has_limit=False)
