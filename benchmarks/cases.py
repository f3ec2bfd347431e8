"""The points that are timed. The first three groups are at the paper's largest sizes."""

from dataclasses import dataclass, replace
from typing import Literal

Depth = int | Literal["auto"]

COUNT = 2
"""Eigenvalues a sector."""

TOLERANCE = 1e-5
"""For an automatic depth."""

DICKE_G_C = 5**0.5


@dataclass(frozen=True)
class Case:
    model: str
    N: int
    g: float
    k_max: Depth
    sectors: tuple[int, ...]
    method: str = "auto"

    @property
    def name(self) -> str:
        sectors = "+".join(map(str, self.sectors))
        method = "" if self.method == "auto" else f" {self.method}"
        return f"{self.model} N={self.N} k_max={self.k_max} g={self.g:g} sector={sectors}{method}"

    def shrunk(self) -> "Case":
        """A tiny stand-in, to try the benchmark itself."""
        k_max = self.k_max if self.k_max == "auto" else 2 + self.k_max // 4
        return replace(self, N=4 + min(self.N // 15, 8), k_max=k_max)

    def automatic(self) -> "Case":
        return replace(self, k_max="auto")


def _dicke(N: int, g_over_gc: float, k_max: Depth, sector: int, method: str = "auto") -> Case:
    return Case("dicke_u1", N, round(g_over_gc * DICKE_G_C, 4), k_max, (sector,), method)


# Each phase and each transition. Sector 0 holds the gap of a first-order transition and the
# steady state; sector 1 holds the gap that closes when a symmetry breaks.
POINTS = [
    Case("lmg", 50, 0.2, 9, (0,)),
    Case("lmg", 50, 0.34, 9, (0,)),
    Case("lmg", 50, 0.45, 9, (1,)),
    Case("lmg_field", 50, -1.5, 9, (1,)),
    Case("lmg_field", 50, -0.75, 9, (1,)),
    Case("lmg_field", 50, 0.2, 9, (0,)),
    Case("lmg_field", 50, 1.0, 9, (1,)),
    Case("lmg_field", 50, 1.5, 9, (1,)),
    _dicke(100, 0.6, 9, 1),
    _dicke(100, 1.0, 9, 0),
    _dicke(100, 1.49, 9, 1),
]

# Solved to the tolerance, against the baseline's single run at the depth given here.
AUTOMATIC = [_dicke(100, 1.49, 9, 1), Case("lmg", 50, 0.34, 9, (0,))]

# The first of 20 evenly spaced values of g, and the last value. Only the first sweep runs by
# default, since the baseline needs four times as long for the second.
SWEEPS = {_dicke(100, 0.6, 9, 1): 3.3317, Case("lmg", 50, 0.25, 9, (0,)): 0.45}

QUTIP = Case("lmg_field", 30, -1.5, 9, (0, 1))

RANKS = _dicke(110, 1.49, 14, 1)

THOUSAND = [_dicke(1000, ratio, "auto", sector) for ratio in (1.0, 1.49) for sector in (0, 1)]
REACH = {
    **dict.fromkeys(THOUSAND, 15.0),
    Case("lmg", 150, 0.35, "auto", (0,)): 60.0,
    _dicke(10_000, 1.49, "auto", 1): None,
}
"""With the seconds that each should take."""

# The second has ten times the entries of the first.
BUILDS = [Case("lmg", 50, 0.34, 9, (0,)), Case("lmg", 160, 0.34, 9, (0,))]

GROWTH = [
    *(Case("lmg", N, 0.34, k, (0,)) for N, k in [(10, 7), (30, 9), (50, 9), (70, 15)]),
    *(Case("lmg", N, 0.34, "auto", (0,)) for N in (10, 30, 50, 100)),
    *(_dicke(N, 1.49, k, 1) for N, k in [(10, 7), (50, 9), (100, 9)]),
    *(_dicke(N, 1.49, "auto", 1) for N in (10, 100, 200, 500)),
    _dicke(10, 1.49, 5, 1, "dense"),
    _dicke(50, 1.49, 7, 1, "shift_invert"),
]
