"""The limit N → ∞ of a family of models, over a range of couplings."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from heomdpt.baths.thermal import RationalDensity
from heomdpt.classical.branches import Route
from heomdpt.classical.gaps import sector_group
from heomdpt.classical.leading import LeadingOrder
from heomdpt.classical.powers import SIZES, NoLimitError
from heomdpt.classical.reading import Reading
from heomdpt.classical.results import (
    LimitSweep,
)
from heomdpt.classical.states import Describer
from heomdpt.classical.survey import Survey
from heomdpt.errors import InputError
from heomdpt.model.core import Model
from heomdpt.model.load.family import Family
from heomdpt.model.terms import NoTermsError, Terms

_STOPS = 41
_MARGIN = 1.37e-3
"""The search goes this share of the range past each end, and so misses round values of g, at which
terms vanish and bifurcations lie."""
_SMALL_SIZES = (2, 4, 6, 12, 3, 1, 10)
_MOST_VARIABLES = 120
_FIT_FACTOR = 3
"""The relative error of a bifurcation, over that of a fitted bath. An Ohmic table gives up to 2."""


def sweep_limit(
    family: Family, couplings: Iterable[float], parameters: Mapping[str, Any] | None = None
) -> LimitSweep:
    """The limit at these couplings, and all that happens between the lowest and the highest.

    A model without a limit gives a sweep with a ``reason``. Bad input raises `InputError`.
    """
    asked = sorted({float(g) for g in couplings})

    @cache
    def terms(N: int, g: float) -> Terms:
        try:
            return family.terms(N, g, parameters)
        except InputError as error:
            for small in () if isinstance(error, NoTermsError) else (*_SMALL_SIZES, 3600):
                with suppress(InputError):
                    family.terms(small, g, parameters)
                    raise NoLimitError(f"it cannot be evaluated at large N: {error}") from None
            raise

    try:
        for g in asked:  # Bad input is reported at the couplings that were given.
            terms(SIZES[-1], g)
        stops = _stops(asked[0], asked[-1], terms)
        model = LeadingOrder(terms, [*stops[len(stops) // 3 :: len(stops) // 3], *stops, *asked])
        if model.layout.size > _MOST_VARIABLES:
            raise NoLimitError(f"it has over {_MOST_VARIABLES} real variables")
        route = Route(model.flow, stops)
        survey = Survey(route, *_starting_points(route, asked))
        sample = _small_model(family, stops[1], parameters)
        describer = Describer(model, sector_group(sample, model.layout) if sample else None)
        return Reading(survey, describer, asked, _FIT_FACTOR * _fit_error(sample)).sweep()
    except (NoLimitError, NoTermsError) as error:
        return LimitSweep(reason=f"{family.name} has no classical limit: {error}")


def _small_model(family: Family, g: float, parameters: Mapping[str, Any] | None) -> Model | None:
    """It shows what terms do not: how the solver labels sectors, and how good the fits are."""
    for N in _SMALL_SIZES:
        with suppress(InputError):
            model = family.build(N, g, parameters)
            if model.terms and all(factor.size > 1 for factor in model.terms.factors):
                return model
    return None


def _fit_error(model: Model | None) -> float:
    """Relative, of the worst fit to a table. The formulas' thermal terms exert no mean force."""
    expansions = [x.expansion for bath in (model.baths if model else ()) for x in bath.portions]
    return max(
        (x.error for x in expansions if not isinstance(x.continuum, RationalDensity)), default=0
    )


def _stops(low: float, high: float, terms: Callable[[int, float], Terms]) -> list[float]:
    """Evenly spaced. A single coupling gets a narrow range, which tells a critical point from a
    stretch of closed orbits, and a symmetry from a coincidence."""
    narrow = 1e-3 * max(abs(low), abs(high)) or 1e-3
    is_point = high - low < narrow
    margin = narrow if is_point else _MARGIN * (high - low)
    ends = []
    for g, outward in ((low, -margin), (high, 1.21 * margin)):
        try:
            terms(SIZES[-1], g + outward)
            ends.append(g + outward)
        except InputError:  # Such as the root of a rate below g = 0.
            ends.append(g)
    if ends[0] == ends[1]:
        raise NoLimitError(f"it is not defined beside g = {low:g}")
    return list(np.linspace(ends[0], ends[1], 4 if is_point else _STOPS).tolist())


def _starting_points(route: Route, asked: Sequence[float]) -> tuple[list[float], list[float]]:
    """For Newton's method, and for trajectories."""
    stops = list(route.stops)
    if len(stops) < _STOPS:
        return stops[1:3], stops[1:2]
    # Couplings that were asked for may crowd where the stops are too coarse.
    crowded = [(g + h) / 2 for g, h in pairwise(asked) if h - g < route.width / _STOPS]
    extra = [g + 1e-4 * _MARGIN * route.width for g in crowded[:: len(crowded) // 20 + 1]]
    return stops[1::2] + [g for g in extra if g < stops[-1]], stops[1::5] + stops[-2:-1]
