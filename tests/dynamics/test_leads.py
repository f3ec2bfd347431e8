"""Curves of fermions against their Green's function, and against a lead that is a damped mode."""

import numpy as np
import pytest
from dynamics.embedded import assert_covered

import heomdpt
from heomdpt import InputError
from reference import free_fermions

LEVEL = """
    space: {d: fermion}
    hamiltonian: 0.3*dag(d)*d
    baths:
      - {coupling: d, lead: {rate: 0.4, width: 2, chemical_potential: g/2, temperature: 0.5}}
    observables: {n: dag(d)*d}
"""
MODE = """
    space: {d: fermion, e: fermion}
    hamiltonian: 0.3*dag(d)*d + 0.5*(dag(d)*e + dag(e)*d) + dag(d)*d*dag(e)*e
    baths: [{coupling: d, exponents: {G: 0.36, kappa: 1, omega: g, occupation: 0.3}}]
"""
EMBEDDED = """
    space: {d: fermion, e: fermion, c: fermion}
    hamiltonian:
      - 0.3*dag(d)*d + 0.5*(dag(d)*e + dag(e)*d) + dag(d)*d*dag(e)*e
      - g*dag(c)*c + 0.6*(dag(c)*d + dag(d)*c)
    lindblad: [sqrt(1.4)*c, sqrt(0.6)*dag(c)]
"""
TIMES = np.linspace(0, 4, 5)


@pytest.mark.parametrize("spectral", [True, False])
def test_the_spectral_function_and_its_filled_part(write, spectral):
    omega, lead = np.linspace(-1, 1.5, 6), {"rate": 0.4, "width": 2, "temperature": 0.5}
    lead["chemical_potential"] = 0.5
    options = {"spectral": spectral, "tolerance": 1e-3}

    found = heomdpt.emission(write(LEVEL), N=1, g=1, operator="d", frequencies=omega, **options)

    exact = np.array(
        [-2 * free_fermions.green(w, [[0.3]], [(lead, [1])])[0, 0].imag for w in omega]
    )
    assert found.status == "ok"
    filled = 1 if spectral else free_fermions.filling(omega, lead)
    assert_covered(found.emission, found.errors, exact * filled)
    assert (found.total == pytest.approx(1)) == spectral


@pytest.mark.parametrize("g", [-0.7, "0.4 - t/2"])
def test_a_change_of_bias_with_the_current(write, g):
    start = {"N": 1, "g": g, "from_g": 0.4, "times": TIMES}
    found = heomdpt.evolve(write(MODE), **start)

    inflow = {"n_d": "dag(d)*d", "current_0": "0.6j*(dag(c)*d - dag(d)*c)"}
    exact = heomdpt.evolve(write(EMBEDDED), **start, observables=inflow)
    assert found.status == "ok"
    for name, values in exact.observables.items():
        assert_covered(found.observables[name], found.observable_errors[name], values, 1e-7)


def test_a_quench_of_a_leads_bias_joins_both_steady_states(write):
    model, options = write(LEVEL), {"N": 1, "tolerance": 1e-3}
    found = heomdpt.evolve(model, g=-1, from_g=2, times=[0, 200], **options)

    lead = {"rate": 0.4, "width": 2, "temperature": 0.5}
    leads = ([(lead | {"chemical_potential": mu}, [1])] for mu in (1, -0.5))
    exact = [free_fermions.steady_state([[0.3]], x)[0][0] for x in leads]
    assert found.status == "ok"
    assert_covered(found.observables["n"], found.observable_errors["n"], exact)


@pytest.mark.parametrize(
    "operators",
    [["dag(e)", "d"], ["dag(d)", "dag(e)*e", "d"], ["dag(d)", "e", "dag(e)*e"]],
    ids=str,
)
def test_correlations_of_odd_operators(write, operators):
    found, exact = (
        heomdpt.correlation(write(text), N=1, g=0.4, operators=operators, times=TIMES)
        for text in (MODE, EMBEDDED)
    )
    assert abs(exact.values).max() > 0.01
    assert_covered(found.values, found.errors, exact.values, 1e-7)


def test_mixed_parities_are_refused(write):
    with pytest.raises(InputError, match="even and an odd number"):
        heomdpt.evolve(write(LEVEL), N=1, g=1, ground_of="d + dag(d)", times=[1])
    with pytest.raises(InputError, match="even and odd"):
        heomdpt.emission(write(LEVEL), N=1, g=1, operator="d + 1", frequencies=[1])
