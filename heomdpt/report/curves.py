"""The figures of what an experiment sees: relaxation, hysteresis and the emission spectrum."""

from dataclasses import replace

import numpy as np
import pandas as pd

from heomdpt.analysis.data import Outcome
from heomdpt.dynamics.vectors import as_states, sectors_in
from heomdpt.errors import InputError
from heomdpt.report.chart import (
    BLACK,
    Chart,
    Curve,
    Look,
    Panel,
    chart,
    literal,
    ordered_looks,
    spread,
)
from heomdpt.report.view import Slice, StudyView, expectation

_MOST_CURVES = 6
_MOST_OBSERVABLES = 3
_GAP = Look(BLACK, "", "--")


def curve_charts(view: StudyView) -> list[Chart]:
    """From the tables of `heomdpt.analysis.tables.curves`."""
    asked = {x.point.curve for x in view.data.curves}
    charts: list[Chart] = []
    for curve in sorted(filter(None, asked), key=lambda curve: curve.kind, reverse=True):
        draw = _emission if curve.kind == "emission" else _ramp if curve.is_ramp else _relaxation
        charts += draw(view)
    return charts


def _deepest(view: StudyView, sweep: Slice, name: str, value: str, by: list[str]) -> pd.DataFrame:
    rows = sweep.of(view.table(name)).dropna(subset=value)
    return rows[rows["k_max"] == rows.groupby(by)["k_max"].transform("max")]


def _lines(view: StudyView, rows: pd.DataFrame) -> dict[float, Look]:
    looks = ordered_looks(spread(sorted(rows[view.x].unique()), _MOST_CURVES))
    few = rows.groupby(view.x).size().max() < 15
    return looks if few else {x: replace(look, marker="") for x, look in looks.items()}


def _relaxation(view: StudyView) -> list[Chart]:
    panels = []
    for sweep in view.sweeps:
        rows = _deepest(view, sweep, "evolution", "value", ["N", "g"])
        rows = rows[rows["N"] == rows["N"].max()]
        for name in rows["observable"].unique()[:_MOST_OBSERVABLES]:
            own = view.keep(rows[rows["observable"] == name], "observable", "t", "value", "error")
            panels += _relaxation_panels(view, sweep, own, name)
    caption = (
        "Expectation values in time at the largest N, and their distance from the steady state "
        "while it exceeds the errors. A dashed line falls at the rate of the gap, in the slowest "
        "sector that the observable has a part in."
    )
    return chart("relaxation", "Relaxation", caption + view.left_out, panels, columns=2)


def _relaxation_panels(view: StudyView, sweep: Slice, rows: pd.DataFrame, name: str) -> list[Panel]:
    times = np.unique(rows["t"][rows["t"] > 0])
    is_log = len(times) > 3 and times[-1] > 30 * np.median(times)
    x, label = ("log_t", r"$\log_{10}\,t$") if is_log else ("t", "$t$")
    rows = rows.assign(log_t=np.log10(rows["t"].where(rows["t"] > 0))) if is_log else rows
    values, distances = [], []
    for coupling, look in _lines(view, rows).items():
        own = rows[rows[view.x] == coupling]
        values.append(Curve(view.coupling(coupling), own, x, "value", look, "error"))
        if point := _solved(view, sweep, own, name):
            far, line = _approach(view, point, own, name)
            distances.append(Curve(view.coupling(coupling), far, x, "distance", look))
            distances.append(Curve("rate of the gap", line, x, "distance", _GAP, sets_limits=False))
    title = sweep.title(f"$N$ = {rows['N'].max()}")
    return [
        Panel(title, label, expectation(name), values),
        Panel(title, label, f"|{expectation(name)} − steady|", distances, log=True),
    ]


def _solved(view: StudyView, sweep: Slice, rows: pd.DataFrame, name: str) -> Outcome | None:
    """The deepest spectrum of these rows' point, if it has the observable."""
    place, swept = (rows["N"].iloc[0], rows["g"].iloc[0]), view.data.swept
    found = [
        (x.result.k_max, x)
        for x in view.data.outcomes
        if (x.point.N, x.point.g) == place
        and x.point.request.generator == "heom"
        and (not swept or dict(x.point.parameters)[swept] == sweep.value)
        and x.result
        and name in x.result.observables
    ]
    return max(found, key=lambda pair: pair[0])[1] if found else None


def _approach(
    view: StudyView, outcome: Outcome, rows: pd.DataFrame, name: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The distance from the steady state, and the gap's exponential through its late part."""
    result = outcome.result
    assert result
    distance = (rows["value"] - complex(result.observables[name]).real).abs()
    noise = rows["error"].fillna(0) + np.nan_to_num(result.observable_errors.get(name, 0))
    is_seen = distance > noise + 1e-7 * rows["value"].abs().max() + 1e-10
    far = rows.assign(distance=distance)[is_seen].drop(columns=["value", "error"])
    if not len(far) or not (rate := _rate(view, outcome, name)):
        return far, far[:0]
    late = far[len(far) * 2 // 3 :]
    height = (np.log(late["distance"]) + rate * late["t"]).max()
    line = far.assign(distance=np.exp(np.minimum(height - rate * far["t"], 100)))
    return far, line.drop(columns="status")


def _rate(view: StudyView, outcome: Outcome, name: str) -> float | None:
    result = outcome.result
    assert result
    try:
        model = view.data.build(outcome.point).at_levels(result.levels)
    except InputError:
        return None
    symmetry, operator = model.symmetry, model.observables.get(name)
    own = [0] if operator is None else sectors_in(model, as_states(operator))
    charges = {symmetry.charges_of(x) for q in own for x in (q, symmetry.conjugate(q))}
    gaps = (result.gap(q) for q in result.sectors if symmetry.charges_of(q) in charges)
    return min((-gap.real for gap in gaps if gap), default=None)


def _ramp(view: StudyView) -> list[Chart]:
    panels = []
    for sweep in view.sweeps:
        rows = _deepest(view, sweep, "evolution", "value", ["N"])
        for name in rows["observable"].unique()[:_MOST_OBSERVABLES]:
            own = view.keep(rows[rows["observable"] == name], "observable", "t", "value", "error")
            for x, label in (("t", "$t$"), (view.x, view.x_label)):
                curves = [
                    Curve(f"$N$ = {N}", own[own["N"] == N], x, "value", replace(look, marker=""))
                    for N, look in view.sizes.items()
                ]
                marks = view.transitions(sweep) if x != "t" else ()
                panels.append(Panel(sweep.title(), label, expectation(name), curves, False, marks))
    caption = (
        "Expectation values while g changes, against time and against g. A loop opens where the "
        "ramp is faster than the gap."
    )
    return chart("ramp", "Ramp", caption + view.left_out, panels, columns=2)


def _emission(view: StudyView) -> list[Chart]:
    keys = view.data.settings.get("emission") or {}
    symbol = r"$A(\omega)$" if keys.get("spectral") else r"$S(\omega)$"
    panels, frequency = [], view.rate(r"$\omega$")
    for sweep in view.sweeps:
        rows = _deepest(view, sweep, "emission", "emission", ["N", "g"])
        rows = view.keep(rows[rows["N"] == rows["N"].max()], "omega", "emission", "error")
        if rows.empty:
            continue
        title, is_log = sweep.title(f"$N$ = {rows['N'].max()}"), _is_positive(rows["emission"])
        if rows["g"].nunique() > 1 and rows["omega"].nunique() > 1:
            sheet = Curve(symbol, rows, view.x, "omega", Look(BLACK), colour_by="emission")
            marks = view.transitions(sweep)
            panels.append(Panel(title, view.x_label, frequency, [sheet], transitions=marks))
        curves = [
            Curve(view.coupling(x), rows[rows[view.x] == x], "omega", "emission", look, "error")
            for x, look in _lines(view, rows).items()
        ]
        panels.append(Panel(title, frequency, symbol, curves, log=is_log))
    kind = "spectral function" if keys.get("spectral") else "emission spectrum"
    caption = (
        f"The {kind} of {literal(keys.get('operator', 'the operator'), 60)} in the steady state, "
        "at the largest N. A line narrows with its gap. One that is narrower than the step "
        "between the frequencies shows in emission_modes.csv only."
    )
    return chart("emission", kind.capitalize(), caption + view.left_out, panels, columns=2)


def _is_positive(values: pd.Series) -> bool:
    return bool(values.min() > -1e-3 * values.max())
