"""Which closures and bases suit a model, and how their truncations grow.

A bath mode with the rate w follows a source L that changes at the frequency Omega. It then holds

    n = |G| <L†L> / (|w|² + Omega²)

quanta, and ``n (Omega / |w|)²`` about the place where a steady source would hold it. The plain and
the displaced hierarchy need a depth that grows with the first and with the second. This only
decides what is tried first: `heomdpt.solver.depth` changes over if another does better.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from heomdpt.data.generators import HEOM
from heomdpt.data.request import Request
from heomdpt.data.sectors import Sector
from heomdpt.errors import InputError
from heomdpt.hierarchy.indices import slots_of
from heomdpt.hierarchy.truncated import Hierarchy, Truncation, hierarchy_of, sector_dimension
from heomdpt.liouville.multipoles import obstacle
from heomdpt.model.core import Model
from heomdpt.solver.taper import LEAST_UNKNOWNS, may_taper

_LEAST_DEPTH = 3.5
_DEPTH_PER_QUANTUM = 2
_LAGGING = 0.25
"""In a steady state the source moves less than it can."""
_FIRST_ORDER = 20
_ORDER_STEPS = 4
_ORDER_FACTOR = 1.3
"""At a given order the absorption falls as l_max^-8, so each step also weakens it eightfold."""
_ABSORPTION = 20
"""Over the speed at which the classical spin moves, which is how fast orders are fed."""
_FEW_STATES, _MANY_STATES = 128, 400
"""Multipoles give no whole density matrix. So they are no candidate up to the first number of
states, and up to the second only once matrix elements have shown growing artefacts."""
_MANY_ELEMENTS = 100_000
"""Without a bath there are no artefacts, and multipoles wait for a sector of this size."""
_OVERHEAD = 3000
"""The work of any solve, in unknowns of the plain hierarchy."""


@dataclass(frozen=True)
class Approach:
    """One closure with one basis."""

    first: Truncation
    raises_depth: bool
    """Whether ``k_max`` is free."""
    expected_steps: int
    """How often it is likely to grow."""
    is_reserve: bool = False
    """Whether it waits for the others to fail."""

    def following(self, truncation: Truncation, model: Model, steps: int = 1) -> Truncation:
        """The truncation with every free cut moved out."""
        for _ in range(steps if truncation.l_max else 0):
            truncation = wider(truncation, model)
        return truncation.at_depth(truncation.k_max + max(steps, 0) * self.raises_depth)

    def expected(self, model: Model) -> Truncation:
        """Where it is likely to end."""
        return self.following(self.first, model, self.expected_steps)


def wider(truncation: Truncation, model: Model) -> Truncation:
    """With more multipoles, if any are missing."""
    if truncation.l_max is None:
        return truncation
    return _with_order(truncation, model, round(_ORDER_FACTOR * truncation.l_max))


def cuts_multipoles(truncation: Truncation, model: Model) -> bool:
    return truncation.l_max is not None and truncation.l_max < model.dimension - 1


def _with_order(truncation: Truncation, model: Model, l_max: int) -> Truncation:
    if l_max >= model.dimension - 1:
        return replace(truncation, l_max=model.dimension - 1, absorption=0.0)
    return replace(
        truncation, l_max=l_max, absorption=truncation.absorption or _ABSORPTION * _speed(model)
    )


def candidates(model: Model, request: Request, sectors: tuple[Sector, ...]) -> list[Approach]:
    """All that the request allows, the most promising first."""
    if request.basis == "multipoles" and (reason := obstacle(model)):
        raise InputError(f"this model has no basis of multipoles, as {reason}: use basis elements")
    has_leads = any(bath.lead for bath in model.baths)
    if has_leads and request.closure == "displaced":
        raise InputError("a lead's modes have no amplitude to displace: use closure none")
    is_free = request.k_max == "auto" and bool(model.baths) and bool(request.equation.cut)
    k_max = 0 if request.k_max == "auto" else request.k_max
    if request.equation is not HEOM:
        return [Approach(Truncation(2 if is_free else k_max), is_free, 7 * is_free)]

    def promise(approach: Approach) -> float:
        return work(model, approach.expected(model), sectors)

    closures = [request.closure == "displaced"]
    if is_free and request.closure == "auto" and not has_leads:
        closures.append(True)
    found = [Approach(Truncation(k_max, closures[0]), False, 0)]
    if is_free:
        steps = (min(_likely_depth(model, x), request.max_depth) - 1 for x in closures)
        firsts = (Truncation(1, is_displaced) for is_displaced in closures)
        found = sorted(map(Approach, firsts, (True, True), steps), key=promise)
        if may_taper(model, found[0].first) and promise(found[0]) > 4 * LEAST_UNKNOWNS:
            # The plain one looks cheap for many rungs before it shows how deep it must go.
            found[1:] = [replace(x, is_reserve=True) for x in found[1:]]
    if request.basis != "multipoles" and not _may_take_multipoles(model, request):
        return found

    is_displaced = min(closures, key=lambda x: (_quanta(model, x), not x))
    start = _with_order(Truncation(2 if is_free else k_max, is_displaced), model, _FIRST_ORDER)
    # The displaced hierarchy needs depth for fine detail, and that is what the multipoles cut off.
    ahead = _ORDER_STEPS if is_displaced else max(_ORDER_STEPS, found[0].expected_steps - 1)
    multipoles = Approach(start, is_free, ahead)
    if request.basis == "auto" and model.baths and model.dimension <= _MANY_STATES:
        return [*found, replace(multipoles, is_reserve=True)]
    return [multipoles, *found]


def _may_take_multipoles(model: Model, request: Request) -> bool:
    if request.basis != "auto" or request.k_max != "auto" or model.dimension <= _FEW_STATES:
        return False
    is_large = bool(model.baths) or sector_dimension(model, 0, 0) > _MANY_ELEMENTS
    return is_large and not obstacle(model)


@lru_cache(maxsize=64)
def work(model: Model, truncation: Truncation, sectors: tuple[Sector, ...]) -> float:
    """A rough measure of a solve's time, which needs none of its equations."""
    k_max = truncation.k_max
    hierarchy = Hierarchy(model, replace(truncation, is_displaced=False))
    total = float(sum(hierarchy.dimension(sector) for sector in sectors))
    if may_taper(model, truncation):
        total = min(total, 0.8 * LEAST_UNKNOWNS + 0.2 * total)
    if truncation.l_max is not None:
        total *= 3  # Their rows are longer.
    elif truncation.is_displaced or model.dimension > _MANY_STATES:
        total *= max(1, model.dimension / _MANY_STATES)  # The spectrum widens with the system.
    if truncation.is_displaced:
        total *= 1 + k_max / 2
    return total + _OVERHEAD * len(sectors)


def _likely_depth(model: Model, is_displaced: bool) -> int:
    return math.ceil(min(_LEAST_DEPTH + _DEPTH_PER_QUANTUM * _quanta(model, is_displaced), 1e3))


@lru_cache(maxsize=8)
def _quanta(model: Model, is_displaced: bool) -> float:
    H, quanta = model.hamiltonian, 0.0
    sizes = [np.linalg.norm(bath.coupling.data) for bath in model.baths]
    changes = [np.linalg.norm((H @ x.coupling - x.coupling @ H).data) for x in model.baths]
    for slot in slots_of(model):
        if sizes[slot.bath] and slot.response:
            w = abs(slot.source / slot.response)
            lag = (changes[slot.bath] / sizes[slot.bath] / w) ** 2
            held = (abs(slot.response) * sizes[slot.bath]) ** 2 / model.dimension
            quanta += float(held * (_LAGGING * lag if is_displaced else 1) / (1 + lag))
    return quanta


@lru_cache(maxsize=8)
def _speed(model: Model) -> float:
    """The size of the Markovian limit's equations for the spin's three components."""
    hierarchy = hierarchy_of(model, Truncation(0, True, _FIRST_ORDER))
    (generator,) = (x for ladder, x in hierarchy.superoperators.items() if not any(ladder))
    rows = np.zeros((3, hierarchy.basis.size), dtype=complex)
    entries = hierarchy.basis.rows(list(generator), np.arange(1, 4, dtype=np.int32))
    for c, (places, columns, values) in zip(generator.values(), entries, strict=True):
        np.add.at(rows, (places, columns), c * values)
    return float(f"{np.linalg.norm(rows, 2):.2g}")
