"""The hierarchy's equations, as a polynomial in ladder operators with superoperators for
coefficients (Debecker, Martin and Damanet, Phys. Rev. A 110, 042201 (2024)):

    A = A_0 - sum_s w_s D_s U_s + sum_s (D_s Lambda_s + U_s C_s)

``A_0 rho = -i[H, rho] + sum_c (c rho c† - {c†c, rho}/2)`` is the system alone. ``Lambda_s`` excites
slot ``s`` and ``C_s`` is its action back on the system:

    slot    sqrt|G| Lambda_s rho           C_s rho / sqrt|G|
    n       G L rho                        [rho, L†]
    m       G* rho L†                      [L, rho]
    sum     -i (G L rho - G* rho L)        -i [L, rho]

The factors sqrt|G|, like the square roots in D and U, come from dividing ``rho(n, m)`` by the
product of ``sqrt(n! m! |G|^(n + m))``, which balances the matrix (Shi, Chen, Nan, Xu and Yan,
J. Chem. Phys. 130, 084105 (2009)).

Where exponents share their slots, the damping is ``sum W_st D_s U_t``, and `Slot.source` and
`Slot.action` take the place of ``G / sqrt|G|`` and ``sqrt|G|``. A bath's terminator ``K`` adds
``[K rho, L†] + [L, rho K†]`` to ``A_0``. The slots of leads are in `heomdpt.hierarchy.fermions`.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from heomdpt.hierarchy.fermions import jump, lead_terms
from heomdpt.hierarchy.indices import Monomial, Slot
from heomdpt.liouville.algebras import Name, NamedOperators, Pair, Sum, Superoperator
from heomdpt.model.terms import collected

Product = tuple[Monomial, Name, Name]
"""Ladder operators times the map ``rho -> left rho right``."""
Equations = dict[Product, complex]
"""A linear combination of such products."""


class OneSided(NamedTuple):
    """The part of ``Lambda_s`` that multiplies from one side."""

    from_left: bool
    operator: Sum


def sources(slot: Slot, operators: NamedOperators, strength: complex) -> list[OneSided]:
    """``Lambda_s`` for the slot's ``source``, and ``Lambda_s / w_s`` for its ``response``."""
    if not strength:
        return []
    L = operators.couplings[slot.bath]
    if slot.kind == "n":
        return [OneSided(True, _scaled(strength, L))]
    if slot.kind == "m":
        return [OneSided(False, _scaled(strength.conjugate(), operators.adjoint(L)))]
    return [
        OneSided(True, _scaled(-1j * strength, L)),
        OneSided(False, _scaled(1j * strength.conjugate(), L)),
    ]


def plain_equations(slots: list[Slot], operators: NamedOperators) -> Equations:
    """``A``."""
    one = {operators.identity: 1}

    def term(
        monomial: Monomial, c: complex, left: Sum, right: Sum
    ) -> Iterator[tuple[Product, complex]]:
        return (((monomial, x, y), c * a * b) for x, a in left.items() for y, b in right.items())

    def commutator(monomial: Monomial, c: complex, x: Sum) -> list[tuple[Product, complex]]:
        return [*term(monomial, c, x, one), *term(monomial, -c, one, x)]

    terms = commutator(Monomial(), -1j, operators.hamiltonian)
    for channel in operators.channels:
        adjoint = operators.adjoint(channel)
        loss = operators.times(adjoint, channel)
        terms += term(Monomial(), 1, *jump(channel, adjoint, operators))
        terms += [*term(Monomial(), -0.5, loss, one), *term(Monomial(), -0.5, one, loss)]
    for (bath, cost), K in operators.terminators.items():
        if not cost:
            terms += [
                ((Monomial(), *pair), c) for pair, c in _terminator(K, bath, operators).items()
            ]
    for s, slot in enumerate(slots):
        for t, rate in ((s, slot.rate), *slot.links):
            terms += term(Monomial((s,), (t,)), -rate, one, one)
        if slot.is_fermionic:
            own = lead_terms(s, slot, operators).items()
            terms += [((monomial, *pair), c) for monomial, x in own for pair, c in x.items()]
            continue
        for from_left, x in sources(slot, operators, slot.source):
            terms += term(Monomial(D=(s,)), 1, *((x, one) if from_left else (one, x)))
        L = operators.couplings[slot.bath]
        factor = {"n": -1, "m": 1, "sum": -1j}[slot.kind]
        back = operators.adjoint(L) if slot.kind == "n" else L
        terms += commutator(Monomial(U=(s,)), factor * slot.action, back)
    return collected(terms)


def edge_terminators(slots: list[Slot], operators: NamedOperators) -> dict[int, Superoperator]:
    """By cost above 1, what stands in for those slots where the depth has no room to raise them.

    Without a matrix for it, they follow their source at once.
    """
    found: dict[int, list[tuple[Pair, complex]]] = defaultdict(list)
    for (bath, cost), K in stand_ins(slots, operators).items():
        if cost:
            found[cost] += _terminator(K, bath, operators).items()
    return {cost: collected(terms) for cost, terms in found.items()}


def stand_ins(slots: list[Slot], operators: NamedOperators) -> dict[tuple[int, int], Sum]:
    """Every ``K``, by bath and cost. That of cost 0 acts on all matrices."""
    found = {key: K for key, K in operators.terminators.items() if not key[1]}
    for bath, cost in dict.fromkeys((slot.bath, slot.cost) for slot in slots if slot.cost > 1):
        total = sum(x.action * x.response for x in slots if (x.bath, x.cost) == (bath, cost))
        at_once = _scaled(total, operators.couplings[bath])
        found[bath, cost] = operators.terminators.get((bath, cost), at_once)
    return found


def _terminator(K: Sum, bath: int, operators: NamedOperators) -> Superoperator:
    L, one = operators.couplings[bath], {operators.identity: 1}
    gains = [jump(x, operators.adjoint(y), operators) for x, y in ((K, L), (L, K))]
    loss = _scaled(-1, operators.times(operators.adjoint(L), K))
    return collected(
        ((x, y), a * b)
        for left, right in (*gains, (loss, one), (one, operators.adjoint(loss)))
        for x, a in left.items()
        for y, b in right.items()
    )


def _scaled(factor: complex, x: Sum) -> Sum:
    return {name: factor * c for name, c in x.items()}
