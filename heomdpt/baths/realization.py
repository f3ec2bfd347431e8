"""A sum of exponentials as the response of damped variables, each an index of the hierarchy:

    C(tau) = action · exp(-W tau) source

A diagonal ``W`` gives every exponent a variable of its own. Any other basis gives the same
spectrum at every depth, and two cases call for one:

* Exponents with nearly equal rates and opposite G. Their variables would be huge and cancel.
* A pair of conjugate rates on a Hermitian coupling. A real ``W`` needs two indices, not four.

Such a group gets the variables whose responses are orthonormal in time, those of Takenaka and
Malmquist: ``W`` is block triangular with ``W + W† = action action^T``, and ``source`` holds the
coefficients of ``C`` in that basis. Nothing in it grows as two rates meet.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heomdpt.baths.exponents import Complexes, Exponent, Reals

_CANCELLING = 0.4
"""Two groups become one if their sum has less than this share of their two norms."""
_A_LEVEL = 6.0
"""A term that is weaker by this factor gets one level less."""
_MAX_COST = 4


class Variables(NamedTuple):
    """The variables of one group of exponents."""

    members: list[int]
    """The positions of the exponents, one for each variable."""
    W: Complexes
    source: Complexes
    action: Reals
    is_real: bool
    """Whether one index serves both sides of the density matrix."""


def realize(exponents: Sequence[Exponent], is_hermitian: bool, is_paired: bool) -> list[Variables]:
    """All variables of one bath. With ``is_paired``, conjugate rates share theirs."""
    G = np.array([e.G for e in exponents], complex)
    rates = np.array([complex(e.kappa, e.omega) for e in exponents])
    blocks = _pairs(rates) if is_hermitian and is_paired else [[i] for i in range(len(G))]
    found = []
    for group in _groups(blocks, G, rates):
        is_real = is_hermitian and all(len(x) == 2 or not rates[x[0]].imag for x in group)
        if not is_real:
            group = [[i] for block in group for i in block]
        found.append(_variables(sorted(group), G, rates, is_real))
    return found


def costs(groups: Sequence[Variables], coupling: float) -> list[int]:
    """How many levels of depth one quantum of each group counts as.

    A quantum's effect goes as ``|G| coupling² / rate²``. Where that is far below the bath's
    largest, few quanta are enough. Both are estimated so as to err towards a low cost. In a weak
    bath each level gains more, so a term has to be weaker still to do without one.
    """
    sizes = np.array([np.linalg.norm(x.source) * np.linalg.norm(x.action) for x in groups])
    rates = [np.linalg.eigvals(x.W) for x in groups]
    largest = (sizes / [abs(w).max() ** 2 for w in rates]).max(initial=0)
    effects = sizes / [w.real.min() ** 2 for w in rates]
    level = min(1 / _A_LEVEL, 10 * largest * coupling**2)
    return [
        1 + sum(x.is_real and bool(effect < largest * level**n) for n in range(1, _MAX_COST))
        for x, effect in zip(groups, effects, strict=True)
    ]


def _pairs(rates: Complexes) -> list[list[int]]:
    position = {complex(w): i for i, w in enumerate(rates)}
    blocks = {tuple(sorted({i, position.get(w.conjugate(), i)})) for i, w in enumerate(rates)}
    return sorted(map(list, blocks))


def _groups(blocks: list[list[int]], G: Complexes, rates: Complexes) -> list[list[list[int]]]:
    """Join the two groups that cancel most, until none do."""
    groups = [[block] for block in blocks]
    if not G.any():
        return groups
    G, rates = G / abs(G).max(), rates / abs(rates).max()
    overlaps = (np.outer(G, G.conj()) / (rates[:, None] + rates.conj())).real
    while len(groups) > 1:
        belongs = np.zeros((len(groups), len(G)))
        for row, group in zip(belongs, groups, strict=True):
            row[[i for block in group for i in block]] = 1
        Q = belongs @ overlaps @ belongs.T
        squares = Q.diagonal().clip(min=1e-300)
        left = (squares[:, None] + squares + 2 * Q) / np.add.outer(*2 * [np.sqrt(squares)]) ** 2
        np.fill_diagonal(left, 1)
        i, j = sorted(map(int, np.unravel_index(left.argmin(), left.shape)))
        if left[i, j] > _CANCELLING**2:
            break
        groups[i] += groups.pop(j)
    return groups


def _variables(blocks: list[list[int]], G: Complexes, rates: Complexes, is_real: bool) -> Variables:
    members = [i for block in blocks for i in block]
    if len(members) == 1:
        root = math.sqrt(abs(G[members[0]]))
        return Variables(
            members, rates[members, None], G[members] / (root or 1), np.array([root]), is_real
        )
    action = np.zeros(len(members))
    starts = np.cumsum([0, *map(len, blocks[:-1])])
    action[starts] = [math.sqrt(2 * rates[block].real.sum()) for block in blocks]
    W = np.triu(np.outer(action, action), 1).astype(complex)
    for s, block in zip(starts, blocks, strict=True):
        w = rates[block[0]]
        own = [[2 * w.real, -abs(w)], [abs(w), 0]] if len(block) == 2 else w
        W[s : s + len(block), s : s + len(block)] = own
    identity = np.eye(len(members))
    source = sum(G[i] * np.linalg.solve(W.conj().T + rates[i] * identity, action) for i in members)
    balance = math.sqrt(np.linalg.norm(source) / np.linalg.norm(action))
    return Variables(members, W, np.asarray(source / (balance or 1)), action * balance, is_real)
