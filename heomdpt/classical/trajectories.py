"""Many trajectories at once, each with its own step.

The method is the linearly implicit one of order 4 by Kaps and Rentrop, with the coefficients of
Shampine, ACM Trans. Math. Softw. 8, 93 (1982), so a fast bath does not shorten the steps. It only
has to show where the motion goes: Newton's method then gives the digits.
"""

from dataclasses import dataclass

import numpy as np

from heomdpt.baths.exponents import Reals
from heomdpt.classical.equilibria import FAR
from heomdpt.classical.flow import Flow

TOLERANCE = 1e-4
LONGEST = 1e9
"""A step."""
_ADIABATIC = 1e4
"""A coordinate that is faster by more follows the others, and its ringing is not resolved."""


@dataclass(frozen=True)
class Trajectory:
    """A stretch of the motion, seen from a frame that turns with the U(1)s."""

    times: Reals
    states: Reals
    rotation: Reals
    step: float
    """The step with which to go on."""


def advance(flow: Flow, starts: Reals, first: Reals, count: int) -> list[Trajectory]:
    """``count`` attempts at a step from each start, beginning with the steps ``first``."""
    layout = flow.layout
    x, h, rotation = starts, first, flow.rotation(starts)
    states, times = np.empty((count + 1, *x.shape)), np.zeros((count + 1, len(x)))
    states[0], slow = x, layout.speeds < _ADIABATIC
    with np.errstate(all="ignore"):
        for i in range(count):
            change, error = _step(flow, x, rotation, h[:, None])
            size = np.sqrt((x * x).sum(axis=1))
            excess = np.sqrt(error**2 @ slow) / (TOLERANCE * (1e-3 + size))
            excess[~np.isfinite(excess) | ~np.isfinite(change).all(axis=1)] = 1e4
            good = (excess < 1) & (size < FAR)
            x = states[i + 1] = layout.normalized(np.where(good[:, None], x + change, x))
            times[i + 1] = times[i] + good * h
            h = np.clip(h * np.clip(0.85 * (excess + 1e-12) ** -0.25, 0.2, 2), 1e-30, LONGEST)
    moved = np.diff(times, axis=0, prepend=-1) > 0
    return [
        Trajectory(times[moved[:, k], k], states[moved[:, k], k], rotation[k], h[k])
        for k in range(len(x))
    ]


def _step(flow: Flow, x: Reals, rotation: Reals, h: Reals) -> tuple[Reals, Reals]:
    matrix = np.eye(x.shape[1]) * (2 / h[..., None]) - flow.jacobian(x, rotation)
    try:
        inverse = np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        return np.full_like(x, np.nan), np.full_like(x, np.nan)

    def solved(right: Reals) -> Reals:
        return np.asarray(inverse @ right[..., None])[..., 0]

    k1 = solved(flow.velocity(x, rotation))
    k2 = solved(flow.velocity(x + 2 * k1, rotation) - 8 * k1 / h)
    last = flow.velocity(x + 48 / 25 * k1 + 6 / 25 * k2, rotation)
    k3 = solved(last + (372 / 25 * k1 + 12 / 5 * k2) / h)
    k4 = solved(last - (112 / 125 * k1 + 54 / 125 * k2 + 2 / 5 * k3) / h)
    change = 19 / 9 * k1 + k2 / 2 + 25 / 108 * k3 + 125 / 108 * k4
    return change, 17 / 54 * k1 + 7 / 36 * k2 + 125 / 108 * k4
