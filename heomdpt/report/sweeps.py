"""Figures along the coupling: observables, gaps, the spectrum and the phase diagram."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from heomdpt.classical.results import scaled_name
from heomdpt.report.chart import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    Chart,
    Curve,
    Look,
    Panel,
    Shade,
    chart,
    literal,
    ordered_looks,
    spread,
)
from heomdpt.report.view import Slice, StudyView, eigenvalue, sector_title

_PHASE_LOOKS = {
    "symmetric": Look(BLUE, "o", ""),
    "broken": Look(ORANGE, "s", ""),
    "critical": Look(PURPLE, "^", ""),
    "undecided": Look(GREY, "o", "", hollow=True),
}
_BRANCH_LOOKS = {
    True: ("$N$ → ∞, stable", Look(BLACK, "", "-")),
    False: ("$N$ → ∞, unstable", Look(BLACK, "", ":")),
}
_SHADES = {"crystal": GREEN, "rotating": PURPLE, "broken": ORANGE}


def observables(view: StudyView) -> list[Chart]:
    """Each observable and mode occupation against g."""
    panels = []
    for name in view.table("observables")["observable"].dropna().unique():
        rows = view.observables[view.observables["observable"] == name]
        multiple, label = view.normalization(name)
        parts = {"value": label}
        if rows["value_im"].abs().max() > 1e-9 * rows["value"].abs().max():
            parts = {"value": f"Re {label}", "value_im": f"Im {label}"}
        divisor = multiple * rows["N"] if multiple else 1
        for part, y_label in parts.items():
            drawn = rows.assign(drawn=rows[part] / divisor, drawn_error=rows["error"] / divisor)
            drawn = view.keep(drawn, "observable", part, "drawn", "drawn_error")
            for sweep in view.sweeps:
                curves = by_size(view, sweep.of(drawn), "drawn", "drawn_error")
                curves += limit_curves(view, sweep, name, part)
                title = sweep.title("bath mode" if name.startswith("occupation_") else "")
                panels.append(against_g(view, sweep, title, y_label, curves))
    caption = (
        "Expectation values in the steady state, at each point's deepest k_max. Bars are "
        "truncation errors. Black lines are the states of the classical limit, if there is one."
    )
    return chart("observables", "Steady state", caption + view.left_out, panels)


def gaps(view: StudyView) -> list[Chart]:
    """The slowest decay rate of sector 0 and of the other sectors against g."""
    panels = []
    for sweep in view.sweeps:
        for sector in view.sectors:
            rows = view.keep(sweep.of(view.sector_gaps(sector)), "sector", "gap", "im", "error")
            title, symbol = sweep.title(sector_title(sector)), eigenvalue(sector)
            curves = by_size(view, rows, "gap", "error")
            label = view.rate(f"−Re ${symbol}$")
            panels.append(against_g(view, sweep, title, label, curves, log=True))
            if sector != "0":
                curves = by_size(view, rows, "im", "error")
                panels.append(against_g(view, sweep, title, view.rate(f"Im ${symbol}$"), curves))
    caption = (
        "The slowest mode that is neither the steady state nor an artefact of truncation. As N "
        "grows, the gap of sector 0 closes at a transition, and both parts of a charged "
        "eigenvalue vanish where the symmetry is broken."
    )
    return chart("gaps", "Gaps", caption + view.left_out, panels)


def spectrum(view: StudyView) -> list[Chart]:
    """The slowest eigenvalues in the complex plane, at the largest N."""
    panels = []
    stable = view.table("spectrum").dropna(subset="re")
    for sweep in view.sweeps:
        rows = sweep.of(stable)
        rows = rows[rows["N"] == rows["N"].max()]
        rows = rows[rows["k_max"] == rows.groupby("g")["k_max"].transform("max")]
        looks = ordered_looks(spread(sorted(rows[view.x].unique()), 7), line="")
        rows = rows[rows[view.x].isin(looks)]
        unstable = sweep.of(view.table("unstable"))
        unstable = unstable.merge(rows[["N", "g", "k_max"]].drop_duplicates())
        for title, part in _spectrum_parts(rows, unstable):
            part = view.keep(part, "sector", "index", "re", "im")
            curves = [
                Curve(view.coupling(x), part[part[view.x] == x], "re", "im", look)
                for x, look in looks.items()
            ]
            labels = view.rate(r"Re $\lambda$"), view.rate(r"Im $\lambda$")
            panels.append(Panel(sweep.title(title, f"$N$ = {part['N'].max()}"), *labels, curves))
    caption = (
        "The slowest eigenvalues at the largest N, for up to seven couplings. Those with Re λ > 0 "
        "and other artefacts come from the truncation, and have a panel of their own."
    )
    return chart("spectrum", "Spectrum in the complex plane", caption + view.left_out, panels)


def phase_diagram(view: StudyView) -> list[Chart]:
    """The phases and their boundaries in the plane of g and the second parameter."""
    if not view.swept:
        return []
    cells = view.keep(view.table("phase_diagram"), "region", "phase")
    cells = cells.drop(columns="g_over_gc", errors="ignore")
    # An undecided cell has its own symbol, and needs no mark of doubt on top.
    unmarked = cells.rename(columns={"status": "note"})
    curves = [
        Curve(phase, rows[rows["phase"] == phase], "g", view.swept, look)
        for phase, look in _PHASE_LOOKS.items()
        for rows in [unmarked if phase == "undecided" else cells]
    ]
    found = view.keep(view.table("transitions"), "g_c", "error", "order", "symmetry_broken")
    for order, label, look in (
        ("1", "first order", Look(BLACK, "D", "-")),
        ("2", "second order", Look(BLACK, "D", "--", hollow=True)),
        ("undecided", "order undecided", Look(GREY, "p", ":")),
    ):
        rows = found[found["order"].astype(str) == order].sort_values([view.swept, "g_c"])
        curves += [
            Curve(label, line, "g_c", view.swept, look, x_error="error")
            for line in _boundaries(rows, view.swept)
        ]
    panel = Panel("", view.g_label, f"{literal(view.data.swept)} (model units)", curves)
    caption = (
        "The phase at each point of the grid as N → ∞, and each transition with its error. "
        "Lines only guide the eye."
    )
    return chart("phase_diagram", "Phase diagram", caption, [panel])


def by_size(view: StudyView, rows: pd.DataFrame, y: str, error: str | None = None) -> list[Curve]:
    """One curve against g for each N."""
    return [
        Curve(f"$N$ = {N}", part, view.x, y, view.sizes[N], error) for N, part in rows.groupby("N")
    ]


def against_g(
    view: StudyView, sweep: Slice, title: str, y_label: str, curves: list[Curve], log: bool = False
) -> Panel:
    """A panel along the coupling, with the transitions that were found."""
    return Panel(
        title, view.x_label, y_label, curves, log, view.transitions(sweep), _shades(view, sweep)
    )


def spans_decades(values: pd.Series) -> bool:
    """Whether the values are positive and call for a logarithmic axis."""
    return bool(0 < 100 * values.min() < values.max())


def limit_curves(view: StudyView, sweep: Slice, name: str, part: str = "value") -> list[Curve]:
    """The branches of the limit N → ∞, if it scales an observable as the figures do."""
    multiple, _ = view.normalization(name)
    rows = sweep.of(view.table("branches"))
    rows = rows[rows["observable"] == scaled_name(name, 1 if multiple else 0)]
    rows = rows.assign(drawn=rows[part] / (multiple or 1))
    curves = []
    for (stable, _), branch in rows.groupby(["stable", "branch"]):
        label, look = _BRANCH_LOOKS[bool(stable)]
        branch = view.keep(branch, "branch", "kind", "drawn")
        curves.append(Curve(label, branch, view.x, "drawn", look, sets_limits=bool(stable)))
    return curves


def _shades(view: StudyView, sweep: Slice) -> list[Shade]:
    """The phases that are not plainly symmetric and at rest, and the bistable windows."""
    found, cells = sweep.of(view.table("transitions")), sweep.of(view.table("phase_diagram"))
    unit = view.unit(sweep)
    edges = [-np.inf, *found["g_c"], np.inf]
    shades = []
    for region, names in cells.dropna(subset="name").groupby("region")["name"]:
        name = names.mode().iloc[0]
        colour = next((c for word, c in _SHADES.items() if word in name), None)
        if colour and 2 * (names == name).sum() >= (cells["region"] == region).sum():
            shades.append(Shade(name, edges[region] / unit, edges[region + 1] / unit, colour))
    states = sweep.of(view.table("branches"))
    spans = states[states["stable"].astype(bool)].groupby("branch")["g"].agg(["min", "max"])
    ends = np.unique(spans.to_numpy(float))
    for low, high in pairwise(ends):
        if ((spans["min"] <= low) & (spans["max"] >= high)).sum() > 1:
            shades.append(Shade("bistable", low / unit, high / unit, GREY, hatched=True))
    return shades


def _spectrum_parts(
    stable: pd.DataFrame, unstable: pd.DataFrame
) -> Iterator[tuple[str, pd.DataFrame]]:
    artefact = stable["status"].astype(str).str.endswith("artefact")
    parts = [part for part in (unstable, stable[artefact]) if len(part)]
    stable = stable[~artefact]
    charged = stable[stable["sector"] != "0"]
    sectors = charged["sector"].unique()
    yield "sector 0", stable[stable["sector"] == "0"]
    yield f"sector {sectors[0]}" if len(sectors) == 1 else "$q$ ≠ 0", charged
    yield "spurious", pd.concat(parts) if parts else unstable


def _boundaries(rows: pd.DataFrame, swept: str) -> list[pd.DataFrame]:
    """Lines through the transitions of neighbouring sweeps that have equally many."""
    count = rows.groupby(swept)["g_c"].transform("size")
    stretch = (count != count.shift()).cumsum()
    return [line for _, line in rows.groupby([stretch, rows.groupby(swept).cumcount()])]
