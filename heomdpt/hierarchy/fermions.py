"""The hierarchy's equations for leads (Jin, Zheng and Yan, J. Chem. Phys. 128, 234703 (2008)).

Each rate of a lead has two slots, which hold 0 or 1: ``out`` with ``X = L``, and ``in`` with
``X = L†`` and the conjugate rate. Their ladder operators anticommute. So do the maps

    left(X) rho = X rho theta,        right(X) rho = rho X / theta,

where ``theta`` is ``exp(i pi/4)`` for the part of ``rho`` that is even in the fermions, and its
inverse for the odd part. With ``G`` of the side that couples through ``X``, and ``F`` the conjugate
of the other side's, a slot adds

    alpha D (G left(X) - i F right(X))  -  U (left(X†) + i right(X†)) / alpha

to the generator, where ``alpha`` is 1 for ``out`` and ``i`` for ``in``. The usual equations have
signs that depend on the depth and on the parity of the state. They differ from these by a phase on
each unknown. Here one generator serves both parities, and it commutes with the plain adjoint, which
keeps a sector with q = -q real.
"""

import cmath
import math
from collections.abc import Iterator

import numpy as np

from heomdpt.data.states import Complex
from heomdpt.hierarchy.indices import Indices, Monomial, Slot
from heomdpt.liouville.algebras import NamedOperators, Pair, Sum, Superoperator
from heomdpt.model.terms import collected

THETA = cmath.exp(0.25j * math.pi)


def _sandwich(c: complex, left: Sum, right: Sum) -> Iterator[tuple[Pair, complex]]:
    return (((x, y), c * a * b) for x, a in left.items() for y, b in right.items())


def one_sided(X: Sum, left: complex, right: complex, operators: NamedOperators) -> Superoperator:
    """``left * left(X) + right * right(X)`` for an odd ``X``."""
    one, P, half = {operators.identity: 1}, operators.parity, math.sqrt(0.5)
    return collected(
        [
            *_sandwich(half * left, X, one),
            *_sandwich(1j * half * left, operators.times(X, P), P),
            *_sandwich(half * right, one, X),
            *_sandwich(-1j * half * right, P, operators.times(P, X)),
        ]
    )


def jump(left: Sum, right: Sum, operators: NamedOperators) -> tuple[Sum, Sum]:
    """The factors of ``rho -> left rho right`` where a fermion comes or goes in between.

    It passes the fermions in ``rho``, so the odd part changes its sign (Schwarz, Goldberg, Dorda,
    Arrigoni, Weichselbaum and von Delft, Phys. Rev. B 94, 155142 (2016)).
    """
    if not operators.is_odd(left):
        return left, right
    return operators.times(left, operators.parity), operators.times(operators.parity, right)


def _alpha(slot: Slot) -> complex:
    return 1 if slot.kind == "out" else 1j


def lead_terms(s: int, slot: Slot, operators: NamedOperators) -> dict[Monomial, Superoperator]:
    """What slot number ``s`` adds to the generator, but for its damping."""
    X, alpha = operators.couplings[slot.bath], _alpha(slot)
    back = -slot.action / alpha
    return {
        Monomial(D=(s,)): one_sided(X, alpha * slot.source, -1j * alpha * slot.other, operators),
        Monomial(U=(s,)): one_sided(operators.adjoint(X), back, 1j * back, operators),
    }


def passing_factors(slots: list[Slot], indices: Indices) -> Complex:
    """To multiply a state of even parity by an odd operator from the left, multiply each matrix
    by the operator and by its factor here: ``i`` if an odd number of leads' slots is filled."""
    filled = indices.values[:, [slot.is_fermionic for slot in slots]].sum(axis=1)
    return np.where(filled % 2, 1j, 1 + 0j)


def outflow(slot: Slot, operators: NamedOperators) -> Sum:
    """Its mean in the matrix that has just this slot is the slot's share of the rate at which
    ``X`` acts."""
    factor = slot.action / (_alpha(slot) * THETA)
    return {x: factor * c for x, c in operators.adjoint(operators.couplings[slot.bath]).items()}
