"""What is asked of the search in one sector, and how closely it must converge."""

from dataclasses import dataclass

import numpy as np

from heomdpt.eigen.modes import Reals
from heomdpt.linalg.interface import Vectors

TOLERANCE = 1e-11
"""The usual residual of a mode of the filter."""
_LOOSEST = 2e-8
"""Below the residual with which a mode still counts as found."""
_GAP_DIGITS = 1e-5
"""Whatever the tolerance, a tiny gap's stated error must stay small enough for a fit against N."""


@dataclass(frozen=True, eq=False)
class Goal:
    """What to find in one sector."""

    count: int
    has_steady_state: bool = False
    start: Vectors | None = None
    """A guess, such as the modes of a neighbouring point. It cannot hide a mode."""
    reach: float | None = None
    """`Filter.reach` where the guess comes from."""
    stop_if_unstable: bool = False
    is_rough: bool = False
    """Leave out the certificate: the modes only show how a truncation converges."""
    accuracy: float = 0.0
    """The error that will do in a rough mode, as a share of its norm and of the radius."""
    keeps_first: bool = False
    """Hand out the whole first mode, and not only the system's part."""
    disk: float = 0.0
    """Shift-invert goes on until it has found the modes within this distance from 0."""

    def residual(self, gains: Reals) -> float:
        """What modes with these gains may have. It is less for a tiny rate, which would otherwise
        have to be refined."""
        loss = abs(1 - gains[: 1 + self.has_steady_state][-1])
        share = (1e-9 if self.has_steady_state else 1e-7) * loss
        return max(float(np.clip(share, 1e-14, TOLERANCE)), self.sufficient(loss))

    def sufficient(self, loss: float) -> float:
        """The residual that gives `accuracy`, if the mode of the gap has this loss in the filter.

        The residual over the loss is the relative error of the gap, and the share of its mode that
        mixes into the steady state.
        """
        share = self.accuracy if self.has_steady_state else _GAP_DIGITS
        return min(self.accuracy, share * loss, _LOOSEST)
