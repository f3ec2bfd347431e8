"""Exact names for the operators of one ensemble of identical spins.

The operators ``K_+``, ``K_z`` and ``K_-`` of its local channels are a vector, and so are their
adjoints. So they have the commutators with ``S+``, ``Sz`` and ``S-`` that these have themselves,
and any product with them is a sum of ``K`` times a normal-ordered word.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from heomdpt.liouville.algebras import Name, SpinWords, Sum
from heomdpt.model.core import Model
from heomdpt.model.operators.algebra import algebra_of
from heomdpt.model.operators.sparse import Operator, multiply
from heomdpt.model.terms import (
    Factor,
    Letter,
    Polynomial,
    Terms,
    Word,
    adjoint,
    collected,
    combined,
    normal_order,
)

_ONE_SPIN = {-1: np.array([[0, 1], [0, 0]]), 0: np.diag([0.5, -0.5]), 1: np.array([[0, 0], [1, 0]])}


class JumpWord(NamedTuple):
    """A component of ``K`` or of ``K†``, times a word on its right."""

    letter: Letter
    """The operator that the component turns like."""
    is_adjoint: bool
    word: Word = ()


def is_one_ensemble(model: Model) -> bool:
    """Whether the model's terms show it to be identical spins and nothing else."""
    return model.terms is not None and [x.kind for x in model.terms.factors] == ["spins"]


class EnsembleWords(SpinWords):
    """The names are words and `JumpWord`."""

    def __init__(self, model_terms: Terms) -> None:
        super().__init__(model_terms)
        energy: Polynomial = model_terms.hamiltonian
        for channel in model_terms.each:
            vector = {word: c for word, c in channel.items() if word}
            self.channels.append({JumpWord(word[0], False): c for word, c in vector.items()})
            # A number c added to a channel v does what the Hamiltonian i (c* v - c v†) / 2 does.
            half = 0.5j * complex(channel.get((), 0)).conjugate()
            energy = combined([(1, energy), (half, vector), (half.conjugate(), adjoint(vector))])
        self.hamiltonian = dict(energy.items())

    def matrix(self, name: Name) -> Operator:
        if not isinstance(name, JumpWord):
            return super().matrix(name)
        jump = _jump_matrix(self._spin, name.letter.lowers, name.is_adjoint)
        return multiply(jump, super().matrix(name.word)) if name.word else jump

    def adjoint(self, x: Sum) -> Sum:
        return collected(
            (name, a.conjugate() * b) for u, a in x.items() for name, b in self._adjoint(u).items()
        )

    def _adjoint(self, x: Any) -> Sum:
        if not isinstance(x, JumpWord):
            return super().adjoint({x: 1})
        jump = JumpWord(x.letter.adjoint, not x.is_adjoint)
        return self.times(super().adjoint({x.word: 1}), {jump: 1})

    def product(self, x: Any, y: Any) -> Sum:
        if isinstance(x, JumpWord) and isinstance(y, JumpWord):
            assert x.is_adjoint and not (y.is_adjoint or x.word or y.word)
            return self._summed(x.letter, y.letter)
        if isinstance(x, JumpWord):
            return {x._replace(word=word): c for word, c in normal_order(x.word + y).items()}
        return _moved_past(x, y) if isinstance(y, JumpWord) else super().product(x, y)

    def _summed(self, x: Letter, y: Letter) -> Sum:
        """What counts of ``K†K``: the product of two operators of one spin, summed over all."""
        (upper, up), (down, lower) = (_ONE_SPIN[x.lowers] @ _ONE_SPIN[y.lowers]).tolist()
        parts = {-1: up, 0: upper - lower, 1: down}
        letters = [((x._replace(lowers=lowers),), c) for lowers, c in parts.items()]
        return collected([((), self._spin.spins * (upper + lower) / 2), *letters])


@lru_cache(maxsize=10_000)
def _moved_past(word: Word, jump: JumpWord) -> Sum:
    """``word jump``, from ``S K = K S + [S, K]``."""
    if not word:
        return {jump: 1}
    last, own = word[-1], jump.letter
    commutator = combined([(1, normal_order((last, own))), (-1, normal_order((own, last)))])
    moved = [(jump._replace(word=w), c) for w, c in normal_order((last, *jump.word)).items()]
    moved += [(jump._replace(letter=letter), c) for (letter,), c in commutator.items()]
    return collected(
        (name, a * b) for x, a in moved for name, b in _moved_past(word[:-1], x).items()
    )


@lru_cache(maxsize=24)
def _jump_matrix(spins: Factor, lowers: int, is_adjoint: bool) -> Operator:
    ensemble = algebra_of((spins,)).ensembles[spins.name]
    return ensemble.jump(-lowers).adjoint if is_adjoint else ensemble.jump(lowers)
