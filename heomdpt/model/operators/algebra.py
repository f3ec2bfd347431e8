"""Expressions of operators on a tensor product of spins, Fock modes and fermions."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from heomdpt.errors import InputError
from heomdpt.model.operators.dicke import Ensemble
from heomdpt.model.operators.sparse import Operator, combination, multiply
from heomdpt.model.terms import Factor, letters_of
from heomdpt.text.expression import Arithmetic, Node, apply, power
from heomdpt.text.limits import MAX_DENSE, MAX_POWER


class Scaled(NamedTuple):
    """An operator with its coefficient kept apart, so that products of operators are reused."""

    coefficient: complex
    operator: Operator


def digits(shape: tuple[int, ...]) -> NDArray[np.int64]:
    """Each factor's index in each basis state, with shape (factors, states)."""
    return np.indices(shape, dtype=np.int64).reshape(len(shape), -1)


class Algebra(Arithmetic):
    """Evaluates expressions whose values are numbers or `Scaled`."""

    def __init__(self, factors: tuple[Factor, ...]) -> None:
        shape = tuple(factor.size for factor in factors)
        self.factors = factors
        self.identity = Operator.diagonal(np.ones(math.prod(shape)))
        self.levels = digits(shape)
        """Quanta above each factor's lowest state: ``n``, or ``m + S``."""
        self.symbols: dict[str, Scaled] = {}
        self.top_levels: dict[str, NDArray[np.bool_]] = {}
        self.ensembles: dict[str, Ensemble] = {}
        self.parity: NDArray[np.bool_] | None = None
        """`Model.parity`."""
        for position, factor in enumerate(factors):
            self._add_factor(factor, self.levels[position], math.prod(shape[position + 1 :]))

    @property
    def blocks(self) -> NDArray[np.int64] | None:
        """`Model.blocks`."""
        numbers = [ensemble.block for ensemble in self.ensembles.values()]
        return np.unique(numbers, axis=1, return_inverse=True)[1].ravel() if numbers else None

    def _add_factor(self, factor: Factor, level: NDArray[np.int64], stride: int) -> None:
        top, states = factor.size - 1, np.flatnonzero(level)
        n = level[states]
        if factor.kind == "fock":
            self.top_levels[factor.name] = level == top
            operators = [Operator(len(level), states - stride, states, np.sqrt(n) + 0j)]
        elif factor.kind == "fermion":  # Jordan and Wigner's sign counts the fermions before it.
            before = np.zeros(len(level), bool) if self.parity is None else self.parity
            operators = [Operator(len(level), states - stride, states, 1 - 2 * before[states] + 0j)]
            self.parity = before ^ (level == 1)
        elif factor.kind == "spins":
            ensemble = self.ensembles[factor.name] = Ensemble(factor.spins, level, stride)
            level[:] = ensemble.level
            operators = _spin_operators(ensemble.raising, level - factor.spins / 2)
        else:
            up = Operator(len(level), states - stride, states, np.sqrt(n * (top + 1 - n)) + 0j)
            level[:] = top - level
            operators = _spin_operators(up, level - top / 2)
        for name, operator in zip(letters_of(factor.name, factor.kind), operators, strict=True):
            self.symbols[name] = Scaled(1, operator)

    def operator(self, node: Node, symbols: Mapping[str, Any]) -> Operator:
        """The value of ``node``; a number stands for that multiple of the identity."""
        term = self._term(self.evaluate(node, symbols))
        with np.errstate(over="ignore", invalid="ignore"):
            operator = term.operator.scaled(term.coefficient)
        if not (abs(operator.values) < 1e150).all():
            raise InputError(f"{node.text[:80]} is not finite, or has entries above 1e150")
        return operator

    def combine(self, node: Node, values: list[Any]) -> Any:
        if not any(isinstance(value, Scaled) for value in values):
            return super().combine(node, values)
        with np.errstate(over="raise", invalid="raise"):
            if node.kind == "sum":
                return self._sum([self._term(value) for value in values], node.inverted)
            if node.kind == "product":
                return self._product(node, values)
            if node.kind == "power":
                return self._power(*values)
            return _function(node.kind, values[0])

    def _term(self, value: Scaled | complex) -> Scaled:
        return value if isinstance(value, Scaled) else Scaled(value, self.identity)

    def _sum(self, terms: list[Scaled], inverted: tuple[bool, ...]) -> Scaled:
        signed = zip(terms, inverted, strict=True)
        factors = tuple(-term.coefficient if minus else term.coefficient for term, minus in signed)
        if len(terms) == 1:
            return Scaled(factors[0], terms[0].operator)
        return Scaled(1, combination(factors, *(term.operator for term in terms)))

    def _product(self, node: Node, values: list[Any]) -> Scaled:
        operators = []
        for value, inverted in zip(values, node.inverted, strict=True):
            if isinstance(value, Scaled):
                if inverted:
                    raise InputError("one cannot divide by an operator")
                operators.append(value.operator)
        product = operators[0]
        for operator in operators[1:]:
            product = multiply(product, operator)
        numbers = [self._term(value).coefficient for value in values]
        return Scaled(_finite(super().combine(node, numbers)), product)

    def _power(self, base: Scaled | complex, exponent: Scaled | complex) -> Scaled:
        if isinstance(exponent, Scaled):
            diagonal = exponent.operator.scaled(exponent.coefficient).diagonal_values()
            if isinstance(base, Scaled) or diagonal is None:
                raise InputError("only a number can be raised to an operator, a diagonal one")
            return Scaled(
                1, Operator.diagonal(np.array([power(base, x) for x in diagonal.tolist()]))
            )
        assert isinstance(base, Scaled)
        count = round(exponent.real)
        if exponent != count or not 0 <= count <= MAX_POWER:
            raise InputError(f"an operator's power must be a whole number from 0 to {MAX_POWER}")
        result = base.operator if count else self.identity
        for bit in f"{count:b}"[1:]:
            result = multiply(result, result)
            if bit == "1":
                result = multiply(result, base.operator)
        return Scaled(_finite(power(complex(base.coefficient), exponent)), result)


@lru_cache(maxsize=16)
def algebra_of(factors: tuple[Factor, ...]) -> Algebra:
    """The one algebra of this space, whose operators are shared between points."""
    return Algebra(factors)


def _spin_operators(up: Operator, m: NDArray[Any]) -> list[Operator]:
    x, y = (combination(pair, up, up.adjoint) for pair in ((0.5, 0.5), (-0.5j, 0.5j)))
    return [x, y, Operator.diagonal(m), up, up.adjoint]


def _finite(value: complex) -> complex:
    if not math.isfinite(abs(value)):
        raise OverflowError
    return value


def _function(name: str, term: Scaled) -> Scaled:
    if name == "dag":
        return Scaled(term.coefficient.conjugate(), term.operator.adjoint)
    return Scaled(1, _matrix_function(name, *term))


@lru_cache(maxsize=16)
def _matrix_function(name: str, coefficient: complex, operator: Operator) -> Operator:
    argument = operator.scaled(coefficient)
    diagonal = argument.diagonal_values()
    if diagonal is not None:
        return Operator.diagonal(np.array([apply(name, x) for x in diagonal.tolist()]))
    if name not in ("exp", "sin", "cos"):
        raise InputError(f"{name} takes a number or a diagonal operator")
    if operator.size > MAX_DENSE:
        raise InputError(f"{name} of a non-diagonal operator is limited to {MAX_DENSE} states")
    from scipy import linalg

    if abs(argument.values).max() > 1e6:
        raise InputError("the argument is too large for an accurate result")
    dense = getattr(linalg, f"{name}m")(argument.array().toarray())
    if not np.isfinite(dense).all():
        raise OverflowError
    return Operator.of(csr_array(dense), noise=1e-14)
