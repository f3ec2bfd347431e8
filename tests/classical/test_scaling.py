"""How models scale with N, their baths, and when there is no limit."""

import math

import numpy as np
import pytest
from pytest import approx

import heomdpt

MODE, SPIN, QUBIT = {"a": {"fock": "3*N"}}, {"S": {"spin": "N/2"}}, {"q": {"spin": 0.5}}
SQUEEZED = "dag(a)^2*a^2/(2*N) + g/2*(a^2 + dag(a)^2)"


@pytest.mark.parametrize(
    ("kerr", "name", "factor"),
    [
        ("1/N^2", "n_a/N^2", 1),
        ("1e-8/sqrt(N + 1)", "n_a/N^0.5", 1e8),
        ("50/(N - 1)", "n_a/N", 0.02),
    ],
)
def test_a_mode_grows_until_its_non_linearity_acts(written, kerr, name, factor):
    path = written(MODE, f"{kerr}/2*(dag(a)*a)^2 + g/2*(a^2 + dag(a)^2)", lindblad=["a"])
    (state,) = heomdpt.limit(path, g=1.3).attractors
    assert state.observables == approx({name: 1.2 * factor})


def test_rates_that_grow_with_n_are_given_in_their_own_unit(written):
    found = heomdpt.limit(written(SPIN, "g*N*Sx", lindblad=["sqrt(2)*Sm"]), g=0.6)
    assert (found.rate_power, found.gap()) == (1, None)
    assert found.attractors[0].eigenvalues == approx([-0.8, -0.8])


def test_two_spins_of_different_length(written):
    space = SPIN | {"T": {"spin": "N/4"}}
    path = written(space, "Sz + 0.7*Tz + g*Sx*Tx/N", lindblad=["Sm/sqrt(N)", "sqrt(2/N)*Tm"])
    (found,) = heomdpt.limit(path, g=(0, 5)).bifurcations
    assert found.g == approx(math.sqrt(8 * 1.25 * (0.7**2 + 0.5**2) / 0.7), abs=1e-7)


def test_a_bath_that_grows_fast_is_a_channel(written):
    bath = {"coupling": "Sm", "exponents": {"G": 0.5, "kappa": "N"}}
    sweep = heomdpt.limit(written(SPIN, "g/(2*N)*(Sp^2 + Sm^2) + Sz", baths=[bath]), g=(0.5, 1.5))
    assert abs(sweep.bifurcations[0].g - 5**0.5 / 2) < sweep.bifurcations[0].error < 1e-6
    assert len(sweep.at(0.5).attractors[0].eigenvalues) == 2


def test_a_thermal_bath_acts_by_its_reorganization_energy_at_any_temperature(written):
    def drude(**keys):
        return written(SPIN, "Sz", baths=[{"coupling": "Sx", "drude": {"cutoff": 1, **keys}}])

    (found,) = heomdpt.limit(drude(reorganization="g/N", temperature=0.1), g=(0, 2)).bifurcations
    assert found.g == approx(1, abs=1e-8)
    heated = heomdpt.limit(drude(reorganization="2/N", temperature="g"), g=(0.1, 2))
    assert not heated.bifurcations and not heated.undecided
    assert [x.attractors[0].observables["Sz/N"] for x in heated.points] == approx([-0.25] * 2)


@pytest.mark.slow
def test_the_error_allows_for_a_fitted_bath(written, tmp_path):
    w = np.append(0, np.geomspace(1e-2, 60, 400))
    np.savetxt(tmp_path / "J.csv", np.column_stack([w, w * np.exp(-w / 3)]), delimiter=",")
    bath = {"coupling": "g*Sx/sqrt(N)", "spectral_density": {"table": "J.csv", "temperature": 0.5}}
    (found,) = heomdpt.limit(written(SPIN, "Sz", baths=[bath]), g=(0.5, 1.5)).bifurcations
    assert abs(found.g - math.sqrt(math.pi / 3)) < found.error < 0.01


def test_a_small_spin_decides_the_state_only_while_it_is_dark(written):
    """Hwang, Rabl and Plenio give the threshold of the open Rabi model."""
    rabi = "dag(a)*a + N*qz + g*sqrt(N)*(a + dag(a))*qx"
    sweep = heomdpt.limit(written(MODE | QUBIT, rabi, lindblad=["a", "0.7*qm"]), g=(0.6, 1.7))
    assert [x.g for x in sweep.bifurcations] == approx([5**0.5 / 2], abs=1e-6)
    assert sweep.at(0.6).attractors[0].observables == approx({"n_a/N": 0, "qz": -0.5})
    assert (sweep.at(1.7).status, sweep.at(1.7).attractors) == ("undecided", ())
    assert "q stays small" in sweep.at(1.7).reason


def test_a_small_spin_that_relaxes_fast_makes_a_laser(written):
    path = written(MODE | QUBIT, "g*sqrt(N)*(a*qp + dag(a)*qm)", lindblad=["a", "sqrt(N)*qp"])
    (state,) = heomdpt.limit(path, g=1).attractors
    assert state.observables == approx({"n_a/N": 3 / 8, "qz": 1 / 8})


def test_a_small_spin_that_nothing_large_feels_is_left_out(written):
    path = written(MODE | QUBIT, f"{SQUEEZED} + a*qp + dag(a)*qm", lindblad=["a", "qm"])
    found = heomdpt.limit(path, g=1.3)
    assert (found.attractors[0].observables, found.gap()) == (approx({"n_a/N": 1.2}), None)


@pytest.mark.parametrize(
    ("space", "hamiltonian", "keys", "cause"),
    [
        (QUBIT, "g*qx", {"lindblad": ["qm"]}, "grows with N"),
        (MODE, "dag(a)^2*a^2 + g*(a + dag(a))", {"lindblad": ["a"]}, "grows with N"),
        (MODE, SQUEEZED, {"lindblad": ["a", "dag(a)*a"]}, "noise that lindblad[1]"),
        (MODE, SQUEEZED, {"lindblad": ["sqrt(N + 1)*a", "sqrt(N)*dag(a)"]}, "noise"),
        (MODE | QUBIT, f"{SQUEEZED} + qx + dag(a)*a*qz", {"lindblad": ["a"]}, "q, which stays"),
        (SPIN, "g*Sx + Sz", {"lindblad": ["Sm*sqrt(log(N)/N)"]}, "no power of N"),
        (SPIN, "sqrt(20 - N)*g*Sx", {"lindblad": ["Sm"]}, "at large N"),
        (SPIN, "g*cos(Sz/N)", {"lindblad": ["Sm"]}, "no polynomial"),
        (SPIN, "g*Sz", {"baths": [{"coupling": "Sm", "exponents": {"G": 1, "kappa": 1}}]}, "1/N"),
    ],
)
def test_a_model_without_a_limit_says_why(written, space, hamiltonian, keys, cause):
    found = heomdpt.limit(written(space, hamiltonian, **keys), g=0.8)
    assert (found.status, found.states, found.gap()) == ("no_limit", (), None)
    assert cause in found.reason


def identical_spins(written, *channels):
    bath = {"coupling": "Sx", "exponents": {"G": "4*g^2/N", "kappa": 1, "omega": 1}}
    each = [{"each": channel} for channel in channels]
    return written({"S": {"spins": "N"}}, "Sz", baths=[bath], lindblad=each)


def test_identical_spins_shrink_above_the_threshold(written):
    """The threshold is that of Kirton and Keeling, with the transverse decay rate 0.15."""
    sweep = heomdpt.limit(identical_spins(written, "sqrt(0.2)*Sm", "sqrt(0.1)*Sz"), g=(0, 0.9))
    square = (1 + 0.15**2) / 2
    (found,), (state,) = sweep.bifurcations, sweep.at(0.9).attractors
    assert (found.g, found.kind, state.broken) == (approx(square**0.5), "pitchfork", "Z2")
    assert state.observables == approx({"Sz/N": -square / (2 * 0.9**2)})
    assert sum(x**2 for x in state.amplitudes.values()) < 0.24
    assert len(state.eigenvalues) == 5
    assert [sweep.at(0).gap(q) for q in (0, 1)] == approx([-0.2, -0.15])


def test_dephasing_alone_leaves_identical_spins_undecided(written):
    found = heomdpt.limit(identical_spins(written, "sqrt(0.1)*Sz"), g=0.9)
    assert (found.status, found.attractors) == ("undecided", ())
