"""Correlation functions of the steady state, and their spectra.

The hierarchy is Markovian, so the regression theorem is exact for it if an operator acts on every
one of its matrices (Tanimura, J. Chem. Phys. 153, 020901 (2020)):

    <C(0) A(tau) B(0)> = Tr(A exp(tau L) [B rho C]).

``B rho C`` may lie in several sectors. The steady state is taken out of sector 0, where it would
add the constant ``<A> <C B>``.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from heomdpt.data.sectors import Sector, sector_label, sector_of
from heomdpt.data.states import Complex
from heomdpt.dynamics.evolution import LIFETIMES, allowed_in_curves
from heomdpt.dynamics.outcome import SOLVER_SHARE, Attempt, spare_mb
from heomdpt.dynamics.signals import SlowLines, at_times, transformed
from heomdpt.dynamics.starts import Steady, identity, steady_state
from heomdpt.dynamics.stepping import Reals
from heomdpt.dynamics.vectors import (
    Readout,
    SectorSpace,
    as_states,
    flips,
    matrix_of,
    opened,
    sectors_in,
    trace_with,
)
from heomdpt.errors import InputError
from heomdpt.hierarchy.fermions import jump, passing_factors
from heomdpt.hierarchy.indices import Monomial
from heomdpt.hierarchy.truncated import Truncation, hierarchy_of
from heomdpt.hierarchy.unknowns import Unknowns
from heomdpt.linalg.interface import Vectors
from heomdpt.model.core import Model
from heomdpt.solver.sector import Job
from heomdpt.solver.tolerance import allowed_in_emission, allowed_in_observable

LATER, FIRST, RIGHT = "\0later", "\0first", "\0right"
"""The observables ``A``, ``B`` and ``C``. Without the first, ``A`` is ``B†``."""


@dataclass(frozen=True, eq=False)
class _Part:
    """What one sector adds."""

    sector: Sector
    space: SectorSpace
    start: Vectors
    readout: Readout
    project: Callable[[Vectors], Vectors]


@dataclass(frozen=True, eq=False)
class _TwoTimes:
    couplings: tuple[float, ...]
    points: Reals
    is_spectral: bool = False
    """Whether ``rho B +- B rho`` takes the place of ``B rho C``."""
    is_driven = False

    def least_order(self, models: list[Model]) -> int:
        return 0

    def sectors(self, models: list[Model]) -> tuple[Sector, ...]:
        return tuple(dict.fromkeys([0, *_excited(models[0])]))

    def _begin(self, model: Model, truncation: Truncation, job: Job) -> tuple[Steady, Attempt]:
        steady, blank = steady_state(hierarchy_of(model, truncation), job), 0 * self.points[None]
        if "not_unique" in steady.result.flags and "unstable" not in steady.result.flags:
            raise InputError(
                "the steady state is not unique, to within rounding, so its correlations are not "
                "defined: add a channel that connects the states, or lower N"
            )
        found = Attempt(truncation, blank + 0j, blank.copy(), blank + 1.0, np.ones(1))
        found.heed(steady.result)
        found.products, found.numbers = steady.products, {"constant": 0, "connected": 0}
        if steady.state is None:
            found.values[:] = np.nan
        return steady, found


def _later(model: Model) -> csr_array:
    return model.observables.get(LATER, csr_array(model.observables[FIRST].conj().T))


def _excited(model: Model) -> list[Sector]:
    """The sectors that ``B rho C`` has a part in, and that ``A`` reads."""

    def charges(operator: csr_array) -> list[tuple[int, ...]]:
        return [model.symmetry.charges_of(q) for q in sectors_in(model, as_states(operator))]

    right = charges(model.observables[RIGHT]) if RIGHT in model.observables else [(0,)]
    sums = (np.add(p, q) for p in charges(model.observables[FIRST]) for q in right)
    reached = {tuple(model.symmetry.reduced(q).tolist()) for q in sums}
    read = charges(csr_array(_later(model).conj().T))
    return [sector_of(q) if any(q) else 0 for q in read if q in reached]


def _is_odd(model: Model, name: str) -> bool:
    parities = flips(model, as_states(model.observables[name]))
    if len(parities) > 1:
        raise InputError(
            "an operator has parts that are even and odd in the fermions: ask for each alone"
        )
    return parities.pop()


def _action(steady: Steady, is_spectral: bool) -> Callable[[Unknowns], Complex]:
    """``B rho C`` in any sector. A fermion that comes or goes has to pass those of the leads."""
    hierarchy = steady.unknowns.hierarchy
    model, operators = hierarchy.model, hierarchy.basis.operators
    one, B, is_odd = (
        {operators.identity: 1},
        operators.observable(model, FIRST),
        _is_odd(model, FIRST),
    )
    if is_spectral:
        products = [(1, one, B, -is_odd), (1 if is_odd else -1, B, one, is_odd)]
    elif RIGHT not in model.observables:
        products = [(1, B, one, is_odd)]
    else:
        C, turns = operators.observable(model, RIGHT), is_odd - _is_odd(model, RIGHT)
        products = [(1, *((B, C) if turns else jump(B, C, operators)), turns)]
    passing = passing_factors(hierarchy.slots, hierarchy.indices)

    def applied(target: Unknowns) -> Complex:
        total = np.zeros(len(target), dtype=complex)
        for sign, left, right, turns in products:
            plain = {(Monomial(), x, y): a * b for x, a in left.items() for y, b in right.items()}
            matrix = matrix_of(hierarchy.in_own_variables(plain), target, steady.unknowns)
            total += sign * (passing ** int(turns))[target.matrix] * (matrix @ steady.state)
        return total

    return applied


def _parts(steady: Steady, is_spectral: bool, job: Job, found: Attempt) -> Iterator[_Part]:
    hierarchy, state = steady.unknowns.hierarchy, steady.state
    model, action = hierarchy.model, _action(steady, is_spectral)
    if state is None:
        return
    for sector in _excited(model):
        if not hierarchy.dimension(sector):
            continue
        with opened(hierarchy, sector, job) as space:
            x = action(space.unknowns)
            row = trace_with(space.unknowns, as_states(_later(model)))
            project: Callable[[Vectors], Vectors] = lambda y: y  # noqa: E731
            if sector == 0:
                trace = trace_with(space.unknowns, identity(model))
                found.numbers["constant"] = (row @ state)[0] * (trace @ x)[0]
                x, project = x - (trace @ x)[0] * state, _without(space, state, trace)
            found.numbers["connected"] += (row @ x)[0]
            if x.any() and row.nnz:
                yield _Part(sector, space, space.local(x), space.readout([row]), project)
            found.products += space.operator.products


def _without(space: SectorSpace, state: Complex, row: csr_array) -> Callable[[Vectors], Vectors]:
    """Removes the steady state, which rounding would bring back."""
    own, trace = space.local(state).real, space.readout([row])

    def project(y: Vectors) -> Vectors:
        share = trace.of(y, True)[0]
        return np.asarray(y - (share if np.iscomplexobj(y) else share.real) * own)

    return project


def _product(model: Model) -> csr_array:
    """The operator whose mean is the correlation at ``tau = 0``."""
    product = _later(model) @ model.observables[FIRST]
    return csr_array(model.observables[RIGHT] @ product if RIGHT in model.observables else product)


def _size(model: Model) -> float:
    operators = [_later(model), *(model.observables.get(name) for name in (FIRST, RIGHT))]
    return float(np.prod([abs(x).max() for x in operators if x is not None]))


class CorrelationTask(_TwoTimes):
    """The `points` are times."""

    def run(self, models: list[Model], truncation: Truncation, job: Job) -> Attempt:
        steady, found = self._begin(models[0], truncation, job)
        product = _product(models[0])
        aim = SOLVER_SHARE * allowed_in_observable(0, product, job.request)
        for part in _parts(steady, self.is_spectral, job, found):
            own, times = aim / part.readout.norms[0], self.points
            if part.sector == 0 and (gap := steady.result.gap(0)) and gap.real < 0:
                times = np.minimum(times, -LIFETIMES / gap.real)
            signal = at_times(part.space, part.start, part.readout, times, own, spare_mb(job))
            found.values += signal.values
            found.errors += signal.errors
        found.values += found.numbers["constant"]
        found.errors += min(steady.blur, 1) * _size(models[0])
        found.allowed, found.scales = allowed_in_curves(found.values, [product], job)
        return found


class EmissionTask(_TwoTimes):
    """The `points` are frequencies."""

    def run(self, models: list[Model], truncation: Truncation, job: Job) -> Attempt:
        steady, found = self._begin(models[0], truncation, job)
        count, poles = job.request.count, [SlowLines(np.zeros(0, complex), np.zeros(0, complex))]
        # A dark state emits nothing, and that has no relative error.
        radius = abs(steady.result.sectors[0].eigenvalues).max(initial=0) or 1
        floor = 0 if job.request.tolerance else 1e-13 * _size(models[0]) / radius

        def aim(values: Complex) -> Reals:
            both = 2 * np.nan_to_num(values + found.values[0] / 2).real
            return SOLVER_SHARE * (allowed_in_emission(both, job.request) + floor)

        for part in _parts(steady, self.is_spectral, job, found):
            arguments = self.points, aim, count, spare_mb(job), part.project
            signal, own = transformed(part.space, part.start, part.readout, *arguments)
            found.values += 2 * signal.values.real
            found.errors += 2 * signal.errors
            poles.append(own)
            _check_decay(own, part.sector, found)
        values, weights = map(np.concatenate, zip(*poles, strict=True))
        slowest = np.lexsort((-values.imag, -np.float32(values.real)))[:count]
        found.poles = SlowLines(values[slowest], weights[slowest])
        spectrum = np.nan_to_num(found.values[0].real)
        found.errors += min(steady.blur, 1) * abs(spectrum)
        found.allowed = allowed_in_emission(spectrum, job.request)[None] + floor
        found.scales = np.array([abs(spectrum).max() + 1e4 * floor])
        is_signed = self.is_spectral and not _is_odd(models[0], FIRST)
        if not is_signed and -spectrum.min() > max(1e-3 * found.scales[0], found.allowed.max()):
            text = f"the spectrum is negative, {spectrum.min():.2g}"
            found.doubts.append(("unphysical", f"{text}: raise k_max, or check the baths"))
        return found


def _check_decay(poles: SlowLines, sector: Sector, found: Attempt) -> None:
    for value in poles.eigenvalues[:1]:
        name, rounding = f"sector {sector_label(sector)}", 1e-12 * max(abs(poles.eigenvalues))
        if value.real > max(rounding, 1e-13):
            text = f"{name} is unstable at {found.truncation}: {value:.6g} has Re > 0"
            found.doubts.append(("unstable", f"{text}, an artefact of the truncation. Raise k_max"))
        elif value.real >= -rounding:
            text = f"{name} has a line at {value.imag:.6g} that has no width, to within rounding"
            found.doubts.append(("unverified", f"{text}: its weight is in no value of the curve"))
