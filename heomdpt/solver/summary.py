"""From the solutions at one depth to a result, with every reason to distrust it."""

from dataclasses import replace

import numpy as np

from heomdpt.data.result import Flag, Result, Spectrum
from heomdpt.data.sectors import Sector, sector_label
from heomdpt.hierarchy.indices import slots_of
from heomdpt.model.core import Model
from heomdpt.model.operators.sparse import is_hermitian
from heomdpt.solver.level import Level
from heomdpt.solver.selection import MAX_SHELL
from heomdpt.solver.solution import Solution

TOP_POPULATION = 1e-5
_TRUSTED_ERROR = 1e-5
_NEAR_ZERO = "Method shift_invert gives those near 0, in much more memory"


def warn(result: Result, flag: Flag, text: str) -> None:
    if flag not in result.flags:
        result.flags.append(flag)
    result.warnings.append(text)


def summarize(level: Level, system: Model, count: int) -> Result:
    """The result at this depth alone. ``system`` is the model as the user gave it."""
    result = Result(level.k_max, {}, symmetry=system.symmetry.moduli)
    result.closure, result.basis = level.truncation.kind
    result.l_max, result.absorption = level.truncation.l_max, level.truncation.absorption
    for sector, solution in level.solutions.items():
        result.sectors[sector] = _spectrum(solution, system.dimension, count)
        _judge(result, sector, solution, level.is_rough)
    if 0 in level.solutions and _is_unique(result, level.solutions[0]):
        _add_steady_state(result, level, system)
    if level.is_tapered:
        result.notes.append(
            "elements in which the slow modes have little weight keep fewer levels than k_max: "
            "the errors allow for that, and a fixed k_max keeps them all"
        )
    if not level.has_enough_sectors:
        text = f"the slowest rate has not clearly grown up to |q| = {MAX_SHELL}"
        warn(result, "unverified", f"{text}: list higher sectors to see whether one is slower")
    return result


def without_states(result: Result) -> Result:
    """A copy for `Result.other_depths`."""
    empty = np.empty((0, 0, 0), dtype=complex)
    sectors = {sector: replace(x, modes=empty) for sector, x in result.sectors.items()}
    return replace(result, sectors=sectors, steady_state=None)


def _spectrum(solution: Solution, d: int, count: int) -> Spectrum:
    modes, wanted = solution.modes, solution.wanted[:count]
    return Spectrum(
        dimension=solution.dimension,
        eigenvalues=modes.values[wanted],
        residuals=modes.residuals[wanted],
        modes=solution.systems[:count].reduced(d).deferred(),
        unstable=modes.values[modes.unstable()],
        unstable_residuals=modes.residuals[modes.unstable()],
        errors=np.full(len(wanted), np.nan),
        artefact=np.zeros(len(wanted), dtype=bool),
        method=solution.method,
        products=solution.products,
    )


def _judge(result: Result, sector: Sector, solution: Solution, is_rough: bool) -> None:
    modes, name = solution.modes, f"sector {sector_label(sector)}"
    unstable = modes.values[modes.unstable()]
    if len(unstable):
        text = f"{name} is unstable at k_max {result.k_max}: {unstable[0]:.6g} has Re > 0"
        warn(result, "unstable", f"{text}, an artefact of the truncation. Raise k_max")
    if not len(solution.wanted):
        text = f"no stable eigenvalue of {name} is given: they could not be separated from"
        warn(
            result, "unverified", f"{text} its {len(unstable)} or more unstable ones. {_NEAR_ZERO}"
        )
    elif not modes.certified and not is_rough:
        text = f"the eigenvalues of {name} are the slowest of those near 0"
        warn(
            result, "unverified", f"{text}: a slower or unstable one further out was not ruled out"
        )
    errors = modes.errors[solution.wanted]
    rate = abs(solution.values).max(initial=1e-3 * modes.radius)
    if errors.max(initial=0) > _TRUSTED_ERROR * rate:
        text = f"{name} is so far from normal that rounding may move an eigenvalue"
        warn(result, "unverified", f"{text} by {errors.max():.1e}: compare with another method")
    elif (abs(solution.values.real) <= errors)[int(sector == 0) :].any():
        text = f"a decay rate in {name} is 0 to within the solver's error, {errors.max():.0e}"
        result.notes.append(text)


def _is_unique(result: Result, solution: Solution) -> bool:
    modes, wanted = solution.modes, solution.wanted
    if len(wanted) < 2:
        return len(wanted) == 1
    # To first order, this much of the nearest mode is mixed into the steady state.
    noise = max(modes.residuals[wanted[0]], 1e-15 * modes.radius)
    other = modes.neighbour(wanted[0])
    second = abs(modes.values[other])
    blur = min(modes.conditions[other], 1e3) * noise / max(second, 1e-30 * modes.radius)
    # Far from normal, as with many empty Fock levels, the bound on the error can exceed any rate.
    if blur > 1e-2 or second <= min(modes.errors[other], 1e-8 * modes.radius):
        text = "the steady state is not unique: sector 0 has a second eigenvalue that is 0 to"
        warn(result, "not_unique", f"{text} within rounding, so no observables are given")
        return False
    if blur > _TRUSTED_ERROR:
        text = f"the gap of sector 0, {second:.1e}, is so small that the steady state"
        warn(result, "unverified", f"{text} is only good to about {blur:.0e}")
    return True


def _add_steady_state(result: Result, level: Level, system: Model) -> None:
    solution = level.solutions[0]
    trace = solution.systems[0].diagonal().sum()
    state = solution.systems[0].scaled(1 / trace).hermitian_part()
    result.steady_state = state.reduced(system.dimension).deferred()

    for name, operator in level.model.observables.items():
        value = complex(state.expectation(operator))
        if name in system.observables:
            result.observables[name] = value.real if is_hermitian(operator) else value
        else:
            result.occupations[name] = value.real

    result.observables |= {name: float((x / trace).real) for name, x in solution.currents.items()}

    exponents = [slot for slot in slots_of(level.model) if slot.kind != "m"]
    pairs = [
        (j, slot.G if slot.is_alone else -1) for j, slot in enumerate(exponents) if slot.kind == "n"
    ]
    for (j, G), value in zip(pairs, solution.occupations, strict=False):
        if G.real >= 0 and abs(G.imag) <= 1e-14 * G.real:
            result.occupations[f"occupation_{j}"] = float((value / trace).real)

    for name, is_top in level.model.top_levels.items():
        population = float(state.diagonal().real[is_top].sum())
        if abs(population) > TOP_POPULATION:
            text = f"the top level of the Fock mode {name} has the population {population:.1e}"
            warn(result, "cutoff", f"{text}: raise its cut-off")
