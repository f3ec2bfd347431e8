"""The two phases that a real slow mode is the difference of, and how well they explain the
steady state."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from heomdpt.analysis.data import StudyData
from heomdpt.analysis.samples import Sample, collect
from heomdpt.analysis.tables.build import swept_column
from heomdpt.data.point import Point
from heomdpt.data.sectors import Sector, sector_label
from heomdpt.data.states import States
from heomdpt.model.core import Model, block_states

Matrix = NDArray[np.complex128]
Blocks = Sequence[NDArray[np.intp]]
"""Sets of basis states that the matrices do not join. An empty list stands for one set of all."""

COLUMNS = (
    *("N", "g", "k_max", "sector", "re", "im", "observable", "steady", "minus", "plus"),
    *("fidelity_minus", "fidelity_plus", "fidelity_mean", "negativity", "status"),
)
REAL = 1e-8
"""An eigenvalue counts as real if ``|Im|`` is below this fraction of the model's frequencies."""
_EMPTY = 1e-9


def fidelity(rho: Matrix, sigma: Matrix, blocks: Blocks = ()) -> float:
    """``F = Tr sqrt(sqrt(rho) sigma sqrt(rho))``, after dropping negative populations.

    >>> round(fidelity(np.diag([1.0, 0.0]), np.eye(2) / 2) ** 2, 12)
    0.5
    """
    # Singular values of the product of the roots keep the digits that a third root would lose.
    roots = zip(_roots(rho, blocks), _roots(sigma, blocks), strict=True)
    return min(1.0, sum(float(np.linalg.svd(x @ y, compute_uv=False).sum()) for x, y in roots))


def split_by_sign(mode: Matrix, blocks: Blocks = ()) -> tuple[Matrix, Matrix] | None:
    """Two orthogonal states whose difference is a multiple of the traceless ``mode``.

    ``mode`` is Hermitian up to a phase, and the order of the states is arbitrary. None if it
    has no weight of one of the signs.
    """
    # For M = exp(i phi) A with a Hermitian A, Tr M^2 = exp(2 i phi) Tr A^2.
    mode = mode * np.exp(-0.5j * np.angle(np.sum(mode * mode.T)))
    mode = (mode + mode.conj().T) / 2
    parts = np.zeros((2, *mode.shape), dtype=complex)
    for place in _places(mode, blocks):
        weights, vectors = np.linalg.eigh(mode[place])
        for part, sign in zip(parts, (-1, 1), strict=True):
            part[place] = (vectors * np.maximum(sign * weights, 0)) @ vectors.conj().T
    traces = parts.trace(axis1=1, axis2=2).real
    if traces.min() <= _EMPTY * traces.sum():
        return None
    return parts[0] / traces[0], parts[1] / traces[1]


def phase_table(data: StudyData, observable: str | None = None) -> pd.DataFrame:
    """One row for each point, at its deepest k_max, and each sector that has q = -q.

    Sector 0 gives the phases of a first-order transition, and another sector the states that
    break a Z2 symmetry. ``minus`` is the phase whose ``observable`` (by default the first) lies
    on the side that the steady state has at small g.
    """
    sweeps: dict[Any, list[dict[str, Any]]] = defaultdict(list)
    for place in collect(data):
        if place.deepest is None:
            continue
        point = place.requested[0][0].point
        model = place.model(data.build)
        name = observable or next(iter(model.observables), "")
        for sector in place.deepest.modes:
            if sector == 0 or model.symmetry.conjugate(sector) == sector:
                row = point_columns(data, point) | _row(model, place.deepest, sector, name)
                sweeps[point.parameters, point.N, sector].append(row)
    rows = [row for sweep in sweeps.values() for row in _labelled(sweep)]
    return study_frame(data, rows, COLUMNS)


def point_columns(data: StudyData, point: Point) -> dict[str, Any]:
    """The cells that place a point in a table."""
    cells: dict[str, Any] = {"model": data.model, "N": point.N, "g": point.g}
    if data.swept and (column := swept_column(data)):
        cells[column] = dict(point.parameters)[data.swept]
    return cells


def study_frame(
    data: StudyData, rows: list[dict[str, Any]], columns: Iterable[str]
) -> pd.DataFrame:
    """A table that starts, like all of a study's, with the model and the second parameter."""
    swept = [swept_column(data)] if data.swept else []
    return pd.DataFrame(rows, columns=["model", *swept, *columns])


def _row(model: Model, sample: Sample, sector: Sector, name: str) -> dict[str, Any]:
    result = sample.result
    row: dict[str, Any] = {
        "k_max": result.k_max,
        "sector": sector_label(sector),
        "observable": name,
    }

    def without_phases(reason: str) -> dict[str, Any]:
        return row | {"status": "+".join([*result.flags, reason])}

    slowest, steady = sample.gap(sector), result.steady_state
    if steady is None:
        return without_phases("no_steady_state")
    row["steady"] = _expectation(model, name, steady)
    if slowest is None:
        return without_phases("no_mode")
    row |= {"re": slowest.value.real, "im": slowest.value.imag}
    if abs(slowest.value.imag) >= REAL * _frequency(model):
        return without_phases("complex_mode")
    mode, blocks = result.sectors[sector].modes[slowest.index], block_states(model)
    # A mode of the bath alone leaves only rounding errors in the system.
    phases = split_by_sign(mode, blocks) if np.linalg.norm(mode) > _EMPTY else None
    if phases is None:
        return without_phases("no_mode")
    minus, plus = phases
    populations = np.concatenate([np.linalg.eigvalsh(steady[x]) for x in _places(steady, blocks)])
    return row | {
        "minus": _expectation(model, name, minus),
        "plus": _expectation(model, name, plus),
        "fidelity_minus": fidelity(steady, minus, blocks),
        "fidelity_plus": fidelity(steady, plus, blocks),
        "fidelity_mean": fidelity(steady, (minus + plus) / 2, blocks),
        "negativity": float(np.maximum(-populations, 0).sum()),
        "status": result.status,
    }


def _labelled(sweep: list[dict[str, Any]]) -> list[dict[str, Any]]:
    steady = [row["steady"] for row in sweep if "steady" in row]
    direction = -1 if steady and steady[-1] < steady[0] else 1
    for row in sweep:
        if "minus" in row and direction * (row["plus"] - row["minus"]) < 0:
            for prefix in ("", "fidelity_"):
                minus, plus = f"{prefix}minus", f"{prefix}plus"
                row[minus], row[plus] = row[plus], row[minus]
    return sweep


def _expectation(model: Model, name: str, state: Matrix) -> float:
    if name not in model.observables:
        return math.nan
    return float(States.of(state).expectation(model.observables[name]).real)


def _frequency(model: Model) -> float:
    rates = [max(term.kappa, abs(term.omega)) for bath in model.baths for term in bath.exponents]
    if rates:
        return min(rates)
    return float(max([abs(model.hamiltonian).max(), *(abs(c).max() ** 2 for c in model.lindblad)]))


def _places(matrix: Matrix, blocks: Blocks) -> list[Any]:
    return [np.ix_(states, states) for states in blocks or [np.arange(len(matrix))]]


def _roots(state: Matrix, blocks: Blocks) -> list[Matrix]:
    """The square root of each block."""
    found = [np.linalg.eigh(state[place]) for place in _places(state, blocks)]
    trace = sum(weights.clip(min=0).sum() for weights, _ in found)
    return [(V * np.sqrt(weights.clip(min=0) / trace)) @ V.conj().T for weights, V in found]
