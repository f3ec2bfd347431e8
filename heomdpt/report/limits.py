"""Figures of the two limits: of large N, and of a deep hierarchy."""

import re

import pandas as pd

from heomdpt.report.chart import (
    BLACK,
    Chart,
    Curve,
    Look,
    Panel,
    chart,
    ordered_looks,
    spread,
)
from heomdpt.report.view import Slice, StudyView, eigenvalue, expectation, sector_title

_EIGENVALUE = re.compile(r"lambda_(\d+)\^([-\d,]+)")


def scaling(view: StudyView) -> list[Chart]:
    """The gaps against 1/N, with their limits."""
    panels = []
    for sweep in view.sweeps:
        gaps = sweep.of(view.gaps).dropna(subset="gap")
        looks = ordered_looks(spread(sorted(gaps[view.x].unique()), 6))
        for sector in _slowest_sectors(view, gaps):
            rows = gaps[gaps["sector"] == sector]
            rows = rows.assign(inverse_N=1 / rows["N"])
            parts = [("re", "gap", "−Re")] + ([] if sector == "0" else [("im", "im", "Im")])
            for part, y, name in parts:
                quantity = f"{part}_lambda_{int(sector == '0')}^{sector}"
                curves = []
                for x, look in looks.items():
                    own = view.keep(rows[rows[view.x] == x], "sector", "inverse_N", y, "error")
                    curves.append(Curve(view.coupling(x), own, "inverse_N", y, look, "error"))
                    curves += _limits(view, sweep, curves[-1], quantity)
                label = view.rate(f"{name} ${eigenvalue(sector)}$")
                panels.append(Panel(sweep.title(sector_title(sector)), "$1/N$", label, curves))
    drawn = {curve.look.marker for p in panels for curve in p.curves if not curve.legend}
    legend = [
        (label, look)
        for label, look in (
            ("two-point line", Look(BLACK, "", ":")),
            ("best limit", Look(BLACK, "*", "", hollow=True)),
        )
        if look.marker in drawn
    ]
    caption = (
        "The slowest eigenvalues against 1/N, for up to six couplings. Dotted lines carry the two "
        "largest sizes on to 1/N = 0. Stars are the limits to quote, whose bars cover the "
        "truncation and the choice of fit; one whose error dwarfs the data is left out."
    )
    return chart("scaling", "Finite-size scaling", caption + view.left_out, panels, legend=legend)


def convergence(view: StudyView) -> list[Chart]:
    """C_k of the first observable and S_k of the gaps against g, at the extreme sizes."""
    table = view.table("convergence").dropna(subset="difference")
    looks = ordered_looks(sorted(table["k_max"].unique()))
    observables = [name for name in table["quantity"].unique() if not _EIGENVALUE.fullmatch(name)]
    labels = {name: f"$C_k$ of {expectation(name)}" for name in observables[:1]}
    for sector in _slowest_sectors(view, view.gaps.dropna(subset="gap"))[:2]:
        quantity = f"lambda_{int(sector == '0')}^{sector}"
        labels[quantity] = view.rate(f"$S_k({eigenvalue(sector)})$")
    panels = []
    for sweep in view.sweeps:
        rows = sweep.of(table)
        for N in spread(sorted(rows["N"].unique()), 1 if len(view.sweeps) > 1 else 2):
            for quantity, label in labels.items():
                own = rows[(rows["N"] == N) & (rows["quantity"] == quantity)].sort_values("g")
                own = view.keep(own, "next_k_max", "quantity", "difference")
                curves = [
                    Curve(f"$k$ = {k:g}", part, view.x, "difference", looks[k])
                    for k, part in own.groupby("k_max")
                ]
                panels.append(Panel(sweep.title(f"$N$ = {N}"), view.x_label, label, curves, True))
    caption = (
        "How much an observable (C) and an eigenvalue (S) change from the depth k to the next that "
        "was solved. Eigenvalues are followed by matching. A change of exactly 0 is not drawn."
    )
    return chart("convergence", "Convergence with depth", caption + view.left_out, panels)


def _slowest_sectors(view: StudyView, gaps: pd.DataFrame) -> list[str]:
    """Sector 0 and at most two others: those that are most often the slowest charged one."""
    charged = gaps[gaps["sector"] != "0"].sort_values("gap").drop_duplicates(view.place)
    others = list(charged["sector"].value_counts().index[:2])
    return ["0", *others] if (gaps["sector"] == "0").any() else others


def _limits(view: StudyView, sweep: Slice, curve: Curve, quantity: str) -> list[Curve]:
    if curve.rows.empty:
        return []
    fits = sweep.of(view.table("scaling")).dropna(subset="limit")
    fits = fits[(fits["quantity"] == quantity) & (fits["g"] == curve.rows["g"].iloc[0])]
    sign = -1 if curve.y == "gap" else 1
    fits = fits.assign(inverse_N=0.0, **{curve.y: sign * fits["limit"]})
    fits = view.keep(fits, "method", "inverse_N", curve.y, "error")
    colour, curves = curve.look.colour, []
    two_point, best = fits[fits["method"] == "two_point"], fits[fits["method"] == "best"]
    if len(two_point):
        ends = [*curve.rows.tail(1).to_dict("records"), *two_point.to_dict("records")]
        line = pd.DataFrame(ends).drop(columns=["status", "error"])
        curves.append(
            Curve(curve.label, line, curve.x, curve.y, Look(colour, "", ":"), legend=False)
        )
    # A limit that says less than the data would only squeeze them out of sight.
    if (best["error"] < 2 * curve.rows[curve.y].abs().max()).any():
        look = Look(colour, "*", "", hollow=True)
        curves.append(Curve(curve.label, best, curve.x, curve.y, look, "error", legend=False))
    return curves
