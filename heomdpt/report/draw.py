"""From a chart to its PDF and PNG."""

import io
import math
import warnings
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm, Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import Normal
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import NDArray

from heomdpt.report.chart import (
    BLACK,
    GREY,
    VERMILION,
    Chart,
    Curve,
    Look,
    Panel,
    Shade,
    letter,
    plain,
    spread,
)

DPI = 200
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.2,
    "lines.markeredgewidth": 0.7,
    "hatch.linewidth": 0.4,
    "legend.fontsize": 7,
    "legend.frameon": False,
}
# Inches. A fixed layout halves the time of drawing, and gives journals' column widths.
_WIDTHS = {1: 3.4, 2: 7.0, 3: 7.0}
_HEIGHTS = {1: 2.0, 2: 1.9, 3: 1.6}
_LEFT, _RIGHT, _ABOVE, _BELOW, _LEGEND_ROW = 0.58, 0.1, 0.24, 0.38, 0.17

_MARKS: dict[str, tuple[str, dict[str, Any]]] = {
    "unstable": ("unstable", {"marker": "x", "color": VERMILION, "ms": 6.5, "mew": 1.1}),
    "not_converged": ("not converged", {"marker": "o", "color": VERMILION, "ms": 7.5}),
    "artefact": ("artefact", {"marker": "+", "color": BLACK, "ms": 8.5}),
    "other": ("other warning", {"marker": "s", "color": BLACK, "ms": 7}),
}
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

Legend = dict[str, dict[str, Any]]


def render(chart: Chart) -> dict[str, bytes]:
    """The chart's files by suffix. A user's matplotlibrc has no effect on them."""
    png, pdf = io.BytesIO(), io.BytesIO()
    with mpl.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)
        figure = draw(chart)
        figure.savefig(png, format="png", dpi=DPI, pil_kwargs={"compress_level": 3})
        # Text becomes outlines: journals refuse Type 3 fonts, and embedding TrueType ones takes
        # as long as all the drawing.
        for text in figure.findobj(Text):
            text.set_path_effects([Normal()])
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None, "Title": chart.title})
    return {"png": png.getvalue(), "pdf": pdf.getvalue()}


def draw(chart: Chart) -> Figure:
    """The chart as a Matplotlib figure, with one legend below the panels."""
    count = len(chart.panels)
    columns = 2 if count == 4 else min(chart.columns, count)
    rows = math.ceil(count / columns)
    figure = Figure()
    curves: Legend = {}
    marks: Legend = {}
    for index, panel in enumerate(chart.panels):
        axes = figure.add_axes((0, 0, 1, 1), label=str(index))
        _panel(axes, panel, curves, marks)
        prefix = f"({letter(index)}) " if count > 1 else ""
        axes.set_title(prefix + panel.title, loc="left", y=1.0, pad=4)
    entries = dict(spread(list(curves.items()), 20))
    entries |= {label: _style(look) for label, look in chart.legend} | marks

    width, height = _WIDTHS[columns], _HEIGHTS[columns]
    across = _legend_columns(list(entries), width)
    legend = _LEGEND_ROW * math.ceil(len(entries) / across) + 0.05
    cell_width, cell_height = width / columns, height + _ABOVE + _BELOW
    total = rows * cell_height + legend
    figure.set_size_inches(width, total)
    for index, axes in enumerate(figure.axes):
        row, column = divmod(index, columns)
        left, bottom = column * cell_width + _LEFT, total - (row + 1) * cell_height + _BELOW
        size = (cell_width - _LEFT - _RIGHT) / width, height / total
        axes.set_position((left / width, bottom / total, *size))
    if entries:
        handles = [
            Patch(**style) if "facecolor" in style else Line2D([], [], **style)
            for style in entries.values()
        ]
        spacing = {"columnspacing": 1.2, "handletextpad": 0.5, "borderaxespad": 0.1}
        figure.legend(handles, list(entries), loc="lower center", ncols=across, **spacing)
    return figure


def _legend_columns(labels: list[str], width: float) -> int:
    """The most columns that fit into so many inches."""
    widths = np.array([0.42 + 0.058 * len(plain(label)) for label in labels])
    for rows in range(1, len(labels)):
        across = math.ceil(len(labels) / rows)
        if sum(column.max() for column in np.array_split(widths, across)) <= width:
            return across
    return 1


def _panel(axes: Axes, panel: Panel, curves: Legend, marks: Legend) -> None:
    if panel.log:
        axes.set_yscale("log")
    bars = []
    for curve in panel.curves:
        x, y = _column(curve, curve.x), _column(curve, curve.y)
        if panel.log:
            y = np.where(y > 0, y, np.nan)
        if not np.isfinite(y).any():
            continue
        if curve.colour_by:
            _sheet(axes, curve, curve.colour_by)
            _mark(axes, curve, x, np.where(y == y.min(), y, np.nan), marks)
            continue
        if curve.sets_limits:
            axes.plot(x, y, **_style(curve.look))
        else:
            axes.add_artist(Line2D(x, y, **_style(curve.look)))
        if curve.legend:
            curves.setdefault(curve.label, _style(curve.look))
        bars.append((curve, x, y))
        _mark(axes, curve, x, y, marks)
    # The data set the limits: one wide error bar must not flatten every curve.
    x_limits, y_limits = axes.get_xlim(), _visible(axes.get_ylim(), panel.log)
    for curve, x, y in bars:
        if curve.y_error:
            error = _column(curve, curve.y_error)
            low = np.maximum(y - error, y_limits[0])
            axes.vlines(x, low, y + error, color=curve.look.colour, linewidth=0.7)
        if curve.x_error:
            error = _column(curve, curve.x_error)
            axes.hlines(y, x - error, x + error, color=curve.look.colour, linewidth=0.9)
    for position, half_width in panel.transitions:
        style: dict[str, Any] = {"color": GREY, "linestyle": "--", "linewidth": 0.8}
        axes.axvline(position, zorder=1, **style)
        marks["transition found"] = style
        if math.isfinite(half_width):
            edges = position - half_width, position + half_width
            axes.axvspan(*edges, color=GREY, alpha=0.15, linewidth=0, zorder=0)
    for shade in panel.shades:
        _shade(axes, shade, _visible(x_limits), marks)
    axes.set_xlim(_visible(x_limits))
    axes.set_ylim(y_limits)
    axes.set_xlabel(panel.x_label + _linear_ticks(axes.xaxis, axes.get_xlim()), labelpad=2)
    factor = _log_ticks(axes.yaxis, y_limits) if panel.log else _linear_ticks(axes.yaxis, y_limits)
    axes.set_ylabel(panel.y_label + factor, labelpad=2)


def _sheet(axes: Axes, curve: Curve, column: str) -> None:
    """A map with its scale above it, which is logarithmic unless the values change sign."""
    table = curve.rows.pivot_table(column, curve.y, curve.x)
    values = table.to_numpy(float)
    low, high = np.nanmin(values), np.nanmax(values)
    norm = Normalize(-max(high, -low), max(high, -low))
    if is_log := high > 0 and low > -1e-3 * high:
        norm = LogNorm(min(max(low, 1e-5 * high), high / 10), high, clip=True)
        values = values.clip(norm.vmin)
    colours = "viridis" if is_log else "RdBu_r"
    mesh = axes.pcolormesh(
        table.columns, table.index, values, norm=norm, cmap=colours, rasterized=True
    )
    scale = axes.inset_axes((0.6, 1.015, 0.38, 0.025))
    axes.figure.colorbar(mesh, cax=scale, orientation="horizontal", ticklocation="top")
    scale.minorticks_off()
    scale.tick_params(labelsize=6, length=1.5, pad=0.5, direction="out")
    scale.text(-0.04, 0, curve.label, transform=scale.transAxes, ha="right", va="bottom", size=7)


def _shade(axes: Axes, shade: Shade, limits: tuple[float, float], marks: Legend) -> None:
    style: dict[str, Any] = {"facecolor": to_rgba(shade.colour, 0.13), "linewidth": 0}
    if shade.hatched:
        style |= {"facecolor": "none", "edgecolor": "#cccccc", "hatch": "////"}
    axes.axvspan(*np.clip([shade.low, shade.high], *limits), zorder=0, **style)
    marks[shade.label] = style


def _mark(axes: Axes, curve: Curve, x: NDArray[Any], y: NDArray[Any], marks: Legend) -> None:
    if "status" not in curve.rows:
        return
    flags = [set(str(status).split("+")) - {"ok"} for status in curve.rows["status"]]
    for flag, (label, look) in _MARKS.items():
        chosen = [bool(own - set(_MARKS)) if flag == "other" else flag in own for own in flags]
        where = np.array(chosen) & np.isfinite(y)
        if where.any():
            marks[label] = {"linestyle": "none", "fillstyle": "none", **look}
            axes.plot(x[where], y[where], zorder=3, gid=flag, **marks[label])


def _column(curve: Curve, name: str) -> NDArray[np.float64]:
    return np.asarray(curve.rows[name].to_numpy(float, na_value=np.nan))


def _style(look: Look) -> dict[str, Any]:
    style = {"color": look.colour, "marker": look.marker, "linestyle": look.line or "none"}
    return style | ({"markerfacecolor": "white", "markersize": 4.2} if look.hollow else {})


def _visible(limits: tuple[float, float], log: bool = False) -> tuple[float, float]:
    """Limits wide enough for two short tick labels that differ."""
    low, high = limits
    if log:
        margin = math.sqrt(max(1, 6 * low / high))
        return low / margin, high * margin
    least = 2e-3 * max(abs(low), abs(high))
    return limits if high - low >= least else (low - least / 2, high + least / 2)


def _linear_ticks(axis: Axis, limits: tuple[float, float]) -> str:
    """Keep tick labels short, and return the power of ten that the axis label has to carry."""
    power = math.floor(math.log10(max(abs(limits[0]), abs(limits[1]))))
    power = 0 if -3 < power < 4 else power
    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(
        FuncFormatter(lambda value, _: f"{round(value / 10.0**power, 9) + 0:g}".replace("-", "−"))
    )
    return f"  [×{_power(power)}]" if power else ""


def _log_ticks(axis: Axis, limits: tuple[float, float]) -> str:
    def label(value: float, _: object) -> str:
        if limits[0] > 5e-3 and limits[1] < 1e3:
            return f"{value:.3g}"
        power = math.floor(math.log10(value) + 1e-9)
        digit = round(value / 10.0**power, 3)
        return _power(power) if digit == 1 else f"{digit:g}·{_power(power)}"

    decades = math.log10(limits[1] / limits[0])
    axis.set_major_locator(LogLocator(subs=(1,) if decades > 2 else (1, 2, 5), numticks=7))
    axis.set_major_formatter(FuncFormatter(label))
    axis.set_minor_locator(NullLocator())
    return ""


def _power(power: int) -> str:
    return "10" + str(power).translate(_SUPERSCRIPT)
