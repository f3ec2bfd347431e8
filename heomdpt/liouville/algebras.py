"""The system's operators under short names, so that superoperators can be multiplied out and like
terms collected before any large matrix is made."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from functools import cache, lru_cache

import numpy as np

from heomdpt.model import terms
from heomdpt.model.core import Model
from heomdpt.model.operators.algebra import algebra_of
from heomdpt.model.operators.sparse import Operator, add, multiply
from heomdpt.model.terms import Factor, Terms, Word, collected

Name = Hashable
"""Stands for one operator."""
Sum = Mapping[Name, complex]
"""A linear combination of operators."""
Pair = tuple[Name, Name]
"""The map ``rho -> left rho right``."""
Superoperator = Mapping[Pair, complex]
"""A linear combination of such maps."""


class NamedOperators(ABC):
    """A model's operators, and all that products of them lead to."""

    identity: Name
    hamiltonian: Sum
    couplings: list[Sum]
    channels: list[Sum]
    terminators: Mapping[tuple[int, int], Sum] = {}
    """By bath and cost. A model that has any has no terms."""
    parity: Mapping[Name, complex] = {}
    """With fermions, the operator that is 1 for an even number of them and -1 for an odd one."""

    @abstractmethod
    def matrix(self, name: Name) -> Operator:
        """The operator in the basis of the system's states."""

    @abstractmethod
    def observable(self, model: Model, name: str) -> Sum:
        """One of the observables of the model that these operators belong to."""

    @abstractmethod
    def adjoint(self, x: Sum) -> Sum: ...

    @abstractmethod
    def product(self, x: Name, y: Name) -> Sum: ...

    def commutator(self, x: Name, y: Name) -> Sum:
        backwards = ((name, -c) for name, c in self.product(y, x).items())
        return collected([*self.product(x, y).items(), *backwards])

    def is_odd(self, x: Sum) -> bool:
        """Whether it anticommutes with `parity`. Else it commutes."""
        return any(self.commutator(name, P) for name in x for P in self.parity)

    def times(self, x: Sum, y: Sum) -> Sum:
        """The product of two sums."""
        return collected(
            (name, a * b * c)
            for u, a in x.items()
            for v, b in y.items()
            for name, c in self.product(u, v).items()
        )


class SpinWords(NamedOperators):
    """The names are normal-ordered products of one spin's ``S+``, ``Sz`` and ``S-``.

    Their commutators are exact. Those of matrices lose a factor N in accuracy each time.
    """

    identity = ()

    def __init__(self, model_terms: Terms) -> None:
        (self._spin,) = model_terms.factors
        self.hamiltonian = dict(model_terms.hamiltonian.items())
        self.couplings = [dict(bath.coupling.items()) for bath in model_terms.baths]
        self.channels = [dict(channel.items()) for channel in model_terms.lindblad]

    def matrix(self, name: Name) -> Operator:
        return _word_matrix(self._spin, name)

    def observable(self, model: Model, name: str) -> Sum:
        assert model.terms
        return dict(model.terms.observables[name].items())

    def adjoint(self, x: Sum) -> Sum:
        return terms.adjoint(x)  # type: ignore[arg-type, return-value]

    def product(self, x: Name, y: Name) -> Sum:
        return terms.normal_order(x + y)  # type: ignore[operator, return-value]


@lru_cache(maxsize=256)
def _word_matrix(spin: Factor, word: Word) -> Operator:
    algebra = algebra_of((spin,))
    if not word:
        return algebra.identity
    last = algebra.symbols[spin.name + "zmp"[word[-1].lowers]].operator
    return multiply(_word_matrix(spin, word[:-1]), last) if word[:-1] else last


class NumberedMatrices(NamedOperators):
    """The names are places in a list of matrices, of which no two are multiples of each other.

    This serves any model. It keeps a Fock mode's cut-off exactly as the model has it.
    """

    identity = 0

    def __init__(self, model: Model) -> None:
        self._matrices: list[Operator] = []
        self._by_pattern: dict[bytes, list[int]] = {}
        self._named(Operator.diagonal(np.ones(model.dimension)))
        self.hamiltonian = self._named(Operator.of(model.hamiltonian))
        self.couplings = [self._named(Operator.of(bath.coupling)) for bath in model.baths]
        self.channels = [self._named(Operator.of(channel)) for channel in model.lindblad]
        self.terminators = {
            (b, cost): self._named(Operator.of(K))
            for b, bath in enumerate(model.baths)
            for cost, K in bath.terminators.items()
        }
        if model.parity is not None:
            self.parity = self._named(Operator.diagonal(1.0 - 2 * model.parity))
        self._product, self._commutator = cache(self._multiply), cache(self._commute)

    def matrix(self, name: Name) -> Operator:
        return self._matrices[name]  # type: ignore[call-overload, no-any-return]

    def observable(self, model: Model, name: str) -> Sum:
        return self._named(Operator.of(model.observables[name]))

    def adjoint(self, x: Sum) -> Sum:
        return collected(
            (name, a.conjugate() * b)
            for u, a in x.items()
            for name, b in self._named(self.matrix(u).adjoint).items()
        )

    def product(self, x: Name, y: Name) -> Sum:
        return {x or y: 1} if self.identity in (x, y) else self._product(x, y)

    def commutator(self, x: Name, y: Name) -> Sum:
        return {} if self.identity in (x, y) or x == y else self._commutator(x, y)

    def _multiply(self, x: Name, y: Name) -> Sum:
        return self._named(multiply(self.matrix(x), self.matrix(y)))

    def _commute(self, x: Name, y: Name) -> Sum:
        a, b = self.matrix(x), self.matrix(y)
        # The factors may be commutators themselves, with more than one operation's rounding.
        return self._named(add([(1, multiply(a, b)), (-1, multiply(b, a))], rounding=1e-12))

    def _named(self, operator: Operator) -> Sum:
        """The operator as a multiple of one in the list, whose largest entry is 1."""
        if not len(operator.values):
            return {}
        sizes = abs(operator.values)
        scale = complex(operator.values[np.argmax(sizes > (1 - 1e-6) * sizes.max())])
        unit = Operator(operator.size, operator.rows, operator.columns, operator.values / scale)
        alike = self._by_pattern.setdefault(operator.keys.tobytes(), [])
        for name in alike:
            if (abs(self._matrices[name].values - unit.values) <= 1e-14 * abs(unit.values)).all():
                return {name: scale}
        alike.append(len(self._matrices))
        self._matrices.append(unit)
        return {alike[-1]: scale}


def is_one_spin(model: Model) -> bool:
    """Whether the model's terms show it to be a single spin."""
    return model.terms is not None and [x.kind for x in model.terms.factors] == ["spin"]
