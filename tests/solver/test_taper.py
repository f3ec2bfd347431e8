"""Elements of identical spins that keep fewer levels than k_max."""

import json

import numpy as np
import pytest

import heomdpt
from heomdpt.hierarchy.real_form import RealForm
from heomdpt.hierarchy.tapered_form import TaperedForm
from heomdpt.hierarchy.truncated import Hierarchy, Truncation
from heomdpt.hierarchy.unknowns import Unknowns
from heomdpt.solver import taper

LASER = """
    space: {S: {spins: N}}
    hamiltonian: Sz
    baths: [{coupling: Sm, exponents: {G: g^2/N, kappa: 2, omega: 1}}]
    lindblad: [each: sqrt(0.2)*Sm, each: sqrt(0.1)*Sz, each: sqrt(0.5)*Sp]
"""
OPTIONS = {"N": 24, "g": 1.8, "sectors": [0, 1], "count": 2, "closure": "displaced"}


@pytest.fixture
def small_sectors(monkeypatch):
    monkeypatch.setattr(taper, "LEAST_UNKNOWNS", 500)


def is_tapered(result):
    return any("fewer levels" in note for note in result.notes)


@pytest.mark.parametrize("sector", [0, 1])
def test_the_matrix_lacks_just_the_rows_and_columns_that_are_not_kept(sector, family):
    unknowns = Unknowns(Hierarchy(family(LASER).build(4, 1), Truncation(3, True)), sector)
    kept = np.random.default_rng(0).random(len(unknowns)) < 0.8
    kept &= kept[unknowns.mirror()] if unknowns.is_real else True
    whole, part = RealForm(unknowns), TaperedForm(unknowns, kept)

    inside = np.isin(whole.keys(), part.keys())

    assert (inside == kept[whole.local_elements()]).all()
    assert abs(part.rows() - whole.rows()[inside][:, inside]).max() < 1e-14
    assert abs(part.to_elements() - whole.to_elements()[:, inside]).max() == 0


def test_the_errors_cover_the_distance_to_a_whole_hierarchy(write, family, small_sectors):
    model = write(LASER)
    whole = heomdpt.solve(model, **OPTIONS, k_max=11, check_depth=False)

    result = heomdpt.solve(model, **OPTIONS, tolerance=1e-4)

    assert result.status == "ok"
    assert is_tapered(result)
    assert not is_tapered(whole)
    for q, spectrum in result.sectors.items():
        hierarchy = Hierarchy(family(LASER).build(24, 1.8), Truncation(result.k_max))
        assert spectrum.dimension < hierarchy.dimension(q)
        assert abs(result.gap(q) - whole.gap(q)) <= spectrum.errors[int(q == 0)] <= 1e-4
    distance = abs(result.observables["Sz"] - whole.observables["Sz"])
    assert distance <= result.observable_errors["Sz"] <= 1e-4
    np.testing.assert_allclose(result.steady_state, whole.steady_state, atol=1e-5)


def test_a_bath_that_is_checked_against_a_whole_hierarchy_is_not_tapered(write, small_sectors):
    exponents = "exponents: {G: g^2/N, kappa: 2, omega: 1}"
    drude = "drude: {reorganization: g/N, cutoff: 3, temperature: 5}"
    model = write(LASER.replace("coupling: Sm", "coupling: Sz").replace(exponents, drude))

    result = heomdpt.solve(model, N=30, g=0.1, sectors=1, closure="displaced", tolerance=1e-2)

    assert result.status == "ok"
    assert not is_tapered(result)


def test_two_ranks_keep_the_same_elements_as_one(mpiexec, write):
    model = write(LASER)
    expected = heomdpt.solve(model, N=74, g=0.8, count=2, tolerance=1e-2)
    options = ["-N", 74, "--g", 0.8, "--count", 2, "--tolerance", 1e-2, "--json"]

    process = mpiexec(2, "heomdpt", "solve", "--model", model, *options)

    assert process.returncode == 0, process.stderr
    found = json.loads(process.stdout)
    assert is_tapered(expected)
    assert found["sectors"]["0"]["dimension"] == expected.sectors[0].dimension
    assert found["observables"]["Sz"] == pytest.approx(expected.observables["Sz"], abs=1e-7)
