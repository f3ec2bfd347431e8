"""The figures of the evidence show the numbers of the tables."""

from dataclasses import replace

import numpy as np
import pytest
from analysis.cases import case

from heomdpt.analysis.tables.build import write_tables
from heomdpt.report.build import study_charts, write_report
from heomdpt.report.view import StudyView


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kerr")
    data = case("kerr2_detuning", sizes=(2, 3, 5, 7), every=(1, None), sectors=(0, 1))
    data = replace(data, settings={"g_name": "detuning $Δ"})
    write_tables(data, folder)
    return data, folder


def test_branches_phases_and_windows_lie_over_the_observables(folder):
    charts = {chart.name: chart for chart in study_charts(StudyView(*folder))}
    (panel,), edge = charts["observables"].panels, 0.39**0.5

    bright = charts["observables"].table().query("curve == 'N → ∞, stable' and drawn > 1e-6")
    assert list(bright.drawn) == pytest.approx(list(bright.g + edge), abs=1e-5)
    broken, window = panel.shades
    assert (broken.low, window.low, window.high) == pytest.approx((-edge, edge, 2.4), abs=1e-5)
    assert broken.high == panel.transitions[1][0] and "broken Z2" in broken.label
    assert panel.x_label == r"detuning \$Δ" and charts["gaps"].panels[0].log


def test_the_sizes_collapse_and_the_crossings_head_for_g_c(folder):
    charts = {chart.name: chart for chart in study_charts(StudyView(*folder))}

    middle, largest = (curve.rows for curve in charts["collapse"].panels[0].curves[-2:])
    apart = np.interp(largest.scaled, middle.scaled, middle.drawn) - largest.drawn
    assert apart[largest.scaled.abs() < 1].abs().max() < 0.1 * np.ptp(largest.drawn)
    ends = charts["crossings"].table().query("panel == 'c' and inverse_N == 0")
    assert len(ends) > 2 and (abs(ends.g_crossing - 1.5435) < 2 * ends.error).all()


def test_the_page_gives_both_sources_and_the_exponents_when_drawn_in_parallel(folder):
    written = write_report(*folder, cores=2)

    page = written[-1].read_text()
    assert {"crossings.png", "collapse.pdf"} <= {path.name for path in written}
    assert "limit: -0.6244998" in page and "sizes: " in page and "β/ν = " in page
