"""Results as HTML, for notebooks."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING

from heomdpt.data.sectors import sector_label

if TYPE_CHECKING:
    from heomdpt.data.result import Result, Spectrum

_SHOWN_UNSTABLE = 6


def result_html(result: "Result") -> str:
    """The point and its warnings first, then a table for each sector and the steady state."""
    asked = [f"{name} = {result.inputs[name]}" for name in ("N", "g") if name in result.inputs]
    words = [result.inputs.get("model"), *asked, f"k_max = {result.k_max}"]
    title = f"{', '.join(map(str, filter(None, words)))}: {result.status}"
    parts = [f"<p><b>{escape(title)}</b></p>"]
    parts += [f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in result.warnings]
    for sector, spectrum in result.sectors.items():
        parts.append(spectrum_html(spectrum, f"sector {sector_label(sector)}: "))
    if values := {**result.observables, **result.occupations}:
        rows = (
            (name, f"{value:.10g}", _error(result.observable_errors.get(name, math.nan)))
            for name, value in values.items()
        )
        parts.append(_table("steady state", ("", "value", "truncation"), rows))
    return "".join([*parts, *(f"<p><small>{escape(note)}</small></p>" for note in result.notes)])


def spectrum_html(spectrum: "Spectrum", prefix: str = "") -> str:
    """A row for each eigenvalue."""

    def row(name: object, value: complex, residual: float, verdict: str) -> Sequence[str]:
        return str(name), f"{value.real:.10g}", f"{value.imag:.10g}", f"{residual:.1e}", verdict

    rows = []
    for n, value in enumerate(spectrum.eigenvalues):
        verdict = "artefact" if spectrum.artefact[n] else _error(spectrum.errors[n])
        rows.append(row(n, value, spectrum.residuals[n], verdict))
    growing = zip(spectrum.unstable[:_SHOWN_UNSTABLE], spectrum.unstable_residuals, strict=False)
    rows += [row("unstable", value, residual, "") for value, residual in growing]
    if (more := len(spectrum.unstable) - _SHOWN_UNSTABLE) > 0:
        rows.append((f"and {more} more", "", "", "", ""))
    caption = f"{prefix}{spectrum.dimension} unknowns, {spectrum.method}"
    return _table(caption, ("", "Re λ", "Im λ", "residual", "truncation"), rows)


def _error(error: float) -> str:
    return "unchecked" if math.isnan(error) else f"{error:.1e}"


def _table(caption: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    return (
        f"<table><caption>{escape(caption)}</caption><thead>{line('th', header)}</thead>"
        f"<tbody>{''.join(line('td', cells) for cells in rows)}</tbody></table>"
    )
