"""Automatic depth, artefacts and automatic sectors."""

import numpy as np
import pytest

import heomdpt
from heomdpt.data.convergence import match, truncation_error
from heomdpt.solver.selection import has_grown

EMBEDDED_SZ = -1.8905166755  # lmg, N = 6, g = 0.3, by a converged Markovian embedding


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("tolerance", [1e-3, 1e-7])
def test_the_error_estimate_covers_the_true_error(tolerance, count):
    result = heomdpt.solve("lmg", N=6, g=0.3, k_max="auto", tolerance=tolerance, count=count)

    assert result.status == "ok"
    assert (
        abs(result.observables["Sz"] - EMBEDDED_SZ) <= result.observable_errors["Sz"] <= tolerance
    )
    assert (result.sectors[0].errors <= tolerance).all()
    assert result.k_max < 14
    assert [other.k_max for other in result.other_depths] == list(range(2, result.k_max))


@pytest.mark.parametrize("tolerance", [1e-2, 1e-6])
def test_the_solver_adds_little_to_the_error_of_a_depth_on_the_way(tolerance):
    point = {"N": 24, "g": 0.36, "count": 2, "closure": "displaced", "basis": "elements"}
    result = heomdpt.solve("lmg", tolerance=tolerance, **point)

    assert result.other_depths
    for rough in result.other_depths:
        exact = heomdpt.solve("lmg", k_max=rough.k_max, check_depth=False, **point)
        Sz = exact.observables["Sz"]
        allowed = 0.01 * max(tolerance, abs(Sz - result.observables["Sz"]))
        assert rough.status == exact.status
        assert rough.observables["Sz"] == pytest.approx(Sz, abs=allowed)


def test_a_loose_tolerance_leaves_a_tiny_gap_its_digits_at_every_depth():
    point = {"N": 50, "g": 0.5, "count": 1, "sectors": 1, "closure": "displaced"}
    point["basis"] = "elements"
    rough = heomdpt.solve("lmg", tolerance=1e-2, **point).other_depths[0]
    exact = heomdpt.solve("lmg", k_max=rough.k_max, check_depth=False, **point).sectors[1]

    assert abs(exact.eigenvalues[0]) < 1e-5
    assert rough.sectors[1].eigenvalues == pytest.approx(exact.eigenvalues, rel=1e-4, abs=0)


def test_one_small_step_is_no_proof():
    assert truncation_error([1.0, 1.1, 1.1 + 1e-9]) > 0.1


@pytest.mark.parametrize("ratio", [0.1, 0.5, -0.5, 0.85])
def test_a_geometric_tail_is_covered(ratio):
    assert abs(ratio) ** 4 <= 1.001 * truncation_error([ratio**k for k in range(5)]) < 20


@pytest.mark.parametrize(
    ("cap", "reason"), [({"max_depth": 4}, "depth"), ({"max_memory_mb": 152}, "memory")]
)
def test_a_cap_is_reported(cap, reason):
    result = heomdpt.solve("lmg", N=12, g=0.35, k_max="auto", tolerance=1e-9, **cap)

    assert result.status == "not_converged"
    assert result.inputs["stopped_by"] == reason
    assert f"cap on {reason}" in result.warnings[0]


@pytest.mark.parametrize("closure", ["none", "auto"])
def test_unstable_depths_are_passed(closure):
    point = {"N": 12, "g": 7.0, "sectors": 1, "count": 1}
    result = heomdpt.solve("dicke_u1", **point, tolerance=1e-2, closure=closure)

    assert heomdpt.solve("dicke_u1", **point, k_max=2).status == "unstable"
    assert result.status == "ok"
    deep = heomdpt.solve("dicke_u1", **point, k_max=18)
    assert abs(result.gap(1) - deep.gap(1)) <= result.sectors[1].errors[0] <= 1e-2


def test_artefacts_on_both_sides_of_the_axis():
    result = heomdpt.solve("dicke_u1", N=50, g=4.4721, k_max=7, sectors=[0, 1], count=2)

    assert result.sectors[1].unstable == pytest.approx([0.8758929 - 27.3283784j], abs=1e-6)
    assert result.sectors[1].artefact.tolist() == [False, True]
    assert result.gap(1) == pytest.approx(-0.1264257 + 0.0043072j, abs=1e-6)
    # In sector 0 the slowest decaying mode is one of them, and must not pass for the gap.
    assert result.sectors[0].artefact.tolist() == [False, True]
    assert result.gap(0) is None


def test_a_true_mode_far_up_the_axis_persists():
    result = heomdpt.solve("lmg", N=14, g=1.5, k_max=6, count=4, check_depth=True)

    assert result.sectors[0].eigenvalues[2] == pytest.approx(-0.0867 + 2.1733j, abs=1e-4)
    assert not result.sectors[0].artefact.any()
    assert not result.warnings


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_matching_follows_values_and_not_indices(unit):
    values = np.array([-1e-7, -0.5 + 2j, -0.52, -0.6 + 25j]) * unit
    others = np.array([-4e-7, -0.51, -0.53 + 2.02j, -2.6 + 25.3j]) * unit

    assert match(values, others).tolist() == [0, 2, 1, -1]


def test_automatic_sectors():
    def sectors(model, g):
        return heomdpt.solve(model, N=8, g=g, k_max=4, sectors="auto", count=1).sectors

    found = sectors("dicke_u1", 3.3)
    rates = [-found[q].eigenvalues[0].real for q in list(found)[1:]]

    assert list(sectors("lmg", 0.3)) == [0, 1]
    assert list(found) == list(range(len(found)))
    assert has_grown(rates, 0) and not has_grown(rates[:-1], 0)


def test_rates_that_still_fall_or_stay_level_have_not_grown():
    assert not has_grown([1.0, 1.5, 0.9], 0)
    assert not has_grown([1.0, 1.05, 1.1], 0)
    assert has_grown([1.0, 2.0, 2.9], 0)


def test_the_opposite_sector_is_not_solved_again():
    both = heomdpt.solve("dicke_u1", N=8, g=3.3, k_max=4, sectors=[1, -1]).sectors
    alone = heomdpt.solve("dicke_u1", N=8, g=3.3, k_max=4, sectors=-1).sectors[-1]

    assert both[-1].products == 0
    assert both[-1].eigenvalues == pytest.approx(alone.eigenvalues, abs=1e-9)
    assert abs(both[-1].modes) == pytest.approx(abs(alone.modes), abs=1e-7)
