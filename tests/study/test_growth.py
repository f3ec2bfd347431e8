"""``N: auto`` keeps to its budget, and says why it stops."""

from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from heomdpt.study.config.automatic import FIRST_SIZES, SIZES
from heomdpt.study.growth import affordable, next_sizes, seconds


def point(total, ranks=1, flags=()):
    return SimpleNamespace(timings={"total": total}, inputs={"ranks": ranks}, flags=flags)


@given(st.floats(2, 4), st.floats(1e-5, 1e-3), st.floats(1, 1e4))
def test_the_sizes_are_all_that_a_power_law_fits_into_the_budget(exponent, scale, budget):
    def solve(sizes):
        return {N: [point(scale * N**exponent / 2, ranks=2)] for N in sizes}

    solved = solve(FIRST_SIZES)
    while added := next_sizes(solved, budget, lambda N: "").added:
        solved |= solve(added)

    def total(count):
        return sum(scale * N**exponent for N in SIZES[:count])

    assert tuple(solved) == SIZES[: len(solved)]
    assert len(solved) == 2 or total(len(solved)) <= budget * (1 + 1e-9)
    assert len(solved) == len(SIZES) or total(len(solved) + 1) > budget * (1 - 1e-9)


@pytest.mark.parametrize("bad", [None, point(1, flags=["cutoff"])])
def test_no_size_follows_one_that_is_mostly_wrong(bad):
    assert next_sizes({4: [point(1)], 6: [bad, point(1), point(1)]}, 1e6, lambda N: "").added
    added, note = next_sizes({4: [point(1)], 6: [bad, bad, point(1)]}, 1e6, lambda N: "")
    assert not added
    assert note.startswith("N stops at 6: 2 of its points")


def test_refinement_gets_what_is_left():
    solved = {4: [point(1)] * 10, 6: [point(2)] * 10}
    assert seconds(solved[6]) == 20
    assert affordable([1, 2, 3, 4], solved, 43, 10) == ([1, 2, 3, 4], "")
    assert affordable([1, 2, 3, 4], solved, 37, 10).added == [2, 4]
    assert affordable([1, 2, 3, 4], solved, 20, 10).added == []


@pytest.mark.long
def test_a_larger_budget_adds_sizes_until_the_model_ends(project, write):
    model = "space: {S: {spin: N/2}}\nhamiltonian: sqrt(20 - N)*g*Sx\nlindblad: [Sm]\n"
    keys = {"model": write(model).name, "N": "auto", "k_max": None, "sectors": 0}
    project.configure(**keys, time_budget="1e-6 s")
    assert "N stops at 6: N = 8 would take about" in project.run("-j1")
    before = project.records()
    assert set(project.table("gaps").N) == {2, 4, 6}

    project.configure(**keys, time_budget="1 d")
    assert "N stops at 16: " in project.run("-j1")
    assert set(project.table("gaps").N) == {4, 6, 8, 12, 16}
    assert before.items() < project.records().items()
    assert "s: 5 of 5 points solved\n" in project.call("heomdpt", "status", "my.yaml")
