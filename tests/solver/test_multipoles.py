"""Large spins in the basis of multipoles, against converged values of an independent program."""

import numpy as np
import pytest

import heomdpt
from heomdpt.data import records
from heomdpt.solver.witness import Witness

G = 3.3317


@pytest.fixture(scope="module")
def thousand():
    return heomdpt.solve("dicke_u1", N=1000, g=G, sectors=[0, 1], count=2, tolerance=1e-4)


def test_a_thousand_spins(thousand):
    assert (thousand.status, thousand.closure, thousand.basis) == ("ok", "displaced", "multipoles")
    # The references have these many digits.
    for sector, index, expected, digits in [
        (1, 0, -0.0141794 - 0.0002100j, 1e-7),
        (1, 1, -0.816313 + 0.029005j, 1e-6),
        (0, 1, -0.800714, 1e-6),
    ]:
        spectrum = thousand.sectors[sector]
        assert abs(spectrum.eigenvalues[index] - expected) <= spectrum.errors[index] + digits
        assert spectrum.errors[index] <= 1e-4
    assert abs(thousand.observables["Sz"] + 225.22061) <= thousand.observable_errors["Sz"] + 1e-5


def test_its_record_is_small_and_opens_whole(thousand, tmp_path):
    records.save(thousand, tmp_path / "large.h5")
    again = heomdpt.load(tmp_path / "large.h5")

    assert (tmp_path / "large.h5").stat().st_size < 300_000
    assert (again.basis, again.l_max) == ("multipoles", thousand.l_max)
    assert again.steady_state.shape == (1001, 1001)
    assert np.trace(again.steady_state) == pytest.approx(1)
    Sz = np.diag(again.steady_state) @ (500 - np.arange(1001))
    assert abs(Sz) == pytest.approx(225.22061, abs=1e-4)


def test_a_gap_that_absorption_would_spoil_falls_back():
    """With 20 or 26 multipoles this gap looks plausible and is wrong."""
    point = {"N": 30, "g": 0.35, "sectors": 0, "count": 2, "tolerance": 1e-3}
    result = heomdpt.solve("lmg", **point, basis="multipoles")
    exact = heomdpt.solve("lmg", **point, k_max=11, check_depth=False)

    assert result.status == "ok"
    assert result.l_max in (None, 30)
    assert abs(result.gap(0) - exact.gap(0)) <= result.sectors[0].errors[1] + 1e-7


def test_a_model_without_multipoles_says_why(examples):
    with pytest.raises(heomdpt.InputError, match="not one spin"):
        heomdpt.solve(examples / "cavity.yaml", N=2, g=0.5, k_max=2, basis="multipoles")


def test_a_witness_must_see_past_the_modes_that_are_asked_for():
    values = np.array([-0.02, -3.27, -3.3 + 6j])

    assert not Witness(values, 3.3, 2, 0).is_complete
    assert Witness(values, 4.0, 2, 0).is_complete
    assert list(Witness(values, 4.0, 2, 0).contenders) == list(values)
    assert list(Witness(values, 4.0, 1, 0).contenders) == [-0.02]


@pytest.mark.long
def test_a_slower_mode_far_from_0_is_found():
    """Two modes nearer to 0 decay at rates within 5 percent of it."""
    result = heomdpt.solve("dicke_u1", N=300, g=4.47, sectors=1, count=2, tolerance=1e-2)

    assert result.status == "ok"
    assert result.sectors[1].eigenvalues[1] == pytest.approx(-3.2544 - 6.0281j, abs=1e-2)
