"""Whether a series in N has shown where it ends."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from heomdpt.analysis import thresholds
from heomdpt.analysis.scaling.fits import Array
from heomdpt.analysis.scaling.ranges import Range


@dataclass(frozen=True)
class Judged:
    """A limit from the finite sizes, with the flag and the reason if it is not to be trusted."""

    limit: float
    error: float
    flag: str = ""
    reason: str = ""
    fit_error: float | None = None
    """The error if the series keeps to its law, where `error` allows for more."""


def judge(
    fitted: Judged, sizes: Array, values: Array, errors: Array, allowed: Range, is_gap: bool
) -> Judged:
    """Hold the best fit of three or more sizes to the operator's range and to a settled trend."""
    for bound in (allowed.low, allowed.high):
        if np.isfinite(bound) and _plunges(sizes, np.abs(values - bound), errors):
            return Judged(bound, abs(values[-1] - bound) / 2 + errors[-1])
    inside = float(np.clip(fitted.limit, allowed.low, allowed.high))
    excess = abs(fitted.limit - inside)
    if excess > 2 * fitted.error + 1e-9 * np.abs(values).max():
        reason = f"the fit ends at {fitted.limit:.4g}, which the quantity cannot be: add larger N"
        return Judged(inside, excess, "out_of_range", reason)
    error = max(fitted.error, excess)
    found = Judged(inside, max(error, _unforeseen(sizes, values, is_gap)), fit_error=error)
    span = allowed.high - allowed.low
    scale = max(np.abs(values[-3:]).max(), thresholds.CONSTANT * span if np.isfinite(span) else 0)
    if error <= thresholds.CONVERGED * scale + 1e-12 or is_settled(sizes, values, errors):
        return found
    reason = "the values do not yet follow one law in 1/N: add larger N"
    return replace(found, flag="not_asymptotic", reason=reason)


def grows(sizes: Array, values: Array, errors: Array, least: float) -> bool:
    """Whether a series leaves zero faster than ``N**least``, and ever faster against log N."""
    if len(sizes) < 2 or values[-1] * values[-2] <= 0:
        return False
    clear = abs(values[-1] - values[-2]) > 2 * (errors[-1] + errors[-2])
    fast = values[-1] / values[-2] > (sizes[-1] / sizes[-2]) ** least
    slopes = np.diff(values) / np.diff(np.log(sizes)) * np.sign(values[-1])
    return bool(clear and fast and (len(sizes) == 2 or slopes[-1] >= slopes[-2]))


def contradicts(sizes: Array, values: Array, fitted: Judged, target: float) -> bool:
    """Whether a series that seems settled ends elsewhere, and is not closing in on the target."""
    before, last = np.abs(values[-2:] - target)
    scale = max(np.abs(values).max(), abs(target))
    apart = abs(fitted.limit - target) > max(
        thresholds.AGREEMENT * fitted.error, thresholds.NEGLIGIBLE * scale
    )
    slow = last > before * (sizes[-2] / sizes[-1]) ** thresholds.FLAT
    return bool(apart and slow and not fitted.flag)


def will_split(sizes: Array, values: Array, frequencies: Array) -> bool:
    """Whether a pair of modes heads for the real axis, past which one of them slows abruptly.

    The square of the frequency passes smoothly through 0 there.
    """
    if len(frequencies) < 2 or frequencies[-1] <= thresholds.NEGLIGIBLE * abs(values[-1]):
        return False
    before, last = frequencies[-2:] ** 2
    return bool(last + (last - before) / (np.sqrt(sizes[-1] / sizes[-2]) - 1) < 0)


def coherence(sizes: Array, values: Array, frequencies: Array) -> float | None:
    """The last value of a gap whose mode turns at a frequency that grows as N, if there is one.

    Its sector may depend on whether N is even, so two sizes that show it are enough.
    """
    if not len(frequencies):
        return None
    fast = np.flatnonzero(frequencies > np.abs(values))
    for earlier, later in reversed(list(combinations(fast, 2))):
        power = np.log(frequencies[later] / frequencies[earlier]) / np.log(
            sizes[later] / sizes[earlier]
        )
        if later >= len(sizes) - 2 and abs(power - 1) < thresholds.STEADY_FREQUENCY:
            return float(values[later])
    return None


def fate(limit: float, error: float, sizes: Array, gaps: Array) -> str:
    """In words, what becomes of a gap with this limit."""
    earlier, power = _powers(sizes, gaps)
    # A gap that levels off falls as an ever smaller power of N.
    steady = power > thresholds.STEADY_POWER * earlier > 0
    if gaps[-1] < 1e-6 * gaps.max() or (steady and power > thresholds.EXPONENTIAL):
        return "the gap closes"
    clear = limit > thresholds.AGREEMENT * error
    if (
        clear
        and limit > thresholds.LEFT_OPEN * gaps[-1]
        and not (steady and power > thresholds.OPEN)
    ):
        return "the gap stays open"
    if not clear and abs(limit) + error < gaps[-1] * thresholds.LEFT_CLOSED[bool(steady)]:
        return "the gap closes"
    return "undecided whether the gap closes"


def _unforeseen(sizes: Array, values: Array, is_gap: bool) -> float:
    """The least error of a series that has not reached the law 1/N, however well another fits.

    A gap that falls as at a critical point may level off at any size, or open again.
    """
    before, last = np.diff(values[-3:]) / np.diff(1 / sizes[-3:])
    stride = np.log(sizes[-1] / sizes[-3]) / np.log(1.5**2)
    bend = min(thresholds.BENDING * abs(last - before) / stride, thresholds.MOST_BEND * abs(last))
    z = _powers(sizes, values)[-1]
    is_critical = is_gap and thresholds.FLAT < z < thresholds.DIFFUSIVE
    return float(max(bend / sizes[-1], is_critical * z * abs(values[-1])))


def _powers(sizes: Array, distances: Array) -> Array:
    """The last two local exponents with which something falls."""
    return -np.diff(np.log(np.abs(distances[-3:]) + 1e-300)) / np.diff(np.log(sizes[-3:]))


def _plunges(sizes: Array, distances: Array, errors: Array) -> bool:
    """Whether a distance falls ever faster and beats 1/N, which a fit in powers overshoots."""
    earlier, power = _powers(sizes, distances)
    clear = distances[-2] - distances[-1] > errors[-2:].sum()
    return bool(
        clear and power > max(earlier, thresholds.EXPONENTIAL) and earlier > thresholds.FLAT
    )


def is_settled(sizes: Array, values: Array, errors: Array) -> bool:
    """Whether a series of three or more sizes stands still, or keeps its slope against 1/N."""
    steps = np.diff(values[-3:])
    if (np.abs(steps) <= errors[-3:].sum()).all():
        return True
    before, last = steps / np.diff(1 / sizes[-3:])
    low, high = thresholds.SLOPE_CHANGE
    # The bounds hold for steps of 1.5 in N; other steps change the slope in proportion.
    stride = np.log(sizes[-1] / sizes[-3]) / np.log(1.5**2)
    steady = before * last > 0 and low**stride < last / before < high**stride
    return bool(steady and not _will_turn(sizes, values, errors))


def _will_turn(sizes: Array, values: Array, errors: Array) -> bool:
    """Whether the slope against 1/N falls ever faster, and so towards a change of sign."""
    slopes = np.diff(values[-4:]) / np.diff(1 / sizes[-4:])
    if len(slopes) < 3 or abs(values[-1] - values[-2]) < 10 * errors[-2:].sum():
        return False
    x = (1 / sizes[-4:-1] + 1 / sizes[-3:]) / 2
    return bool(np.polyfit(x / x[0], slopes, 2)[-1] * slopes[-1] < 0)
