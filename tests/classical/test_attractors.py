"""Attractors and bifurcations of model files, against formulas and against plain integration."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import heomdpt

MODE, SPIN = {"a": {"fock": "3*N"}}, {"S": {"spin": "N/2"}}
TWO_MODES = MODE | {"b": {"fock": "3*N"}}
KERR = "dag(a)^2*a^2/(2*N)"


def outline(sweep):
    return [(x.kind, x.continuous) for x in sweep.bifurcations]


@pytest.mark.parametrize("detuning", [2, 0.8665])
def test_the_folds_of_a_driven_kerr_mode_even_beside_its_cusp(written, detuning):
    drive = f"{KERR} - {detuning}*dag(a)*a + g*sqrt(N)*(a + dag(a))"
    sweep = heomdpt.limit(written(MODE, drive, lindblad=["a"]), g=(0, 3))
    n = np.roots([3, -4 * detuning, detuning**2 + 0.25])
    folds = sorted(np.sqrt(n * ((n - detuning) ** 2 + 0.25)))
    assert outline(sweep) == [("fold", False)] * 2
    assert [(x.low, x.high) for x in sweep.windows] == [approx(folds, abs=1e-8)]


def test_three_copies_are_listed_once_and_share_their_means(written):
    three = f"{KERR} + g/(3*sqrt(N))*(a^3 + dag(a)^3)"
    observables = {"n": "dag(a)*a", "a": "a", "cube": "a^3"}
    found = heomdpt.limit(written(MODE, three, lindblad=["a"], observables=observables), g=1.5)
    vacuum, bright = found.attractors
    n = (1.5**2 + math.sqrt(1.5**4 - 1)) / 2
    cube = -n * (n + 0.5j) / 1.5
    assert (found.status, len(found.states), bright.broken) == ("bistable", 3, "Z3")
    assert bright.observables == approx({"n/N": n, "a/N^0.5": 0, "cube/N^1.5": cube})
    assert [vacuum.gap(q) for q in (0, 1, 2)] == approx([-1, -0.5, -0.5])
    assert bright.gap(1) == found.gap(0) == 0


def test_a_laser_whose_loss_has_memory_rotates(written):
    bath = {"coupling": "a", "exponents": {"G": 2, "kappa": 4}}
    path = written(MODE, "dag(a)*a", baths=[bath], lindblad=["sqrt(g)*dag(a)", "a^2/sqrt(N)"])
    frequency = brentq(lambda w: w - 1 - 2 * w / (16 + w * w), 0, 3)
    threshold = 16 / (16 + frequency**2)
    sweep = heomdpt.limit(path, g=(0, 2))
    (state,) = sweep.at(2).attractors
    assert outline(sweep) == [("hopf", True)]
    assert sweep.bifurcations[0].g == approx(threshold, abs=1e-8)
    assert (state.kind, state.broken, state.eigenvalues[0]) == ("rotating", "U(1)", 0)
    assert (state.frequency, state.observables["n_a/N"]) == approx((frequency, 1 - threshold / 2))


def test_second_harmonic_generation_pulses(written):
    """The threshold is that of Drummond, McNeil and Walls: 3 sqrt(2 (1 + 1)) in these units."""
    mixing = "1j*(dag(a)^2*b - a^2*dag(b))/(2*sqrt(N)) + 1j*g*sqrt(N)*(dag(a) - a)"
    sweep = heomdpt.limit(written(TWO_MODES, mixing, lindblad=["2^0.5*a", "2^0.5*b"]), g=(1, 10))
    assert outline(sweep) == [("hopf", True)]
    assert sweep.bifurcations[0].g == approx(6, abs=1e-7)

    def motion(t, y):
        a, b, _ = y
        return [10 - a + a.conjugate() * b, -b - a * a / 2, abs(a) ** 2]

    def rising(t, y):
        return y[0].imag

    rising.direction = 1
    path = solve_ivp(motion, (0, 70), [1j, 0, 0], "DOP853", events=rising, rtol=1e-10, atol=1e-12)
    period = np.diff(path.t_events[0])[-1]
    mean = np.diff(path.y_events[0][:, 2].real)[-1] / period
    (state,) = sweep.at(10).attractors
    assert state.kind == "cycle"
    assert (state.frequency, state.observables["n_a/N"]) == approx((2 * np.pi / period, mean))
    assert (state.eigenvalues[0], len(state.eigenvalues)) == (0, 4)
    assert sum(state.eigenvalues).real == approx(-4)  # The divergence of the flow.


def test_a_locked_phase_starts_to_slip_with_an_infinite_period(written):
    drive = "g*dag(a)*a + 0.05*sqrt(N)*(a + dag(a))"
    sweep = heomdpt.limit(written(MODE, drive, lindblad=["dag(a)", "a^2/sqrt(N)"]), g=(0, 0.3))
    n = max(np.roots([2, -1, 0, 0.05**2]).real)
    assert outline(sweep) == [("infinite_period", True)]
    assert sweep.bifurcations[0].g == approx(math.sqrt(0.05**2 / n - (0.5 - n) ** 2), abs=1e-8)
    assert not sweep.undecided and not sweep.windows


def test_a_cycle_is_born_in_a_fold(written):
    """The radius obeys dr/dt = r ((g - 1)/2 + r² - 3 r⁴/2), and the drive removes the U(1)."""
    channels = ["a", "sqrt(g)*dag(a)", "dag(a)^2/sqrt(N)", "a^3/N"]
    path = written(MODE, "dag(a)*a + 1e-5*(a^2 + dag(a)^2)", lindblad=channels)
    sweep = heomdpt.limit(path, g=(0.4, 1.2))
    assert outline(sweep) == [("fold", False), ("hopf", False)]
    assert [x.g for x in sweep.bifurcations] == approx([2 / 3, 1], abs=1e-6)
    assert sweep.at(1.2).attractors[0].observables["n_a/N"] == approx((1 + 1.6**0.5) / 3)


def test_a_symmetry_that_is_not_diagonal_is_told_from_bistability(written):
    channel, observables = "(Sy - 1j*Sz)/sqrt(N)", ["Sx", "Sz"]
    path = written(SPIN, "g/N*(Sy^2 - Sz^2) + Sx", lindblad=[channel], observables=observables)
    sweep = heomdpt.limit(path, g=(0.4, 2))
    (state,) = sweep.at(2).attractors
    assert outline(sweep) == [("pitchfork", True)]
    assert sweep.bifurcations[0].g == approx(5**0.5 / 2, abs=1e-8)
    assert state.observables == approx({"Sx/N": -(15**-0.5), "Sz/N": 0})
    assert (state.broken, state.gap(0)) == ("other", 0)


def test_gain_and_loss_exchange_the_poles(written):
    path = written(SPIN, "Sz", lindblad=["Sm/sqrt(N)", "sqrt(g/N)*Sp"])
    sweep = heomdpt.limit(path, g=(0, 1, 2))
    assert outline(sweep) == [("exchange", False)]
    assert sweep.bifurcations[0].g == approx(1, abs=1e-8)
    assert [x.status for x in sweep.points] == ["ok", "undecided", "ok"]


def test_closed_orbits_leave_the_state_undecided_and_have_a_frequency(written):
    sweep = heomdpt.limit(written(SPIN, "g*Sx", lindblad=["sqrt(2/N)*Sm"]), g=(0.6, 2))
    (end,), (stretch,) = sweep.bifurcations, sweep.undecided
    assert (end.g, end.above, stretch.low, stretch.high) == (approx(1), None, end.g, None)
    assert sweep.at(0.6).attractors[0].observables["Sz/N"] == approx(-0.4)
    assert "closed orbits" in sweep.at(2).reason
    assert [x.frequency for x in sweep.at(2).states] == approx([3**0.5] * 2)


@pytest.mark.slow
def test_chaos_is_not_taken_for_an_attractor(written):
    coupling = "g/sqrt(N)*(a*(Sp + 1.8*Sm) + dag(a)*(Sm + 1.8*Sp))"
    path = written(MODE | SPIN, f"dag(a)*a + Sz + {coupling}", lindblad=["sqrt(2)*a"])
    sweep = heomdpt.limit(path, g=(0.1, 1.5))
    assert [x.kind for x in sweep.bifurcations][:3] == ["pitchfork", "hopf", "period_doubling"]
    assert "chaos" in sweep.at(1.5).reason


def test_weak_damping_is_not_taken_for_chaos(written):
    dicke = "dag(a)*a + Sz + 2*g/sqrt(N)*(a + dag(a))*Sx"
    found = heomdpt.limit(written(MODE | SPIN, dicke, lindblad=["sqrt(0.2)*a"]), g=1.5)
    assert found.status == "ok"
    assert found.attractors[0].observables["Sz/N"] == approx(-0.5 * 1.01 / 4 / 1.5**2)


def test_a_state_that_runs_away_is_no_bifurcation(written):
    path = written(MODE, "sqrt(N)*(a + dag(a)) + g/2*(a^2 + dag(a)^2)", lindblad=["a"])
    sweep = heomdpt.limit(path, g=(0.2, 1))
    assert not sweep.bifurcations
    assert sweep.undecided[0].low == approx(0.5)
    assert "without bound" in sweep.at(1).reason


def test_a_double_root_is_no_attractor(written):
    """At Sy = ±N/2 the term Sz³ leaves no restoring force, and rounding would choose its sign."""
    bath = {"coupling": "Sx", "exponents": {"G": "0.4/N", "kappa": 2.7, "omega": 1.6}}
    sweep = heomdpt.limit(written(SPIN, "-1.2*Sx^2/N - g*Sz^3/N^2", baths=[bath]), g=(0.2, 1))
    states = [x for branch in sweep.branches for x in branch.states]
    sideways = [x for x in states if abs(x.amplitudes["Sy/N"]) > 0.49]
    assert sideways and all(x.neutral for x in sideways)


def test_leaving_an_unstable_state_can_be_the_slowest_mode(written):
    model = written(
        {"a": {"fock": "N + 20"}}, "0.5j*g*(dag(a)^2 - a^2)", lindblad=["a", "a^2/sqrt(N)"]
    )
    found = heomdpt.limit(model, g=1.2)
    assert (found.attractors[0].gap(0), found.gap(0), found.gap(1)) == approx((-1.4, -0.7, 0))
    small, large = (heomdpt.solve(model, N=N, g=1.2, sectors=[0]).gap(0).real for N in (12, 24))
    assert 2 * large - small == approx(-0.7, rel=0.05)
