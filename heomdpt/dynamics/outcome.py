"""What a curve is asked of, and what one truncation answers."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from heomdpt.data.result import Flag, Result
from heomdpt.data.sectors import Sector
from heomdpt.data.states import Complex
from heomdpt.dynamics.signals import SlowLines
from heomdpt.dynamics.stepping import Reals
from heomdpt.hierarchy.truncated import Truncation
from heomdpt.model.core import Model
from heomdpt.solver.sector import Job

SOLVER_SHARE = 0.01
"""Of the tolerance, for the steps in time."""
ROUNDING_SHARE = 0.05
"""What the truncations leave of it for all the arithmetic."""


@dataclass(eq=False)
class Attempt:
    """Curves at one truncation, one in each row. Where the state has exploded they are NaN."""

    truncation: Truncation
    values: Complex
    errors: Reals
    """Those of the arithmetic alone."""
    allowed: Reals
    scales: Reals
    """For each curve, the size that an error would be gross against."""
    doubts: list[tuple[Flag, str]] = field(default_factory=list)
    products: int = 0
    poles: SlowLines | None = None
    numbers: dict[str, complex] = field(default_factory=dict)
    """Single values that belong to the curves."""
    steady: Result | None = None
    """Sector 0 of the last model whose steady state was needed."""

    @property
    def has_failed(self) -> bool:
        return not np.isfinite(self.values).all() or self.is_flagged("unstable")

    def is_flagged(self, flag: Flag) -> bool:
        return any(own == flag for own, _ in self.doubts)

    def heed(self, result: Result, place: str = "") -> None:
        """Take over the warnings on a steady state."""
        self.steady = result
        flags = result.flags + result.flags[-1:] * len(result.warnings)
        self.doubts += [(f, place + text) for f, text in zip(flags, result.warnings, strict=False)]


class CurveTask(Protocol):
    """Curves that can be computed at any truncation."""

    @property
    def couplings(self) -> tuple[float, ...]:
        """The values of g whose models it needs. The first chooses the truncations."""

    @property
    def is_driven(self) -> bool:
        """Whether the generator changes in time."""

    def sectors(self, models: list[Model]) -> tuple[Sector, ...]: ...

    def least_order(self, models: list[Model]) -> int:
        """The lowest cut of the multipoles that is worth trying."""

    def run(self, models: list[Model], truncation: Truncation, job: Job) -> Attempt: ...


def spare_mb(job: Job) -> float:
    """For a Krylov basis."""
    return min(job.memory_mb / 4, 2000)
