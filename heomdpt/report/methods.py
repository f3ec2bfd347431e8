"""Figures that set the hierarchy beside the weak-coupling equations and the embedding."""

import pandas as pd

from heomdpt.analysis.tables.comparison import dimension_table
from heomdpt.data.generators import GENERATORS
from heomdpt.report.chart import (
    BLACK,
    BLUE,
    GREEN,
    ORANGE,
    Chart,
    Curve,
    Look,
    Panel,
    chart,
    ordered_looks,
    spread,
)
from heomdpt.report.sweeps import against_g, by_size, limit_curves
from heomdpt.report.view import Slice, StudyView, doubt, eigenvalue, expectation

_LOOKS = {
    "heom": Look(BLACK, "o"),
    "second_order": Look(ORANGE, "v", "--"),
    "fourth_order": Look(BLUE, "^", "-."),
    "embedding": Look(GREEN, "s", "", hollow=True),
}


def comparison(view: StudyView) -> list[Chart]:
    """The first observable and a gap by each method: along g, and along 1/N for a few g."""
    table = view.table("comparison").dropna(subset="value")
    scale = table["value"].abs().groupby([table["quantity"], table["N"]]).transform("max")
    table = doubt(
        table,
        scale.where(~table["quantity"].str.contains("_gap^", regex=False), table["value"].abs()),
    )
    names = view.observables["observable"].dropna().unique()
    observable = next((name for name in table["quantity"].unique() if name in names), None)
    panels = []
    for sweep in view.sweeps:
        rows = sweep.of(table)
        gaps = sweep.of(view.gaps).dropna(subset="gap")
        charged = gaps[gaps["sector"] != "0"].sort_values("gap").drop_duplicates(view.place)
        sector = charged["sector"].mode().iloc[0] if len(charged) else "0"
        gap = rows[rows["quantity"] == f"re_gap^{sector}"]
        gap, gap_label = gap.assign(drawn=-gap["value"]), view.rate(f"−Re ${eigenvalue(sector)}$")
        couplings = sorted(rows[view.x].unique())
        if len(couplings) > 3 or rows["N"].nunique() == 1:
            N = rows["N"].max()
            title = sweep.title(f"$N$ = {N}")
            if observable is not None:
                panels.append(_observable(view, sweep, rows[rows["N"] == N], observable, title))
            curves = _by_generator(view, gap[gap["N"] == N], view.x)
            panels.append(against_g(view, sweep, title, gap_label, curves))
            continue
        for x in couplings:
            own = gap[gap[view.x] == x]
            curves = _by_generator(view, own.assign(inverse_N=1 / own["N"]), "inverse_N")
            curves += [_two_point(curve) for curve in curves if len(curve.rows) > 1]
            panels.append(Panel(sweep.title(view.coupling(x)), "$1/N$", gap_label, curves))
    caption = (
        "The same model by each method, at its deepest truncation. The weak-coupling equations act "
        "on the system alone and keep the coupling to second or to fourth order. Against 1/N, "
        "dotted lines go through the two largest sizes."
    )
    return chart("comparison", "Other methods", caption + view.left_out, panels)


def embedding(view: StudyView) -> list[Chart]:
    """What the hierarchy and the embedding each need to reach the tolerance."""
    table = view.table("embedding")
    if table.empty:
        return []
    name, tolerance = table["observable"].iloc[0], table["tolerance"].iloc[0]
    table = table[table["observable"] == name]
    panels = []
    for sweep in view.sweeps:
        for y, label in (
            ("k_max", r"smallest $k_\mathrm{max}$"),
            ("N_c", "smallest $N_c$"),
            ("ratio", "dimension, HEOM / embedding"),
            ("difference", f"difference in {expectation(name)}"),
        ):
            curves = by_size(view, view.keep(sweep.of(table), y), y)
            panels.append(Panel(sweep.title(), view.x_label, label, curves, y == "difference"))
    caption = (
        f"The first depth k_max of the hierarchy, and the first cutoff N_c of the Markovian "
        f"embedding, from which one step more changes ⟨{name}⟩ by less than {tolerance:g}; the "
        "ratio of the two generators' dimensions there; and the difference of their results."
    )
    return chart("embedding", "Cost against the embedding", caption + view.left_out, panels, 2)


def dimensions() -> list[Chart]:
    """The ratio of the two generators' dimensions, which is the same for every system."""
    table = dimension_table()
    by_depth = [
        Curve(f"$M$ = {M}", table[table["M"] == M], "k_max", "ratio", look)
        for M, look in ordered_looks(spread(sorted(table["M"].unique()), 6)).items()
    ]
    by_modes = [
        Curve(rf"$k_\mathrm{{max}}$ = {k}", table[table["k_max"] == k], "M", "ratio", look)
        for k, look in (
            (1, Look(BLACK, "o", "--", hollow=True)),
            (2, Look(BLUE, "s", "--", hollow=True)),
            (3, Look(ORANGE, "D", "--", hollow=True)),
        )
    ]
    label = "dimension, HEOM / embedding"
    panels = [
        Panel("", r"depth $k_\mathrm{max}$", label, by_depth, log=True),
        Panel("", "exponentials $M$", label, by_modes, log=True),
    ]
    caption = (
        "The dimension of the HEOM generator, d² C(2M + k_max, k_max), over that of the embedding "
        "with N_c = k_max quanta a mode, d² (k_max + 1)^(2M)."
    )
    return chart("dimension_ratio", "Size of the generator", caption, panels)


def _observable(view: StudyView, sweep: Slice, rows: pd.DataFrame, name: str, title: str) -> Panel:
    rows = rows[rows["quantity"] == name]
    multiple, label = view.normalization(name)
    rows = rows.assign(drawn=rows["value"] / (multiple * rows["N"] if multiple else 1))
    curves = _by_generator(view, rows, view.x) + limit_curves(view, sweep, name)
    return against_g(view, sweep, title, label, curves)


def _two_point(curve: Curve) -> Curve:
    """The line through the two largest sizes, from the last of them to 1/N = 0."""
    rows = curve.rows.sort_values("N")
    (x0, y0), (x1, y1) = rows[[curve.x, curve.y]].to_numpy()[-2:]
    line = pd.DataFrame({curve.x: [x1, 0], curve.y: [y1, (y1 * x0 - y0 * x1) / (x0 - x1)]})
    line = line.assign(g=rows["g"].iloc[0], method="two_point")
    return Curve(
        curve.label, line, curve.x, curve.y, Look(curve.look.colour, "", ":"), legend=False
    )


def _by_generator(view: StudyView, rows: pd.DataFrame, x: str) -> list[Curve]:
    rows = view.keep(rows, "generator", "quantity", x, "drawn")
    return [
        Curve(GENERATORS[generator].label, rows[rows["generator"] == generator], x, "drawn", look)
        for generator, look in _LOOKS.items()
    ]
