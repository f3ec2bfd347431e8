"""Finds the U(1) and Z_p charges that are diagonal in the basis.

Each entry of the Hamiltonian joins two states of equal charge, and each entry of a coupling or a
channel two states whose charges differ by that operator's own ``c``. These are whole-number
relations, and the symmetry is the group of their solutions. Charges that are linear in the
factors' quantum numbers are preferred, because their labels mean something and do not depend on
``N``. They are used unless the states, taken one by one, allow more.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from heomdpt.model.core import Symmetry
from heomdpt.model.operators.sparse import Operator
from heomdpt.model.symmetry.integer_relations import (
    Row,
    characters,
    eliminate,
    hermite,
    simplest_unit,
)

Integers = NDArray[np.int64]
Key = tuple[str, int, int]
"""An operator's kind, how many there are of that kind, and its position among them."""


@dataclass(frozen=True, eq=False)
class Pattern:
    """The operators that a symmetry has to respect, at one point."""

    levels: Integers
    """The quantum numbers of each state, with shape (factors, states)."""
    hamiltonian: Operator
    couplings: Sequence[Operator]
    channels: Sequence[Operator]

    @property
    def shifting(self) -> dict[Key, Operator]:
        groups = (("bath", self.couplings), ("channel", self.channels))
        return {(kind, len(ops), i): op for kind, ops in groups for i, op in enumerate(ops)}


@dataclass(frozen=True, eq=False)
class Charges:
    """A symmetry of all the points of one space."""

    moduli: tuple[int, ...]
    states: Integers
    shifts: Mapping[Key, Integers]
    """``c`` of each operator, for the points at which it vanishes."""

    def lowering(self, operator: Operator) -> Integers:
        """By how much each entry lowers each charge, with shape (charges, entries)."""
        change = self.states[:, operator.columns] - self.states[:, operator.rows]
        for row, modulus in zip(change, self.moduli, strict=True):
            if modulus:
                row %= modulus
        return change

    def symmetry(self, pattern: Pattern) -> Symmetry | None:
        """The symmetry at this point, or None if one of its operators breaks it."""
        if self.lowering(pattern.hamiltonian).any():
            return None
        baths = np.zeros((len(self.moduli), len(pattern.couplings)), np.int64)
        for key, operator in pattern.shifting.items():
            change = self.lowering(operator)
            if (change != change[:, :1]).any():
                return None
            if key[0] == "bath":
                baths[:, key[2]] = change[:, 0] if change.size else self.shifts.get(key, 0)
        return Symmetry(self.moduli, self.states, baths)


def find_charges(levels: Integers, patterns: Sequence[Pattern], *, oriented: bool) -> Charges:
    """The charges, of the states ``levels``, that all patterns conserve.

    Patterns of other spaces, such as at a larger ``N``, remove what only a small space allows.
    Unless the levels are ``oriented`` (they count quanta), the sign of each charge is chosen so
    that the first coupling or channel which changes it lowers it.
    """
    keys = list(dict.fromkeys(key for pattern in patterns for key in pattern.shifting))
    spaces: dict[bytes, list[Pattern]] = {levels.tobytes(): []}
    for pattern in patterns:
        spaces.setdefault(pattern.levels.tobytes(), []).append(pattern)
    walks = [_walk(group, keys) for group in spaces.values()]
    units = np.eye(len(keys), dtype=int).tolist()
    acting = {key for p in patterns for key, op in p.shifting.items() if len(op.values)}
    idle = [unit for key, unit in zip(keys, units, strict=True) if key not in acting]
    general = hermite(idle + [row for _, relations in walks for row in relations])

    count = len(levels)
    linear = [[0] * count + row for row in idle]
    linear += _linear_relations([p for p in patterns if len(p.levels) == count], keys, count)
    if eliminate(linear, count) == general:
        solutions = _linear_solutions(linear, count, len(keys))
        coordinates = levels
    else:
        solutions = [(p, w, w) for p, w in characters(general, len(keys))]
        coordinates = walks[0][0].T
        oriented = False
    if not solutions:
        return Charges((1,), np.zeros((1, levels.shape[1]), np.int64), {})
    weights, shifts = (np.array([s[i] for s in solutions], np.int64) for i in (1, 2))
    for (modulus, _, _), w, c in zip(solutions, weights, shifts, strict=True):
        if not oriented:
            unit = simplest_unit(c.tolist(), modulus)
            w *= unit
            c *= unit
        if modulus:
            c %= modulus
    states = weights @ coordinates
    states -= states.min(axis=1, keepdims=True)
    return Charges(tuple(s[0] for s in solutions), states, dict(zip(keys, shifts.T, strict=True)))


def _linear_relations(patterns: list[Pattern], keys: list[Key], count: int) -> list[Row]:
    """Relations among the factors' weights and, after them, the operators' ``c``."""
    relations: list[Row] = []
    for pattern in patterns:
        for key, operator in [(None, pattern.hamiltonian), *pattern.shifting.items()]:
            own = [int(key == other) for other in keys]
            steps = _differences(pattern.levels.T, operator.rows, operator.columns)
            relations += [step + own for step in steps]
    for factor in range(count):
        if not any(pattern.levels[factor].any() for pattern in patterns):
            relations.append([int(factor == j) for j in range(count + len(keys))])
    return relations


def _linear_solutions(relations: list[Row], count: int, ops: int) -> list[tuple[int, Row, Row]]:
    """Each modulus with the factors' weights and the operators' ``c``."""
    # With the operators first, row i of the normal form gives c_i in terms of the weights.
    basis = hermite(row[count:] + row[:count] for row in relations)
    steps = np.array([row[ops:] for row in basis[:ops]], np.int64).reshape(ops, count)
    found = characters((row[ops:] for row in basis[ops:]), count)
    return [(modulus, weights, (-steps @ weights).tolist()) for modulus, weights in found]


def _walk(patterns: list[Pattern], keys: list[Key]) -> tuple[Integers, list[Row]]:
    """Each state's charge as a sum of the operators' ``c``, and the relations among those."""
    size = patterns[0].hamiltonian.size
    block = _blocks([pattern.hamiltonian for pattern in patterns])
    edges: list[tuple[int, Integers, Integers]] = []
    for pattern in patterns:
        for key, operator in pattern.shifting.items():
            pairs = np.unique(block[operator.rows] * size + block[operator.columns])
            edges.append((keys.index(key), pairs // size, pairs % size))
    neighbours: dict[int, list[tuple[int, int, int]]] = {}
    for k, rows, columns in edges:
        for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
            neighbours.setdefault(row, []).append((column, k, 1))
            neighbours.setdefault(column, []).append((row, k, -1))
    paths = np.zeros((size, len(keys)), np.int64)
    seen: set[int] = set()
    for root in sorted(neighbours):
        queue = [] if root in seen else [root]
        seen.add(root)
        for here in queue:
            for there, k, sign in neighbours[here]:
                if there not in seen:
                    seen.add(there)
                    queue.append(there)
                    paths[there] = paths[here]
                    paths[there, k] += sign
    relations = []
    for k, rows, columns in edges:
        for relation in _differences(paths, rows, columns):
            relation[k] += 1
            relations.append(relation)
    return paths[block], relations


def _blocks(hamiltonians: list[Operator]) -> Integers:
    """For each state, the first of those that the Hamiltonians connect it with."""
    from scipy.sparse.csgraph import connected_components  # Slow to import.

    labels = connected_components(sum(abs(H.array()) for H in hamiltonians), directed=False)[1]
    return np.asarray(np.unique(labels, return_index=True)[1][labels])


def _differences(vectors: Integers, rows: Integers, columns: Integers) -> list[Row]:
    """The distinct ``vectors[row] - vectors[column]``, told apart by a linear 64-bit hash."""
    codes = vectors @ _multipliers(vectors.shape[1])
    _, first = np.unique(codes[rows] - codes[columns], return_index=True)
    return list((vectors[rows[first]] - vectors[columns[first]]).tolist())


@lru_cache
def _multipliers(count: int) -> Integers:
    return np.array([pow(0x9E3779B97F4A7C15, i + 1, 2**63 - 25) for i in range(count)], np.int64)
