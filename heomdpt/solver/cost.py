"""What a point will cost, and which method is cheapest. Starts neither PETSc nor MPI.

The constants are fitted to the benchmark's runs on one core of a 2025 server.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from heomdpt.data.generators import HEOM
from heomdpt.data.request import Request
from heomdpt.data.sectors import Sector, sector_label
from heomdpt.errors import InputError
from heomdpt.hierarchy.truncated import Hierarchy, Truncation, hierarchy_of, sector_dimension
from heomdpt.model.core import Model
from heomdpt.model.embedding import embed
from heomdpt.solver.memory import MB
from heomdpt.solver.selection import first_sectors

BASE_MB = 150.0
"""The interpreter with its libraries."""
_TYPICAL_PRODUCTS = 8000
_TYPICAL_DEPTH = 9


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
    states: int
    bandwidth: int
    """The largest distance between two basis states that an operator connects."""

    @staticmethod
    def of(hierarchy: Hierarchy, sector: Sector) -> "Size":
        model, k_max, slots = hierarchy.model, hierarchy.truncation.k_max, hierarchy.slots
        dimension, d = hierarchy.dimension(sector), model.dimension
        if not dimension:
            raise InputError(
                f"sector {sector_label(sector)} is empty: no element of the hierarchy has that "
                f"charge with {d} states and k_max {k_max}. Ask for a smaller charge"
            )
        is_real = model.symmetry.is_real(sector)
        occupied = k_max / (k_max + len(slots)) if slots else 0  # The share with n_j > 0.
        per_row = 2 + 2 * _entries(model.hamiltonian) / d
        per_row += sum(_entries(c) / d * (2 + c.nnz / d) for c in model.lindblad)
        for slot in slots:
            terms = (4 if slot.kind == "sum" else 3) + (2 if slot.G.imag else 0)
            per_row += occupied * terms * _entries(model.baths[slot.bath].coupling) / d
        unknowns = dimension if is_real else 2 * dimension
        operators = (model.hamiltonian, *model.lindblad, *(bath.coupling for bath in model.baths))
        entries = int(unknowns * min(per_row, unknowns))
        return Size(dimension, unknowns, entries, d, max(map(_bandwidth, operators)))

    @property
    def product_seconds(self) -> float:
        return 1.5e-6 + 2.5e-10 * self.entries

    def seconds(self, method: str, count: int, ranks: int = 1) -> float:
        if method == "dense":
            return 1e-3 + self.dimension * self.unknowns * (4e-7 + 4e-10 * self.dimension)
        products = _TYPICAL_PRODUCTS * (1 + count / 10) * min(1, (self.unknowns / 5e4) ** 0.3)
        seconds = 0.02 + products * self.product_seconds / ranks**0.8
        return seconds + (3e-8 * self.unknowns**1.8 if method == "shift_invert" else 0)

    def memory_mb(self, method: str, count: int, ranks: int = 1) -> float:
        """For one rank, beyond `BASE_MB`."""
        shared = 40 * self.dimension + 16 * self.states**2 * (2 * count + 4)
        if method == "dense":
            return (shared + 80 * self.dimension**2) / MB
        divided = 36 * self.entries + 8 * self.unknowns * (80 + 10 * count)
        # A cut across the system's states splits the matrix, and bounds the fill of each row.
        cut = self.unknowns * self.bandwidth / self.states
        fill = min(12 * cut, 200 * self.unknowns**0.5)
        factors = self.unknowns * fill if method == "shift_invert" else 0
        return (shared + divided / ranks + factors) / MB

    def cheapest(self, count: int) -> str:
        if self.dimension <= 6 * count:
            return "dense"
        return min(("dense", "polynomial"), key=lambda method: self.seconds(method, count))


def _entries(operator: csr_array) -> int:
    """Those of an operator's real and imaginary part together."""
    data = operator.data
    return int((data.real != 0).sum() + (data.imag != 0).sum())


def _bandwidth(operator: csr_array) -> int:
    rows = np.repeat(np.arange(operator.shape[0]), np.diff(operator.indptr))
    return int(abs(rows - operator.indices).max(initial=1))


def estimate(model: Model, request: Request, ranks: int = 1) -> Estimate:
    """A point's cost. For an automatic depth or automatic sectors it is a first guess."""
    if request.k_max == "auto":
        k_max, repeats = min(_TYPICAL_DEPTH, request.max_depth), 2.5
        while k_max > 3 and sector_dimension(model, k_max, 0) > 2e6:
            k_max -= 1
    else:
        k_max, repeats = request.k_max, 2.5 if request.check_depth is True else 1
    sectors = first_sectors(model) if request.sectors == "auto" else request.sectors
    at_depth = estimate_depth(model, k_max, sectors, request, ranks)
    memory_mb = at_depth.memory_mb
    if request.check_depth and request.equation is HEOM:  # A suspect mode is checked deeper.
        deeper = estimate_depth(model, k_max + 1, sectors, request, ranks)
        memory_mb = max(memory_mb, deeper.memory_mb)
    return Estimate(at_depth.dimensions, at_depth.method, repeats * at_depth.seconds, memory_mb)


def estimate_depth(
    model: Model, k_max: int, sectors: tuple[Sector, ...], request: Request, ranks: int
) -> Estimate:
    """The cost of these sectors at one depth."""
    method: str = request.method
    copies = 1.0
    if request.equation.embeds:
        model, k_max = embed(model, k_max), 0
    elif depth := request.equation.derived_from_depth:
        copies = 2 + sector_dimension(model, depth, 0) / sector_dimension(model, 0, 0) / 2
        method, k_max = "dense", 0
    sizes = {sector: Size.of(hierarchy_of(model, Truncation(k_max)), sector) for sector in sectors}
    plans = [(x, x.cheapest(request.count) if method == "auto" else method) for x in sizes.values()]
    return Estimate(
        {sector: size.dimension for sector, size in sizes.items()},
        max(plans, key=lambda plan: plan[0].unknowns)[1],
        copies * sum(size.seconds(how, request.count, ranks) for size, how in plans),
        BASE_MB + copies * max(size.memory_mb(how, request.count, ranks) for size, how in plans),
    )
