"""Seeded weakly damped models, and the slowest eigenvalues of a sector by LAPACK."""

import numpy as np

from heomdpt import build_model
from heomdpt.hierarchy.real_form import RealForm
from heomdpt.hierarchy.rows import whole_matrix
from heomdpt.hierarchy.truncated import Truncation, hierarchy_of
from heomdpt.hierarchy.unknowns import Unknowns


def lowering(levels):
    return np.diag(np.sqrt(np.arange(1.0, levels)), 1)


def hermitian(random, d):
    x = random.normal(size=(d, d)) + 1j * random.normal(size=(d, d))
    return (x + x.conj().T) / np.sqrt(4 * d)


def oscillator(random, rate):
    """Harmonic or not, driven or not, at zero temperature or not."""
    a = lowering(int(random.integers(14, 22)))
    n, (kerr, drive, quanta) = a.T @ a, random.random(3) * random.integers(0, 2, 3)
    H = n + 0.03 * kerr * n @ n + 0.4 * drive * (a + a.T)
    channels = [np.sqrt(rate * (1 + quanta)) * a] + (
        [np.sqrt(rate * quanta) * a.T] if quanta else []
    )
    return build_model(H, lindblad=channels, symmetry="none"), 0, 0


def sideband(random, rate):
    """An oscillator whose only damping is its weak coupling to a lossy mode."""
    a, b = np.kron(lowering(3), np.eye(7)), np.kron(np.eye(3), lowering(7))
    H = random.uniform(0.5, 2) * a.T @ a + b.T @ b + 0.5 * np.sqrt(rate) * (a + a.T) @ (b + b.T)
    return build_model(H, lindblad=[random.uniform(0.5, 1) * a]), 0, int(random.integers(2))


def exchange(random, rate):
    """Two modes that conserve their quanta, so that H has many small blocks."""
    a, b = np.kron(lowering(6), np.eye(7)), np.kron(np.eye(6), lowering(7))
    H = (
        1.3 * a.T @ a
        + b.T @ b
        + 0.4 * (a.T @ b + b.T @ a)
        + 0.05 * random.random() * (a.T @ a) ** 2
    )
    channels = [np.sqrt(rate) * x for x in (a, 0.7 * b, 0.3 * b.T)]
    return build_model(H, lindblad=channels), 0, int(random.integers(3))


def dense_system(random, rate):
    """No structure at all, and a correlation function with a complex weight."""
    exponents = {"G": rate * (1 + 0.2j * random.random()), "kappa": 1, "omega": random.random()}
    bath = {"coupling": hermitian(random, 8), "exponents": exponents}
    return build_model(3 * hermitian(random, 8), baths=[bath]), 2, 0


def spin(random, rate):
    """With parity or without, and with a bath and a channel."""
    m = np.arange(5, -6, -1.0)
    Sm = np.diag(np.sqrt(30 - m[:-1] * (m[:-1] - 1)), -1)
    Sx, is_tilted = (Sm + Sm.T) / 2, random.integers(2)
    H = np.diag(m) + 0.1 * random.random() * Sx @ Sx + 0.3 * is_tilted * Sx
    bath = {"coupling": Sx, "exponents": {"G": rate / 5, "kappa": 1, "omega": 1}}
    model = build_model(H, baths=[bath], lindblad=[np.sqrt(rate / 20) * Sm])
    return model, 1 if is_tilted else 2, 0 if is_tilted else int(random.integers(2))


KINDS = (oscillator, sideband, exchange, dense_system, spin)


def all_eigenvalues(model, k_max, sector, is_displaced=False):
    """Slowest first."""
    unknowns = Unknowns(hierarchy_of(model, Truncation(k_max, is_displaced)), sector)
    matrix = RealForm(unknowns).rows() if unknowns.is_real else whole_matrix(unknowns)
    values = np.linalg.eigvals(matrix.toarray())
    return values[np.argsort(-values.real)]
