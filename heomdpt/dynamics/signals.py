"""What functionals read from an evolving state: at given times, or as a Fourier transform.

With ``u = exp(-i omega p)`` for the period ``p``, all frequencies share one `KrylovWindow`:

    ∫ exp(-i omega t) x(t) dt = (the integral over one period) V (1 - u H)^-1 e_1.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import schur

from heomdpt.data.states import Complex
from heomdpt.dynamics.stepping import Reals, Stepper
from heomdpt.dynamics.vectors import Readout, SectorSpace
from heomdpt.dynamics.windows import EXPLOSION, ROUNDING, KrylovWindow, windows
from heomdpt.linalg.interface import Vectors
from heomdpt.linalg.parallel import world

_SETTLED = 1e-6
"""The residual, over the loss in one period, from which a Ritz pair counts as a mode."""
_CHUNK = 500


class Signal(NamedTuple):
    """A row for each functional. The values of an exploded state are NaN."""

    values: Complex
    errors: Reals


class SlowLines(NamedTuple):
    """The terms ``weight exp(eigenvalue t)`` of a signal."""

    eigenvalues: Complex
    weights: Complex


def at_times(
    space: SectorSpace, x: Vectors, readout: Readout, times: Reals, aim: float, spare_mb: float
) -> Signal:
    """The functionals on ``exp(t A) x``, whose error should stay below ``aim``."""
    values = np.full((len(times), len(readout.norms)), np.nan, dtype=complex)
    errors, carried, first = np.zeros(len(times)), 0.0, world().norm(x)
    values[times == 0] = readout.of(x, space.unknowns.is_real)
    waiting = np.flatnonzero(times > 0)
    if not first or not len(waiting):
        return Signal(np.nan_to_num(values).T, np.outer(readout.norms, errors))
    space.operator.stage = "evolving"
    stepper = Stepper(space.operator, readout, 1.001 * times.max())
    for window in windows(stepper, x, times.max(), spare_mb):
        periods = np.floor((times[waiting] - window.start) / window.period).clip(0)
        leak, noise = window.errors(periods)
        is_known = periods < window.width
        if not window.is_closed:
            # A mode that truly grows is followed as well as any other, but only so far.
            growth = window.norm / first * np.linalg.norm(window.coordinates(periods), axis=1)
            is_lost = ~(growth < EXPLOSION)
            is_known |= leak <= aim * np.maximum(growth / 100, 1) + noise
            if world().bcast(not (is_known | is_lost).all()):
                continue
            if world().bcast(is_lost.any() and not _truly_grows(window)):
                continue
            is_known &= ~is_lost
        done, waiting = waiting[is_known], waiting[~is_known]
        values[done] = _read(window, times[done], periods[is_known])
        errors[done] = carried + (leak + noise)[is_known]
        if not window.is_closed or not len(waiting):
            break
        carried += window.errors(np.array([window.width - 1.0]))[1][0]
    return world().bcast(Signal(values.T, np.outer(readout.norms, errors)))


def _truly_grows(window: KrylovWindow) -> bool:
    gains, vectors = np.linalg.eig(window.hessenberg)
    return bool((window.residual * abs(vectors[-1]) < 1e-4 * (abs(gains) - 1)).any())


def _read(window: KrylovWindow, times: Reals, periods: Reals) -> Complex:
    h, found = window.series.step, np.zeros((len(times), window.moments.shape[-1]), complex)
    within = (times - window.start - periods * window.period).clip(0, window.period)
    steps = np.minimum(within // h, window.stride - 1).astype(int)
    for step in np.unique(steps):
        chosen = np.flatnonzero(steps == step)
        for part in np.array_split(chosen, len(chosen) // _CHUNK + 1):
            moments = np.tensordot(window.coordinates(periods[part]), window.moments[:, step], 1)
            factors = window.series.at(within[part] - step * h)
            found[part] = window.norm * np.einsum("tj,tjf->tf", factors, moments)
    return found


def transformed(
    space: SectorSpace,
    x: Vectors,
    readout: Readout,
    frequencies: Reals,
    aim: Callable[[Complex], Reals],
    count: int,
    spare_mb: float,
    project: Callable[[Vectors], Vectors],
) -> tuple[Signal, SlowLines]:
    """One functional on the integral of ``exp(t (A - i omega)) x`` over ``t > 0``, and its
    ``count`` slowest poles. ``aim`` gives the error to reach from the values."""
    space.operator.stage = "following the correlation"
    stepper = Stepper(space.operator, readout, np.inf)
    past, carried = np.zeros(len(frequencies), dtype=complex), 0.0
    integrals: dict[int, Complex] = {}
    least, patience = 1e-10 * readout.norms[0] * world().norm(x), 4
    for window in windows(stepper, x, np.inf, spare_mb, project):
        if id(window.series) not in integrals:
            integrals = {id(window.series): window.series.integrated(frequencies)}
        rows = _over_a_period(window, frequencies, integrals[id(window.series)])
        phases = np.exp(-1j * frequencies * window.period)
        if window.is_closed:
            periods = np.arange(window.width, dtype=float)
            past += (rows * (phases[:, None] ** periods @ window.coordinates(periods))).sum(axis=1)
            carried += window.errors(periods)[1][-1]
            continue
        sums, gains = _resolvents(window.hessenberg, phases)
        values = past + (rows * sums).sum(axis=1)
        # An error of the state is read for as long as the nearest pole rings.
        reach = 2 * readout.norms[0] * window.period * gains
        leak = reach * window.norm * window.residual * abs(sums[:, -1])
        moves = np.linalg.norm(sums @ window.hessenberg.T - sums, axis=1)
        noise = ROUNDING * np.linalg.norm(sums, axis=1) + window.step_error * moves
        noise = reach * (carried + window.norm * window.stride * noise)
        if world().bcast((leak <= aim(values) + noise).all()):
            poles, is_whole = world().bcast(_poles(window, count, least))
            if is_whole or not (patience := patience - 1) or not window.residual:
                return world().bcast(Signal(values[None], (leak + noise)[None])), poles
    lost = np.full((1, len(frequencies)), np.nan)
    return Signal(lost + 0j, lost), SlowLines(np.zeros(0, complex), np.zeros(0, complex))


def _over_a_period(window: KrylovWindow, frequencies: Reals, integrals: Complex) -> Complex:
    """For each frequency, the functional on each basis vector's integral over the first period."""
    starts = window.start + window.series.step * np.arange(window.stride)
    return window.norm * sum(  # type: ignore[return-value]
        np.exp(-1j * frequencies * start)[:, None] * (integrals @ window.moments[:, step, :, 0].T)
        for step, start in enumerate(starts)
    )


def _resolvents(H: Vectors, phases: Complex) -> tuple[Complex, Reals]:
    """``(1 - u H)^-1 e_1`` in a row for each phase, and the largest eigenvalue of that inverse."""
    R, Z = schur(H, output="complex")
    pivots = 1 - np.outer(np.diag(R), phases)
    pivots[pivots == 0] = 1e-17
    solved = np.zeros_like(pivots)
    for i in reversed(range(len(R))):
        solved[i] = (Z[0, i].conj() + phases * (R[i, i + 1 :] @ solved[i + 1 :])) / pivots[i]
    return (Z @ solved).T, 1 / abs(pivots).min(axis=0)


def _poles(window: KrylovWindow, count: int, least: float) -> tuple[SlowLines, bool]:
    """The slowest with a weight above ``least``, up to the first that has not converged."""
    gains, vectors = np.linalg.eig(window.hessenberg + 0j)
    shares = np.linalg.lstsq(vectors, np.eye(window.width)[0], rcond=None)[0]
    read, slopes = window.moments[:, 0, :2, 0].T @ vectors
    weights = window.norm * shares * read
    order = np.argsort(-abs(gains), kind="stable")
    order = order[(abs(weights[order]) > least) & (abs(gains[order]) > 1e-7)][:count]
    logs, residuals = np.log(gains[order]), window.residual * abs(vectors[-1, order])
    is_settled = residuals <= _SETTLED * abs(gains[order]) * np.minimum(abs(logs.real), 1) + 1e-14
    kept = np.logical_and.accumulate(is_settled)
    order, logs = order[kept], logs[kept]
    # The logarithm leaves the frequency open, and the signal's slope decides.
    rough = slopes[order] / read[order] / window.series.weights[0, 0] * window.period
    values = (logs + 2j * np.pi * np.round((rough - logs).imag / (2 * np.pi))) / window.period
    return SlowLines(values, weights[order] * np.exp(-values * window.start)), bool(kept.all())
