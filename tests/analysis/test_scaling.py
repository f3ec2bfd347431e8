"""Limits at infinite N, on series whose limit is known."""

import numpy as np
import pytest
from analysis.studies import outcome, record, study

from heomdpt.analysis.scaling import fits
from heomdpt.analysis.scaling.judgement import Judged, judge, will_split
from heomdpt.analysis.scaling.ranges import Range
from heomdpt.analysis.tables.build import build_tables

SIZES = (10, 20, 30, 40, 60, 80)


def scaling(gap, sizes=SIZES, quantity="re_lambda_0^1", truncation=None):
    points = []
    for N in sizes:
        points.append(outcome(N, 1.0, record(7, [-gap(N)], Sz=-0.3 * N + 2)))
        if truncation:
            points.append(outcome(N, 1.0, record(6, [-gap(N) - truncation], Sz=0.0)))
    frame = build_tables(study(points))["scaling"]
    return frame[frame.quantity == quantity].set_index("method")


def test_the_lines_in_one_over_n_are_those_of_numpy():
    def gap(N):
        return 0.3 + 2 / N - 5 / N**2

    rows, N = scaling(gap), np.array(SIZES)
    for method, used in (("two_point", N[-2:]), ("least_squares", N)):
        expected = np.polyfit(1 / used, -gap(used), 1)
        assert [rows.amplitude[method], rows.limit[method]] == pytest.approx(expected, rel=1e-10)
    assert (abs(rows.limit + 0.3) <= rows.error).all()
    assert "stays open" in rows.note["best"]


@pytest.mark.parametrize("unit", [1, 1e9, 1e-9])
@pytest.mark.parametrize(
    ("law", "gap", "limit", "exponent"),
    [
        ("power_law", lambda N: 0.2 + 3 * N**-0.7, 0.2, 0.7),
        ("power_law", lambda N: 3 * N**-0.5, 0, 0.5),
        ("exponential", lambda N: 2 * np.exp(-0.15 * N), 0, 0.15),
        ("exponential", lambda N: 0.4 + np.exp(-0.05 * N), 0.4, 0.05),
    ],
)
def test_the_right_law_is_preferred_and_recovered(law, gap, limit, exponent, unit):
    rows = scaling(lambda N: unit * gap(N))
    assert list(rows.index[rows.preferred]) == [law]
    assert rows.exponent[law] == pytest.approx(exponent, rel=1e-4)
    assert rows.limit["best"] / unit == pytest.approx(-limit, abs=1e-4)
    assert ("stays open" if limit else "closes;") in rows.note["best"]


def test_the_dicke_gap_closes_at_the_papers_sizes():
    # -Re lambda_0^1 of dicke_u1 at 1.49 g_c, for N = 10, 20, ..., 100 at the paper's depths.
    gaps = [0.636483, 0.457989, 0.357393, 0.291212, 0.245277]
    gaps += [0.212142, 0.186570, 0.166399, 0.150069, 0.136389]
    rows = scaling(lambda N: gaps[N // 10 - 1], range(10, 101, 10))
    assert rows.note["best"].startswith("the gap closes; the data support a power law")
    assert abs(rows.limit["best"]) <= rows.error["best"] < gaps[-1] / 2


def test_errors_cover_the_limit_when_no_law_is_exact():
    rng = np.random.default_rng(1)
    N = np.array(SIZES, float)
    limit, a, b, c = rng.uniform([0, 0.5, -0.5, 0.02], [1, 3, 1, 0.2], (300, 4)).T[:, :, None]
    families = [
        limit + a / N * (1 + 8 * b / N),
        limit + a / N**0.5 * (1 + b / N**0.5),
        limit + a * N**b * np.exp(-c * N),
    ]
    for values in families:
        best = fits.best_limit(N, values, np.zeros_like(values))
        assert np.mean(np.abs(best.limit - limit[:, 0]) <= 2 * best.error) >= 0.95


def test_the_deepest_depth_is_fitted_and_its_truncation_enters_the_error():
    exact, rough = (scaling(lambda N: 0.3 + 1 / N, truncation=step) for step in (None, 1e-3))
    assert rough.limit["two_point"] == pytest.approx(-0.3)
    assert exact.error["two_point"] < 1e-3 and "leaves out truncation" in exact.note["two_point"]
    assert rough.error["two_point"] >= 1e-3 * (80 + 60) / (80 - 60)


def test_too_few_sizes_are_said_so():
    one, two, three = (scaling(lambda N: 1 / N, SIZES[:count]) for count in (1, 2, 3))
    assert one.limit.isna().all() and set(one.status) == set(two.status) == {"too_few_sizes"}
    assert list(two.limit.dropna().index) == ["two_point", "least_squares"]
    assert not three.preferred.any() and "too few" in three.note["power_law"]


def test_an_extensive_observable_has_a_limit_only_per_n():
    plain, each = (scaling(lambda N: 1, quantity=name) for name in ("Sz", "Sz/N"))
    assert set(plain.status) == {"grows_with_N"}
    assert set(each.status) == {"ok"} and list(each.limit) == pytest.approx([-0.3] * 3, abs=1e-5)


def test_a_gap_that_still_falls_as_at_a_critical_point_may_open_again():
    # A laser at 1.44 times its threshold, whose gap turns round and ends at -0.44.
    sizes = np.array([12.0, 18, 27, 40, 60])
    gaps, exact = -np.array([0.7858, 0.6372, 0.5195, 0.4324, 0.3685]), np.zeros(5)
    best = fits.best_limit(sizes, gaps[None], exact[None])
    found = judge(Judged(best.limit[0], best.error[0]), sizes, gaps, exact, Range(high=0), True)
    assert abs(found.limit + 0.44) < 2 * found.error


def test_a_pair_of_modes_that_is_about_to_split_is_seen_coming():
    # A superradiant laser below its threshold: the gap is -1.2 here, and ends at -0.2.
    sizes, gaps = np.array([27.0, 40, 60]), -np.array([1.358, 1.272, 1.202])
    assert will_split(sizes, gaps, np.array([0.785, 0.653, 0.501]))
    assert not will_split(sizes, gaps, 0.5 + 3 / sizes)
    assert not will_split(sizes, gaps, np.array([3e-15, 2e-15, 1e-16]))
