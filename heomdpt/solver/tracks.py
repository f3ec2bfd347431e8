"""Each value's course over the truncations of one ladder, and the errors that follow from it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heomdpt.data.convergence import DECISIVE, match, truncation_error, with_ties
from heomdpt.data.request import Request
from heomdpt.data.result import Result
from heomdpt.data.sectors import Sector
from heomdpt.hierarchy.indices import slots_of
from heomdpt.model.core import Model, yardstick
from heomdpt.solver.level import Level
from heomdpt.solver.tolerance import allowed_in_observable, allowed_in_spectrum

_REMEMBERED = 5
_LEAST_RATIO, _SLOWEST_RATIO = 0.05, 0.9
_MARGIN = 6
_NOISE, _MOST_NOISE = 0.01, 1e-6
_RATE_SHARE = 0.01
"""Absorption gives a plausible rate to a mode that hardly decays, and may hold the steady state in
the wrong phase. So with multipoles each rate must be known to this share of itself."""


class Rung(NamedTuple):
    """One truncation that was solved."""

    level: Level
    result: Result


@dataclass(frozen=True)
class Standing:
    """How far a ladder is from the tolerance. All is in units of what that allows."""

    excess: float = np.inf
    """The largest error: infinite unless every value has been followed through three rungs."""
    step: float = np.inf
    """The largest change on the last rung."""
    ratio: float = 0.1
    """By what factor the changes shrink from rung to rung, at worst."""
    trend: float = 0.1
    """The same in the mean."""
    finest: float = 0.0
    """The least error that any value is allowed, as a share of how large such a value can be."""

    @property
    def accuracy(self) -> float:
        """With which the next rung's noise stays far below the tolerance, or below the step that
        will follow it."""
        ahead = self.step * self.ratio**2 if np.isfinite(self.step) else 1
        return min(_NOISE * self.finest * max(ahead, 1), _MOST_NOISE)


@dataclass(frozen=True)
class _Track:
    values: list[complex]
    allowed: float
    scale: float = 1.0


def estimate_errors(rungs: list[Rung], model: Model, request: Request, is_cut: bool) -> Standing:
    """Fill in the errors of the last result. ``is_cut`` says that it lacks multipoles."""
    result, rungs = rungs[-1].result, rungs[-_REMEMBERED:]
    modes = {q: _of_modes(rungs, q, model, request, is_cut) for q in result.sectors}
    observables = {name: _of_observable(rungs, name, model, request) for name in _values(result)}
    # The steady state's eigenvalue is 0 at every truncation, and occupations are only reported.
    judged = [x for q, tracks in modes.items() for x in tracks[int(q == 0) :]]
    judged += [observables[name] for name in result.observables]

    steps = np.zeros(max(len(rungs) - 1, 0))
    for track in judged:
        own = abs(np.diff(track.values))[::-1] / track.allowed
        steps[: len(own)] = np.maximum(steps[: len(own)], own)
    ratio = _ratio(steps)
    # One value's last step may be small by chance. So its error is also predicted from the step
    # before, shrunk twice as the largest steps shrink.
    echoes = tuple({result.k_max % slot.cost for slot in slots_of(model)})
    earlier = 1 if rungs[-1].level.is_tapered else min(1, _MARGIN * ratio**2)
    caution = DECISIVE._replace(earlier=earlier, echoes=echoes)

    for sector, spectrum in result.sectors.items():
        listed = modes[sector][: len(spectrum.errors)]
        spectrum.errors[:] = [truncation_error(x.values, caution) for x in listed]
    for name, track in observables.items():
        if len(track.values) > 1:
            result.observable_errors[name] = truncation_error(track.values, caution)
    shortest = min((len(track.values) for track in judged), default=len(rungs))
    excess = max((truncation_error(x.values, caution) / x.allowed for x in judged), default=0)
    return Standing(
        excess if shortest > 2 else np.inf,
        steps[0] if shortest > 1 else np.inf,
        ratio,
        _ratio(steps[:: max(len(steps) - 1, 1)] ** (1 / max(len(steps) - 1, 1))),
        min((track.allowed / track.scale for track in judged), default=0.0),
    )


def _ratio(steps: np.ndarray) -> float:
    """The larger of the last two ratios, as convergence can alternate between odd and even."""
    if len(steps) < 2:
        return Standing.ratio
    ratios = steps[:-1][:2] / np.maximum(steps[1:3], 1e-300)
    return float(np.clip(ratios.max(), _LEAST_RATIO, _SLOWEST_RATIO))


def _of_modes(
    rungs: list[Rung], sector: Sector, model: Model, request: Request, is_cut: bool
) -> list[_Track]:
    """Those that are listed. With multipoles the steady state rests on the gap of sector 0 too."""
    solution, spectrum = rungs[-1].level.solutions[sector], rungs[-1].result.sectors[sector]
    values = solution.values[: max(len(spectrum.eigenvalues), 2 * (is_cut and sector == 0))]
    allowed = np.full(len(values), np.inf)
    allowed[: len(spectrum.eigenvalues)] = allowed_in_spectrum(spectrum, model, request)
    if is_cut:
        rounding = 1e-11 * solution.modes.radius
        allowed = np.minimum(allowed, _RATE_SHARE * abs(values.real) + rounding)
    tracks = [[value] for value in values]
    for back, (level, _) in enumerate(rungs[-2::-1]):
        if sector not in level.solutions:
            break
        alive = [track for track in tracks if len(track) == back + 1]
        others = with_ties(level.solutions[sector].stable_values, [track[0] for track in alive])
        partners = match([track[0] for track in alive], others, request.tolerance or 0.0)
        for track, i in zip(alive, partners, strict=True):
            track[:0] = [others[i]] if i >= 0 else []
    pairs = zip(tracks, allowed.clip(min=1e-300).tolist(), strict=True)
    return [_Track(*pair, solution.modes.radius or 1.0) for pair in pairs]


def _values(result: Result) -> dict[str, complex]:
    return {**result.observables, **result.occupations}


def _of_observable(rungs: list[Rung], name: str, model: Model, request: Request) -> _Track:
    values: list[complex] = []
    for _, result in rungs[::-1]:
        if name not in _values(result):
            break
        values.insert(0, _values(result)[name])
    if name not in rungs[-1].result.observables:
        return _Track(values, np.inf)
    operator = yardstick(model, name)
    scale = float(abs(operator.data).max(initial=0)) or 1.0
    return _Track(values, allowed_in_observable(values[-1], operator, request), scale)
