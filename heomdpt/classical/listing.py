"""The limit as text and as JSON."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from heomdpt.classical.results import Bifurcation, ClassicalState, Limit, LimitSweep, Stretch

_SHOWN_EIGENVALUES = 6
_SHOWN_OTHERS = 8


def limit_text(limit: Limit) -> str:
    lines = [f"g = {limit.g:.10g}, N → ∞: {limit.status}"]
    lines += [limit.reason] * bool(limit.reason) + _unit(limit.rate_power)
    shown = limit.states[: len(limit.attractors) + _SHOWN_OTHERS]
    for state in shown:
        slowest = [x for x in state.eigenvalues if x.imag >= 0]
        listed = [_number(x).replace("+", " ± ") for x in slowest[:_SHOWN_EIGENVALUES]]
        listed += ["..."] * (len(slowest) > len(listed))
        lines += ["", _title(state), f"  observables  {_values(state.observables)}"]
        lines += [
            f"  amplitudes   {_values(state.amplitudes)}",
            f"  eigenvalues  {', '.join(listed)}",
        ]
    if hidden := len(limit.states) - len(shown):
        lines += ["", f"and {hidden} more that do not attract"]
    return "\n".join(lines)


def sweep_text(sweep: LimitSweep) -> str:
    if sweep.reason or not sweep.points:
        return sweep.reason
    low, high = sweep.points[0].g, sweep.points[-1].g

    def span(stretch: Stretch) -> str:
        start = low if stretch.low is None else stretch.low
        return f"{start:.7g} to {high if stretch.high is None else stretch.high:.7g}"

    attractors = [
        f"{x.low:.7g} to {x.high:.7g}: {_title(x.states[len(x.states) // 2], frequency=False)}"
        for x in sweep.branches
        if x.stable
    ]
    sections = {
        "attractors": attractors or ["none"],
        "bifurcations": list(map(_bifurcation, sweep.bifurcations)) or ["none"],
        "bistable": list(map(span, sweep.windows)),
        "undecided": [f"{span(x)}: {x.reason}" for x in sweep.undecided],
        "at each g": [_row(point) for point in sweep.points],
    }
    lines = [f"g from {low:.10g} to {high:.10g}, N → ∞", *_unit(sweep.rate_power)]
    for title, rows in sections.items():
        lines += ["", title, *(f"  {row}" for row in rows)] if rows else []
    return "\n".join(lines)


def _unit(power: float) -> list[str]:
    return [f"eigenvalues and frequencies are in units of N^{power:.3g}"] * bool(power)


def _title(state: ClassicalState, frequency: bool = True) -> str:
    stability = "stable" if state.stable else "neutral" if state.neutral else "unstable"
    kind = {"fixed": "fixed point", "rotating": "rotating state", "cycle": "cycle"}[state.kind]
    parts = [f"{stability} {kind}", f"breaks {state.broken}" * bool(state.broken)]
    parts += [f"frequency {state.frequency:.7g}"] * bool(frequency and state.frequency)
    return ", ".join(filter(None, parts))


def _bifurcation(found: Bifurcation) -> str:
    if found.below and found.above:
        change = "continuous" if found.continuous else "a jump"
    else:
        change = "an attractor ends" if found.below else "an attractor begins"
    return f"g = {found.g:.8g} ± {found.error:.0e}: {found.kind}, {change}"


def _row(point: Limit) -> str:
    values = " | ".join(_values(state.observables) for state in point.attractors)
    return f"{point.g:<10.7g} {point.status:<10} {values}".rstrip()


def _values(values: Mapping[str, float | complex]) -> str:
    return ", ".join(f"{name} = {_number(value)}" for name, value in values.items()) or "none"


def _number(value: complex) -> str:
    real, imaginary = (f"{x + 0:.7g}".replace("e+", "e") for x in (value.real, value.imag))
    return f"{real}{'+' * (value.imag > 0)}{imaginary}i" if value.imag else real


def limit_json(limit: Limit) -> dict[str, Any]:
    return {
        "g": limit.g,
        "status": limit.status,
        "reason": limit.reason,
        "rate_power": limit.rate_power,
        "states": [_state_json(state) for state in limit.states],
    }


def sweep_json(sweep: LimitSweep) -> dict[str, Any]:
    return {
        "reason": sweep.reason,
        "error": sweep.error,
        "rate_power": sweep.rate_power,
        "bifurcations": [
            {"g": x.g, "error": x.error, "kind": x.kind, "continuous": x.continuous}
            | {"below": x.below and _state_json(x.below), "above": x.above and _state_json(x.above)}
            for x in sweep.bifurcations
        ],
        "windows": [{"low": x.low, "high": x.high} for x in sweep.windows],
        "undecided": [asdict(x) for x in sweep.undecided],
        "points": [limit_json(point) for point in sweep.points],
        "branches": [[_state_json(state) for state in x.states] for x in sweep.branches],
    }


def _state_json(state: ClassicalState) -> dict[str, Any]:
    return {
        "g": state.g,
        "kind": state.kind,
        "stable": state.stable,
        "neutral": state.neutral,
        "broken": state.broken,
        "frequency": state.frequency,
        "observables": {name: _plain(value) for name, value in state.observables.items()},
        "amplitudes": {name: _plain(value) for name, value in state.amplitudes.items()},
        "eigenvalues": [_plain(value) for value in state.eigenvalues],
    }


def _plain(value: float | complex) -> float | list[float]:
    return [value.real, value.imag] if isinstance(value, complex) else value
