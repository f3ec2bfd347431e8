"""Limits as N goes to infinity, of many series at once.

A series is a row of an array whose columns are the sizes, in rising order.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from heomdpt.analysis import thresholds

Array = NDArray[np.float64]
Law = Literal["power_law", "exponential", "shifted"]

_LAWS: dict[Law, tuple[Callable[[Array, Array], Array], tuple[float, float]]] = {
    "power_law": (lambda x, p: x**-p, (0.1, 12)),
    "exponential": (lambda x, p: np.exp(-p * (x - 1)), (0.02, 30)),
    "shifted": (lambda x, p: p / (x - 1 + p), (0.1, 12)),  # 1/(N + b) sums up a series in 1/N
}
"""Each law's shape at ``x = N / N_min``, and the bounds of its parameter."""


@dataclass(frozen=True)
class Fit:
    """``limit + amplitude * f(N)`` for each series."""

    limit: Array
    amplitude: Array
    exponent: Array
    scatter: Array
    """The standard error of the limit, from the residuals."""
    truncation: Array
    """What the errors of the values can do to the limit."""
    misfit: Array
    """The root mean square of the weighted residuals."""
    interior: NDArray[np.bool_]
    """False where the exponent ran into a bound, so that the law does not describe the series."""


@dataclass(frozen=True)
class BestLimit:
    """The limit to quote."""

    limit: Array
    error: Array


def polynomial(sizes: Array, values: Array, errors: Array, degree: int = 1) -> Fit:
    """Least squares in powers of 1/N."""
    design = np.vander(sizes[-1] / sizes, degree + 1, increasing=True)
    solve = np.linalg.pinv(design)
    coefficients = values @ solve.T
    squares = ((values - coefficients @ design.T) ** 2).sum(axis=1)
    spread = np.sqrt(squares / max(len(sizes) - degree - 1, 1))
    return Fit(
        limit=coefficients[:, 0],
        amplitude=coefficients[:, 1] * sizes[-1],
        exponent=np.ones(len(values)),
        scatter=spread * np.linalg.norm(solve[0]),
        truncation=errors @ np.abs(solve[0]),
        misfit=np.sqrt(squares / len(sizes)),
        interior=np.ones(len(values), bool),
    )


def with_offset(law: Law, sizes: Array, values: Array, errors: Array) -> Fit:
    """``limit + amplitude * f(N)``, where ``f`` is one of the `_LAWS` and has one parameter.

    For a given parameter the fit is linear, so the parameter is found on ever finer grids: there
    is no starting value, and no local minimum to be caught in.
    """
    shape, bounds = _LAWS[law][0], np.log(_LAWS[law][1])
    x, weights = sizes / sizes[0], _weights(values, errors)
    rows = np.arange(len(values))
    centre, reach = np.full(len(values), bounds.mean()), (bounds[1] - bounds[0]) / 2
    for points in (25, 7, 7, 7, 7, 7, 7, 7, 7, 7):
        trials = np.clip(centre[:, None] + np.linspace(-reach, reach, points), *bounds)
        shapes = shape(x, np.exp(trials)[..., None])
        limits, heights, squares = _line(shapes, values[:, None], weights[:, None] ** 2)
        best = rows, squares.argmin(axis=1)
        centre, reach = trials[best], 2 * reach / (points - 1)
    parameter, curve = np.exp(centre), shapes[best]
    change = shape(x, 1.0001 * parameter[:, None]) - curve
    jacobian = np.stack([np.ones_like(curve), curve, change], axis=-1) * weights[..., None]
    norms = np.linalg.norm(jacobian, axis=1, keepdims=True) + 1e-300
    response = np.linalg.pinv(jacobian / norms)[:, 0] / norms[:, :, 0]
    exponential = law == "exponential"
    return Fit(
        limit=limits[best],
        amplitude=heights[best] * (np.exp(parameter) if exponential else sizes[0] ** parameter),
        exponent=parameter / sizes[0] if exponential else parameter,
        scatter=np.sqrt(squares[best] / max(len(sizes) - 3, 1) * (response**2).sum(axis=1)),
        truncation=(np.abs(response) * weights * errors).sum(axis=1),
        misfit=np.sqrt(squares[best] / len(sizes)),
        interior=(centre > bounds[0] + 1e-3) & (centre < bounds[1] - 1e-3),
    )


def best_limit(sizes: Array, values: Array, errors: Array) -> BestLimit:
    """The limit from the larger sizes, with an error that covers truncation and choice of fit.

    Four laws are fitted, and each is judged by how far its limit drifts when the largest sizes
    are left out. The steadiest gives the limit. The others widen its error, each the more the
    steadier it is itself.
    """
    line = polynomial(sizes[-2:], values[:, -2:], errors[:, -2:])
    length = np.abs(line.limit - values[:, -1])
    if len(sizes) == 2:
        return BestLimit(line.limit, length + line.truncation)
    limits, noise = _laws(sizes, values, errors)
    rows = np.arange(len(values))
    if len(sizes) == 3:
        # Nothing can be left out, so no law can be told from another.
        spread = np.nanmax(np.abs(np.vstack([limits, line.limit]) - limits[0]), axis=0)
        return BestLimit(limits[0], spread + noise[0])
    kept = max(int(np.searchsorted(sizes, sizes[-1] / 1.3, side="right")), 3)
    earlier, _ = _laws(sizes[:kept], values[:, :kept], errors[:, :kept])
    # A bias that falls as 1/N has this many such steps still to go.
    lever = max(sizes[kept - 1] / (sizes[-1] - sizes[kept - 1]), 1)
    doubt = lever * np.abs(limits - earlier) + 0.03 * np.abs(limits - values[:, -1])
    doubt = np.nan_to_num(doubt + noise, nan=np.inf) + 1e-300
    choice = doubt.argmin(axis=0), rows
    weights = (doubt[choice] / doubt) ** 2
    distances = np.nan_to_num(limits - limits[choice])
    spread = np.sqrt((weights * distances**2).sum(axis=0))
    error = np.hypot(doubt[choice], spread)
    unknown = _unknown_law(sizes, values, limits, limits[choice])
    return BestLimit(limits[choice], np.maximum(error, unknown))


def _unknown_law(sizes: Array, values: Array, limits: Array, best: Array) -> Array:
    """What a law can be off by although it fits, and its limit stands still.

    A series that is about to turn round looks like one that has converged fast, and only a
    parabola in 1/N, or the drift of the line, gives that away. A slow power looks like 1/N.
    """
    parabola, power_law = np.abs(limits[:2] - best)
    ends = values[:, -2:] + np.diff(values[:, -3:]) / (sizes[-2:] / sizes[-3:-1] - 1)
    drift, way = np.abs(ends[:, 1] - ends[:, 0]), np.abs(best - values[:, -1])
    # A power near 0 ends anywhere, so it answers for no more than the way that is left.
    slow = np.fmin(power_law, way) / 2
    unseen = np.minimum(thresholds.UNSEEN_WAY * way, thresholds.EXACT_LINE * drift)
    return np.asarray(np.max([parabola, drift, slow, unseen], axis=0))


def _laws(sizes: Array, values: Array, errors: Array) -> tuple[Array, Array]:
    """Each law's limit and noise on the largest sizes; NaN where the law does not fit at all."""
    part = tail(sizes, 3)
    data = sizes[part], values[:, part], errors[:, part]
    fits = [polynomial(*data, degree=2), *(with_offset(law, *data) for law in _LAWS)]
    limits = [np.where(fit.interior, fit.limit, np.nan) for fit in fits]
    return np.array(limits), np.array([fit.truncation + fit.scatter for fit in fits])


def supports(one: Fit, other: Fit, values: Array, errors: Array) -> NDArray[np.bool_]:
    """Whether the first of two laws fits clearly better, and by more than the values' errors."""
    noise = np.sqrt(((_weights(values, errors) * errors) ** 2).mean(axis=1)) + 1e-9
    clearly = other.misfit > np.maximum(thresholds.CLEARLY_BETTER * one.misfit, noise)
    return one.interior & clearly & (values.shape[1] > 3)


def tail(sizes: Array, least: int) -> slice:
    """The sizes down to half the largest, and at least ``least`` of them."""
    return slice(max(min(int(np.searchsorted(sizes, sizes[-1] / 2)), len(sizes) - least), 0), None)


def _weights(values: Array, errors: Array) -> Array:
    """Relative weights for a series of one sign, which may span decades; equal ones otherwise."""
    size = np.abs(values)
    top = size.max(axis=1, keepdims=True) + 1e-150
    one_sign = np.abs(np.sign(values).sum(axis=1, keepdims=True)) == values.shape[1]
    return 1 / np.where(one_sign, size + errors + 1e-9 * top, top)


def _line(x: Array, y: Array, weights: Array) -> tuple[Array, Array, Array]:
    """Intercept, slope and sum of squares of weighted straight lines along the last axis."""
    total = weights.sum(axis=-1, keepdims=True)
    x_mean = (weights * x).sum(axis=-1, keepdims=True) / total
    y_mean = (weights * y).sum(axis=-1, keepdims=True) / total
    dx, dy = x - x_mean, y - y_mean
    slope = (weights * dx * dy).sum(axis=-1) / (weights * dx * dx).sum(axis=-1)
    squares = (weights * (dy - slope[..., None] * dx) ** 2).sum(axis=-1)
    return y_mean[..., 0] - slope * x_mean[..., 0], slope, squares
