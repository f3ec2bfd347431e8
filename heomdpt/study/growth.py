"""Which points to add to a study: larger sizes within its time budget, then more couplings.

The time of all points of a size is measured, and carried to the next as

    T(N) = T(M) (N / M)^p,    with p from the two largest sizes so far,

because a cost model does not know the depth that a model will need. The times are those in the
records, so a second run makes the same choices, on any number of cores.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from heomdpt.data.point import Point
from heomdpt.errors import InputError
from heomdpt.study.config.automatic import FIRST_SIZES, SIZES
from heomdpt.study.grid import Grid
from heomdpt.study.progress import duration
from heomdpt.study.scheduling.costs import Costs

if TYPE_CHECKING:
    from heomdpt.analysis.data import StudyData
    from heomdpt.data.result import Result

Solved = Mapping[int, "Sequence[Result | None]"]
"""The points of each size; None for one that failed."""

_SHARE_BEFORE_REFINEMENT = 0.7
_EXPONENTS = (2.0, 6.0)
"""Start-up hides the growth of small sizes, and a change of method exaggerates it."""
_CAUTION = 2.0
"""Added to the exponent for the sizes after the next, which save a round if they are cheap."""
_MOST_AT_ONCE = 3
_SPARE_SIZE = 2
"""A verdict takes three sizes. This is the third where no larger one is to be had."""
_UNTRUSTED = {"not_converged", "cutoff", "unstable"}


class Decision(NamedTuple):
    """What a stage's records call for."""

    added: Sequence[float]
    note: str = ""
    """Why it is not more."""


def choose_sizes(grid: Grid, results: "Sequence[Result | None]") -> Decision:
    """For ``N: auto``."""
    study, costs = grid.study, Costs(grid.study)

    def obstacle(N: int) -> str:
        try:
            points = (Point(N, 0, one.parameters, one.request) for one in study.series_at(N))
            needed = max(costs.of(point).memory_mb for point in points)
        except InputError as error:
            return str(error)
        return f"N = {N} would need about {needed:.0f} MB" if needed > grid.memory_mb else ""

    share = _SHARE_BEFORE_REFINEMENT if grid.rounds else 1
    solved = _by_size(grid, results)
    decision = next_sizes(solved, share * (study.budget or 0), obstacle)
    if not decision.added and len(solved) == len(FIRST_SIZES) and not obstacle(_SPARE_SIZE):
        return Decision([_SPARE_SIZE])
    return decision


def choose_couplings(grid: Grid, data: "StudyData") -> Decision:
    """For one round of refinement."""
    from heomdpt.analysis.transitions.finder import suggest_couplings

    couplings = [float(g) for g in suggest_couplings(data)]
    if not grid.study.budget:
        return Decision(couplings)
    solved = _by_size(grid, [outcome.result for outcome in data.outcomes])
    series = len(solved) * len(grid.study.series_at(min(solved)))
    return affordable(couplings, solved, grid.study.budget, len(grid.tasks) / series)


def _by_size(grid: Grid, results: "Sequence[Result | None]") -> Solved:
    solved = defaultdict(list)
    for task, result in zip(grid.tasks, results, strict=True):
        solved[task.point.N].append(result)
    return solved


def seconds(results: "Sequence[Result | None]") -> float:
    """The solver's time, summed over the cores."""
    return sum(one.timings["total"] * one.inputs.get("ranks", 1) for one in results if one)


def next_sizes(solved: Solved, budget: float, obstacle: Callable[[int], str]) -> Decision:
    """``obstacle`` says why a size cannot be solved in any time, if it cannot."""
    smaller, largest = sorted(solved)[-2:]
    stop = f"N stops at {largest}"
    bad = sum(not one or bool(_UNTRUSTED.intersection(one.flags)) for one in solved[largest])
    if 2 * bad > len(solved[largest]):
        return Decision([], f"{stop}: {bad} of its points failed or are truncated too early")
    last = seconds(solved[largest])
    growth = math.log(last / max(seconds(solved[smaller]), 1e-9)) / math.log(largest / smaller)
    exponent = min(max(growth, _EXPONENTS[0]), _EXPONENTS[1])
    left = budget - sum(map(seconds, solved.values()))
    added: list[int] = []
    reason = "that is the largest that auto takes"
    for N in [size for size in SIZES if size > largest][:_MOST_AT_ONCE]:
        cost = last * (N / largest) ** (exponent + _CAUTION * bool(added))
        if cost > left:
            reason = f"N = {N} would take about {duration(cost)}, so raise time_budget for it"
            break
        if reason := obstacle(N):
            break
        added.append(N)
        left -= cost
    return Decision(added, "" if added else f"{stop}: {reason}")


def affordable(
    couplings: Sequence[float], solved: Solved, budget: float, count_now: float
) -> Decision:
    """An even selection of new couplings, each as dear as one of the ``count_now`` of a series."""
    spent = sum(map(seconds, solved.values()))
    each = spent / count_now
    count = len(couplings)
    while count and spent + count * each > budget:
        count -= 1
    chosen = [couplings[int((n + 0.5) * len(couplings) / count)] for n in range(count)]
    short = count < len(couplings)
    return Decision(chosen, "time_budget has cut the refinement of g short" if short else "")
