"""Finite-size scaling: each quantity at each coupling, carried to infinite N."""

import math
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import permutations

import numpy as np

from heomdpt.analysis import thresholds
from heomdpt.analysis.samples import Place, Sample, gap_name, join_flags
from heomdpt.analysis.scaling import fits, judgement
from heomdpt.analysis.scaling.fits import Array, BestLimit, Fit
from heomdpt.analysis.scaling.judgement import Judged
from heomdpt.analysis.scaling.predictions import Prediction
from heomdpt.analysis.scaling.ranges import Range
from heomdpt.analysis.tables.listings import Row

_SIZES_NEEDED = {"two_point": 2, "least_squares": 2, "power_law": 3, "exponential": 3, "best": 3}
_LAW_NAMES: dict[fits.Law, str] = {"power_law": "a power law", "exponential": "an exponential"}


@dataclass(frozen=True)
class Background:
    """What is known of a sweep's series beside their values."""

    ranges: Mapping[str, Range]
    predictions: Mapping[float, Prediction]
    accuracy: float
    """The relative error of the predictions."""
    unsettled: Sequence[tuple[float, float]]
    """Ranges of g that a transition or a crossover still dominates at the largest size."""
    broken: Container[float]
    """The couplings at which a symmetry is broken."""


@dataclass(eq=False)
class SizeSeries:
    """One quantity at one coupling, against N."""

    g: float
    quantity: str
    is_gap: bool
    sizes: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    errors: list[float] = field(default_factory=list)
    frequencies: list[float] = field(default_factory=list)
    """Of a gap's mode."""
    unchecked: bool = False
    """Whether the truncation error of some value is unknown."""
    flags: list[str] = field(default_factory=list)
    cells: dict[str, Row] = field(default_factory=dict)
    """What each fit gave."""
    judged: Judged | None = None

    @property
    def methods(self) -> list[str]:
        """The fits that this quantity gets."""
        return list(_SIZES_NEEDED) if self.is_gap else ["two_point", "least_squares", "best"]

    @property
    def is_eigenvalue(self) -> bool:
        """Whether it is the real or imaginary part of one."""
        return self.quantity.startswith(("re_lambda_", "im_lambda_"))

    def arrays(self) -> tuple[Array, Array, Array]:
        """Sizes, values and errors."""
        return np.array(self.sizes, float), np.array(self.values), np.array(self.errors)


def scaling_rows(places: list[Place], background: Background) -> Iterator[Row]:
    """One row for each coupling, quantity and method, from the deepest k_max of each N."""
    columns: dict[float, list[Place]] = defaultdict(list)
    for place in places:
        columns[place.g].append(place)
    series = [one for g in sorted(columns) for one in _series(columns[g])]
    batches: dict[tuple[tuple[int, ...], bool], list[SizeSeries]] = defaultdict(list)
    for one in series:
        batches[tuple(one.sizes), one.is_gap].append(one)
    for batch in batches.values():
        _fit(batch, background)
    for one in series:
        prediction = background.predictions.get(one.g, Prediction())
        growing = prediction.grows.get(one.quantity)
        growing = _grows(one, background) if growing is None else growing
        rows = [_row(one, method, growing) for method in one.methods]
        if one.quantity in prediction.values:
            # At a bifurcation a value changes as the root of the error of g.
            accuracy = background.accuracy ** (0.5 if prediction.is_critical else 1)
            rows[-1:] = _with_limit(one, rows[-1], prediction.values[one.quantity], accuracy)
        yield from rows


def _series(column: list[Place]) -> list[SizeSeries]:
    found: dict[str, SizeSeries] = {}
    for place in column:
        for name, value, error, floor, is_gap in _quantities(place.N, place.deepest):
            series = found.setdefault(name, SizeSeries(place.g, name, is_gap))
            if series.sizes[-1:] != [place.N]:
                series.sizes.append(place.N)
                series.values.append(value)
                # A value without a bound on its error is flagged, and must not spoil the fits.
                error = abs(value) if error == math.inf else error
                series.errors.append(floor if math.isnan(error) else floor + error)
                series.unchecked |= math.isnan(error)
    flags = [flag for place in column for flag in place.flags]
    for name, series in found.items():
        series.flags = flags
        if series.is_gap:
            series.frequencies = found[f"im_{name.removeprefix('re_')}"].values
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


def _range(series: SizeSeries, background: Background) -> Range:
    if series.is_eigenvalue:
        return Range(high=0) if series.quantity.startswith("re_") else Range()
    return background.ranges.get(series.quantity, Range())


def _grows(series: SizeSeries, background: Background) -> bool:
    # Rates that grow do so as N. One that creeps up is leaving a critical region.
    least = thresholds.JUMP if series.is_eigenvalue else thresholds.GROWING
    return _range(series, background).may_grow and judgement.grows(*series.arrays(), least)


def _fit(batch: list[SizeSeries], background: Background) -> None:
    sizes = np.array(batch[0].sizes, float)
    if len(sizes) < 2:
        return
    values = np.array([series.values for series in batch])
    errors = np.array([series.errors for series in batch])
    best = fits.best_limit(sizes, values, errors)
    if len(sizes) >= 3:
        judged = [_judge(series, best, row, background) for row, series in enumerate(batch)]
        best = replace(
            best,
            limit=np.array([one.limit for one in judged]),
            error=np.array([one.error for one in judged]),
        )
    cells = {
        "best": [{"limit": a, "error": b} for a, b in zip(best.limit, best.error, strict=True)]
    }
    if len(sizes) < 3:
        cells = {}
    elif batch[0].is_gap:
        cells = _gap_cells(sizes, values, errors, best, judged)
    for method, part in (("two_point", slice(-2, None)), ("least_squares", slice(None))):
        line = fits.polynomial(sizes[part], values[:, part], errors[:, part])
        cells[method] = _cells(line, best, sizes[part])
    for row, series in enumerate(batch):
        series.cells = {method: column[row] for method, column in cells.items()}


def _judge(series: SizeSeries, best: BestLimit, row: int, background: Background) -> Judged:
    fitted = Judged(float(best.limit[row]), float(best.error[row]))
    found = judgement.judge(fitted, *series.arrays(), _range(series, background), series.is_gap)
    constant = np.ptp(series.values) <= 2 * max(series.errors) + 1e-12
    critical = any(low <= series.g <= high for low, high in background.unsettled)
    if critical and not (found.flag or constant):
        reason = "the largest size is still within the sharp feature near this g: add larger N"
        found = replace(found, flag="not_asymptotic", reason=reason)
    is_open = not found.flag and -found.limit > 2 * found.error
    if is_open and judgement.will_split(*series.arrays()[:2], np.abs(series.frequencies)):
        reason = "this pair of modes is about to turn real and split: add larger N"
        found = replace(found, flag="not_asymptotic", reason=reason)
    charged = series.is_gap and series.quantity != gap_name(0)
    if is_open and charged and series.g in background.broken:
        reason = "the fit leaves the gap open, although the phase is broken: add larger N"
        found = replace(found, flag="not_asymptotic", reason=reason)
    series.judged = found
    return found


def _row(series: SizeSeries, method: str, growing: bool) -> Row:
    cell = series.cells.get(method, {})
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
    elif series.judged and series.judged.flag:
        flags.append(series.judged.flag)
        notes.append(series.judged.reason)
    if cell and series.unchecked and not growing:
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


def _with_limit(series: SizeSeries, finite: Row, value: float, accuracy: float) -> list[Row]:
    """The rows of the two sources, and the one to quote."""
    sizes, values, _ = series.arrays()
    error = accuracy * max(abs(value), np.abs(values).max(), 1e-6)
    exact = {"g": series.g, "quantity": series.quantity, "limit": value, "error": error}
    flags = [*series.flags, *(["too_few_sizes"] if len(sizes) < 3 else [])]
    notes = ["from the classical limit"]
    if series.is_gap:
        notes.insert(0, "the gap stays open" if abs(value) > error else "the gap closes")
    best = finite | exact
    coherence = judgement.coherence(sizes, values, np.abs(series.frequencies))
    if coherence is not None and coherence > value + error:
        flags.append("disagreement")
        notes.append(
            f"but a coherence between two classical states, whose frequency grows as N, decays "
            f"more slowly: {coherence:.4g}"
        )
        best["error"] = coherence - value
    elif series.judged and judgement.contradicts(sizes, values, series.judged, value):
        flags.append("disagreement")
        notes.append(f"the finite sizes head for {series.judged.limit:.4g} instead")
        best["error"] = abs(series.judged.limit - value)
    return [
        finite | {"method": "finite_size"},
        exact | {"method": "mean_field", "status": "ok", "preferred": False, "note": ""},
        best | {"status": join_flags(flags), "note": "; ".join(notes)},
    ]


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


def _gap_cells(
    sizes: Array, values: Array, errors: Array, best: BestLimit, judged: list[Judged]
) -> dict[str, list[Row]]:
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
    for one, series, words in zip(judged, values, support, strict=True):
        fate = judgement.fate(-one.limit, one.fit_error or one.error, sizes, -series)
        cells["best"].append({"limit": one.limit, "error": one.error, "note": f"{fate}; {words}"})
    return cells
