"""What a certified truncation with few multipoles shows about the slowest modes.

It lists every mode that decays more slowly than some bound, but only to about a tenth of each
rate. So it vouches for more exact values if they are the same modes, and if no other mode that
it lists, or that lies just past its bound, could be slower than they are.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heomdpt.data.convergence import match
from heomdpt.data.states import Complex
from heomdpt.solver.solution import Solution

SAME_MODE = 0.1
"""The share of its decay rate by which a mode may miss its converged value."""
_SMALL_RATE = 0.1
"""A mode whose rate is below this share of the last one listed is known by being so slow."""


def is_close(values: Complex, others: Complex, least_rate: float = 0.0) -> NDArray[np.bool_]:
    """For each value, whether its partner among the others is the same mode."""
    partners = match(values, others, SAME_MODE * least_rate)
    distances = abs(values - np.append(others, np.inf)[partners])
    return np.asarray(distances <= SAME_MODE * np.maximum(abs(values.real), least_rate))


@dataclass(frozen=True)
class Witness:
    """One sector's certified modes, without the steady state and without artefacts."""

    values: Complex
    bound: float
    """No mode that decays more slowly is missing."""
    count: int
    """How many of the slowest modes are asked for."""
    skipped: int
    """1 in the sector of the steady state."""

    @staticmethod
    def of(now: Solution, before: Solution, count: int, skipped: int, far: float) -> "Witness":
        """A mode further than ``far`` from 0 is an artefact, unless it was there ``before``."""
        values = now.values[skipped:]
        is_mode = (abs(values) <= far) | is_close(values, before.stable_values)
        bound = np.inf if len(now.values) == now.dimension else -now.values.real.min(initial=0)
        return Witness(values[is_mode], float(bound), max(count - skipped, 1), skipped)

    @property
    def contenders(self) -> Complex:
        """The modes that may turn out to be among the slowest."""
        rate = -self.values[: self.count].real.min(initial=0)
        return self.values[-self.values.real <= (1 + SAME_MODE) * rate]

    @property
    def is_complete(self) -> bool:
        """Whether the list goes on past the contenders."""
        rate = -self.values[: self.count].real.min(initial=0)
        return len(self.values) >= self.count and self.bound > (1 + SAME_MODE) * rate

    def vouches_for(self, exact: Solution) -> bool:
        theirs = exact.values[self.skipped :]
        if not self.is_complete or len(theirs) < self.count:
            return False
        least = _SMALL_RATE * -self.values.real.min()
        is_listed = is_close(theirs[: self.count], self.values, least).all()
        return bool(is_listed and is_close(self.contenders, theirs, least).all())
