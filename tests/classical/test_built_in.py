"""The limit of the built-in models, against formulas and against the hierarchy."""

import math

import numpy as np
import pytest
from pytest import approx

import heomdpt
from heomdpt.classical.occupations import classical_occupations
from heomdpt.classical.placement import place_couplings
from heomdpt.model.load.family import load_family


@pytest.mark.parametrize("unit", [1, 1e9, 1e-7])
def test_dicke_threshold_and_order_parameter_in_any_units(unit):
    omega0, kappa, omega = 2 * unit, 3 * unit, 7 * unit
    g_c = math.sqrt(omega0 * (omega**2 + kappa**2) / (2 * omega))
    parameters = {"omega0": omega0, "kappa": kappa, "omega": omega}
    sweep = heomdpt.limit("dicke_u1", g=[0, unit, 4 * unit], parameters=parameters)
    (found,) = sweep.bifurcations
    assert abs(found.g - g_c) < found.error < 1e-6 * g_c
    assert (found.kind, found.continuous, found.above.broken) == ("pitchfork", True, "U(1)")
    assert [point.status for point in sweep.points] == ["undecided", "ok", "ok"]
    assert not sweep.windows and not sweep.undecided
    for state in (x for branch in sweep.branches if branch.stable for x in branch.states):
        assert state.observables["Sz/N"] == approx(-0.5 / max(1, (state.g / g_c) ** 2), abs=1e-7)


def test_the_spectrum_of_the_normal_state_has_the_baths_modes():
    g, w = 1.5, 5 + 5j
    matrix = [[-1j, -1j, -1j], [-1j * g**2, -w, 0], [1j * g**2, 0, -w.conjugate()]]
    roots = np.linalg.eigvals(matrix)
    expected = sorted([*roots, *roots.conj()], key=lambda z: (-z.real, -z.imag))
    found = heomdpt.limit("dicke_u1", g=g)
    assert found.attractors[0].eigenvalues == approx(expected, abs=1e-10)
    slowest = roots.real.max()
    assert [found.gap(q) for q in (0, 1, -1, 3)] == approx(np.array([2, 1, 1, 3]) * slowest)


def test_the_hierarchy_tends_to_the_limit():
    found = heomdpt.limit("lmg_field", g=0.3)
    small, large = (heomdpt.solve("lmg_field", N=N, g=0.3, k_max=3, sectors=[1]) for N in (8, 16))
    gaps = [result.gap(1).real for result in (small, large)]
    assert abs(gaps[1] - found.gap(1)) < 0.6 * abs(gaps[0] - found.gap(1))
    assert 2 * gaps[1] - gaps[0] == approx(found.gap(1), rel=0.05)


def test_lmg_field_breaks_its_parity_on_both_sides():
    sweep = heomdpt.limit("lmg_field", g=[-1.5, -0.75, 0, 1, 2])
    assert [x.g for x in sweep.bifurcations] == approx([-0.75, 1], abs=1e-8)
    assert [(x.kind, x.continuous) for x in sweep.bifurcations] == [("pitchfork", True)] * 2
    assert [x.attractors[0].broken for x in sweep.points] == ["Z2", "", "", "", "Z2"]
    assert [x.status for x in sweep.points] == ["ok"] * 5
    assert [sweep.at(g).gap(1) for g in (-1.5, -0.75, 1, 2)] == approx([0] * 4, abs=1e-7)
    first, middle, last = (branch.states for branch in sweep.branches if branch.stable)
    ends = [(x.below, x.above) for x in sweep.bifurcations]
    assert ends == [(first[-1], middle[0]), (middle[-1], last[0])]
    assert sweep.at(0).attractors[0] in middle


def test_lmg_is_bistable_with_a_detuned_bath_and_has_closed_orbits_without():
    (window,) = heomdpt.limit("lmg", g=(0.1, 0.6)).windows
    assert (window.low, window.high) == approx((0.25, 0.5 / math.sqrt(2)), abs=1e-8)
    resonant = heomdpt.limit("lmg", g=(0.1, 0.8), parameters={"omega": 0})
    assert resonant.at(0.1).status == "ok"
    assert resonant.at(0.8).status == "undecided"


def test_occupations_at_finite_size_lie_past_the_cut_off(written):
    kerr = "-10*dag(a)*a + 0.25*dag(a)^2*a^2 + g*(a + dag(a))"
    terms = load_family(written({"a": {"fock": "N"}}, kerr, lindblad=["a"])).terms(4, 12)
    found = sorted(classical_occupations(terms), key=lambda state: state.modes["a"])
    roots = sorted(np.roots([0.25, -10, 100.25, -144]).real)
    assert [state.modes["a"] for state in found] == approx(roots)
    assert [state.stable for state in found] == [True, False, True]


def test_couplings_crowd_around_a_transition_and_are_even_without_one():
    dicke = load_family("dicke_u1")
    placed = np.array(place_couplings(dicke, 0.5, 6))
    assert (placed[0], placed[-1], len(placed)) == (0.5, 6, 13)
    assert (abs(placed - math.sqrt(5)) < 0.7).sum() >= 5
    assert place_couplings(dicke, 1, 2, count=5) == [1, 1.25, 1.5, 1.75, 2]
