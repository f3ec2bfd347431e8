"""Results that no physical model has: negative probabilities, and modes that grow at any depth."""

from dataclasses import replace

import numpy as np

from heomdpt.baths.exponents import power_spectrum
from heomdpt.data.convergence import has_stayed
from heomdpt.data.result import Result
from heomdpt.data.states import States, stored
from heomdpt.errors import InputError, SolveError
from heomdpt.model.core import Model
from heomdpt.solver.sector import Job
from heomdpt.solver.summary import warn
from heomdpt.solver.trials import has_depth, solve_like

_DIAGONALIZED = 300
"""Of a state with more rows, only the diagonal is looked at."""
_NEGLIGIBLE = 1e-4
"""A negative probability within the default tolerance."""
_EXCUSABLE = 0.01
"""The largest that may pass for an error of the depth."""


def check_positive(result: Result, model: Model, job: Job) -> None:
    """Flag a steady state with a negative eigenvalue beyond its error."""
    state = stored(result, "steady_state")
    # A cut of the multipoles is a low-pass filter, whose output need not be positive.
    if not state or not model.baths or result.l_max is not None:
        return
    lowest, tolerance = _eigenvalues(state).min(), job.request.tolerance
    if -lowest <= (
        min(tolerance or _NEGLIGIBLE, _EXCUSABLE) if job.request.k_max == "auto" else _NEGLIGIBLE
    ):
        return
    is_of_depth = -lowest <= _error_of_depth(result, model, job)
    if is_of_depth and -lowest <= _EXCUSABLE:
        result.notes.append(f"the steady state has the eigenvalue {lowest:.1e}, within its error")
        return
    if job.request.equation.order:
        cause = "the coupling is too strong for this generator, so use heom"
    else:
        cause = "raise k_max" if is_of_depth else _fault_of_baths(model) or "raise k_max"
    warn(
        result, "unphysical", f"the steady state has the negative eigenvalue {lowest:.2g}: {cause}"
    )


def blame_growth(result: Result, model: Model) -> None:
    """Replace the advice on a growing mode that has not moved with the depth."""
    growing = {q: x.unstable for q, x in result.sectors.items() if len(x.unstable)}
    others = [other for other in result.other_depths if abs(other.k_max - result.k_max) == 1]
    stays = result.inputs.get("stopped_by") == "bath" or any(
        q in other.sectors and has_stayed(values, other.sectors[q].unstable)
        for q, values in growing.items()
        for other in others
    )
    if growing and stays:
        result.warnings[:] = [x for x in result.warnings if "k_max" not in x or "aise" not in x]
        value = max((x for values in growing.values() for x in values), key=lambda x: x.real)
        cause = _fault_of_baths(model) or "check that the baths' exponents are those of a real bath"
        warn(
            result, "unstable", f"{value:.6g} has Re > 0, and does not move with the depth: {cause}"
        )


def _eigenvalues(state: States) -> np.ndarray:
    return np.linalg.eigvalsh(state.dense()) if state.d <= _DIAGONALIZED else state.diagonal().real


def _error_of_depth(result: Result, model: Model, job: Job) -> float:
    """Twice the most that an eigenvalue has moved since the depth before."""
    state = stored(result, "steady_state")
    if not state or not has_depth(model, job) or result.k_max < 2:
        return np.inf if has_depth(model, job) else 0
    shallower = replace(result, k_max=result.k_max - 1, sectors={0: result.sectors[0]})
    try:
        before = stored(solve_like(shallower, model, job, 2), "steady_state")
    except (InputError, SolveError):
        before = None
    return 2 * float(abs(_eigenvalues(before) - _eigenvalues(state)).max()) if before else np.inf


def _fault_of_baths(model: Model) -> str:
    """Where a power spectrum is most negative, in words. A real bath's never is."""
    for position, bath in enumerate(model.baths):
        steps = np.geomspace(1e-2, 1e3, 120)
        w = np.concatenate([e.omega + e.kappa * np.append(-steps, steps) for e in bath.exponents])
        S = power_spectrum(bath.exponents, w)
        is_users = not bath.origin or all(x.is_fixed for x in bath.origin.portions)
        if is_users and S.min() < -1e-9 * abs(S).max():
            name = bath.origin.name if bath.origin else f"baths[{position}]"
            return (
                f"the power spectrum of {name} is negative, {S.min():.2g} at the frequency "
                f"{w[S.argmin()]:.3g}. No depth helps: give it better exponents, or its spectral "
                "density without terms"
            )
    return ""
