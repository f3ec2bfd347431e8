"""A study's results, grouped by place, with what the depths of one place say about each other."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from heomdpt.analysis.data import Outcome, StudyData
from heomdpt.data.convergence import LISTED, match, truncation_error
from heomdpt.data.generators import HEOM
from heomdpt.data.point import Point
from heomdpt.data.result import Result
from heomdpt.data.sectors import Sector, sector_label
from heomdpt.data.states import States, stored
from heomdpt.model.core import Model

Setting = float | complex | None
"""The value of the second swept parameter, or None in a study that has none."""

_NEIGHBOUR = 2
"""A depth further below than this is too coarse to condemn an eigenvalue."""


@dataclass(eq=False)
class Mode:
    """One eigenvalue at one depth."""

    sector: Sector
    index: int
    value: complex
    residual: float
    error: float
    """The truncation error; NaN if unknown."""
    artefact: bool
    rank: int = -1
    """The index with artefacts skipped; -1 for an artefact."""
    deeper: "Mode | None" = None
    shallower: "Mode | None" = None

    @property
    def quantity(self) -> str:
        """The name in the tables; empty for an artefact."""
        return "" if self.artefact else f"lambda_{self.rank}^{sector_label(self.sector)}"

    @property
    def is_steady(self) -> bool:
        """Whether this is the steady state's zero."""
        return self.sector == 0 and self.index == 0


@dataclass(eq=False)
class Sample:
    """One result, at one depth."""

    result: Result
    modes: dict[Sector, list[Mode]]
    values: dict[str, float | complex]
    """Observables and occupations."""
    errors: dict[str, float]
    """Their truncation errors; NaN if unknown."""

    @cached_property
    def state(self) -> States | None:
        """The steady state. Unlike `Result.steady_state`, it stays small at large N."""
        return stored(self.result, "steady_state")

    def gap(self, sector: Sector) -> Mode | None:
        """The sector's slowest mode that is neither the steady state nor an artefact."""
        modes = self.modes.get(sector, ())
        return next((mode for mode in modes if not (mode.artefact or mode.is_steady)), None)


@dataclass(eq=False)
class Place:
    """Everything known at one size and coupling."""

    setting: Setting
    N: int
    g: float
    requested: list[tuple[Outcome, Sample | None]] = field(default_factory=list)
    """The study's points, by depth."""
    ladder: list[Sample] = field(default_factory=list)
    """One sample for each depth, those that the solver visited by itself included."""
    deepest: Sample | None = None
    """The deepest of the study's points that was solved."""
    _model: Model | None = None

    @property
    def flags(self) -> list[str]:
        """Reasons to distrust whatever is derived from the deepest point."""
        flags: list[str] = list(self.deepest.result.flags) if self.deepest else []
        return [*flags, "failed_points"] if self.requested[-1][1] is None else flags

    def model(self, build: Callable[[Point], Model]) -> Model:
        """The model that the deepest point was solved with, built once."""
        if self._model is None:
            levels = self.deepest.result.levels if self.deepest else {}
            self._model = build(self.requested[0][0].point).at_levels(levels)
        return self._model


def gap_name(sector: Sector) -> str:
    """The real part of a sector's gap, as ``scaling.csv`` names it."""
    return f"re_lambda_{int(sector == 0)}^{sector_label(sector)}"


def join_flags(flags: Iterable[str]) -> str:
    """A cell of the ``status`` column."""
    return "+".join(dict.fromkeys(flags)) or "ok"


def collect(data: StudyData, generator: str = HEOM.name) -> list[Place]:
    """The places of one generator, ordered by second parameter, N and g."""
    groups: dict[tuple[Setting, int, float], list[Outcome]] = defaultdict(list)
    for outcome in data.outcomes:
        point = outcome.point
        if point.request.generator == generator:
            setting = dict(point.parameters)[data.swept] if data.swept else None
            groups[setting, point.N, point.g].append(outcome)
    keys = sorted(groups, key=lambda key: ((key[0] or 0).real, (key[0] or 0).imag, *key[1:]))
    return [_place(Place(*key), groups[key]) for key in keys]


def by_setting(places: Iterable[Place]) -> dict[Setting, list[Place]]:
    """The sweeps over g and N, one for each value of the second parameter."""
    groups: dict[Setting, list[Place]] = defaultdict(list)
    for place in places:
        groups[place.setting].append(place)
    return groups


def _place(place: Place, outcomes: list[Outcome]) -> Place:
    depths: dict[int, Sample] = {}
    for outcome in sorted(outcomes, key=_depth):
        sample = _sample(outcome.result) if outcome.result else None
        place.requested.append((outcome, sample))
        if sample:
            depths[sample.result.k_max] = place.deepest = sample
    for outcome in outcomes:
        for other in outcome.result.other_depths if outcome.result else ():
            if other.k_max not in depths:
                depths[other.k_max] = _sample(other)
    place.ladder = [depths[k] for k in sorted(depths)]
    _follow_modes(place.ladder)
    _estimate_errors(place.ladder)
    for sample in [*place.ladder, *(sample for _, sample in place.requested if sample)]:
        for modes in sample.modes.values():
            for rank, mode in enumerate(mode for mode in modes if not mode.artefact):
                mode.rank = rank
    return place


def _depth(outcome: Outcome) -> float:
    k_max = outcome.result.k_max if outcome.result else outcome.point.request.k_max
    return math.inf if k_max == "auto" else k_max


def _sample(result: Result) -> Sample:
    modes = {}
    for sector, spectrum in result.sectors.items():
        columns = (spectrum.eigenvalues, spectrum.residuals, spectrum.errors, spectrum.artefact)
        rows = zip(*(column.tolist() for column in columns), strict=True)
        modes[sector] = [Mode(sector, index, *row) for index, row in enumerate(rows)]
    values = {**result.observables, **result.occupations}
    errors = {name: result.observable_errors.get(name, math.nan) for name in values}
    return Sample(result, modes, values, errors)


def _follow_modes(ladder: list[Sample]) -> None:
    """Link each eigenvalue to itself at the next depth, and mark those that have no sequel."""
    missed: list[Mode] = []
    for low, high in pairwise(ladder):
        close = high.result.k_max - low.result.k_max <= _NEIGHBOUR
        for sector in low.modes.keys() & high.modes.keys():
            below, above = low.modes[sector], high.modes[sector]
            if not below or not above:
                continue
            for mode, partner in zip(below, match(_values(below), _values(above)), strict=True):
                if partner >= 0:
                    mode.deeper, above[partner].shallower = above[partner], mode
            missed += _within_reach(below, above)
            # An estimate in the record means that the solver has already judged this depth.
            if close:
                missed += (m for m in _within_reach(above, below) if math.isnan(m.error))
    for mode in missed:
        if not (mode.deeper or mode.shallower or mode.is_steady):
            mode.artefact = True


def _values(modes: list[Mode]) -> NDArray[np.complex128]:
    return np.array([mode.value for mode in modes])


def _within_reach(modes: list[Mode], others: list[Mode]) -> Iterator[Mode]:
    """The modes so slow that ``others``, a list cut off by decay rate, would hold their partner."""
    reach = -0.9 * others[-1].value.real
    return (mode for mode in modes if -mode.value.real < reach)


def _estimate_errors(ladder: list[Sample]) -> None:
    """Fill in the truncation errors that the records lack, from the deepest depth upwards."""
    for level in reversed(range(len(ladder))):
        sample = ladder[level]
        for name, value in sample.values.items():
            if not math.isnan(sample.errors[name]):
                continue
            deeper = [other for other in ladder[level + 1 :] if name in other.values]
            if deeper:
                last = deeper[-1]
                sample.errors[name] = abs(value - last.values[name]) + _known(last.errors[name])
            else:
                earlier = [other.values[name] for other in ladder[:level] if name in other.values]
                sample.errors[name] = truncation_error([*earlier, value], LISTED)
        for modes in sample.modes.values():
            for mode in modes:
                if math.isnan(mode.error) and not mode.artefact:
                    mode.error = _mode_error(mode)


def _mode_error(mode: Mode) -> float:
    end = mode
    while end.deeper:
        end = end.deeper
    if end is not mode:
        return abs(mode.value - end.value) + _known(end.error)
    history = [mode.value]
    while end.shallower and len(history) < 3:
        end = end.shallower
        history.append(end.value)
    return truncation_error(history[::-1], LISTED)


def _known(error: float) -> float:
    return 0.0 if math.isnan(error) else error
