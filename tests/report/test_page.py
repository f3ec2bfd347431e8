import copy
import html
import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from heomdpt.analysis.data import Outcome
from heomdpt.analysis.tables.build import write_tables
from heomdpt.report.build import study_charts, write_report
from heomdpt.report.chart import BLUE, Chart, Curve, Look, Panel, literal
from heomdpt.report.draw import draw, render
from heomdpt.report.page import study_page, with_error
from heomdpt.report.view import StudyView

ALL_ANALYSES = {"phases": True, "dimension_ratio": True}


@pytest.fixture(scope="module")
def dicke(study):
    return study("dicke_u1", [2, 3, 4], [0.5, 1.0, 1.5], [3, 4], count=2)


def charts(data, folder):
    """The study's charts by name and its page without them, each laid out but not rendered."""
    write_tables(data, folder)
    view = StudyView(data, folder)
    found = {chart.name: chart for chart in study_charts(view)}
    for chart in found.values():
        assert len(draw(chart).axes) == chart.table()["panel"].nunique()
    return found, study_page(view, [])


def changed(data, change):
    """A copy of the study with `change(point, result)` applied to every result."""
    outcomes = copy.deepcopy(list(data.outcomes))
    for outcome in outcomes:
        change(outcome.point, outcome.result)
    return replace(data, outcomes=outcomes)


def only(data, keep):
    return replace(data, outcomes=[outcome for outcome in data.outcomes if keep(outcome.point)])


def test_every_figure_comes_as_pdf_png_and_csv_and_stale_ones_go(dicke, report, tmp_path):
    (tmp_path / "figures").mkdir()
    for name in ("phases.png", "mine.png"):
        (tmp_path / "figures" / name).write_bytes(b"old")
    page = report(dicke, tmp_path)
    names = ["observables", "gaps", "scaling", "spectrum", "convergence"]
    expected = {f"{name}.{suffix}" for name in names for suffix in ("pdf", "png", "csv")}
    assert {path.name for path in (tmp_path / "figures").iterdir()} == expected | {"mine.png"}
    assert re.findall(r'id="figure-(\w+)"', page) == names
    sections = ["verdict", "figures", "convergence", "warnings", "repeat"]
    assert re.findall(r'<section[^>]* id="(\w+)"', page) == sections
    assert (tmp_path / "figures/gaps.pdf").read_bytes().startswith(b"%PDF")

    drawn = pd.read_csv(tmp_path / "figures/gaps.csv").query("panel == 'b'").set_index(["N", "g"])
    for outcome in only(dicke, lambda point: point.request.k_max == 4).outcomes:
        gap = drawn.loc[outcome.point.N, outcome.point.g]["gap"]
        assert gap == pytest.approx(-outcome.result.gap(1).real)


def test_the_scaling_figure_shows_the_line_through_the_two_largest_sizes(dicke, tmp_path):
    rows = charts(dicke, tmp_path)[0]["scaling"].table().query("panel == 'b' and g == 1")
    gaps = rows.dropna(subset="N").groupby("N")["gap"].first()
    limit = rows[rows["method"] == "two_point"]["gap"].item()
    assert limit == pytest.approx(4 * gaps[4] - 3 * gaps[3])


def test_doubtful_points_are_marked_where_they_are(dicke, tmp_path):
    def spoil(point, result):
        if (point.N, point.g) == (4, 1.5):
            result.flags.append("unstable")
            result.warnings.append("raise k_max")
            result.sectors[1].unstable = np.array([0.5 - 9j])
            result.sectors[1].unstable_residuals = np.zeros(1)
        if (point.N, point.g, result.k_max) == (2, 0.5, 4):
            result.observables["Sz"] += 0.3

    found, page = charts(changed(dicke, spoil), tmp_path)
    figure = draw(found["observables"])
    marks = {line.get_gid(): list(line.get_xdata()) for line in figure.axes[0].lines}
    assert (marks["unstable"], marks["not_converged"]) == ([1.5], [0.5])
    assert {"unstable", "not converged"} <= {text.get_text() for text in figure.legends[0].texts}
    assert found["spectrum"].table().query("panel == 'c'")["re"].tolist() == [0.5]
    verdict = page[: page.index('id="figures"')]
    assert "2 flagged" in verdict
    assert "converged</a> with depth" in verdict
    assert "N = 4, g = 1.5, k_max = 4</td><td>raise k_max" in page


def test_one_point_says_that_its_depth_is_unchecked(dicke, tmp_path):
    data = replace(dicke, outcomes=dicke.outcomes[:1], settings=ALL_ANALYSES)
    found, page = charts(data, tmp_path)
    assert {"observables", "gaps", "spectrum"} <= set(found)
    assert "convergence" not in found
    assert "The truncation was not checked" in page


def test_no_sector_0(study, tmp_path):
    data = study("dicke_u1", [2, 3], [1.0, 2.0], [2, 3], sectors=(1, 2), compare=["second_order"])
    found, _ = charts(data, tmp_path)
    assert "observables" not in found
    assert found["gaps"].panels[0].title == "slowest $q$ ≠ 0"
    assert set(found["gaps"].table()["sector"]) == {"1"}


def test_the_steady_state_alone(study, tmp_path):
    data = study("lmg", [2], [0.1, 0.2], [1, 2], sectors=(0,), count=1, **ALL_ANALYSES)
    assert set(charts(data, tmp_path)[0]) == {
        "observables",
        "spectrum",
        "dimension_ratio",
        "convergence",
    }


@pytest.mark.parametrize("failing", [lambda point: point.N == 4, lambda point: True])
def test_failed_points_are_listed_with_their_reason(dicke, tmp_path, failing):
    outcomes = [
        Outcome(outcome.point, None, "out of memory") if failing(outcome.point) else outcome
        for outcome in dicke.outcomes
    ]
    _, page = charts(replace(dicke, outcomes=outcomes, settings=ALL_ANALYSES), tmp_path)
    assert f"{sum(outcome.result is None for outcome in outcomes)} failed" in page
    assert "N = 4, g = 1, k_max = 3</td><td>out of memory" in page


def test_no_observables(dicke, tmp_path):
    def strip(point, result):
        result.observables, result.occupations = {}, {}

    data = replace(
        changed(dicke, strip),
        build=lambda point: replace(dicke.build(point), observables={}),
        settings=ALL_ANALYSES,
    )
    found, _ = charts(data, tmp_path)
    assert "observables" not in found
    assert "gaps" in found


def test_a_complex_observable_shows_both_parts(dicke, tmp_path):
    def add(point, result):
        result.observables, result.occupations = {"a": complex(1, point.g)}, {}

    chart = charts(changed(dicke, add), tmp_path)[0]["observables"]
    assert [panel.y_label for panel in chart.panels] == ["Re ⟨a⟩", "Im ⟨a⟩"]
    imaginary = chart.table().query("panel == 'b'")
    assert imaginary["drawn"].tolist() == imaginary["g"].tolist()


def test_a_thousand_warnings_make_one_short_entry(dicke, tmp_path):
    first = dicke.outcomes[0]
    outcomes = [
        Outcome(replace(first.point, g=g), replace(first.result, warnings=[f"{g} is too much"]))
        for g in np.linspace(0.1, 2, 1000).tolist()
    ]
    _, page = charts(replace(dicke, outcomes=outcomes), tmp_path)
    assert page.count("1000 points</span>") == 1
    assert len(page) < 30_000


def test_a_second_parameter_gets_panels_and_a_phase_diagram(study, tmp_path):
    data = study("lmg", [2, 3], [0.1, 0.3], [2], sweep=("kappa", [1.0, 2.0, 3.0, 4.0, 5.0]))
    found, page = charts(data, tmp_path)
    assert "4 of the 5 values of kappa" in found["gaps"].caption
    assert found["gaps"].table().groupby("panel")["kappa"].nunique().max() == 1
    assert set(found["phase_diagram"].table()["kappa"]) == {1, 2, 3, 4, 5}
    assert page.count('class="verdict"') == 5


def test_users_text_stays_text(dicke, tmp_path):
    text = '=$\\bad{<b>"&{{7*7}}量$\\'

    def rename(point, result):
        result.observables, result.warnings = {text: result.observables["Sz"]}, [text]

    data = changed(only(dicke, lambda point: point.request.k_max == 4 and point.N == 2), rename)
    units = {"rate": text, "g": text}
    data = replace(data, name=text, model=text, model_text=text, settings={"units": units})
    write_tables(data, tmp_path)
    write_report(data, tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert '<b>"' not in page
    assert html.unescape(re.search("<h1>(.*)</h1>", page)[1]) == text
    assert pd.read_csv(tmp_path / "figures/observables.csv")["observable"][0] == f"'{text}"


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize(
    "y", [[1e-9, 3e-9], [-2.5e-4, 2e-4], [1, 1 + 1e-12], [1e9, 1.2e9], [1e-12, 1]]
)
def test_labels_stay_inside_the_figure_at_any_scale(y, log):
    rows = pd.DataFrame({"x": [1e9, 2e9], "y": y})
    panel = Panel("t", "x", literal("$y"), [Curve("c", rows, "x", "y", Look(BLUE))], log)
    chart = Chart("name", "title", "caption", [panel])
    low, high = (axes := draw(chart).axes[0]).get_ylim()
    ticks = [t.get_text() for t in axes.get_yticklabels() if low <= t.get_position()[1] <= high]
    assert len(set(ticks)) == len(ticks) >= 2
    image = np.asarray(Image.open(io.BytesIO(render(chart)["png"])).convert("L"))
    assert image[:, [0, -1]].min() == image[[0, -1]].min() == 255


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (-0.75, 0.004, "-0.7500 ± 0.004"),
        (2.236e9, 3.1e7, "2.236e+09 ± 3.1e+07"),
        (0.0, 0.02, "0.0 ± 0.02"),
        (1.5, float("nan"), "1.5"),
    ],
)
def test_a_value_is_given_to_the_digits_of_its_error(value, error, text):
    assert with_error(value, error) == text
