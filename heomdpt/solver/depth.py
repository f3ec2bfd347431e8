"""The closure, basis and depth that reach the tolerance at the least cost.

Each approach has a `Ladder`. The one with the least work ahead climbs, so a poor first guess
costs a few shallow solves.
"""

from heomdpt.data.result import Result
from heomdpt.hierarchy.displacement import TooManyTermsError
from heomdpt.hierarchy.truncated import Truncation
from heomdpt.model.core import Model
from heomdpt.solver.artefacts import check_depth, mark_unmatched
from heomdpt.solver.candidates import candidates, cuts_multipoles
from heomdpt.solver.ladder import Ladder
from heomdpt.solver.polish import Polish
from heomdpt.solver.sector import Job
from heomdpt.solver.selection import first_sectors
from heomdpt.solver.summary import warn, without_states
from heomdpt.solver.tolerance import in_words

_LOYALTY = 3
"""Another ladder takes over only if it has this many times less work ahead."""
_LOYALTY_IF_ASKED = 30
"""The same before multipoles that were asked for are given up."""
_ARTEFACT_DEPTH = 3
"""Growing modes from this depth on call up the reserve."""


def deepen(model: Model, job: Job, least: int = 0) -> Result:
    """Solve at the request's depth, or at one of at least ``least`` that meets the tolerance."""
    request = job.request
    sectors = first_sectors(model) if request.sectors == "auto" else request.sectors
    found = candidates(model, request, sectors)
    ladders = [Ladder(model, job, approach, least) for approach in found]
    ladder, result = _race(ladders)

    if not ladder.approach.raises_depth:
        _check_fixed_depth(ladder, result)
    elif not result.other_depths:
        others = {rung.result.k_max: rung.result for rung in ladder.rungs}
        result.other_depths = [without_states(x) for k, x in others.items() if 1 < k < result.k_max]
    if request.basis == "multipoles" and result.basis != request.basis:
        result.notes.append("the multipoles converged too slowly, so matrix elements were used")
    if cuts_multipoles(truncation_of(result), model):
        result.notes.append(
            f"the states lack all multipoles above {result.l_max}: they give observables of low "
            "order, but for populations use basis elements"
        )
    return result


def truncation_of(result: Result) -> Truncation:
    """The one that gave this result."""
    return Truncation(result.k_max, result.closure != "none", result.l_max, result.absorption)


def _race(ladders: list[Ladder]) -> tuple[Ladder, Result]:
    ladder: Ladder | None = ladders[0]
    polishes = {x: Polish(x) for x in ladders if x.job.request.method == "auto"}
    while ladder:
        polish = polishes.get(ladder) if cuts_multipoles(ladder.next, ladder.model) else None
        try:
            ladder.climb(is_certified=polish is not None)
        except TooManyTermsError:
            ladders.remove(ladder)
            if not ladders:
                raise
            ladder = next((x for x in ladders if not x.cap), None)
            continue
        if ladder.is_converged:
            return ladder, ladder.result
        if polish and len(ladder.rungs) > 1 and (result := polish.result()):
            return ladder, result
        if ladder.cap or not (polish and polish.is_converged):  # Else only the proof is missing.
            ladder = None if ladder.cap == "bath" else _leader(ladders, ladder)
    ended = [x for x in ladders if x.cap and x.rungs]
    best = min(ended, key=lambda x: ("unstable" in x.result.flags, x.standing.excess))
    _give_up(best)
    return best, best.result


def _leader(ladders: list[Ladder], current: Ladder) -> Ladder | None:
    """The ladder to climb next, or None if none is worth it."""
    others = [x for x in ladders if x is not current and not x.cap]
    waiting = [x for x in others if x.approach.is_reserve and not x.spent]
    if waiting and (current.cap or (current.growth and current.next.k_max > _ARTEFACT_DEPTH)):
        return waiting[0]
    others = [x for x in others if x not in waiting]
    rival = min(others, key=Ladder.outlook, default=None)
    if rival is None:
        return None if current.cap else current
    if current.cap:
        spent = max(x.spent for x in ladders if x.cap)
        return rival if rival.outlook() <= _LOYALTY * spent else None
    is_asked = current.job.request.basis == current.next.kind[1] != rival.next.kind[1]
    loyalty = _LOYALTY_IF_ASKED if is_asked else _LOYALTY
    return rival if loyalty * rival.outlook() < current.outlook() else current


def _check_fixed_depth(ladder: Ladder, result: Result) -> None:
    model, request = ladder.model, ladder.job.request
    is_cut = cuts_multipoles(truncation_of(result), model)
    if not model.baths and not is_cut:
        result.observable_errors = dict.fromkeys(result.observables, 0.0)
        for spectrum in result.sectors.values():
            spectrum.errors[:] = 0
    elif model.baths and is_cut:
        result.notes.append("the errors are those of the multipoles: the depth is unchecked")
    elif model.baths and request.equation.cut and request.check_depth:
        check_depth(result, ladder.rungs[-1].level, model, ladder.job)


def _give_up(ladder: Ladder) -> None:
    result, job = ladder.result, ladder.job
    if ladder.standing.excess <= 1 and not ladder.approach.raises_depth:
        return  # Nothing was left to converge; if it is unstable, it says so.
    result.inputs["stopped_by"] = ladder.cap
    if ladder.cap == "bath":
        return
    reason = {
        "depth": "the cap on depth: raise max_depth",
        "memory": f"the cap on memory: allow more than {job.memory_mb:.0f} MB",
        "k_max": "since more multipoles are unstable at this depth: raise k_max",
    }[ladder.cap]
    text = f"not converged to {in_words(job.request)} at {truncation_of(result)}"
    warn(result, "not_converged", f"{text}, {reason}, or loosen the tolerance")
    if len(ladder.rungs) > 1:
        mark_unmatched(result, ladder.rungs[-2].level)
