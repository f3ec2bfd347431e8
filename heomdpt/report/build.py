"""A study's figures and its page."""

from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from heomdpt.analysis.data import StudyData
from heomdpt.analysis.tables.comparison import comparison_table, embedding_table
from heomdpt.analysis.tables.csvfile import write_csv
from heomdpt.analysis.tables.names import OPTIONAL_TABLES
from heomdpt.analysis.tables.phases import phase_table
from heomdpt.data.atomic import write_atomically
from heomdpt.data.generators import EMBEDDING, HEOM
from heomdpt.data.request import DEFAULT_TOLERANCE
from heomdpt.report import criticality, decomposition, limits, methods, sweeps
from heomdpt.report.chart import Chart
from heomdpt.report.draw import render
from heomdpt.report.page import Drawn, study_page
from heomdpt.report.view import StudyView

_FIGURES = (
    *(
        "phase_diagram",
        "observables",
        "gaps",
        "crossings",
        "collapse",
        "scaling",
        "spectrum",
        "phases",
    ),
    *("broken_symmetry", "comparison", "embedding", "dimension_ratio", "convergence"),
    *("relaxation", "ramp", "emission"),
)


def write_report(data: StudyData, folder: Path, cores: int = 1) -> list[Path]:
    """Write ``report.html``, ``figures/`` and the tables of the optional analyses.

    The folder already holds the tables of `heomdpt.analysis.tables.build.write_tables`. Returns
    the files that were written: which figures there are depends on the data. They are drawn
    by up to ``cores`` processes.
    """
    for earlier in _own_files(folder):
        earlier.unlink(missing_ok=True)
    view = StudyView(data, folder)
    drawn = []
    charts = study_charts(view)
    for chart, files in zip(charts, _rendered(charts, cores), strict=True):
        stem = folder / "figures" / chart.name
        for suffix, content in files.items():
            write_atomically(stem.with_suffix(f".{suffix}"), content)
        write_csv(chart.table(), stem.with_suffix(".csv"))
        drawn.append(Drawn(chart, files | {"csv": stem.with_suffix(".csv").read_bytes()}))
    write_atomically(folder / "report.html", study_page(view, drawn).encode(errors="replace"))
    return [*(path for path in _own_files(folder) if path.exists()), folder / "report.html"]


def study_charts(view: StudyView) -> list[Chart]:
    """The study's figures in the page's order. Writes the optional tables that they draw on."""
    data, settings = view.data, view.data.settings
    charts = [
        *sweeps.phase_diagram(view),
        *sweeps.observables(view),
        *sweeps.gaps(view),
        *criticality.crossings(view),
        *criticality.collapse(view),
        *limits.scaling(view),
        *sweeps.spectrum(view),
    ]
    if data.curves:
        from heomdpt.analysis.tables.curves import curve_tables
        from heomdpt.report.curves import curve_charts

        for name, table in curve_tables(data).items():
            write_csv(table, view.folder / f"{name}.csv")
        charts += curve_charts(view)
    if phases := settings.get("phases"):
        table = phase_table(data, phases if isinstance(phases, str) else None)
        write_csv(table, view.folder / "phases.csv")
        charts += decomposition.coexistence(view) + decomposition.broken_symmetry(view)
    generators = {outcome.point.request.equation for outcome in data.outcomes}
    if generators - {HEOM}:
        write_csv(comparison_table(data), view.folder / "comparison.csv")
        charts += methods.comparison(view)
    if EMBEDDING in generators:
        table = embedding_table(data, settings.get("tolerance") or DEFAULT_TOLERANCE)
        write_csv(table, view.folder / "embedding.csv")
        charts += methods.embedding(view)
    if settings.get("dimension_ratio"):
        charts += methods.dimensions()
    return charts + limits.convergence(view)


def _rendered(charts: list[Chart], cores: int) -> list[dict[str, bytes]]:
    if min(cores, len(charts)) < 2:
        return list(map(render, charts))
    with ProcessPoolExecutor(min(cores, len(charts))) as pool:
        return list(pool.map(render, charts))


def _own_files(folder: Path) -> list[Path]:
    """All that a report can write beside its page, and no file of the user's."""
    figures = (f"{name}.{suffix}" for name in _FIGURES for suffix in ("png", "pdf", "csv"))
    tables = [folder / f"{name}.csv" for name in OPTIONAL_TABLES]
    return tables + [folder / "figures" / name for name in figures]
