"""The indices that label the matrices of a hierarchy, and the ladder operators on them.

Each index is a *slot*: the ``n`` or the ``m`` of one exponent. The matrices are numbered by depth
first, so that a shallower hierarchy is the beginning of a deeper one. For two slots the order is

    (0,0)   (1,0) (0,1)   (2,0) (1,1) (0,2)   ...

The depth is the sum of the slots, each times its ``cost``: 1, or more for a weak, fast term. A
lead's slots, ``out`` and ``in``, hold no more than 1.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from heomdpt.baths.leads import realize_lead
from heomdpt.baths.realization import Variables, costs, realize
from heomdpt.model.core import Model
from heomdpt.model.operators.sparse import is_hermitian

Integers = NDArray[np.int64]

_FERMIONIC = ("out", "in")
_PARTNER = {"n": 1, "m": -1, "sum": 0, "out": 1, "in": -1}
_TURNS = np.array([1, 1j, -1, -1j])


@dataclass(frozen=True, eq=False)
class Slot:
    """One index: the ``n`` or the ``m`` of an exponent, or their sum where only that matters."""

    kind: Literal["n", "m", "sum", "out", "in"]
    bath: int
    """The position of its bath in the model."""
    G: complex
    rate: complex
    """What one unit of the index adds to the damping: w for n, and w* for m."""
    charge: tuple[int, ...]
    """What one unit of the index adds to the charge."""
    source: complex
    """How strongly the system excites it: ``G / sqrt|G|`` for an exponent on its own."""
    action: float
    """How strongly it acts back: ``sqrt|G|`` for an exponent on its own."""
    response: complex
    """Where a constant source holds it: ``source / w`` for an exponent on its own."""
    links: tuple[tuple[int, complex], ...] = ()
    """Other slots ``t`` with ``W[s, t]``, as in `heomdpt.baths.realization`."""
    is_alone: bool = True
    """Whether it stands for one exponent. If not, ``G`` only gives the scale."""
    cost: int = 1
    """How many levels of depth one unit counts as."""
    other: complex = 0
    """For a lead, the conjugate of the other side's ``source``, which acts from the right."""

    @property
    def is_fermionic(self) -> bool:
        return self.kind in _FERMIONIC


@lru_cache(maxsize=16)
def slots_of(model: Model) -> list[Slot]:
    """The model's indices, in the order of the exponents. An ``m`` follows its ``n``."""
    slots: list[Slot] = []
    for b, (bath, c) in enumerate(zip(model.baths, model.symmetry.bath_charges.T, strict=True)):
        if bath.lead:
            slots += [] if bath.lead.is_filled else _slots_of_lead(model, b, len(slots))
            continue
        may_merge = not model.symmetry.reduced(2 * c).any() and is_hermitian(bath.coupling)
        groups = realize(bath.exponents, may_merge, bath.is_paired)
        prices = costs(groups, abs(bath.coupling).max()) if bath.is_graded else [1] * len(groups)
        widths = {i: 1 if group.is_real else 2 for group in groups for i in group.members}
        starts = np.cumsum([len(slots), *(widths[i] for i in sorted(widths))]).tolist()
        own: dict[int, Slot] = {}
        for group, cost in zip(groups, prices, strict=True):
            places = [starts[i] for i in group.members]
            G = bath.exponents[group.members[0]].G
            own |= _slots_of_group(
                group, places, Slot("sum", b, G, 0, tuple(c.tolist()), 0, 0, 0, cost=cost)
            )
        slots += [own[s] for s in sorted(own)]
    return slots


def _slots_of_group(group: Variables, places: list[int], blank: Slot) -> dict[int, Slot]:
    slots = {}
    responses = np.linalg.solve(group.W, group.source).tolist()
    for i, s in enumerate(places):
        row, source, action = group.W[i].tolist(), complex(group.source[i]), float(group.action[i])
        links = tuple((t, w) for t, w in zip(places, row, strict=True) if w and t != s)
        slot = replace(
            blank, rate=row[i], source=source, action=action, response=responses[i], links=links
        )
        if len(places) > 1:
            slot = replace(slot, G=source * float(group.action.max()), is_alone=False)
        slots[s] = slot if group.is_real else replace(slot, kind="n")
        if not group.is_real:
            mirrored = tuple((t + 1, w.conjugate()) for t, w in links)
            charge = tuple(-q for q in slot.charge)
            slots[s + 1] = replace(
                slot, kind="m", rate=row[i].conjugate(), charge=charge, links=mirrored
            )
    return slots


def _slots_of_lead(model: Model, b: int, start: int) -> list[Slot]:
    """Those of the baths ``b`` and ``b + 1``. An ``in`` follows its ``out``."""
    empty, filled = model.baths[b : b + 2]
    charge = tuple(model.symmetry.bath_charges[:, b].tolist())
    slots: list[Slot] = []
    for group, other, cost, _ in realize_lead(empty.exponents, filled.exponents):
        places = [start + len(slots) + 2 * i for i in range(len(other))]
        blank = Slot("n", b, 0, 0, charge, 0, 0, 0, cost=cost if empty.is_graded else 1)
        outs = _slots_of_group(group, places, blank)
        ins = _slots_of_group(group._replace(source=other), places, blank)
        for s in places:
            x, y = outs[s], ins[s + 1]
            y = replace(y, source=y.source.conjugate(), response=y.response.conjugate())
            slots.append(replace(x, kind="out", other=y.source.conjugate()))
            slots.append(replace(y, kind="in", bath=b + 1, other=x.source.conjugate()))
    return slots


class IndexMatrix(NamedTuple):
    """The entries of a sparse matrix whose rows and columns are the hierarchy's matrices."""

    rows: Integers
    columns: Integers
    values: NDArray[np.inexact]


class Monomial(NamedTuple):
    """A product of ladder operators, named by their slots, with every D left of every U:

    (D_s rho)(n) = sqrt(n_s) rho(n - e_s)        (U_s rho)(n) = sqrt(n_s + 1) rho(n + e_s)

    For a lead's slot, D has a phase in place of the root, and U its conjugate.
    """

    D: tuple[int, ...] = ()
    U: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Indices:
    """All index vectors up to a depth."""

    values: Integers
    """Shape (matrices, slots)."""
    up: Integers
    """``up[s, i]`` is matrix ``i`` with slot ``s`` raised by one, or -1 beyond the depth."""
    mirror: Integers
    """The number of (m, n) for each (n, m)."""
    depths: Integers
    turns: NDArray[np.int8] | None = None
    """With leads, ``i ** turns[s, j]`` is the phase of raising slot ``s`` of matrix ``j``."""

    def matrix(self, monomial: Monomial) -> IndexMatrix:
        """The monomial within this depth, which takes each column ``n + U`` to row ``n + D``."""
        ends = [np.arange(len(self.values))] * 2
        squares = np.ones(len(self.values))
        turns = np.zeros(len(self.values), dtype=np.int8)
        for end, slots in enumerate(monomial):
            for s in slots:
                if self.turns is not None:
                    turns += (1 - 2 * end) * self.turns[s, ends[end]]
                ends[end] = self.up[s, ends[end]]
                inside = ends[end] >= 0
                ends, turns = [x[inside] for x in ends], turns[inside]
                squares = squares[inside] * self.values[ends[end], s]
        phases = 1 if self.turns is None else _TURNS[turns % 4]
        return IndexMatrix(ends[0], ends[1], phases * np.sqrt(squares))


@lru_cache(maxsize=8)
def enumerate_indices(kinds: tuple[str, ...], k_max: int, prices: tuple[int, ...] = ()) -> Indices:
    """The hierarchy over slots of these kinds and costs."""
    cost = np.array(prices or (1,) * len(kinds), dtype=np.int64)
    single = np.isin(kinds, _FERMIONIC)
    below = _vectors_below(cost, single, k_max + max(prices, default=1))

    def counts(vectors: Integers, raised_by: int = 0) -> Integers:
        tails = np.cumsum((vectors * cost)[:, ::-1], axis=1)[:, ::-1] + raised_by
        found = np.asarray(below[np.arange(len(cost)), tails])
        found[:, 1:][single[:-1] & (vectors[:, :-1] > 0)] = 0
        return found

    values = _vectors(cost, single, k_max)
    own = counts(values)
    order = np.argsort(own.sum(axis=1))
    values, own = values[order], own[order]
    up = np.empty((len(cost), len(values)), dtype=np.int64)
    for step in set(cost.tolist()):
        # Raising slot s raises the tails t_0 to t_s by its cost each.
        gains = np.cumsum(counts(values, step) - own, axis=1)
        up[cost == step] = np.arange(len(values)) + gains[:, cost == step].T
    if single.any():
        up[:-1] -= (single[:-1] * own[:, 1:]).T
    depths = values @ cost
    up[(depths > k_max - cost[:, None]) | (single & (values > 0)).T] = -1
    partners = [s + _PARTNER[kind] for s, kind in enumerate(kinds)]
    turns = _turns(values, kinds) if single.any() else None
    return Indices(values, up, counts(values[:, partners]).sum(axis=1), depths, turns)


def _turns(values: Integers, kinds: tuple[str, ...]) -> NDArray[np.int8]:
    """Jordan and Wigner's signs. A matrix also has a factor ``i`` for each ``out`` that is filled
    together with its ``in``, so that exchanging the two needs no sign."""
    turns, before = np.zeros(values.shape[::-1], dtype=np.int8), np.zeros(len(values), np.int64)
    for s in (s for s, kind in enumerate(kinds) if kind == "out"):
        turns[s], turns[s + 1] = 2 * before + values[:, s + 1], 2 * before - values[:, s]
        before ^= values[:, s] ^ values[:, s + 1]
    return turns


def _vectors(cost: Integers, single: NDArray[np.bool_], k_max: int) -> Integers:
    """All vectors of whole numbers up to a depth, built one slot after the other."""
    room, stages = np.array([k_max]), []
    for step, is_single in zip(cost, single, strict=True):
        choices = (room // step + 1).clip(max=2 if is_single else k_max + 1)
        parents = np.repeat(np.arange(len(room)), choices)
        column = np.arange(len(parents)) - (np.cumsum(choices) - choices)[parents]
        room = room[parents] - step * column
        stages.append((parents, column))
    values, rows = np.empty((len(cost), len(room)), dtype=np.int64), np.arange(len(room))
    for s, (parents, column) in reversed(list(enumerate(stages))):
        values[s], rows = column[rows], parents[rows]
    return values.T


def _vectors_below(cost: Integers, single: NDArray[np.bool_], deepest: int) -> Integers:
    """The terms whose sum is each vector's number, so that no table of vectors is searched.

    Let the tail ``t_s`` be the depth of the slots from ``s`` on. Vectors are ordered by ``t_0``,
    then ``t_1``, and so on. Entry ``(s, t_s)`` counts those that first fall behind a given one at
    ``s``: their tail is lower by a multiple of the cost of slot ``s - 1``. Where all costs are 1,
    this is the combinatorial number system. If that slot is ``single`` the multiple is 1, and none
    fall behind a vector that has it filled.
    """
    below = np.zeros((len(cost), deepest + 1), dtype=np.int64)
    exactly = np.eye(1, deepest + 1, dtype=np.int64)[0]
    for s in reversed(range(len(cost))):
        for t in range(cost[s], deepest + 1)[:: -1 if single[s] else 1]:
            exactly[t] += exactly[t - cost[s]]
        step, repeats = (cost[s - 1], not single[s - 1]) if s else (1, True)
        for t in range(step, deepest + 1):
            below[s, t] = repeats * below[s, t - step] + exactly[t - step]
    return below
