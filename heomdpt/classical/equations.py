"""The classical equations of motion of a model's terms, at one size.

Operators become numbers, and a commutator ``[X, P]`` its leading part ``Σ_Y [X, Y] ∂P/∂Y``. Each
exponent ``G exp(-w τ)`` of a bath with the coupling ``L`` gets an amplitude ``φ``:

    dX/dt = -i [X, H + Σ (L* φ + L φ*)] + Σ_c (c* [X, c] - [X, c*] c) / 2
    dφ/dt = -w φ - i G L

The second is the first level of the hierarchy, with ``Tr ρ(e_j, 0) = i φ_j``, so it holds for a
complex ``G`` too. These equations keep a spin's length. Channels that act on each of identical
spins add Bloch's linear equations, which change it. So do the channels of a single spin 1/2, if it
is named as a *Bloch spin*.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import lru_cache, reduce

import numpy as np
from numpy.typing import NDArray

from heomdpt.model.terms import (
    Letter,
    Polynomial,
    Terms,
    Word,
    adjoint,
    collected,
    combined,
    normal_order,
)

BATH = "bath"
"""The kind of the letters that stand for the amplitudes of baths."""

Monomial = tuple[Letter, Word]
"""A variable, and a product of commuting letters in its equation."""

_HALF = {-1: np.array([[0, 1], [0, 0]]), 0: np.diag([0.5, -0.5]), 1: np.array([[0, 0], [1, 0]])}


def amplitude(bath: int, exponent: int) -> Letter:
    """The variable ``φ``. No factor can have its name."""
    return Letter(f"baths[{bath}][{exponent}]", 1, BATH)


def system_variables(terms: Terms) -> list[Letter]:
    """``a`` of each mode, ``S-`` and ``Sz`` of each spin. Adjoints follow by conjugation."""
    return [
        Letter(name, lowers, kind)
        for name, kind, _ in terms.factors
        for lowers in ((1,) if kind == "fock" else (1, 0))
    ]


def drift(terms: Terms, bloch: Collection[str] = ()) -> dict[Monomial, complex]:
    """The coefficients of the equations of all variables."""
    parts = list(_drift_parts(terms, bloch))
    real = collected((key, value.real) for key, value in parts)
    imaginary = collected((key, value.imag) for key, value in parts)
    keys = real | imaginary
    return {key: complex(real.get(key, 0).real, imaginary.get(key, 0).real) for key in keys}


def _drift_parts(terms: Terms, bloch: Collection[str]) -> Iterator[tuple[Monomial, complex]]:
    one: Polynomial = {(): 1}
    forces: list[tuple[Polynomial, Polynomial, complex]] = [(terms.hamiltonian, one, -1j)]
    for i, bath in enumerate(terms.baths):
        for j, exponent in enumerate(bath.exponents):
            phi = amplitude(i, j)
            yield (phi, (phi,)), -complex(exponent.kappa, exponent.omega)
            yield from (((phi, word), -1j * exponent.G * c) for word, c in bath.coupling.items())
        field: Polynomial = {(amplitude(i, j),): 1 for j in range(len(bath.exponents))}
        forces += [(adjoint(bath.coupling), field, -1j), (bath.coupling, adjoint(field), -1j)]
    for channel in terms.lindblad:
        if len(names := factors_in(channel)) == 1 and names <= set(bloch):
            yield from _relaxation(channel, count=1)
        else:
            forces += [(channel, adjoint(channel), 0.5), (adjoint(channel), channel, -0.5)]
    counts = {factor.name: factor.spins for factor in terms.factors}
    for channel in terms.each:
        for name in factors_in(channel):
            yield from _relaxation(channel, counts[name])
    for x in system_variables(terms):
        for inner, outer, weight in forces:
            for word, a in bracket(x, inner):
                for other, b in outer.items():
                    yield (x, tuple(sorted(word + other))), weight * a * b


def bracket(x: Letter, polynomial: Polynomial) -> Iterator[tuple[Word, complex]]:
    """The terms of the leading part of ``[x, polynomial]``."""
    for word, coefficient in polynomial.items():
        for result, weight in _word_bracket(x, word).items():
            yield result, weight * coefficient


@lru_cache(maxsize=100_000)
def _word_bracket(x: Letter, word: Word) -> Polynomial:
    return collected(
        (tuple(sorted(word[:i] + middle + word[i + 1 :])), weight)
        for i, y in enumerate(word)
        for middle, weight in combined(
            [(1, normal_order((x, y))), (-1, normal_order((y, x)))]
        ).items()
    )


def kicks(terms: Terms) -> dict[tuple[Monomial, str], complex]:
    """The terms of the root of the rate at which each variable diffuses, by their source.

    That rate is ``|[X, c]|²`` for a channel, and at most ``|G/w| |[X, L]|²`` for an exponent.
    """
    sources = [(f"lindblad[{i}]", channel, 1.0) for i, channel in enumerate(terms.lindblad)]
    sources += [
        (
            "a bath",
            bath.coupling,
            math.sqrt(abs(exponent.G / complex(exponent.kappa, exponent.omega))),
        )
        for bath in terms.baths
        for exponent in bath.exponents
    ]
    return collected(
        (((x, word), source), strength * abs(coefficient))
        for x in system_variables(terms)
        for source, operator, strength in sources
        for side in (operator, adjoint(operator))
        for word, coefficient in collected(bracket(x, side)).items()
    )


def without_silent(terms: Terms) -> tuple[Terms, list[tuple[int, float]]]:
    """The model without the exponents that exert no mean force, and the bath and rate of each.

    A Hermitian coupling feels only ``Re φ``. If ``w`` is real, only ``Im G`` drives that. So the
    thermal terms of a Drude or Brownian bath, however many, only add eigenvalues ``-w``.
    """
    baths, silent = [], []
    for i, bath in enumerate(terms.baths):
        real = [x for x in bath.exponents if not x.omega and is_hermitian(bath.coupling)]
        silent += [(i, x.kappa) for x in real if not x.G.imag]
        heard = [replace(x, G=1j * x.G.imag) for x in real if x.G.imag]
        baths.append(
            replace(bath, exponents=(*(x for x in bath.exponents if x not in real), *heard))
        )
    return replace(terms, baths=tuple(baths)), silent


def is_hermitian(polynomial: Polynomial) -> bool:
    return not combined([(1, polynomial), (-1, adjoint(polynomial))])


def halves_of(terms: Terms) -> list[str]:
    """The names of the single spins 1/2."""
    return [x.name for x in terms.factors if x.kind == "spin" and x.size == 2]


def ensembles_of(terms: Terms) -> list[str]:
    """The names of the factors of identical spins."""
    return [x.name for x in terms.factors if x.kind == "spins"]


def factors_in(polynomial: Polynomial) -> set[str]:
    return {letter.factor for word in polynomial for letter in word}


def _relaxation(channel: Polynomial, count: int) -> Iterator[tuple[Monomial, complex]]:
    """Bloch's equations for the sum of ``count`` spins 1/2, each with this channel of its own."""
    spin = next(letter for word in channel for letter in word)
    c = sum((value * _matrix(word) for word, value in channel.items()), np.zeros((2, 2)))
    loss = c.conj().T @ c
    for lowers in (1, 0):
        x = _HALF[lowers]
        change = c.conj().T @ x @ c - (loss @ x + x @ loss) / 2
        for word, value in _linear(change, spin):
            yield (spin._replace(lowers=lowers), word), value * (1 if word else count)


def linear_in(terms: Terms, halves: Collection[str]) -> Terms:
    """The same model, with the products of the operators of these spins 1/2 worked out."""

    def reduced(polynomial: Polynomial) -> Polynomial:
        for name in halves:
            spin = Letter(name, 0, "spin")
            polynomial = collected(
                (tuple(sorted(own + tuple(x for x in word if x.factor != name))), a * b)
                for word, a in polynomial.items()
                for own, b in _linear(_matrix(tuple(x for x in word if x.factor == name)), spin)
            )
        return polynomial

    return replace(
        terms,
        hamiltonian=reduced(terms.hamiltonian),
        baths=tuple(replace(bath, coupling=reduced(bath.coupling)) for bath in terms.baths),
        lindblad=tuple(map(reduced, terms.lindblad)),
        observables={name: reduced(operator) for name, operator in terms.observables.items()},
    )


def _matrix(word: Word) -> NDArray[np.float64]:
    return reduce(np.matmul, (_HALF[letter.lowers] for letter in word), np.eye(2))


def _linear(matrix: NDArray[np.generic], spin: Letter) -> list[tuple[Word, complex]]:
    (a, up), (down, d) = matrix.tolist()
    letters = [((spin._replace(lowers=k),), x) for k, x in ((-1, up), (0, a - d), (1, down))]
    return [(word, complex(x)) for word, x in [((), (a + d) / 2), *letters] if x]
