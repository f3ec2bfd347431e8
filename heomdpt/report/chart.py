"""What a figure shows, apart from how it is drawn. The same rows become its CSV file."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
import pandas as pd

T = TypeVar("T")

MAX_PANELS = 12

# Okabe and Ito's palette for colour-blind readers. Vermilion is kept for warnings.
BLACK, BLUE, GREEN, PURPLE = "#000000", "#0072B2", "#009E73", "#CC79A7"
ORANGE, SKY, VERMILION, GREY = "#E69F00", "#56B4E9", "#D55E00", "#777777"
MARKERS = "osD^vp<>h"


@dataclass(frozen=True)
class Look:
    """Colour, marker and line style, in Matplotlib's terms."""

    colour: str
    marker: str = "o"
    line: str = "-"
    hollow: bool = False


@dataclass(frozen=True, eq=False)
class Curve:
    """Column ``y`` of ``rows`` against column ``x``. A ``status`` column marks doubtful points."""

    label: str
    rows: pd.DataFrame
    x: str
    y: str
    look: Look
    y_error: str | None = None
    x_error: str | None = None
    legend: bool = True
    sets_limits: bool = True
    """Whether the axes must show all of it."""
    colour_by: str | None = None
    """A column to show as colour over the grid of ``x`` and ``y``, in place of a line."""


@dataclass(frozen=True)
class Shade:
    """A range of the x axis, tinted or hatched. An infinite end is that of the axis."""

    label: str
    low: float
    high: float
    colour: str
    hatched: bool = False


@dataclass(frozen=True, eq=False)
class Panel:
    """One pair of axes. Its texts are Matplotlib math text, with users' words escaped."""

    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    log: bool = False
    transitions: Sequence[tuple[float, float]] = ()
    """Positions on the x axis, with their errors."""
    shades: Sequence[Shade] = ()


@dataclass(frozen=True, eq=False)
class Chart:
    """A figure: ``name`` is the stem of its files."""

    name: str
    title: str
    caption: str
    panels: Sequence[Panel]
    columns: int = 3
    legend: Sequence[tuple[str, Look]] = field(default_factory=tuple)
    """Entries to add to those of the curves."""

    def table(self) -> pd.DataFrame:
        """Every row that is drawn, with its panel's letter and its curve's label."""
        parts = [
            curve.rows.assign(panel=letter(index), curve=plain(curve.label))
            for index, panel in enumerate(self.panels)
            for curve in panel.curves
            if len(curve.rows)
        ]
        columns = dict.fromkeys(["panel", "curve", *(name for part in parts for name in part)])
        filled = [part.dropna(axis=1, how="all") for part in parts]
        return pd.concat(filled, ignore_index=True).reindex(columns=list(columns))


def letter(index: int) -> str:
    """The letter of a panel."""
    return chr(ord("a") + index)


def literal(text: object, limit: int = 28) -> str:
    """A user's words, so that Matplotlib draws them as typed."""
    words = " ".join(str(text).split())
    words = words if len(words) <= limit else words[: limit - 1] + "…"
    return words.replace("$", r"\$")


def plain(label: str) -> str:
    """A curve's label without the markup of math text."""
    for markup in ("\\mathrm", "\\", "{", "}", "$"):
        label = label.replace(markup, "")
    return label


def spread(values: Sequence[T], most: int) -> list[T]:
    """At most so many of the values, evenly spaced, always with the last."""
    if len(values) <= most:
        return list(values)
    return [values[round(i)] for i in np.linspace(len(values) - 1, 0, most)[::-1]]


def ordered_looks(values: Sequence[T], line: str = "-") -> dict[T, Look]:
    """Looks for an ordered series: light to dark along viridis, each with its own marker."""
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    shades = np.linspace(0.0, 0.85 if len(values) > 2 else 0.6, len(values))[::-1]
    return {
        value: Look(to_hex(colormaps["viridis"](shade)), MARKERS[index % len(MARKERS)], line)
        for index, (value, shade) in enumerate(zip(values, shades, strict=True))
    }


def has_data(panel: Panel) -> bool:
    """Whether the panel has a point to draw."""
    for curve in panel.curves:
        values = curve.rows[curve.y].to_numpy(float, na_value=np.nan)
        if np.any(values > 0 if panel.log else np.isfinite(values)):
            return True
    return False


def chart(
    name: str,
    title: str,
    caption: str,
    panels: Sequence[Panel],
    columns: int = 3,
    legend: Sequence[tuple[str, Look]] = (),
) -> list[Chart]:
    """The figure of those panels that hold data: a list of one, or of none."""
    panels = [panel for panel in panels if has_data(panel)]
    if len(panels) > MAX_PANELS:
        caption += f" The first {MAX_PANELS} of {len(panels)} panels are drawn."
    return [Chart(name, title, caption, panels[:MAX_PANELS], columns, legend)] if panels else []
