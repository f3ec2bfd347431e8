"""A model as sums of products of named operators.

Products are kept in normal order: within one spin or mode, raising operators stand left of ``Sz``
and lowering ones right of it. The rules

    [Sz, S+] = S+      [S-, Sz] = S-      [S-, S+] = -2 Sz      [a, a†] = 1

hold at every size, so terms cost the same at any N and their commutators are exact. A Fock mode's
terms are those of the mode without a cut-off.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from heomdpt.baths.exponents import Exponent
from heomdpt.errors import InputError
from heomdpt.text.expression import ROUNDING, Arithmetic, Node

MAX_DEGREE = 16
MAX_WORDS = 2000


class NoTermsError(InputError):
    """The model is given as matrices, or an operator is no short polynomial."""


class Factor(NamedTuple):
    """A spin, with states from ``m = S`` down, a Fock mode, with states from ``n = 0`` up,
    identical spins, with Dicke states, or a fermion, first empty and then filled."""

    name: str
    kind: str
    """``spin``, ``spins``, ``fock`` or ``fermion``."""
    size: int
    """Its number of states."""

    @property
    def spins(self) -> int:
        """The number of spins 1/2 that it is the sum of. N identical ones have (N + 2)²/4 states,
        rounded down."""
        return math.isqrt(4 * self.size + 1) - 2 if self.kind == "spins" else self.size - 1


class Letter(NamedTuple):
    """One of a factor's operators. Letters sort into normal order."""

    factor: str
    lowers: int
    """By how many quanta: -1 for ``S+`` and ``a†``, 0 for ``Sz``, and 1 for ``S-`` and ``a``."""
    kind: str

    @property
    def adjoint(self) -> "Letter":
        return self._replace(lowers=-self.lowers)


Word = tuple[Letter, ...]
"""A product of letters. The empty one is the identity."""
Polynomial = Mapping[Word, complex]
"""The coefficient of each word, all in normal order."""


@dataclass(frozen=True)
class BathTerms:
    """A bath's coupling, and the exponents of its correlation function."""

    coupling: Polynomial
    exponents: tuple[Exponent, ...]


@dataclass(frozen=True)
class Terms:
    """The parts of a `Model`, in the same order, with the coefficients of one point."""

    factors: tuple[Factor, ...]
    hamiltonian: Polynomial
    baths: tuple[BathTerms, ...]
    lindblad: tuple[Polynomial, ...]
    observables: Mapping[str, Polynomial]
    """Only those that are polynomials."""
    each: tuple[Polynomial, ...] = ()
    """The channels on each of identical spins, which follow the others in `Model.lindblad`. Here
    a letter is one spin's own operator, so the degree is at most 1."""


def collected(terms: Iterable[tuple[Any, complex]]) -> dict[Any, complex]:
    """The sum of the coefficients of each key, without the keys whose terms cancel."""
    sums: dict[Any, complex] = {}
    sizes: dict[Any, float] = {}
    for key, coefficient in terms:
        sums[key] = sums.get(key, 0) + coefficient
        sizes[key] = sizes.get(key, 0) + abs(coefficient)
    return {key: total for key, total in sums.items() if abs(total) > ROUNDING * sizes[key]}


@lru_cache(maxsize=100_000)
def normal_order(word: Word) -> Polynomial:
    """Any product of letters as a polynomial."""
    i = next((i for i in range(len(word) - 1) if word[i] > word[i + 1]), None)
    if i is None:
        return {word: 1}
    x, y = word[i : i + 2]
    middles: list[tuple[Word, int]] = [((y, x), 1), *_commutator(x, y)]
    return collected(
        (ordered, weight * coefficient)
        for middle, weight in middles
        for ordered, coefficient in normal_order((*word[:i], *middle, *word[i + 2 :])).items()
    )


def _commutator(x: Letter, y: Letter) -> list[tuple[Word, int]]:
    """``[x, y]`` for two letters with ``x > y``."""
    if x.factor != y.factor:
        return []
    if x.kind == "fock":
        return [((), 1)]
    total = x.lowers + y.lowers
    return [((x._replace(lowers=total),), 1 if total else -2)]


def product(x: Polynomial, y: Polynomial) -> Polynomial:
    if len(x) * len(y) > 10 * MAX_WORDS or degree(x) + degree(y) > MAX_DEGREE:
        raise NoTermsError(f"it has over {MAX_WORDS} terms, or a degree above {MAX_DEGREE}")
    return collected(
        (word, a * b * c)
        for u, a in x.items()
        for v, b in y.items()
        for word, c in normal_order(u + v).items()
    )


def combined(parts: Iterable[tuple[complex, Polynomial]]) -> Polynomial:
    """A linear combination."""
    return collected((word, a * b) for a, part in parts for word, b in part.items())


def adjoint(x: Polynomial) -> Polynomial:
    return {tuple(sorted(y.adjoint for y in word)): a.conjugate() for word, a in x.items()}


def degree(x: Polynomial) -> int:
    return max(map(len, x), default=0)


def letters_of(name: str, kind: str) -> dict[str, Polynomial]:
    """The operators that a factor brings, by their names in expressions."""
    up, z, down = ((Letter(name, lowers, kind),) for lowers in (-1, 0, 1))
    if kind in ("fock", "fermion"):
        return {name: {down: 1}}
    x, y = {up: 0.5, down: 0.5}, {up: -0.5j, down: 0.5j}
    spin: dict[str, Any] = {"x": x, "y": y, "z": {z: 1}, "p": {up: 1}, "m": {down: 1}}
    return {name + suffix: operator for suffix, operator in spin.items()}


class Expander(Arithmetic):
    """Evaluates expressions whose values are numbers or polynomials.

    >>> from heomdpt.text.expression import parse
    >>> commutator = Expander().polynomial(parse("Sp*Sm - Sm*Sp"), letters_of("S", "spin"))
    >>> commutator == {(Letter("S", 0, "spin"),): 2}
    True
    """

    def polynomial(self, node: Node, symbols: Mapping[str, Any]) -> Polynomial:
        """The value of ``node``; a number stands for that multiple of the identity."""
        return _lifted(self.evaluate(node, symbols))

    def combine(self, node: Node, values: list[Any]) -> Any:
        if not any(isinstance(value, Mapping) for value in values):
            return super().combine(node, values)
        if node.kind == "dag":
            return adjoint(values[0])
        if node.kind == "sum":
            signs = (-1 if minus else 1 for minus in node.inverted)
            return combined(zip(signs, map(_lifted, values), strict=True))
        result: Polynomial = {(): 1}
        for factor in _factors(node, values):
            result = product(result, _lifted(factor))
        return result


def _factors(node: Node, values: list[Any]) -> list[Any]:
    if node.kind == "product":
        pairs = list(zip(values, node.inverted, strict=True))
        if not any(divides and isinstance(value, Mapping) for value, divides in pairs):
            return [1 / value if divides else value for value, divides in pairs]
    elif node.kind == "power" and values[1] in range(MAX_DEGREE + 1):
        return [values[0]] * round(values[1].real)
    raise NoTermsError("this is no polynomial of low degree in the spins and modes")


def _lifted(value: Polynomial | complex) -> Polynomial:
    return value if isinstance(value, Mapping) else collected([((), value)])
