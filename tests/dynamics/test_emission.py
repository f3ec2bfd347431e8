"""Spectra and correlation functions against the embedding, closed forms and the sum rule."""

import numpy as np
import pytest
import qutip
from dynamics.embedded import Embedded, assert_covered

import heomdpt
from heomdpt import InputError

FREQUENCIES = np.array([-40, -2.5, -1, -0.3, 0.01, 0.8, 1.1, 3])


def test_values_of_another_program():
    found = heomdpt.emission("lmg", N=6, g=0.35, operator="Sm", frequencies="-1,-0.2,0.3,1")
    assert found.status == "ok"
    assert_covered(found.emission, found.errors, [0.576458, 28.70497, 8.216318, 0.199032], 2e-6)


@pytest.mark.parametrize(
    ("closure", "basis"), [("none", "elements"), ("displaced", "elements"), ("none", "multipoles")]
)
def test_an_operator_across_sectors_against_the_embedding(write, closure, basis):
    exact = Embedded(2, 8)
    A = exact.Sm + 0.5j * exact.Sz + exact.Sm**2
    options = {"closure": closure, "basis": basis, "operator": "Sm + 0.5j*Sz + Sm^2"}

    found = heomdpt.emission(write(Embedded.TEXT), N=2, g=0.4, frequencies=FREQUENCIES, **options)

    assert found.status == "ok"
    assert_covered(found.emission, found.errors, exact.emission(0.4, A, FREQUENCIES), 1e-9)
    assert found.coherent == pytest.approx(abs(qutip.expect(A, exact.steady(0.4))) ** 2, abs=1e-4)


def test_correlations_of_two_and_three_operators(write):
    exact, times, model = Embedded(2), np.linspace(0, 5, 6), write(Embedded.TEXT)
    rho, Sm, Sz, Sx = exact.steady(0.4), exact.Sm, exact.Sz, exact.Sx
    cases = [
        (["Sx", qutip.jmat(1, "-")], Sm * rho, Sx),
        (["Sp", "Sz", "Sm"], Sm * rho * Sm.dag(), Sz),
    ]
    for operators, start, later in cases:
        found = heomdpt.correlation(model, N=2, g=0.4, operators=operators, times=times)

        L = qutip.liouvillian(exact.fixed + 0.4 * exact.driven, exact.channels)
        step, expected = L.to("dense").expm(), []
        for _ in times:
            expected.append((later * start).tr())
            start = step(start)
        assert found.status == "ok"
        assert_covered(found.values, found.errors, expected)


def test_the_sum_rule_and_the_slow_modes():
    point = {"N": 8, "g": 3.0, "k_max": 4}
    angles = (np.arange(1500) + 0.5) / 1500 * np.pi - np.pi / 2

    found = heomdpt.emission("dicke_u1", **point, operator="Sm", frequencies=np.tan(angles))

    solved = heomdpt.solve("dicke_u1", **point, sectors=[0, -1])
    Sm = qutip.jmat(4, "-").full()
    total = np.trace(Sm.conj().T @ Sm @ solved.steady_state).real
    assert (found.emission / np.cos(angles) ** 2).mean() / 2 == pytest.approx(total, rel=1e-5)
    assert found.total == pytest.approx(total, rel=1e-8)
    assert found.eigenvalues == pytest.approx(solved.sectors[-1].eigenvalues, abs=1e-5)


def test_a_line_a_million_times_narrower_than_the_rest():
    """Two qubits at infinite temperature, each with a Lorentzian line of weight 1/2."""
    slow, fast = qutip.sigmam() & qutip.qeye(2), qutip.qeye(2) & qutip.sigmam()
    channels = [1e-3 * slow, 1e-3 * slow.dag(), fast, fast.dag()]
    model = heomdpt.build_model(2 * slow.dag() * slow - fast.dag() * fast, lindblad=channels)
    omega = np.concatenate([2 + 1e-6 * np.linspace(-5, 5, 11), [-1, 0]])

    found = heomdpt.emission(model, operator=slow + fast, frequencies=omega)

    expected = 1e-6 / (1e-12 + (omega - 2) ** 2) + 1 / (1 + (omega + 1) ** 2)
    assert found.status == "ok"
    assert_covered(found.emission, found.errors, expected, 0)
    assert found.eigenvalues == pytest.approx([-1e-6 + 2j, -1 - 1j], abs=1e-9)
    assert found.weights == pytest.approx([0.5, 0.5])


def test_a_dark_state_emits_nothing():
    found = heomdpt.emission("lmg", N=3, g=0, operator="Sm", frequencies=[0, 1])
    assert found.status == "ok"
    assert abs(found.emission).max() < 1e-10


def test_a_steady_state_that_is_not_unique_is_refused():
    with pytest.raises(InputError, match="not unique"):
        heomdpt.emission("dicke_u1", N=2, g=0, operator="Sm", frequencies=[0])


def test_an_unstable_plain_cut_is_given_up_while_the_displaced_one_converges():
    point, said = {"N": 28, "g": 0.62, "operator": "Sm", "frequencies": FREQUENCIES}, []

    found = heomdpt.emission("lmg", progress=said.append, **point)

    deeper = heomdpt.emission("lmg", closure="displaced", k_max=found.k_max + 2, **point)
    assert found.status == "ok"
    assert_covered(found.emission, found.errors, deeper.emission)
    assert "none and elements at k_max 1" in said
    assert not any("whole matrix" in line for line in said)
