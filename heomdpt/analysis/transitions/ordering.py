"""Operators that measure long-range order, for any model with a symmetry.

The symmetry averages a charged operator X to zero in the steady state, but not X†X. Counted in
quanta, X†X is of order 1 in a symmetric phase and of order N in a broken one. Unlike a gap, it
stays small where the broken state is only metastable.
"""

import math

import numpy as np
from scipy.sparse import csr_array, diags_array

from heomdpt.model.core import Model, rate_operator
from heomdpt.model.operators.dicke import dicke_states
from heomdpt.model.terms import Factor


def charged_quanta(model: Model) -> tuple[list[csr_array], bool]:
    """X†X for each charged X, and whether these are all of the model's spins and modes.

    A model that is given as matrices offers only its channels.
    """
    factors = model.terms.factors if model.terms else ()
    plain = all(factor.kind in ("spin", "spins", "fock") for factor in factors)
    if factors and plain and math.prod(factor.size for factor in factors) == model.dimension:
        levels = np.unravel_index(np.arange(model.dimension), [f.size for f in factors])
        strides = [math.prod(f.size for f in factors[j + 1 :]) for j in range(len(factors))]
        return [
            diags_array(_quanta(factor, level), format="csr")
            for factor, level, stride in zip(factors, levels, strides, strict=True)
            if factor.size > 1 and _differ(model, [0], [stride])
        ], True
    channels = [
        *(b.coupling * math.sqrt(sum(abs(e.G) for e in b.exponents)) for b in model.baths),
        *model.lindblad,
    ]
    return [rate_operator(model, L) for L in channels if _differ(model, *L.nonzero())], False


def _quanta(factor: Factor, level: np.ndarray) -> np.ndarray:
    """a†a of a mode. Of a spin, (S² - Sz²)/2S, which counts the quanta near either pole."""
    if factor.kind == "fock":
        return level.astype(float)
    if factor.kind == "spins":
        block, place = (x[level] for x in dicke_states(factor.spins))
        j = factor.spins / 2 - block
        return np.asarray((j**2 - (j - place) ** 2) / factor.spins)
    return np.asarray(level * (1 - level / (factor.size - 1)))


def _differ(
    model: Model, rows: "np.ndarray | list[int]", columns: "np.ndarray | list[int]"
) -> bool:
    """Whether any of these pairs of basis states differ in a charge."""
    symmetry = model.symmetry
    steps = symmetry.charges[:, rows] - symmetry.charges[:, columns]
    return any(
        (step % p if p else step).any() for step, p in zip(steps, symmetry.moduli, strict=True)
    )
