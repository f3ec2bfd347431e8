"""The tables behind a verdict: the limit, the curves that cross, and the exponents."""

import math
from collections.abc import Iterator

import numpy as np

from heomdpt.analysis.samples import join_flags
from heomdpt.analysis.tables.listings import Row
from heomdpt.analysis.transitions.exponents import exponents
from heomdpt.analysis.transitions.findings import Findings
from heomdpt.analysis.transitions.landmarks import Landmark
from heomdpt.classical.results import ClassicalState, LimitSweep


def limit_rows(limit: LimitSweep, found: Findings) -> Iterator[Row]:
    """One row for each coupling, state and observable; for a coupling without a state, why."""
    for g in found.couplings if limit.points or limit.reason else ():
        point = limit.at(g)
        head = {"g": g, "status": point.status, "note": point.reason}
        if not point.states:
            yield head
        for number, state in enumerate(point.states):
            steady = found.occupants.get(g) == state
            yield from (row | head | {"state": number, "steady": steady} for row in _rows(state))


def branch_rows(limit: LimitSweep) -> Iterator[Row]:
    """The states as they were followed in g, finely enough to draw."""
    for number, branch in enumerate(limit.branches):
        for state in branch.states:
            yield from (row | {"branch": number} for row in _rows(state))


def probe_rows(found: Findings) -> Iterator[Row]:
    """The curves that were searched for crossings."""
    for probe in found.probes if found.sweep else ():
        assert found.sweep
        for row, column in np.argwhere(np.isfinite(probe.mean)):
            yield {
                "N": int(found.sweep.sizes[row]),
                "g": found.sweep.g[column],
                "operator": probe.label,
                "scaled_mean": probe.mean[row, column],
                "fluctuation": probe.fluctuation[row, column],
            }


def crossing_rows(found: Findings) -> Iterator[Row]:
    """Where the curves of neighbouring sizes cross, for each transition and each doubt."""
    labels = {probe.name: probe.label for probe in found.probes}
    marks: list[tuple[int | None, Landmark]] = [
        (number, mark) for number, one in enumerate(found.transitions) for mark in one.landmarks
    ]
    for doubt in found.doubts:
        marks += [(None, mark) for mark in doubt.candidate.locate(first_order=False)[2]]
    for track, (number, mark) in enumerate(marks):
        head = {"transition": number, "crossing": track, "kind": mark.kind}
        head["operator"] = labels.get(mark.name, mark.name)
        for size, g, error in zip(mark.sizes, mark.positions, mark.noise, strict=True):
            yield head | {"inverse_N": 1 / size, "g_crossing": g, "error": error}
        yield head | {"inverse_N": 0.0, "g_crossing": mark.limit(), "error": mark.error}


def exponent_rows(found: Findings) -> Iterator[Row]:
    """One row for each exponent of each transition."""
    for number, transition in enumerate(found.transitions):
        for one in exponents(found, transition):
            yield {
                "transition": number,
                "g_c": transition.g_c.value,
                "exponent": one.name,
                "quantity": one.quantity,
                "value": one.estimate.value,
                "error": one.estimate.error,
                "status": join_flags(
                    [*transition.flags, *["not_asymptotic"] * (not one.is_settled)]
                ),
                "last": one.last,
                "m_c": one.offset,
            }


def _rows(state: ClassicalState) -> Iterator[Row]:
    slowest = state.eigenvalues[0] if state.eigenvalues else complex(math.nan, math.nan)
    head = {
        "g": state.g,
        "kind": state.kind,
        "stable": state.stable,
        "angular_frequency": state.frequency,
        "broken": state.broken,
        "re": slowest.real,
        "im": slowest.imag,
    }
    if not state.observables:
        yield head
    for name, value in state.observables.items():
        imaginary = value.imag if isinstance(value, complex) else math.nan
        yield head | {"observable": name, "value": value.real, "value_im": imaginary}
