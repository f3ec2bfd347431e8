"""The Markovian embedding: each exponential of a bath becomes a damped mode."""

import math

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, kron

from heomdpt.errors import InputError
from heomdpt.model.core import Model, Symmetry
from heomdpt.text.limits import MAX_DIMENSION


def embed(model: Model, quanta: int) -> Model:
    """The Lindblad equation of the system and its bath modes, each with at most ``quanta``.

    Exponent ``j`` adds ``omega a†a + sqrt(G) (a† L + L† a)`` to the Hamiltonian, the channel
    ``sqrt(2 kappa) a`` and the observable ``occupation_j``; one with ``G = 0`` adds nothing.
    The system is the first tensor factor.
    """
    if any(bath.lead for bath in model.baths):
        raise InputError("the embedding has bosonic modes only: for leads use the generator heom")
    owned = [(b, exponent) for b, bath in enumerate(model.baths) for exponent in bath.exponents]
    modes = [(j, b, exponent) for j, (b, exponent) in enumerate(owned) if exponent.G != 0]
    for j, _, exponent in modes:
        if abs(exponent.G.imag) > 1e-14 * exponent.G.real:
            raise InputError(
                f"exponent {j} has G = {exponent.G:.6g}, but only G > 0 is a mode of a "
                "Markovian embedding: use the generator heom"
            )
    levels = quanta + 1
    size = levels ** len(modes)
    if model.dimension * size > MAX_DIMENSION:
        raise InputError(
            f"the embedding has {model.dimension} x {levels}^{len(modes)} basis states, past the "
            f"limit of {MAX_DIMENSION}: lower k_max or N, or use the generator heom"
        )

    def extended(operator: csr_array) -> csr_array:
        return csr_array(kron(operator, eye_array(size), format="csr"))

    states = np.arange(model.dimension * size)
    hamiltonian = extended(model.hamiltonian)
    lindblad = [extended(channel) for channel in model.lindblad]
    observables = {name: extended(operator) for name, operator in model.observables.items()}
    charges = np.repeat(model.symmetry.charges, size, axis=1)
    for position, (j, b, exponent) in enumerate(modes):
        stride = levels ** (len(modes) - 1 - position)
        n = states // stride % levels
        number = csr_array(diags_array(n + 0j))
        a = csr_array(diags_array(np.sqrt(n[stride:]) + 0j, offsets=stride, shape=number.shape))
        emission = math.sqrt(exponent.G.real) * (a.T @ extended(model.baths[b].coupling))
        hamiltonian = hamiltonian + exponent.omega * number + emission + emission.conj().T
        lindblad.append(math.sqrt(2 * exponent.kappa) * a)
        observables[f"occupation_{j}"] = number
        charges = charges + np.outer(model.symmetry.bath_charges[:, b], n)
    symmetry = Symmetry(model.symmetry.moduli, charges, np.zeros((len(charges), 0), np.int64))
    top_levels = {name: np.repeat(top, size) for name, top in model.top_levels.items()}
    operators = (csr_array(hamiltonian), (), tuple(lindblad), observables)
    blocks = None if model.blocks is None else np.repeat(model.blocks, size)
    parity = None if model.parity is None else np.repeat(model.parity, size)
    remarks = model.notes, model.warnings
    return Model(*operators, symmetry, top_levels, *remarks, blocks=blocks, parity=parity)
