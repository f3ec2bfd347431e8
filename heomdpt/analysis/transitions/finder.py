"""The transitions of a study, and the couplings that would sharpen them."""

import math
from collections.abc import Iterator

import numpy as np

from heomdpt.analysis import thresholds
from heomdpt.analysis.data import StudyData
from heomdpt.analysis.samples import Place, by_setting, collect
from heomdpt.analysis.transitions.combine import combine
from heomdpt.analysis.transitions.findings import Findings
from heomdpt.analysis.transitions.finite import search_sizes
from heomdpt.classical.results import LimitSweep
from heomdpt.errors import InputError

_MOST_NEW_COUPLINGS = 4
"""For one transition in one round of refinement."""


def limit_of(places: list[Place], data: StudyData) -> LimitSweep:
    """The limit N → ∞ over the couplings of one sweep; empty if the study does without."""
    wanted, sizes = data.settings.get("limit", "auto"), {place.N for place in places}
    if wanted == "auto":
        wanted = len(sizes) > 1 or max(sizes) >= thresholds.LARGE
    if data.limit is None or not wanted:
        return LimitSweep()
    parameters = dict(places[0].requested[0][0].point.parameters)
    try:
        return data.limit(sorted({place.g for place in places}), parameters)
    except (InputError, ArithmeticError, ValueError, RuntimeError) as error:
        # As for a point that fails: the rest of the study is still worth its tables.
        return LimitSweep(reason=f"the classical limit could not be computed: {error}")


def find_transitions(places: list[Place], data: StudyData, limit: LimitSweep) -> Findings:
    """The findings of one sweep, from its places and its limit."""
    return combine(search_sizes(places, data), limit, data.build)


def suggest_couplings(data: StudyData) -> list[float]:
    """New couplings that would sharpen the transitions; none once the grid resolves them all."""
    wanted: set[float] = set()
    for places in by_setting(collect(data)).values():
        found = find_transitions(places, data, limit_of(places, data))
        g = np.array(found.couplings)
        middles, cells = (g[1:] + g[:-1]) / 2, np.diff(g)
        for low, high, finest in _targets(found):
            near = (g[1:] > low) & (g[:-1] < high)
            chosen = np.flatnonzero(near & (cells > max(finest, 1e-3 * (g[-1] - g[0]))))
            nearest = np.argsort(np.abs(middles[chosen] - (low + high) / 2) / cells[chosen])
            for cell in chosen[nearest[:_MOST_NEW_COUPLINGS]]:
                wanted.add(round(float(middles[cell]), 3 - math.floor(math.log10(cells[cell]))))
    return sorted(wanted)


def _targets(found: Findings) -> Iterator[tuple[float, float, float]]:
    """Ranges of g to refine, each with the spacing that is fine enough."""
    confirmed = (one.candidate for one in found.transitions)
    for candidate in [*confirmed, *(doubt.candidate for doubt in found.doubts)]:
        if candidate:
            low, high = candidate.critical_range
            margin = 0 if candidate.jump else candidate.width / 2
            yield low - margin, high + margin, candidate.width / 3
    for one in found.transitions:
        if found.sweep and not one.candidate:
            g_c, error, sweep = one.g_c.value, one.g_c.error, found.sweep
            # Nothing shows how wide it is: take the least that the largest size could have.
            finest = (sweep.g[-1] - sweep.g[0]) / sweep.sizes[-1] / 3
            yield g_c - 2 * error - finest, g_c + 2 * error + finest, finest
