"""What a point will cost, and which method is cheapest. Starts neither PETSc nor MPI.

The constants are fitted to the benchmark's runs on one core of a 2025 server.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array

from heomdpt.data.generators import HEOM
from heomdpt.data.request import Request
from heomdpt.data.sectors import Sector, sector_label
from heomdpt.errors import InputError
from heomdpt.hierarchy.truncated import Hierarchy, Truncation, hierarchy_of, sector_dimension
from heomdpt.linalg.compiler import SLOWDOWN, load_kernel
from heomdpt.model.core import Model
from heomdpt.model.embedding import embed
from heomdpt.solver.candidates import candidates
from heomdpt.solver.guess import likely_model
from heomdpt.solver.memory import MB
from heomdpt.solver.selection import first_sectors

BASE_MB = 150.0
"""The interpreter with its libraries."""
_FALLBACK_MB = 100.0
"""An estimate has room for the fallbacks that add no more than this."""
_TYPICAL_PRODUCTS = 8000
_TYPICAL_STEPS = 8


@dataclass(frozen=True)
class Estimate:
    """Wall time without start-up, and the peak memory of one rank."""

    dimensions: dict[Sector, int]
    method: str
    seconds: float
    memory_mb: float


@dataclass(frozen=True)
class Size:
    """The real form of one sector."""

    dimension: int
    unknowns: int
    entries: int
    elements: int
    """Those of one matrix of the system."""
    states: int
    bandwidth: int
    """The largest distance between two basis states that an operator connects."""
    indices: int = 0
    """The entries in the table of index vectors."""
    is_chain: bool = False
    """Whether its factors are those of `heomdpt.linalg.chain`."""

    @staticmethod
    def of(hierarchy: Hierarchy, sector: Sector) -> "Size":
        model, k_max = hierarchy.model, hierarchy.truncation.k_max
        if not hierarchy.is_listable:
            raise InputError(
                f"k_max {k_max} gives about 1e{math.log10(hierarchy.matrices):.0f} matrices with "
                f"{len(hierarchy.slots)} indices each, too many for 32-bit indices: "
                "lower k_max, or take fewer exponents"
            )
        dimension, d = hierarchy.dimension(sector), model.dimension
        if not dimension:
            raise InputError(
                f"sector {sector_label(sector)} is empty: no element of the hierarchy has that "
                f"charge with {d} states and k_max {k_max}. Ask for a smaller charge"
            )
        is_real = model.symmetry.is_real(sector)
        per_row = _plain_row(hierarchy) if hierarchy.truncation.is_plain else _row(hierarchy)
        unknowns = dimension if is_real else 2 * dimension
        operators = (model.hamiltonian, *model.lindblad, *(bath.coupling for bath in model.baths))
        entries = int(unknowns * min(per_row, unknowns))
        bandwidth = max(map(_bandwidth, operators))
        elements = hierarchy.basis.count(model.symmetry.charges_of(sector))
        indices = hierarchy.matrices * len(hierarchy.slots)
        if (l_max := hierarchy.truncation.l_max) is not None:
            stored = elements * d // max(l_max, 1)
            shape = stored, l_max + 1, 2 * bandwidth
            return Size(dimension, unknowns, entries, *shape, indices, hierarchy.is_chain)
        return Size(dimension, unknowns, entries, elements, d, bandwidth, indices)

    def part(self, share: float) -> "Size":
        """With only this share of the rows."""
        return replace(self, unknowns=int(share * self.unknowns), entries=int(share * self.entries))

    @property
    def product_seconds(self) -> float:
        return 1.5e-6 + 2.5e-10 * self.entries

    @property
    def cut(self) -> float:
        """The unknowns in a cut across the system's states, which splits the matrix."""
        return self.unknowns * self.bandwidth / self.states

    @property
    def factoring_seconds(self) -> float:
        """As a chain, as a band, or by nested dissection."""
        length = self.unknowns if self.is_chain else min(4 * self.unknowns, 20 * self.cut)
        return 5e-8 * self.entries + 1e-10 * self.cut**2 * length

    def seconds(self, method: str, count: int, ranks: int = 1) -> float:
        if method == "dense":
            return 1e-3 + self.dimension * self.unknowns * (4e-7 + 4e-10 * self.dimension)
        products = _TYPICAL_PRODUCTS * (1 + count / 10) * min(1, (self.unknowns / 5e4) ** 0.3)
        seconds = 0.02 + products * self.product_seconds / ranks**0.8
        return seconds + (3e-8 * self.unknowns**1.8 if method == "shift_invert" else 0)

    def memory_mb(self, method: str, count: int, ranks: int = 1) -> float:
        """For one rank, beyond `BASE_MB`."""
        shared = 40 * self.dimension + 4 * self.states**2 + 16 * self.elements * (2 * count + 4)
        shared += 48 * self.indices
        if method == "banded":
            factors = 2 * self.memory_mb("shift_invert", count)
            return max(factors, (shared + 8 * self.dimension * self.unknowns) / MB)
        if method == "dense":
            return (shared + 80 * self.dimension**2) / MB
        divided = 36 * self.entries + 8 * self.unknowns * (80 + 10 * count)
        fill = 8 * self.cut if self.is_chain else min(12 * self.cut, 200 * self.unknowns**0.5)
        factors = self.unknowns * fill if method == "shift_invert" else 0
        return (shared + divided / ranks + factors) / MB

    @property
    def dense_fallback(self) -> str:
        """``banded`` is ``dense`` in less memory, with a factorization for each eigenvector."""
        return "banded" if self.dimension > 500 and 8 * self.cut < self.unknowns else "dense"

    def planned_mb(self, method: str, count: int, ranks: int = 1) -> float:
        """`memory_mb`, with some room for a fallback."""
        own = self.memory_mb(method, count, ranks)
        fallbacks = () if method == "dense" else ("shift_invert", self.dense_fallback)
        needs = [self.memory_mb(x, count, ranks) for x in fallbacks]
        return min(max([own, *needs]), own + _FALLBACK_MB)

    def cheapest(self, count: int) -> str:
        if self.dimension <= 6 * count:
            return "dense"
        return min(("dense", "polynomial"), key=lambda method: self.seconds(method, count))


def _plain_row(hierarchy: Hierarchy) -> float:
    """The entries in a row of the real form, without writing out the equations."""
    model, k_max, slots = hierarchy.model, hierarchy.truncation.k_max, hierarchy.slots
    d = model.dimension
    occupied = k_max / (k_max + len(slots)) if slots else 0  # The share with n_j > 0.
    per_row = 2 + 2 * _entries(model.hamiltonian) / d
    per_row += sum(_entries(c) / d * (2 + c.nnz / d) for c in model.lindblad)
    for slot in slots:
        terms = (4 if slot.kind == "sum" else 3) + (2 if slot.G.imag else 0)
        terms = 8 if slot.is_fermionic else terms
        per_row += occupied * terms * _entries(model.baths[slot.bath].coupling) / d
    return per_row


@lru_cache(maxsize=4)
def _row(hierarchy: Hierarchy) -> float:
    """The same for any closure and basis. Nearly every entry is complex, and so counts twice."""
    width, k_max = len(hierarchy.slots), hierarchy.truncation.k_max
    links: dict[object, float] = {}
    for monomial, superoperator in hierarchy.superoperators.items():
        room = k_max - max(len(monomial.D), len(monomial.U))
        share = math.comb(width + room, width) / math.comb(width + k_max, width) if room >= 0 else 0
        step = Counter(monomial.D)
        step.subtract(monomial.U)
        for pattern, entries in map(hierarchy.basis.footprint, superoperator):
            link = frozenset(item for item in step.items() if item[1]), pattern
            links[link] = max(links.get(link, 0), share * entries)
    return 2 * sum(links.values())


def _entries(operator: csr_array) -> int:
    """Those of an operator's real and imaginary part together."""
    data = operator.data
    return int((data.real != 0).sum() + (data.imag != 0).sum())


def _bandwidth(operator: csr_array) -> int:
    rows = np.repeat(np.arange(operator.shape[0]), np.diff(operator.indptr))
    return int(abs(rows - operator.indices).max(initial=1))


def estimate(model: Model, request: Request, ranks: int = 1) -> Estimate:
    """A point's cost. For an automatic depth or automatic sectors it is a first guess."""
    model = likely_model(model, request)
    sectors = first_sectors(model) if request.sectors == "auto" else request.sectors
    approach = candidates(model, request, sectors)[0]
    steps = approach.expected_steps
    if approach.raises_depth:
        steps = min(steps, _TYPICAL_STEPS, request.max_depth - approach.first.k_max)
    while steps > 0 and _is_unlikely(
        model, approach.following(approach.first, model, steps), steps
    ):
        steps -= 1
    last = approach.following(approach.first, model, steps)
    repeats = 2.5 if steps or request.check_depth is True else 1
    at_last = estimate_level(model, last, sectors, request, ranks, Size.planned_mb)
    memory_mb = at_last.memory_mb
    # A ladder may go further than expected, and a suspect mode is checked deeper.
    if (steps or request.check_depth) and request.equation is HEOM:
        further = approach.following(last, model) if steps else last.at_depth(last.k_max + 1)
        if hierarchy_of(model, further).is_listable:
            at_further = estimate_level(model, further, sectors, request, ranks)
            memory_mb = max(memory_mb, at_further.memory_mb)
    # Only here, since ranks that differ in their compilers must still choose the same method.
    repeats *= 1 if at_last.method == "dense" or load_kernel() else SLOWDOWN
    return Estimate(at_last.dimensions, at_last.method, repeats * at_last.seconds, memory_mb)


def _is_unlikely(model: Model, truncation: Truncation, steps: int) -> bool:
    """Whether a ladder will have stopped before this truncation."""
    hierarchy = hierarchy_of(model, truncation)
    return not hierarchy.is_listable or (steps > 2 and hierarchy.dimension(0) > 2e6)


def hierarchy_for(model: Model, truncation: Truncation, request: Request) -> Hierarchy:
    """The one whose unknowns the request's generator acts on."""
    if request.equation.embeds:
        return hierarchy_of(embed(model, truncation.k_max), Truncation(0))
    return hierarchy_of(model, Truncation(0) if request.equation.order else truncation)


def estimate_level(
    model: Model,
    truncation: Truncation,
    sectors: tuple[Sector, ...],
    request: Request,
    ranks: int,
    memory_mb: Callable[[Size, str, int, int], float] = Size.memory_mb,
) -> Estimate:
    """The cost of these sectors at one depth."""
    method: str = request.method
    copies, tables = 1.0, 0.0
    if depth := request.equation.derived_from_depth:
        copies = 2 + sector_dimension(model, depth, 0) / sector_dimension(model, 0, 0) / 2
        method, source = "dense", hierarchy_of(model, Truncation(depth))
        tables = 60 * source.matrices * len(source.slots) / MB
    hierarchy = hierarchy_for(model, truncation, request)
    sizes = {sector: Size.of(hierarchy, sector) for sector in sectors}
    plans = [(x, x.cheapest(request.count) if method == "auto" else method) for x in sizes.values()]
    return Estimate(
        {sector: size.dimension for sector, size in sizes.items()},
        max(plans, key=lambda plan: plan[0].unknowns)[1],
        copies * sum(size.seconds(how, request.count, ranks) for size, how in plans),
        BASE_MB
        + tables
        + copies * max(memory_mb(size, how, request.count, ranks) for size, how in plans),
    )
