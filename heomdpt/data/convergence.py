"""Following values from one truncation to the next, and how far they are from their limit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray


def match(values: ArrayLike, others: ArrayLike, slack: float = 0.0) -> NDArray[np.intp]:
    """For each of ``values`` its partner in ``others``, or -1 if it does not persist.

    The closest pairs are made first, and each eigenvalue has one partner at most. A partner may
    differ by half the larger decay rate of the two. Where that is little beside the modulus, the
    rate may also move by 1 percent of the modulus and the frequency by 5. ``slack`` always passes.
    """
    x, y = np.asarray(values, dtype=complex)[:, None], np.asarray(others, dtype=complex)[None, :]
    partners = np.full(len(x), -1)
    if not x.size or not y.size:
        return partners
    size, rate = np.maximum(abs(x), abs(y)), np.maximum(abs(x.real), abs(y.real))
    # A gap that is tiny beside the other rates may change by any factor and stay the same mode.
    reach = np.maximum(0.5 * rate, max(0.05 * rate.max(), slack))
    is_near = abs((x - y).real) <= np.maximum(reach, 0.01 * size)
    is_near &= abs((x - y).imag) <= np.maximum(reach, 0.05 * size)
    distance = np.where(is_near, abs(x - y), np.inf)
    while np.isfinite(distance).any():
        i, j = np.unravel_index(distance.argmin(), distance.shape)
        partners[i] = j
        distance[i, :] = distance[:, j] = np.inf
    return partners


def with_ties(others: ArrayLike, values: ArrayLike) -> NDArray[np.complex128]:
    """``others``, and those of ``values`` that they lack but whose very decay rate they have.

    Of many modes with one rate, such as those of leads at one temperature, a search lists any.

    >>> with_ties([-1, -3], [-1, -1 + 2j, -2])
    array([-1.+0.j, -3.+0.j, -1.+2.j])
    """
    x, y = np.asarray(values, dtype=complex), np.asarray(others, dtype=complex)
    is_tied = abs(x.real[:, None] - y.real) < 1e-6 * abs(x.real[:, None])
    is_served = [j >= 0 and is_tied[i, j] for i, j in enumerate(match(x, y))]
    return np.append(y, x[is_tied.any(axis=1) & ~np.array(is_served, dtype=bool)])


def has_stayed(growing: NDArray[np.complex128], before: NDArray[np.complex128]) -> bool:
    """Whether the fastest growing mode is where it was at another depth, as no artefact is."""
    if not len(growing) or not len(before):
        return False
    value = growing[growing.real.argmax()]
    distances = np.minimum(abs(before - value), abs(before - value.conjugate()))
    return bool(distances.min() < 0.02 * value.real)


class Caution(NamedTuple):
    """How much a truncation error allows for steps that were not seen."""

    lone: float
    """The factor on a step that is the only one."""
    earlier: float
    """The weight of the step before the last: convergence can alternate between odd and even
    depths, so one small step proves little."""
    has_tail: bool = False
    """Whether the rest of the series is added, as a geometric one."""
    echoes: tuple[int, ...] = ()
    """How many steps ago an index that counts as several levels last grew. Its next quantum will
    move the values again, however still they have been since."""


_ECHO = 0.03
"""By the rule for costs, about the most that such an index's next quantum does beside its last."""


LISTED = Caution(1, 1 / 4)
"""For the depths that a study lists: the distance that a reader would see between them."""
CHECKED = Caution(2, 1)
"""For a value that one deeper hierarchy has checked, which itself is off by up to as much."""
DECISIVE = Caution(3, 1, has_tail=True)
"""For deciding that a hierarchy is deep enough."""


def truncation_error(values: Sequence[complex], caution: Caution = DECISIVE) -> float:
    """The distance of the last value from the limit, given its values at neighbouring depths.

    >>> truncation_error([1.0, 1.5, 1.625], LISTED), truncation_error([1.0])
    (0.125, nan)
    """
    steps = abs(np.diff(values))[::-1]
    if len(steps) < 2:
        return float(caution.lone * steps[0]) if len(steps) else np.nan
    error = float(max(steps[0], caution.earlier * steps[1]))
    error = max([error, *(_ECHO * float(steps[i]) for i in caution.echoes if i < len(steps))])
    if not caution.has_tail:
        return error
    ratio = 0.7
    if len(steps) > 2:
        back = min(2, len(steps) - 2)
        earlier = steps[back : back + 2].sum()
        ratio = min((steps[:2].sum() / earlier) ** (1 / back), 0.9) if earlier else 0.9
    return float(error * max(1, ratio / (1 - ratio)))
