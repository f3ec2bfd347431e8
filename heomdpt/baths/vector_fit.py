"""Weighted fits of ``Gamma(w) = sum_j G_j / (r_j - i w)``, by vector fitting (Gustavsen and
Semlyen, IEEE Trans. Power Delivery 14, 1052 (1999)).

Each step solves ``sum_j G_j / (r_j - i w) = Gamma(w) (1 + sum_j d_j / (r_j - i w))`` for ``G`` and
``d`` by least squares, and takes the zeros of the bracket as the next rates.
"""

from typing import NamedTuple

import numpy as np

from heomdpt.baths.exponents import Complexes, Exponent, Reals

_STEPS = 20


class Target(NamedTuple):
    """What is to be fitted. The frequencies rise, and are symmetric about 0, as the weights are."""

    w: Reals
    values: Complexes
    weights: Reals


def vector_fit(target: Target, count: int, is_paired: bool) -> tuple[tuple[Exponent, ...], float]:
    """The exponents, slowest first, and their weighted relative error.

    With ``is_paired`` each rate is real or has its conjugate beside it.
    """
    rates, tried = _first_rates(target, count), []
    # The transform of C* is Gamma(-w)*. Rates that serve both are closed under conjugation.
    functions = [target.values, target.values[::-1].conj()][: 1 + is_paired]
    for _ in range(_STEPS):
        rates = _resolved(_relocated(target, functions, rates, is_paired), target.w)
        basis = _basis(target, rates)
        wanted = target.weights * target.values
        G = _least_squares(basis, wanted)
        tried.append((float(np.linalg.norm(basis @ G - wanted) / np.linalg.norm(wanted)), G, rates))
    error, G, rates = min(tried, key=lambda fit: fit[0])
    order = np.lexsort((-rates.imag, rates.real))
    return tuple(Exponent(complex(G[i]), rates[i].real, rates[i].imag) for i in order), error


def _first_rates(target: Target, count: int) -> Complexes:
    """Damped pairs, spread like the weighted function."""
    positive = target.w > 0
    mass = np.cumsum(abs(target.weights * target.values)[positive])
    places = np.linspace(0.05, 0.95, count + 1)[1::2] * mass[-1]
    w = np.interp(places, mass, target.w[positive])
    pairs = np.outer(w[count % 2 :], [0.5 + 1j, 0.5 - 1j])
    return np.append(pairs, w[: count % 2])


def _basis(target: Target, rates: Complexes) -> Complexes:
    return np.asarray(target.weights[:, None] / (rates - 1j * target.w[:, None]))


def _least_squares(matrix: Complexes, wanted: Complexes) -> Complexes:
    norms = np.linalg.norm(matrix, axis=0).clip(min=1e-300)
    return np.asarray(np.linalg.lstsq(matrix / norms, wanted, rcond=1e-13)[0] / norms)


def _relocated(
    target: Target, functions: list[Complexes], rates: Complexes, is_paired: bool
) -> Complexes:
    basis = _basis(target, rates)
    Q = np.linalg.qr(basis)[0]
    sides = [f[:, None] * np.column_stack([basis, -target.weights]) for f in functions]
    system = np.vstack([side - Q @ (Q.conj().T @ side) for side in sides])
    d = _least_squares(system[:, :-1], system[:, -1])
    matrix = np.diag(rates) + d
    if not is_paired:
        return np.linalg.eigvals(matrix)
    # Pairs are neighbours. In their sums and differences the matrix is real.
    turn = np.eye(len(rates), dtype=complex)
    for i in np.flatnonzero(rates.imag > 0):
        turn[i : i + 2, i : i + 2] = np.array([[1, 1j], [1, -1j]]) / np.sqrt(2)
    return np.linalg.eigvals((turn.conj().T @ matrix @ turn).real).astype(complex)


def _resolved(rates: Complexes, w: Reals) -> Complexes:
    """Decaying, and neither narrower than the samples show nor far beyond them."""
    spacing = np.interp(abs(rates.imag), (w[1:] + w[:-1]) / 2, np.diff(w))
    kappa = np.maximum(abs(rates.real), spacing)
    rates = kappa + 1j * rates.imag
    return np.asarray(rates * np.minimum(1, 2 * w[-1] / abs(rates)))
