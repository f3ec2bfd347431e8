"""The tables that list points: what is in them, what is marked, and what is kept out."""

import csv

import numpy as np
import pandas as pd
import pytest
from analysis.studies import outcome, record, spectrum, study
from hypothesis import given
from hypothesis import strategies as st

from heomdpt.analysis.tables.build import build_tables, write_tables
from heomdpt.analysis.tables.csvfile import read_csv, write_csv
from heomdpt.analysis.tables.names import TABLES

PROMISED = {
    "spectrum": "model N g k_max sector index re im residual status",
    "observables": "model N g k_max observable value status",
    "convergence": "model N g k_max quantity difference status",
    "scaling": "model g quantity method limit error status",
    "transitions": "model g_c error order symmetry_broken status",
}


def cells(path):
    with path.open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.parametrize("outcomes", [[], [outcome(4, 1.0, None, k_max="auto")]])
def test_a_study_without_results_has_every_table(tmp_path, outcomes):
    write_tables(study(outcomes), tmp_path)
    assert sorted(path.stem for path in tmp_path.iterdir()) == sorted(TABLES)
    for name, columns in PROMISED.items():
        assert set(columns.split()) <= set(read_csv(tmp_path / f"{name}.csv"))


def test_numbers_come_back_exactly(tmp_path):
    value, g = -1 / 3 + 1e-9j / 7, 0.1 + 0.2
    result = record(3, [value], Sz=1 / 3 - 2j, occupations={"occupation_0": 0.25})
    write_tables(study([outcome(4, g, result)]), tmp_path)
    row = cells(tmp_path / "spectrum.csv")[-1]
    assert (row["N"], row["k_max"], row["sector"], row["index"]) == ("4", "3", "1", "0")
    assert (float(row["g"]), complex(float(row["re"]), float(row["im"]))) == (g, value)
    observed = read_csv(tmp_path / "observables.csv")[["observable", "value", "value_im"]]
    assert observed.values.tolist() == [["Sz", 1 / 3, -2], ["occupation_0", 0.25, 0]]


def test_an_unstable_point_is_marked_everywhere_and_listed_apart():
    shaky = record(5, spectrum([-0.1], unstable=[0.9 - 27j]), Sz=-1, flags=["unstable"])
    points = [outcome(10, 1.0, record(5, [-0.2], Sz=-1)), outcome(20, 1.0, shaky)]
    tables = build_tables(study([*points, outcome(20, 1.0, record(4, [-0.1], Sz=-1))]))
    assert tables["spectrum"].re.max() == 0
    assert tables["unstable"][["N", "re", "im"]].values.tolist() == [[20, 0.9, -27]]
    for name in ("spectrum", "gaps", "observables"):
        frame = tables[name]
        assert list(frame.status == "unstable") == list((frame.N == 20) & (frame.k_max == 5))
    for name in ("convergence", "scaling", "verdict", "phase_diagram"):
        assert {status.split("+")[0] for status in tables[name].status} == {"unstable"}


def test_a_failed_point_has_empty_rows_and_the_depth_before_it_stands_in(tmp_path):
    points = [outcome(N, 1.0, record(3, [-1 / N], Sz=-N)) for N in (10, 20)]
    write_tables(study([*points, outcome(20, 1.0, None, k_max=4)]), tmp_path)
    for name, number in (
        ("spectrum", "re"),
        ("observables", "value"),
        ("convergence", "difference"),
    ):
        failed = [row for row in cells(tmp_path / f"{name}.csv") if row["k_max"] == "4"]
        assert {(row["status"], row[number]) for row in failed} == {("failed", "")}
    scaling = read_csv(tmp_path / "scaling.csv").set_index(["quantity", "method"])
    assert scaling.limit["re_lambda_0^1", "two_point"] == pytest.approx(0, abs=1e-15)
    assert scaling.status.str.contains("failed_points").all()


def test_convergence_follows_eigenvalues_through_a_change_of_order():
    shallow = record(5, [-0.50 + 1j, -0.51 - 3j], Sz=-2.0)
    deep = record(6, [-0.49 - 3j, -0.53 + 1j], Sz=-2.5, other_depths=[shallow])
    frame = build_tables(study([outcome(10, 1.0, deep)]))["convergence"]
    assert set(zip(frame.k_max, frame.next_k_max, strict=True)) == {(5, 6)}
    expected = {"Sz": 0.5, "lambda_1^0": 0, "lambda_0^1": 0.03, "lambda_1^1": 0.02}
    assert dict(zip(frame.quantity, frame.difference, strict=True)) == pytest.approx(expected)


@pytest.mark.parametrize("unit", [1, 1e9, 1e-9])
def test_an_eigenvalue_that_does_not_persist_is_never_the_gap(unit):
    points = []
    for N in (10, 20, 40):
        gap = -0.2 - 1 / N
        points.append(outcome(N, 1.0, record(6, unit * np.array([gap, -0.9 + 1j]))))
        points.append(outcome(N, 1.0, record(7, unit * np.array([-0.01 + 27j, gap]))))
    tables = build_tables(study(points))
    marked = tables["spectrum"].query("status == 'artefact'")
    assert list(marked.im) == [27 * unit] * 3 and set(marked.quantity) == {""}
    assert list(tables["gaps"].query("sector == '1'").im) == [0] * 6
    limits = tables["scaling"].query("quantity == 're_lambda_0^1'").set_index("method").limit
    assert limits["two_point"] == pytest.approx(-0.2 * unit)


def test_an_eigenvalue_beyond_the_other_depths_list_is_no_artefact():
    points = [record(5, [-0.1, -0.50 + 2j]), record(6, [-0.1, -0.49 - 7j])]
    tables = build_tables(study(outcome(10, 1.0, result) for result in points))
    assert set(tables["spectrum"].status) == {"ok"}
    assert tables["convergence"].set_index("quantity").status["lambda_1^1"] == "unmatched"


def test_the_solvers_artefact_marks_are_kept():
    result = record(7, spectrum([-0.01 + 27j], artefacts=[0]))
    tables = build_tables(study([outcome(10, 1.0, result)]))
    assert list(tables["gaps"].status) == ["ok", "no_gap"]
    assert "re_lambda_0^1" not in set(tables["scaling"].quantity)


def test_a_small_last_step_does_not_hide_the_one_before():
    values = {4: -1.0, 5: -1.4, 6: -1.4001}
    points = [outcome(10, 1.0, record(k, [-1], Sz=value)) for k, value in values.items()]
    errors = build_tables(study(points))["observables"].error
    assert list(errors) == pytest.approx([0.5001, 0.1001, 0.1])


def test_comparison_methods_stay_out_of_the_heom_tables():
    own = [outcome(N, 1.0, record(3, [-1 / N], Sz=-N)) for N in (10, 20)]
    other = [outcome(N, 1.0, record(9, [-7], Sz=7), generator="embedding") for N in (10, 20, 30)]
    for name, frame in build_tables(study([*other, *own])).items():
        pd.testing.assert_frame_equal(frame, build_tables(study(own))[name])
    assert set(build_tables(study([*other, *own]), "embedding")["observables"].value) == {7}


@pytest.mark.parametrize(("name", "column"), [("kappa", "kappa"), ("error", "parameter_error")])
def test_a_second_parameter_has_a_column_and_fits_of_its_own(name, column):
    points = [
        outcome(N, 1.0, record(3, [-value - 1 / N]), **{name: value})
        for value in (2.0, 1.0)
        for N in (10, 20)
    ]
    tables = build_tables(study(points, swept=name))
    assert all(list(frame)[:2] == ["model", column] for frame in tables.values())
    rows = tables["scaling"].query("quantity == 're_lambda_0^1' and method == 'two_point'")
    assert list(rows[column]) == [1, 2] and list(rows.limit) == pytest.approx([-1, -2])


def test_names_never_become_formulas(tmp_path):
    result = record(3, [-1])
    result.sectors[-1] = spectrum([-1])
    result.observables = {'=HYPERLINK("x")': -1.0, "-Sz": 2.0, "NA": 3.0}
    write_tables(study([outcome(4, -1.5, result)], model="@model"), tmp_path)
    rows = cells(tmp_path / "observables.csv")
    assert [row["observable"] for row in rows] == ['\'=HYPERLINK("x")', "'-Sz", "NA"]
    assert (rows[0]["model"], rows[0]["g"], rows[0]["value"]) == ("'@model", "-1.5", "-1.0")
    assert cells(tmp_path / "spectrum.csv")[-1]["sector"] == "-1"


@given(name=st.text(st.sampled_from("=+-@'\", ;\t\né1aN"), min_size=1, max_size=6))
def test_any_name_is_read_back(tmp_path_factory, name):
    path = tmp_path_factory.getbasetemp() / "names.csv"
    write_csv(pd.DataFrame({"observable": [name], "value": [1.5]}), path)
    assert read_csv(path).values.tolist() == [[name, 1.5]]
