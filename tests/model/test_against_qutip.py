"""Model files through the whole solver, against QuTiP's hierarchy or its explicit bath modes."""

import numpy as np
import pytest
import qutip
from qutip.solver.heom import HEOMSolver
from scipy.sparse.linalg import eigs

import heomdpt
from heomdpt.errors import InputError
from heomdpt.model.embedding import embed
from heomdpt.model.load.family import load_family

Sx, Sy, Sz, Sm = (qutip.jmat(0.5, axis) for axis in "xyz-")


def with_mode(H, L, channels, G, kappa, omega, occupation, levels):
    """The Liouvillian of the system and a damped thermal mode."""
    one = qutip.qeye(levels)
    b = qutip.tensor(qutip.qeye_like(H), qutip.destroy(levels))
    V = np.sqrt(G) * b.dag() * qutip.tensor(L, one)
    losses = [np.sqrt(2 * kappa * (occupation + 1)) * b, np.sqrt(2 * kappa * occupation) * b.dag()]
    losses += [qutip.tensor(channel, one) for channel in channels]
    return qutip.liouvillian(qutip.tensor(H, one) + omega * b.dag() * b + V + V.dag(), losses)


def assert_among(values, liouvillian):
    for value in values:
        (nearest,), _ = eigs(liouvillian.to("csr").data_as("csr_matrix"), 1, sigma=value + 1e-4)
        assert value == pytest.approx(nearest, abs=1e-6)


@pytest.mark.parametrize("bias", [0.4, 0])
def test_spin_boson_model_with_a_drude_bath(write, bias):
    path = write("""
        space: {S: {spin: 1/2}}
        parameters: {bias: 1}
        hamiltonian: g*Sz + bias*Sx
        baths:
          - coupling: 2*Sx
            drude: {reorganization: 0.1, cutoff: 0.8, temperature: 0.7, terms: 2}
    """)
    result = heomdpt.solve(path, N=1, g=1, k_max=5, sectors="auto", parameters={"bias": bias})
    bath = qutip.DrudeLorentzEnvironment(T=0.7, lam=0.1, gamma=0.8).approximate("pade", Nk=2)
    solver = HEOMSolver(Sz + bias * Sx, (bath, 2 * Sx), max_depth=5)
    assert result.steady_state == pytest.approx(solver.steady_state()[0].full(), abs=1e-6)
    assert list(result.sectors) == ([0] if bias else [0, 1])
    theirs = np.linalg.eigvals(solver.rhs(0).full())
    ours = np.concatenate([spectrum.eigenvalues for spectrum in result.sectors.values()])
    assert abs(ours[:, None] - theirs).min(axis=1).max() < 1e-6
    assert np.sort(ours.real)[-3:] == pytest.approx(np.sort(theirs.real)[-3:], abs=1e-6)


def test_driven_qubit_with_a_thermal_mode(write):
    path = write("""
        space: {S: {spin: 1/2}}
        hamiltonian: 0.7*Sz + g*(Sx + 0.6*Sy)
        baths:
          - coupling: Sm
            exponents: {G: 0.2, kappa: 1.2, omega: 0.5, occupation: 0.15}
        observables: [Sy, Sm]
    """)
    result = heomdpt.solve(path, N=1, g=0.8, k_max=8)
    liouvillian = with_mode(0.7 * Sz + 0.8 * (Sx + 0.6 * Sy), Sm, [], 0.2, 1.2, 0.5, 0.15, 14)
    state = qutip.steadystate(liouvillian).ptrace(0)
    assert abs(state[0, 1].imag) > 0.01
    assert result.steady_state == pytest.approx(state.full(), abs=1e-6)
    expected = {"Sy": qutip.expect(Sy, state), "Sm": qutip.expect(Sm, state)}
    assert result.observables == pytest.approx(expected, abs=1e-6)
    assert_among(result.sectors[0].eigenvalues, liouvillian)


def test_kerr_cavity_with_a_two_photon_drive(write):
    path = write("""
        space: {a: {fock: 4*N}}
        hamiltonian: 1/(2*N)*dag(a)^2*a^2 + g/2*(a^2 + dag(a)^2)
        baths:
          - coupling: a
            exponents: {G: 0.2, kappa: 2, omega: 0.5}
        lindblad: sqrt(0.3/N)*a^2
    """)
    result = heomdpt.solve(path, N=2, g=0.6, k_max=10, sectors=[0, 1], count=2)
    a = qutip.destroy(8)
    H = a.dag() ** 2 * a**2 / 4 + 0.3 * (a**2 + a.dag() ** 2)
    liouvillian = with_mode(H, a, [np.sqrt(0.15) * a**2], 0.2, 2, 0.5, 0, 6)
    state = qutip.steadystate(liouvillian).ptrace(0)
    assert result.steady_state == pytest.approx(state.full(), abs=1e-6)
    assert result.observables["n_a"] == pytest.approx(qutip.expect(a.dag() * a, state), abs=1e-6)
    assert_among([result.gap(0), result.gap(1)], liouvillian)


def test_a_model_without_a_bath_is_a_lindblad_equation(write):
    path = write("space: {S: {spin: 1/2}}\nhamiltonian: Sz + g*Sy\nlindblad: sqrt(0.3)*Sm")
    result = heomdpt.solve(path, N=1, g=0.5, k_max=3)
    state = qutip.steadystate(Sz + 0.5 * Sy, [np.sqrt(0.3) * Sm])
    assert result.steady_state == pytest.approx(state.full(), abs=1e-10)
    assert result.sectors[0].dimension == 4


def test_the_embedding_of_lmg_has_the_moments_of_an_independent_code():
    model = embed(load_family("lmg").build(6, 0.3), 10)
    channels = [qutip.Qobj(channel) for channel in model.lindblad]
    state = qutip.steadystate(qutip.Qobj(model.hamiltonian), channels)
    operators = [*model.observables.values(), model.lindblad[0] @ model.lindblad[0] / 2]
    values = [qutip.expect(qutip.Qobj(operator), state) for operator in operators]
    expected = [-1.8905166755, 0.1778034605, 0.1379998196 + 0.0901546598j]
    assert values == pytest.approx(expected, abs=1e-9)
    rows, columns = model.hamiltonian.nonzero()
    assert not ((model.symmetry.charges[0, rows] - model.symmetry.charges[0, columns]) % 2).any()


def test_an_embedding_needs_real_modes_and_a_modest_size(examples):
    with pytest.raises(InputError, match="only G > 0"):
        embed(load_family("cavity.yaml", examples).build(2, 1), 2)
    with pytest.raises(InputError, match="past the limit"):
        embed(load_family("dicke_u1").build(100, 1), 100)
