"""Critical exponents, from how the sizes differ at g_c.

Near a continuous transition, with x = (g - g_c) N^(1/ν),

    gap = N^(-z) G(x)            m - m_c = N^(-β/ν) M(x)

Here N stands in for the length of the usual theory. At g_c the gap gives z, the change of m with
log N gives β/ν without m_c, and the slope of m in g gives (1 - β)/ν. Each pair of neighbouring
sizes gives a local exponent, and these are carried to infinite N.

At a first-order transition the gap at g_c falls as exp(-rate N) across a barrier, and as
a power of N if there is none.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from heomdpt.analysis import thresholds
from heomdpt.analysis.samples import gap_name
from heomdpt.analysis.scaling.fits import Array
from heomdpt.analysis.transitions.findings import Findings, Measured, Transition
from heomdpt.analysis.transitions.sweep import Probe, Sweep
from heomdpt.data.sectors import Sector

Local = Callable[[float, int, int], tuple[Array, Array]]
"""The sizes and the local exponents at a coupling, by splines of a degree. The last argument,
0 or 1, moves the largest size by its truncation error."""


@dataclass(frozen=True)
class CriticalExponent:
    """One exponent of one transition."""

    name: str
    """``z``, ``beta/nu``, ``1/nu`` or ``rate``."""
    quantity: str
    estimate: Measured
    last: float
    """Its value between the two largest sizes."""
    offset: float = math.nan
    """``m_c``, for an order parameter."""

    @property
    def is_settled(self) -> bool:
        """Whether the error is small enough to tell the usual classes apart."""
        if self.name == "z" and self.last < thresholds.OPEN:
            return False  # The slowest mode may not yet be the critical one.
        scale = (
            abs(self.estimate.value) if self.name == "rate" else max(abs(self.estimate.value), 1)
        )
        return self.estimate.error < thresholds.VAGUE_EXPONENT * scale


def exponents(found: Findings, transition: Transition) -> list[CriticalExponent]:
    """Those that the sizes can give: it takes four."""
    sweep = found.sweep
    if sweep is None or len(sweep.sizes) < 4:
        return []
    with np.errstate(divide="ignore", invalid="ignore"):
        if transition.order == "1":
            measured = list(_closing_rate(sweep, transition))
        else:
            measured = [*_gaps(sweep, transition.g_c), *_order_parameter(found, sweep, transition)]
    return [one for one in measured if 0 < one.estimate.error < math.inf]


def _at(sweep: Sweep, values: Array, g: float, degree: int, derivative: int = 0) -> Array:
    """Each size's curve at one coupling; NaN outside its data."""
    found = np.full(len(values), np.nan)
    for row, curve in enumerate(values):
        x, y = sweep.g[np.isfinite(curve)], curve[np.isfinite(curve)]
        if len(x) > 2 and x[0] <= g <= x[-1]:
            found[row] = make_interp_spline(x, y, min(degree, len(x) - 1))(g, derivative)
    return found


def _local(sizes: Array, logs: Array) -> tuple[Array, Array]:
    return np.sqrt(sizes[1:] * sizes[:-1]), np.diff(logs) / np.diff(np.log(sizes))


def _shaken(values: Array, errors: Array, shake: int) -> Array:
    """Truncation errors grow smoothly with N, so only the largest size is moved by its own."""
    moved = values.copy()
    moved[-1] += shake * np.nan_to_num(errors[-1])
    return moved


def _carried(sizes: Array, local: Array) -> tuple[float, float]:
    """The end of a series whose corrections fall as N^(-1/2), and the error of that."""
    ends = local[1:] + np.diff(local) / (np.sqrt(sizes[1:] / sizes[:-1]) - 1)
    drift = abs(ends[-1] - ends[-2]) if len(ends) > 1 and np.isfinite(ends[-2]) else 0
    unseen = thresholds.UNSEEN_DRIFT / math.sqrt(sizes[-1])
    return ends[-1], math.hypot((ends[-1] - local[-1]) / 2, drift, unseen)


def _measure(local: Local, g_c: Measured, degrees: tuple[int, int]) -> tuple[Measured, float]:
    """The exponent, with the errors of extrapolation, g_c, interpolation and truncation."""
    fine, coarse = degrees
    value, error = _carried(*local(g_c.value, fine, 0))
    variants = [(g_c.value + g_c.error, fine, 0), (g_c.value, coarse, 0), (g_c.value, fine, 1)]
    shifts = [_carried(*local(*variant))[0] - value for variant in variants]
    return Measured(float(value), math.hypot(error, *shifts)), local(g_c.value, fine, 0)[1][-1]


def _log_gaps(sweep: Sweep, sector: Sector) -> tuple[Array, Array]:
    """NaN where a gap is lost in rounding."""
    gaps = sweep.of_gap(sector, lambda m: -m.value.real if -m.value.real > m.residual else math.nan)
    return np.log(gaps), sweep.of_gap(sector, lambda mode: mode.error) / gaps


def _gaps(sweep: Sweep, g_c: Measured) -> Iterator[CriticalExponent]:
    for sector in sweep.sectors:
        logs, errors = _log_gaps(sweep, sector)

        def local(
            g: float, degree: int, shake: int, logs: Array = logs, errors: Array = errors
        ) -> tuple[Array, Array]:
            return _local(sweep.sizes, -_at(sweep, _shaken(logs, errors, shake), g, degree))

        estimate, last = _measure(local, g_c, (3, 2))
        # Otherwise the critical mode is not, or not yet, the slowest of this sector.
        if last > thresholds.FLAT:
            yield CriticalExponent("z", gap_name(sector), estimate, last)


def _order_parameter(
    found: Findings, sweep: Sweep, transition: Transition
) -> Iterator[CriticalExponent]:
    probe = transition.candidate.view.probe if transition.candidate else None
    probe = probe or next(iter(found.probes), None)
    if probe is None:
        return
    sizes, g_c = sweep.sizes, transition.g_c

    def vanishing(g: float, degree: int, shake: int) -> tuple[Array, Array]:
        means = _at(sweep, _shaken(probe.mean, probe.mean_error, shake), g, degree)
        if np.isfinite(offset := transition.offsets.get(probe.name, math.nan)):
            return _local(sizes, -np.log(np.abs(means - offset)))
        middles, change = _local(sizes, means)
        return _local(middles, -np.log(np.abs(change)))

    def narrowing(g: float, degree: int, shake: int) -> tuple[Array, Array]:
        slopes = _at(sweep, _shaken(probe.mean, probe.mean_error, shake), g, degree, 1)
        middles, falling = vanishing(g, degree, shake)
        where, rising = _local(sizes, np.log(np.abs(slopes)))
        return middles, falling + np.interp(np.log(middles), np.log(where), rising)

    estimate, last = _measure(vanishing, g_c, (5, 3))
    if last > 0:
        offset = _offset(sweep, probe, transition, max(last, thresholds.FLAT))
        yield CriticalExponent("beta/nu", probe.label, estimate, last, offset)
        yield CriticalExponent("1/nu", probe.label, *_measure(narrowing, g_c, (5, 3)))


def _offset(sweep: Sweep, probe: Probe, transition: Transition, power: float) -> float:
    """m_c from the limit, or else from the two largest sizes."""
    before, last = _at(sweep, probe.mean, transition.g_c.value, 5)[-2:]
    end = last + (last - before) / ((sweep.sizes[-1] / sweep.sizes[-2]) ** power - 1)
    return transition.offsets.get(probe.name, float(end))


def _closing_rate(sweep: Sweep, transition: Transition) -> Iterator[CriticalExponent]:
    """Of the gap of sector 0, which the two phases close by exchanging weight."""
    logs, errors = _log_gaps(sweep, 0)
    sizes, g_c = sweep.sizes, transition.g_c

    def power(g: float, degree: int, shake: int) -> tuple[Array, Array]:
        return _local(sizes, -_at(sweep, _shaken(logs, errors, shake), g, degree))

    def rate(g: float, degree: int, shake: int) -> tuple[Array, Array]:
        """Of N^-p exp(-rate N), from each three sizes: the local power is p + rate N."""
        middles, local = power(g, degree, shake)
        means = np.diff(sizes) / np.diff(np.log(sizes))
        return np.sqrt(middles[1:] * middles[:-1]), np.diff(local) / np.diff(means)

    variants = [(0.0, 3, 0), (g_c.error, 3, 0), (0.0, 2, 0), (0.0, 3, 1)]
    middles, rates = rate(g_c.value, 3, 0)
    shifts = [rate(g_c.value + dg, *rest)[1][-1] - rates[-1] for dg, *rest in variants]
    drift = (rates[-1] - rates[-2]) / (middles[-1] / middles[-2] - 1)
    estimate = Measured(float(rates[-1]), math.hypot(drift, *shifts))
    barrier = power(g_c.value, 3, 0)[1][-1] > thresholds.EXPONENTIAL
    if barrier and (estimate.value > 2 * estimate.error or transition.window):
        yield CriticalExponent("rate", gap_name(0), estimate, estimate.value)
    else:
        yield CriticalExponent("z", gap_name(0), *_measure(power, g_c, (3, 2)))
