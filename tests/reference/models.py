"""Models for the reference tests: the three spin models from their formulas, and random ones."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from heomdpt.baths.exponents import Exponent
from heomdpt.model.core import Bath, Model, Symmetry


def operator(matrix):
    return csr_array(np.asarray(matrix, dtype=complex))


def spin(N):
    """Sz, S+ and S- of a spin N/2, from m = -N/2 upwards."""
    up = np.arange(N)
    raising = np.diag(np.sqrt((up + 1.0) * (N - up)), -1)
    return np.diag(np.arange(N + 1) - N / 2), raising, raising.T


def spin_model(name, N, g):
    """A built-in model at its default parameters."""
    Sz, Sp, Sm = spin(N)
    squeezing = g / (2 * N) * (Sp @ Sp + Sm @ Sm)
    H, couplings, exponent, modulus, c = {
        "lmg": (squeezing, [Sm], Exponent(1 / (2 * N), 1, 1), 2, [1]),
        "lmg_field": ((squeezing + Sz) / 2, [(Sp + Sm) / 2], Exponent(1 / (4 * N), 1, 1), 2, [1]),
        "dicke_u1": (Sz, [Sm, Sp], Exponent(g**2 / N, 5, 5), 0, [1, -1]),
    }[name]
    baths = tuple(Bath(operator(L), (exponent,)) for L in couplings)
    symmetry = Symmetry((modulus,), np.arange(N + 1)[None], np.array([c]))
    return Model(operator(H), baths, (), {"Sz": operator(Sz)}, symmetry)


def random_model(seed, moduli, exponents, channels=1, hermitian=False):
    """Dense complex operators within a symmetry; ``exponents`` has the number for each bath."""
    rng = np.random.default_rng(seed)
    if len(moduli) == 1:
        charges = np.array([[0, 1, 1, 2] if moduli != (2,) else [0, 1, 1, 0]])
    else:
        charges = np.array([[0, 1, 0, 1, 2], [0, 0, 1, 1, 0]])
    d = charges.shape[1]

    def lowering_by(c):
        allowed = np.ones((d, d), dtype=bool)
        for p, Q, step in zip(moduli, charges, c, strict=True):
            excess = np.subtract.outer(Q, Q) + step
            allowed &= (excess % p if p else excess) == 0
        return allowed * (rng.normal(size=(d, d)) + 1j * rng.normal(size=(d, d))) / 2

    def hermitian_part(matrix):
        return (matrix + matrix.conj().T) / 2

    def exponent():
        G = rng.uniform(0.1, 0.4) * np.exp(1j * rng.uniform(-0.5, 0.5))
        return Exponent(G, rng.uniform(0.8, 2), 0.0 if hermitian else rng.uniform(-2, 2))

    steps = [[1, 0], [-1, 1], [0, 1]]
    bath_charges = np.array([steps[j][: len(moduli)] for j in range(len(exponents))], dtype=int)
    baths = []
    for c, number in zip(bath_charges, exponents, strict=True):
        L = hermitian_part(lowering_by(c)) if hermitian else lowering_by(c)
        baths.append(Bath(operator(L), tuple(exponent() for _ in range(number))))
    lindblad = [lowering_by(steps[-1 - j][-len(moduli) :]) / 2 for j in range(channels)]
    anything = rng.normal(size=(d, d)) + 1j * rng.normal(size=(d, d))
    return Model(
        operator(2 * hermitian_part(lowering_by([0] * len(moduli)))),
        tuple(baths),
        tuple(map(operator, lindblad)),
        {"A": operator(hermitian_part(anything)), "B": operator(anything)},
        Symmetry(moduli, charges, bath_charges.reshape(-1, len(moduli)).T),
    )


def in_other_units(model, factor):
    """The same physics with every rate multiplied by ``factor``."""
    baths = tuple(
        Bath(
            bath.coupling,
            tuple(
                Exponent(e.G * factor**2, e.kappa * factor, e.omega * factor)
                for e in bath.exponents
            ),
        )
        for bath in model.baths
    )
    lindblad = tuple(np.sqrt(factor) * c for c in model.lindblad)
    return replace(model, hamiltonian=factor * model.hamiltonian, baths=baths, lindblad=lindblad)
