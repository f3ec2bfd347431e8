"""States beyond a fixed depth, or beyond that at which the values stopped moving.

A small system can drive a narrow mode of its bath into a bright state with many quanta. A shallow
hierarchy holds only the dim state, and converges to it. A mode holds no more quanta than
``G |L|² / kappa²``, so most models need no second look. For the others, the mean-field equations
say where a bright state is, and the embedding is solved with room for it.
"""

import math
from dataclasses import replace

from heomdpt.data.generators import EMBEDDING
from heomdpt.data.result import Result
from heomdpt.errors import InputError, SolveError
from heomdpt.hierarchy.indices import slots_of
from heomdpt.model.core import Model
from heomdpt.solver.fock import SUSPICIOUS
from heomdpt.solver.guess import attractors, levels_for
from heomdpt.solver.sector import Job
from heomdpt.solver.shifts import GROSS, Shifts
from heomdpt.solver.summary import warn
from heomdpt.solver.trials import has_depth, seconds_like, solve_like
from heomdpt.solver.variants import CHEAP

_FAR = (8, 5, 3, 2)
"""Factors on the depth, without mean-field equations. The first that is cheap is tried."""


def depth_for_hidden_states(result: Result, model: Model, job: Job) -> int:
    """The depth to search again from, or 0. A state that cannot be reached is flagged."""
    request = job.request
    is_fixed = request.k_max != "auto"
    if not has_depth(model, job) or result.flags or result.l_max is not None:
        return 0
    if is_fixed and not (request.check_depth and model.terms):
        return 0
    if not may_hide_states(model, result.k_max):
        return 0
    held = _held(model, result.k_max)
    embedded = replace(
        job, request=replace(request, generator=EMBEDDING.name, closure="auto", basis="auto")
    )
    probing = (
        embedded if seconds_like(replace(result, k_max=1), model, embedded) < math.inf else job
    )
    states = attractors(model)
    quanta = max((n for state in states for n in state.baths), default=0)
    is_seen = quanta <= 1.5 * max(result.occupations.values(), default=0) + 1
    if (states or is_fixed) and (quanta <= held or is_seen):
        return 0
    depths = [levels_for(quanta) + 2] if states else [factor * result.k_max for factor in _FAR]
    for depth in depths:
        like = replace(result, k_max=depth)
        if seconds_like(like, model, probing) <= (SUSPICIOUS if states else CHEAP):
            try:
                other = solve_like(like, model, probing, request.count + 2)
            except (InputError, SolveError):
                break
            if "unstable" not in other.flags:
                return _compare(result, other, model, job)
            break
    if len(states) > 1:
        text = f"the mean-field equations have a stable state with {quanta:.3g} quanta in a bath"
        warn(result, "unverified", f"{text}, which k_max {result.k_max} cannot hold")
    return 0


def may_hide_states(model: Model, k_max: int) -> bool:
    """Whether a mode could hold more quanta than this depth shows."""
    return _most_quanta(model) > _held(model, k_max)


def _held(model: Model, k_max: int) -> float:
    """A system that is as large as the mode's state shows that state itself."""
    return max(k_max / 2, model.dimension)


def _most_quanta(model: Model) -> float:
    """In any mode that oscillates or has no Hermitian coupling, by a bound on ``|L|``."""
    most = 0.0
    for slot in slots_of(model):
        if slot.kind == "n" and slot.is_alone:
            L = abs(model.baths[slot.bath].coupling)
            most = max(
                most, abs(slot.G) * L.sum(axis=0).max() * L.sum(axis=1).max() / slot.rate.real**2
            )
    return most


def _compare(result: Result, other: Result, model: Model, job: Job) -> int:
    request, shifts = job.request, Shifts.between(result, other)
    if request.k_max != "auto":
        if shifts.exceeds(GROSS, result, model, math.inf):
            shifts.times(2).fill(result)
            text = f"a state with more quanta than k_max {result.k_max} holds changes the values"
            warn(result, "cutoff", f"{text}: take the {EMBEDDING.name} with k_max {other.k_max}")
        return 0
    if shifts.ratio(result, model, request, math.inf) <= 3:
        return 0
    if request.equation.embeds and other.k_max + 2 <= request.max_depth:
        return other.k_max
    shifts.times(2).add_to(result)
    how = "raise" if request.equation.embeds else f"use the generator {EMBEDDING.name}, and raise"
    text = f"the values settle at k_max {result.k_max}, but a state with more quanta changes them"
    warn(result, "not_converged", f"{text}: {how} max_depth to at least {other.k_max + 10}")
    return 0
