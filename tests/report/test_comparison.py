import math
from dataclasses import replace

import numpy as np
import pytest

from built_in import dicke_u1, lmg
from heomdpt.analysis.tables.comparison import (
    comparison_table,
    dimension_table,
    embedding_table,
)
from heomdpt.hierarchy.truncated import sector_dimension
from heomdpt.model.embedding import embed


@pytest.mark.parametrize(
    ("model", "M", "sectors"), [(lmg, 1, range(2)), (dicke_u1, 2, range(-9, 10))]
)
def test_dimension_ratio_counts_the_unknowns(model, M, sectors):
    model = model(2, 1.0)
    counted = sum(sector_dimension(model, 3, q) for q in sectors) / embed(model, 3).dimension ** 2
    assert dimension_table().set_index(["M", "k_max"]).loc[M, 3]["ratio"] == pytest.approx(counted)


def test_weak_coupling_rows_hold_the_reference_values(study):
    data = study(
        "dicke_u1", [50], [1.49 * math.sqrt(5)], [], compare=["second_order", "fourth_order"]
    )
    values = comparison_table(data).set_index(["generator", "quantity"])["value"]
    for generator, expected in {
        "second_order": [-0.91800, -0.50516, 0.80817],
        "fourth_order": [-0.47611, -0.36785, 0.02901],
    }.items():
        own = values[generator]
        found = [own["Sz"] / 25, own["re_gap^1"], abs(own["im_gap^1"])]
        assert found == pytest.approx(expected, abs=1e-5)


@pytest.fixture(scope="module")
def embedded(study):
    return study("lmg", [6], [0.3], range(1, 9), sectors=(0,), count=1, compare=["embedding"])


def test_embedding_table_takes_the_first_truncation_within_the_tolerance(embedded):
    row = embedding_table(embedded, 1e-4).iloc[0]
    assert row["status"] == "ok"
    for generator, depth in (("heom", row["k_max"]), ("embedding", row["N_c"])):
        results = [o.result for o in embedded.outcomes if o.point.request.generator == generator]
        steps = np.abs(np.diff([result.observables["Sz"] for result in results]))
        assert steps[depth - 1] < 1e-4 <= steps[: depth - 1].min()
        assert row[generator] == pytest.approx(-1.8905166755, abs=3e-4)
    matrices = (row["k_max"] + 1) * (row["k_max"] + 2) / 2
    assert row["ratio"] == pytest.approx(matrices / (row["N_c"] + 1) ** 2)


def test_the_settled_ratio_rests_on_the_true_error(embedded):
    first = {}
    for outcome in embedded.outcomes:
        if abs(outcome.result.observables["Sz"] + 1.8905166755) < 1e-3:
            first.setdefault(outcome.point.request.generator, outcome.result.k_max)
    expected = math.comb(first["heom"] + 2, 2) / (first["embedding"] + 1) ** 2
    assert embedding_table(embedded, 1e-3)["settled_ratio"][0] == pytest.approx(expected)


def test_a_tolerance_out_of_reach_gives_no_ratio(embedded):
    row = embedding_table(embedded, 1e-14).iloc[0]
    assert row["status"] == "not_converged"
    assert math.isnan(row["ratio"])


def test_a_list_that_starts_too_deep_gives_only_a_bound(embedded):
    deep = [outcome for outcome in embedded.outcomes if outcome.point.request.k_max >= 7]
    assert embedding_table(replace(embedded, outcomes=deep), 1e-2)["status"][0] == "upper_bound"


def test_a_failed_method_keeps_its_row(embedded):
    outcomes = [
        outcome if outcome.point.request.generator == "heom" else replace(outcome, result=None)
        for outcome in embedded.outcomes
    ]
    table = comparison_table(replace(embedded, outcomes=outcomes))
    assert dict(zip(table["generator"], table["status"], strict=True)) == {
        "heom": "ok",
        "embedding": "failed",
    }
