"""Figures of the evidence for a transition: crossings, their drift, and the collapse."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from heomdpt.analysis.samples import gap_name
from heomdpt.data.sectors import parse_sector
from heomdpt.report.chart import (
    BLACK,
    BLUE,
    GREEN,
    MARKERS,
    ORANGE,
    PURPLE,
    Chart,
    Curve,
    Look,
    Panel,
    chart,
    literal,
)
from heomdpt.report.sweeps import against_g, by_size, spans_decades
from heomdpt.report.view import Slice, StudyView, eigenvalue, sector_title

_KINDS = {"fluctuation": BLUE, "slope": ORANGE, "mean": GREEN, "weight": PURPLE}
_MOST_TRACKS = 5

Record = dict[Any, Any]


def crossings(view: StudyView) -> list[Chart]:
    """The curves that cross, and where their crossings head."""
    panels = []
    for sweep in view.sweeps:
        tracks, probes = sweep.of(view.table("crossings")), sweep.of(view.table("probes"))
        for name in tracks.loc[tracks["operator"].isin(probes["operator"]), "operator"].unique()[
            :1
        ]:
            rows = view.keep(
                probes[probes["operator"] == name], "operator", "scaled_mean", "fluctuation"
            )
            curves = by_size(view, rows, "fluctuation")
            label = f"$N$ Var({literal(name, 18)})"
            panels.append(against_g(view, sweep, sweep.title(), label, curves, log=True))
        found = sweep.of(view.table("transitions")).to_dict("records")
        for number, rows in tracks.groupby(tracks["transition"].fillna(-1)):
            panels.append(_drift(view, sweep, rows, found[int(number)] if number >= 0 else None))
    caption = (
        "The fluctuations of different sizes cross near a transition, as do the slopes and, at a "
        "jump, the means and the weights of the two phases. Each crossing drifts with 1/N, and a "
        "dotted line carries it to infinite N. The black diamond is the g_c to quote."
    )
    return chart("crossings", "Crossings and their drift", caption + view.left_out, panels)


def collapse(view: StudyView) -> list[Chart]:
    """At each transition, the gaps against N, and the sizes on one scaling function."""
    panels: list[Panel] = []
    for sweep in view.sweeps:
        for _, rows in sweep.of(view.table("exponents")).groupby("transition"):
            found = rows.to_dict("records")
            title = sweep.title(f"$g_c$ = {found[0]['g_c']:.4g}")
            panels += [replace(panel, title=title) for panel in _collapsed(view, sweep, found)]
    caption = (
        "At a continuous transition, all sizes fall on one curve when they are scaled with the "
        "critical exponents; what spread is left shows the corrections to scaling. At a jump, the "
        "gap near g_c falls with N along the dotted line."
    )
    return chart("collapse", "Critical scaling", caption + view.left_out, panels)


def _drift(view: StudyView, sweep: Slice, tracks: pd.DataFrame, found: Record | None) -> Panel:
    curves = []
    for _, rows in list(tracks.groupby("crossing"))[:_MOST_TRACKS]:
        rows = view.keep(rows, "kind", "operator", "inverse_N", "g_crossing", "error")
        kind = rows["kind"].iloc[0]
        look = Look(_KINDS[kind], MARKERS[list(_KINDS).index(kind)])
        line = Curve(f"{kind}s cross", rows[:-1], "inverse_N", "g_crossing", look, "error")
        end = replace(line, rows=rows[-2:], look=Look(look.colour, "", ":"), legend=False)
        curves += [line, end]
    if found is None:
        return Panel(sweep.title("no transition established"), "$1/N$", view.g_label, curves)
    quoted = pd.DataFrame([{"inverse_N": 0.0, "g_crossing": found["g_c"], "error": found["error"]}])
    look = Look(BLACK, "D", "", hollow=True)
    curves.append(Curve("$g_c$", quoted, "inverse_N", "g_crossing", look, "error"))
    return Panel(sweep.title(f"$g_c$ = {found['g_c']:.4g}"), "$1/N$", view.g_label, curves)


def _collapsed(view: StudyView, sweep: Slice, found: list[Record]) -> Iterator[Panel]:
    named = {row["exponent"]: row for row in found}
    gaps = sweep.of(view.gaps).dropna(subset="gap")
    sectors = {gap_name(parse_sector(sector)): sector for sector in gaps["sector"].unique()}
    closing = [row for row in found if row["quantity"] in sectors][:2]
    if "1/nu" not in named:
        for row in closing:
            sector = sectors[row["quantity"]]
            yield _closing(view, gaps[gaps["sector"] == sector], sector, row)
        return
    order = named["beta/nu"]
    rows = sweep.of(view.table("probes"))
    rows = rows[rows["operator"] == order["quantity"]]
    rows = rows.assign(drawn=(rows["scaled_mean"] - order["m_c"]) * rows["N"] ** order["value"])
    label = f"({literal(order['quantity'], 14)} − $m_c$) $N^{{{order['value']:.2f}}}$"
    yield _scaled(view, view.keep(rows, "operator", "scaled_mean", "drawn"), named["1/nu"], label)
    for row in (row for row in closing if "not_asymptotic" not in row["status"]):
        sector = sectors[row["quantity"]]
        rows = gaps[gaps["sector"] == sector]
        rows = view.keep(rows.assign(drawn=rows["gap"] * rows["N"] ** row["value"]), "gap", "drawn")
        label = f"−Re ${eigenvalue(sector)}$ $N^{{{row['value']:.2f}}}$"
        yield replace(_scaled(view, rows, named["1/nu"], label), log=spans_decades(rows["drawn"]))


def _scaled(view: StudyView, rows: pd.DataFrame, width: Record, label: str) -> Panel:
    """The points that are no further out on the scaled axis than the middle size reaches."""
    distance = rows["g"] - width["g_c"]
    rows = rows.assign(scaled=distance * rows["N"] ** width["value"])
    nearer = min(-distance.min(), distance.max())
    rows = rows[rows["scaled"].abs() <= 1.01 * nearer * rows["N"].median() ** width["value"]]
    curves = [
        replace(curve, x="scaled", look=replace(curve.look, line=""))
        for curve in by_size(view, rows, "drawn")
    ]
    return Panel("", f"$(g - g_c)\\, N^{{{width['value']:.2f}}}$", label, curves)


def _closing(view: StudyView, gaps: pd.DataFrame, sector: str, row: Record) -> Panel:
    """The gap at the coupling nearest to g_c, with the law that was fitted."""
    g = gaps["g"].iloc[(gaps["g"] - row["g_c"]).abs().argmin()]
    rows = view.keep(gaps[gaps["g"] == g], "sector", "gap", "error").sort_values("N")
    last, N = rows.iloc[-1], np.linspace(rows["N"].min(), rows["N"].max(), 40)
    is_rate = row["exponent"] == "rate"
    falls = row["value"] * (N - last["N"] if is_rate else np.log(N / last["N"]))
    law = pd.DataFrame({"N": N, "gap": last["gap"] * np.exp(-falls)})
    words = f"exp(−{row['value']:.2g} $N$)" if is_rate else f"$N^{{-{row['value']:.2f}}}$"
    curves = [
        Curve(f"{sector_title(sector)}, $g$ = {g:.4g}", rows, "N", "gap", Look(BLACK), "error"),
        Curve(words, law, "N", "gap", Look(BLACK, "", ":")),
    ]
    return Panel("", "$N$", view.rate(f"−Re ${eigenvalue(sector)}$"), curves, log=True)
