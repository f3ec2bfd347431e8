"""The block matrices in Appendix A of Debecker, Martin and Damanet, PRA 110, 042201 (2024)."""

import numpy as np
import pytest

import heomdpt
from heomdpt.hierarchy.rows import whole_matrix
from heomdpt.hierarchy.unknowns import plain_unknowns
from reference import naive
from reference.models import random_model


def printed_matrix(model, k_max):
    H, (bath,) = model.hamiltonian.toarray(), model.baths
    L, (mode,) = bath.coupling.toarray(), bath.exponents
    one = np.eye(len(H))

    def D(n, m):
        rate = (n - m) * 1j * mode.omega + (n + m) * mode.kappa
        return -1j * (np.kron(H, one) - np.kron(one, H.T)) - rate * np.kron(one, one)

    A = mode.G * np.kron(L, one)
    B = np.conj(mode.G) * np.kron(one, L.conj())
    C = np.kron(one, L.conj()) - np.kron(L.conj().T, one)
    E = -C.conj().T
    o = np.zeros_like(C)
    if k_max == 1:
        return np.block([[D(0, 0), E, C], [B, D(0, 1), o], [A, o, D(1, 0)]])
    return np.block(
        [
            [D(0, 0), E, o, C, o, o],
            [B, D(0, 1), E, o, C, o],
            [o, 2 * B, D(0, 2), o, o, o],
            [A, o, o, D(1, 0), E, C],
            [o, A, o, B, D(1, 1), o],
            [o, o, o, 2 * A, o, D(2, 0)],
        ]
    )


@pytest.fixture
def model():
    return random_model(7, (1,), [1], channels=0)


@pytest.mark.parametrize("k_max", [1, 2])
def test_the_naive_generator_is_the_printed_matrix(model, k_max):
    difference = naive.generator(model, k_max).toarray() - printed_matrix(model, k_max)
    assert np.abs(difference).max() < 1e-14


@pytest.mark.parametrize("k_max", [1, 2])
def test_the_solver_has_its_whole_spectrum_and_steady_state(model, k_max):
    printed = printed_matrix(model, k_max)
    spectrum = np.linalg.eigvals(printed)
    built = whole_matrix(plain_unknowns(model, k_max, 0)).toarray()
    result = heomdpt.solve(model, k_max=k_max, count=len(printed))

    assert built.shape == printed.shape
    naive.assert_among(np.linalg.eigvals(built), spectrum, 1e-10)
    naive.assert_slowest(result.sectors[0], spectrum, len(printed), 1e-10)
    assert np.abs(result.steady_state - naive.steady_state(printed, model.dimension)).max() < 1e-10
