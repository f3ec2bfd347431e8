from dataclasses import replace

import numpy as np
import pytest
import qutip

from heomdpt.analysis.tables.phases import fidelity, phase_table, split_by_sign


@pytest.mark.parametrize("rank", [1, 2, 5])
def test_fidelity_equals_qutips(rank):
    rho, sigma = qutip.rand_dm(5, seed=1), qutip.rand_dm(5, rank=rank, seed=rank + 1)
    assert fidelity(rho.full(), sigma.full()) == pytest.approx(qutip.fidelity(rho, sigma), abs=1e-7)


def test_fidelity_resolves_a_tiny_infidelity():
    p, q = np.array([0.7, 0.3, 0]), np.array([0.7 + 1e-5, 0.3 - 1e-5, 0])
    exact = 1 - np.sqrt(p * q).sum()
    assert 1 - fidelity(np.diag(p), np.diag(q)) == pytest.approx(exact, rel=1e-3)


def test_fidelity_ignores_negative_populations():
    assert fidelity(np.diag([1.01, -0.01]), np.diag([1.0, 0.0])) == pytest.approx(1)


@pytest.mark.parametrize("factor", [1, -3, 1j, 1e-6 * np.exp(0.7j)])
def test_split_recovers_two_orthogonal_states_whatever_the_phase(factor):
    U = qutip.rand_unitary(4, seed=3).full()
    states = [U @ np.diag(p) @ U.conj().T for p in ([0.6, 0.4, 0, 0], [0, 0, 0.9, 0.1])]
    found = split_by_sign(factor * (states[0] - states[1]))
    assert np.allclose(found, states) or np.allclose(found[::-1], states)


def test_a_mode_of_one_sign_has_no_split():
    assert split_by_sign(np.diag([1.0 + 0j, 0.0])) is None


def test_phases_equal_those_of_an_independent_embedding(study):
    N, g, levels = 4, 0.5, 7
    row = phase_table(study("lmg", [N], [g], [12], sectors=(0,), count=2)).iloc[0]

    Sp, Sz = (qutip.tensor(qutip.jmat(N / 2, axis), qutip.qeye(levels)) for axis in "+z")
    a = qutip.tensor(qutip.qeye(N + 1), qutip.destroy(levels))
    H = g / (2 * N) * Sp**2 + a * Sp / np.sqrt(2 * N)
    L = qutip.liouvillian(H + H.dag() + a.dag() * a, [np.sqrt(2) * a]).full()
    parity = np.rint((Sz + a.dag() * a).diag().real) % 2
    even = (parity[:, None] == parity).ravel()
    values, vectors = np.linalg.eig(L[np.ix_(even, even)])

    def reduced(index):
        whole = np.zeros(len(L), complex)
        whole[even] = vectors[:, index]
        return qutip.Qobj(whole.reshape(H.shape, order="F"), dims=H.dims).ptrace(0)

    steady, mode = map(reduced, np.argsort(-values.real)[:2])
    weights, states = (mode / mode[0, 0]).eigenstates()
    parts = [
        sum(abs(w) * s.proj() for w, s in zip(weights, states, strict=True) if sign * w.real > 0)
        for sign in (-1, 1)
    ]
    spin = qutip.jmat(N / 2, "z")
    minus, plus = sorted((p / p.tr() for p in parts), key=lambda p: qutip.expect(spin, p).real)
    steady = steady / steady.tr()
    expected = {
        "minus": qutip.expect(spin, minus).real,
        "plus": qutip.expect(spin, plus).real,
        "fidelity_minus": qutip.fidelity(steady, minus),
        "fidelity_plus": qutip.fidelity(steady, plus),
        "fidelity_mean": qutip.fidelity(steady, (minus + plus) / 2),
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected, abs=1e-4)


@pytest.fixture(scope="module")
def sweep(study):
    return study("lmg", [4], [0.1, 0.3, 0.5], [4])


def test_labels_follow_the_observable_and_not_the_eigenvectors_sign(sweep):
    table = phase_table(sweep)

    def falling(point):
        model = sweep.build(point)
        return replace(model, observables={"down": -model.observables["Sz"]})

    for outcome in sweep.outcomes:
        outcome.result.sectors[0].modes[1] *= -1
    mirrored = phase_table(replace(sweep, build=falling), "down")
    even = table["sector"] == "0"
    assert table[even]["fidelity_minus"].notna().any()
    assert np.allclose(mirrored[even]["minus"], -table[even]["minus"], equal_nan=True)
    assert np.allclose(
        mirrored[even]["fidelity_plus"], table[even]["fidelity_plus"], equal_nan=True
    )


def test_a_complex_eigenvalue_gives_no_phases(study):
    row = phase_table(study("lmg_field", [4], [0.2], [3])).set_index("sector").loc["1"]
    assert abs(row["im"]) > 0.1
    assert row["status"] == "complex_mode"
    assert np.isnan(row["fidelity_mean"])


def test_a_u1_sector_is_not_split(study):
    assert set(phase_table(study("dicke_u1", [2], [1.0], [2]))["sector"]) == {"0"}
