"""Finite-size scaling: each quantity at each coupling, carried to infinite N."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import permutations

import numpy as np

from heomdpt.analysis.samples import Place, Sample, join_flags
from heomdpt.analysis.scaling import fits
from heomdpt.analysis.scaling.fits import Array, BestLimit, Fit
from heomdpt.analysis.tables.listings import Row

_SIZES_NEEDED = {"two_point": 2, "least_squares": 2, "power_law": 3, "exponential": 3, "best": 3}
_LAW_NAMES: dict[fits.Law, str] = {"power_law": "a power law", "exponential": "an exponential"}


@dataclass(eq=False)
class SizeSeries:
    """One quantity at one coupling, against N."""

    g: float
    quantity: str
    is_gap: bool
    sizes: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    errors: list[float] = field(default_factory=list)
    unchecked: bool = False
    """Whether the truncation error of some value is unknown."""
    flags: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)

    @property
    def methods(self) -> list[str]:
        """The fits that this quantity gets."""
        return list(_SIZES_NEEDED) if self.is_gap else ["two_point", "least_squares", "best"]


def scaling_rows(places: list[Place]) -> Iterator[Row]:
    """One row for each coupling, quantity and fit, from the deepest k_max of each N."""
    columns: dict[float, list[Place]] = defaultdict(list)
    for place in places:
        columns[place.g].append(place)
    series = [one for g in sorted(columns) for one in _series(columns[g])]
    batches: dict[tuple[tuple[int, ...], bool], list[SizeSeries]] = defaultdict(list)
    for one in series:
        batches[tuple(one.sizes), one.is_gap].append(one)
    for batch in batches.values():
        _fit(batch)
    for one in series:
        yield from one.rows


def _series(column: list[Place]) -> list[SizeSeries]:
    found: dict[str, SizeSeries] = {}
    for place in column:
        for name, value, error, floor, is_gap in _quantities(place.N, place.deepest):
            series = found.setdefault(name, SizeSeries(place.g, name, is_gap))
            if series.sizes[-1:] != [place.N]:
                series.sizes.append(place.N)
                series.values.append(value)
                series.errors.append(floor if math.isnan(error) else floor + error)
                series.unchecked |= math.isnan(error)
    flags = [flag for place in column for flag in place.flags]
    for series in found.values():
        series.flags = flags
    return list(found.values()) or [SizeSeries(column[0].g, "", False, flags=flags)]


def _quantities(N: int, sample: Sample | None) -> Iterator[tuple[str, float, float, float, bool]]:
    """Name, value, truncation error, rounding error, and whether it is a gap."""
    if sample is None:
        return
    for sector, modes in sample.modes.items():
        gap = sample.gap(sector)
        for mode in modes:
            if not (mode.artefact or mode.is_steady):
                name, value = mode.quantity, mode.value
                yield f"re_{name}", value.real, mode.error, mode.residual, mode is gap
                yield f"im_{name}", value.imag, mode.error, mode.residual, False
    for name, value in sample.values.items():
        parts = {name: value.real}
        if isinstance(value, complex):
            parts[f"im_{name}"] = value.imag
        error, floor = sample.errors[name], 1e-10 * abs(value)
        for label, part in parts.items():
            yield label, part, error, floor, False
            yield f"{label}/N", part / N, error / N, floor / N, False


def _fit(batch: list[SizeSeries]) -> None:
    sizes = np.array(batch[0].sizes, float)
    values = np.array([series.values for series in batch])
    errors = np.array([series.errors for series in batch])
    cells: dict[str, list[Row]] = {}
    growing = np.zeros(len(batch), bool)
    if len(sizes) >= 2:
        best = fits.best_limit(sizes, values, errors)
        growing = _grows(sizes, values, errors)
        for method, part in (("two_point", slice(-2, None)), ("least_squares", slice(None))):
            line = fits.polynomial(sizes[part], values[:, part], errors[:, part])
            cells[method] = _cells(line, best, sizes[part])
        if len(sizes) >= 3 and batch[0].is_gap:
            cells |= _gap_cells(sizes, values, errors, best)
        elif len(sizes) >= 3:
            cells["best"] = [
                {"limit": a, "error": b} for a, b in zip(best.limit, best.error, strict=True)
            ]
    for row, series in enumerate(batch):
        for method in series.methods:
            cell = cells[method][row] if method in cells else {}
            series.rows.append(_row(series, method, cell, bool(growing[row])))


def _row(series: SizeSeries, method: str, cell: Row, growing: bool) -> Row:
    flags, notes = list(series.flags), [cell["note"]] if "note" in cell else []
    count = len(series.sizes)
    if count < 3:
        flags.append("too_few_sizes")
        notes.append(
            "with 2 sizes the error is the whole length of the extrapolation: add a third"
            if cell
            else f"this fit needs {_SIZES_NEEDED[method]} sizes and has {count}"
        )
    elif count == 3 and series.is_gap and method not in ("two_point", "least_squares"):
        notes.append("3 sizes are too few to tell a power law from an exponential: add a fourth")
    if growing:
        flags.append("grows_with_N")
        notes.append("the values grow with N and have no limit")
    elif cell and series.unchecked:
        notes.append("the error leaves out truncation: give a second k_max, or auto")
    return {
        "preferred": False,
        "sizes": count,
        "N_min": min(series.sizes, default=None),
        **cell,
        "g": series.g,
        "quantity": series.quantity,
        "method": method,
        "status": join_flags(flags),
        "N_max": max(series.sizes, default=None),
        "note": "; ".join(notes),
    }


def _cells(fit: Fit, best: BestLimit, sizes: Array) -> list[Row]:
    # A fit can match its data well and still be the wrong law, so it answers for its distance
    # from the best estimate.
    error = np.maximum(fit.scatter + fit.truncation, np.abs(fit.limit - best.limit) + best.error)
    columns = {
        "limit": fit.limit,
        "error": error,
        "amplitude": fit.amplitude,
        "exponent": fit.exponent,
    }
    used = {"sizes": len(sizes), "N_min": int(sizes[0])}
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) | used for row in rows]


def _gap_cells(sizes: Array, values: Array, errors: Array, best: BestLimit) -> dict[str, list[Row]]:
    """The two laws by which a gap can close, and the verdict on it."""
    part = fits.tail(sizes, 4)
    data = values[:, part], errors[:, part]
    laws = {law: fits.with_offset(law, sizes[part], *data) for law in _LAW_NAMES}
    cells: dict[str, list[Row]] = {law: _cells(laws[law], best, sizes[part]) for law in laws}
    support = ["no law is clearly better"] * len(values)
    for law, rival in permutations(laws):
        for row in np.flatnonzero(fits.supports(laws[law], laws[rival], *data)):
            cells[law][row]["preferred"] = True
            support[row] = f"the data support {_LAW_NAMES[law]}"
    cells["best"] = []
    for limit, error, series, words in zip(best.limit, best.error, values, support, strict=True):
        # No gap is negative, so a fit that overshoots zero is wrong by at least that much.
        error = max(error, limit)
        note = f"{_fate(-limit, error, sizes, -series)}; {words}"
        cells["best"].append({"limit": limit, "error": error, "note": note})
    return cells


def _fate(limit: float, error: float, sizes: Array, gaps: Array) -> str:
    # A gap that levels off falls as an ever smaller power of N.
    earlier, power = -np.diff(np.log(np.abs(gaps[-3:]) + 1e-300)) / np.diff(np.log(sizes[-3:]))
    steady = power > 0.98 * earlier > 0
    if gaps[-1] < 1e-6 * gaps.max() or (steady and power > 1.5):
        return "the gap closes"
    if limit > max(3 * error, 0.1 * gaps[-1]) and not (steady and power > 0.3):
        return "the gap stays open"
    if limit < 3 * error and abs(limit) + error < gaps[-1] * (0.5 if steady else 0.2):
        return "the gap closes"
    return "undecided whether the gap closes"


def _grows(sizes: Array, values: Array, errors: Array) -> np.ndarray:
    """Whether each series moves away from zero at least as fast as log N."""
    slopes = np.diff(values, axis=1) / np.diff(np.log(sizes)) * np.sign(values[:, -1:])
    clear = np.abs(values[:, -1] - values[:, -2]) > 2 * (errors[:, -1] + errors[:, -2]) + 1e-9 * (
        np.abs(values).max(axis=1)
    )
    if len(sizes) == 2:
        return clear & (slopes[:, -1] > 0.5 * np.abs(values).mean(axis=1))
    return clear & (slopes[:, -2] > 0) & (slopes[:, -1] >= slopes[:, -2])
