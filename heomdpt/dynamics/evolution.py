"""Expectation values in time.

Each sector evolves on its own, and only those count that both the state and an observable have a
part in. Of a pair q and -q one is enough, since ``Tr(O rho_-q) = Tr(O† rho_q)*``.
"""

from dataclasses import dataclass, field
from functools import lru_cache, partial

import numpy as np
from scipy.sparse import csr_array, diags_array

from heomdpt.data.sectors import Sector
from heomdpt.data.states import Complex, States
from heomdpt.dynamics.drive import Drive, driven
from heomdpt.dynamics.outcome import ROUNDING_SHARE, SOLVER_SHARE, Attempt, spare_mb
from heomdpt.dynamics.signals import Signal, at_times
from heomdpt.dynamics.starts import ground_state, identity, padded, steady_state
from heomdpt.dynamics.stepping import Reals
from heomdpt.dynamics.vectors import (
    SectorSpace,
    as_states,
    at_rest,
    displace,
    flips,
    opened,
    sectors_in,
    trace_with,
)
from heomdpt.errors import InputError
from heomdpt.hierarchy.currents import current_terms
from heomdpt.hierarchy.truncated import Hierarchy, Truncation, hierarchy_of
from heomdpt.hierarchy.unknowns import Unknowns
from heomdpt.linalg.parallel import world
from heomdpt.liouville.multipoles import Multipoles
from heomdpt.model.core import Model, yardstick
from heomdpt.solver.sector import Job
from heomdpt.solver.summary import TOP_POPULATION
from heomdpt.solver.tolerance import allowed_in_observable, size_of

START = "\0start"
"""The observable whose lowest state is the first."""
LIFETIMES = 50
"""After so many of the slowest mode's, a state has stopped changing."""
_ENDLESS = 1e11
"""A time, over the generator's typical one, at which rounding is sure to have added up."""
_TAIL = 1e-2
"""The share of a state's norm that the first cut of the multipoles may lose."""


@dataclass(frozen=True, eq=False)
class EvolutionTask:
    """The models are those of `couplings`: the ones that act, and then that of ``from_g``."""

    names: tuple[str, ...]
    times: Reals
    drive: Drive
    from_g: float | None = None
    given: tuple[States, Model] | None = None
    """A state, and the model whose size it has."""
    _grounds: dict[int, States] = field(default_factory=dict)

    @property
    def couplings(self) -> tuple[float, ...]:
        return self.drive.nodes + (() if self.from_g is None else (self.from_g,))

    @property
    def is_driven(self) -> bool:
        return len(self.drive.nodes) > 1

    def _state(self, models: list[Model]) -> States:
        model, d = models[0], models[0].dimension
        if self.given:
            return padded(*self.given, model)
        if d not in self._grounds:
            shares = self.drive.shares(0.0)
            operator = sum(c * x.observables[START] for c, x in zip(shares, models, strict=True))
            self._grounds[d] = ground_state(model, csr_array(operator))
        return self._grounds[d]

    def sectors(self, models: list[Model]) -> tuple[Sector, ...]:
        model, found = models[0], [0]
        if self.from_g is not None:
            return (0,)
        names = [name for name in self.names if name in model.observables]
        operators = (as_states(x.observables[name]) for x in models for name in names)
        seen = {q for operator in operators for q in sectors_in(model, operator)}
        for q in sectors_in(model, self._state(models)):
            pair = {q, model.symmetry.conjugate(q)}
            if pair & seen and not pair & set(found) and any(model.symmetry.charges_of(q)):
                found.append(q)  # type: ignore[arg-type]
        return tuple(found)

    def least_order(self, models: list[Model]) -> int:
        if self.from_g is not None:
            return 0
        return _order_of(self._state(models), models[0], self.sectors(models))

    def run(self, models: list[Model], truncation: Truncation, job: Job) -> Attempt:
        acting = [hierarchy_of(model, truncation) for model in models[: len(self.drive.nodes)]]
        model, shape = models[0], (len(self.names) + len(models[0].top_levels) + 1, len(self.times))
        blank = np.zeros(shape)
        found = Attempt(truncation, blank + 0j, blank.copy(), blank.copy(), np.ones(shape[0]))
        least = [allowed_in_observable(0, yardstick(model, x), job.request) for x in self.names]
        for sector in self.sectors(models):
            unknowns = Unknowns(acting[0], sector)
            if not len(unknowns):
                continue
            if (x := self._start(unknowns, models, job, found)) is None:
                found.values[:] = np.nan
                break
            signal = self._follow(acting, sector, x, SOLVER_SHARE * np.array(least), job, found)
            found.values += signal.values
            found.errors += signal.errors
        return self._judged(found, model, job)

    def _start(
        self, unknowns: Unknowns, models: list[Model], job: Job, found: Attempt
    ) -> Complex | None:
        if self.from_g is None:
            if flips(models[0], state := self._state(models)) != {False}:
                raise InputError(
                    "the start is a superposition of an even and an odd number of fermions, "
                    "which no system can be prepared in: take one with a definite parity"
                )
            return at_rest(unknowns, state)
        steady = steady_state(hierarchy_of(models[-1], found.truncation), job)
        found.heed(steady.result, f"at g = {self.from_g:g}, ")
        found.products += steady.products
        if "not_unique" in steady.result.flags and "unstable" not in steady.result.flags:
            raise InputError(
                f"the steady state at g = {self.from_g:g} is not unique, so it is no start: "
                "take another g, or give a state"
            )
        if steady.state is None:
            return None
        for row, name in enumerate(self.names):
            found.errors[row] += steady.blur * abs(yardstick(models[0], name)).max()
        return displace(unknowns, displace(steady.unknowns, steady.state, -1), 1)

    def _rows(self, unknowns: Unknowns) -> list[csr_array]:
        """The observables, the top levels and the trace, and for q != -q then their adjoints."""
        model = unknowns.hierarchy.model
        nothing = csr_array(model.hamiltonian.shape)
        tops = (csr_array(diags_array(top * 1.0)) for top in model.top_levels.values())
        asked = (model.observables.get(name, nothing) for name in self.names)
        operators = [*map(as_states, (*asked, *tops)), identity(model)]
        operators += [] if unknowns.is_real else [x.adjoint() for x in operators]
        rows = [trace_with(unknowns, operator) for operator in operators]
        for name, number, operator in current_terms(unknowns.hierarchy):
            if name in self.names:
                rows[self.names.index(name)] += trace_with(unknowns, as_states(operator), number)
        return rows

    def _follow(
        self, acting: list[Hierarchy], q: Sector, x: Complex, aims: Reals, job: Job, found: Attempt
    ) -> Signal:
        is_real = acting[0].model.symmetry.is_real(q)
        if self.is_driven:
            signal, products = driven(acting, q, x, self._rows, self.drive, self.times, aims, job)
        else:
            with opened(acting[0], q, job) as space:
                signal, products = self._undriven(space, q, x, aims, job), space.operator.products
        found.products += products
        if is_real:
            return signal
        (own, other), errors = np.split(signal.values, 2), np.split(signal.errors, 2)
        return Signal(own + other.conj(), errors[0] + errors[1])

    def _undriven(self, space: SectorSpace, q: Sector, x: Complex, aims: Reals, job: Job) -> Signal:
        readout, end = space.readout(self._rows(space.unknowns)), self.times.max()
        aim = (aims / readout.norms[: len(aims)].clip(1e-300)).min()
        follow = partial(at_times, space, space.local(x), readout, aim=aim, spare_mb=spare_mb(job))
        speed = world().norm(space.operator.multiply(space.operator.random()))
        signal = None
        if q != 0 or end * speed <= _ENDLESS:
            # One more, earlier time shows whether the error is one that adds up.
            values, errors = follow(times=np.append(self.times, end / 30))
            signal, own = Signal(values[:, :-1], errors[:, :-1]), slice(len(aims))
            operators = [yardstick(space.unknowns.hierarchy.model, name) for name in self.names]
            allowed = allowed_in_curves(signal.values[own], operators, job)[0]
            limit = np.maximum(ROUNDING_SHARE * allowed, 1.5 * errors[own, -1:])
            has_exploded = not np.isfinite(values).all()
            if q != 0 or has_exploded or not (signal.errors[own] > limit).any():
                return signal
        rest = time_of_rest(space.unknowns.hierarchy, job)
        return signal if signal and rest >= end else follow(times=np.minimum(self.times, rest))

    def _judged(self, found: Attempt, model: Model, job: Job) -> Attempt:
        count = len(self.names)
        values = found.values / found.values[-1]  # Rounding lets the trace drift over long times.
        for name, populations in zip(model.top_levels, values[count:], strict=False):
            if (most := np.nan_to_num(abs(populations)).max()) > TOP_POPULATION:
                text = f"the top level of the Fock mode {name} has the population {most:.1e}"
                found.doubts.append(("cutoff", f"{text}: raise its cut-off"))
        found.values, found.errors = values[:count], found.errors[:count]
        operators = [yardstick(model, name) for name in self.names]
        found.allowed, found.scales = allowed_in_curves(found.values, operators, job)
        for name, curve, operator in zip(self.names, found.values, operators, strict=True):
            bound = max(abs(operator).sum(axis=axis).max() for axis in (0, 1))
            most = np.nan_to_num(abs(curve)).max()
            if name in model.observables and not self.is_driven and most > 1.01 * bound:
                text = f"{name} reaches {most:.3g}, which no state has"
                found.doubts.append(("unphysical", f"{text}: raise k_max, or check the baths"))
        return found


def allowed_in_curves(values: Complex, operators: list[csr_array], job: Job) -> tuple[Reals, Reals]:
    """`allowed_in_observable` for each value, and each curve's scale."""
    sizes = np.nan_to_num(abs(values), posinf=0)
    floors = np.array([size_of(0, operator) for operator in operators])
    least = np.array([allowed_in_observable(0, operator, job.request) for operator in operators])
    factors = np.maximum(sizes / floors[:, None], 1)
    if job.request.tolerance is not None:
        factors[:] = 1
    return least[:, None] * factors, np.maximum(sizes.max(axis=1), floors)


def time_of_rest(hierarchy: Hierarchy, job: Job) -> float:
    """From when on sector 0 no longer changes, so that rounding need not add up any further.

    Only the certified gap tells that from a mode too slow to have shown.
    """
    result = steady_state(hierarchy, job).result
    gap = result.gap(0)
    is_certain = not set(result.flags) - {"cutoff"}
    return -LIFETIMES / gap.real if gap and gap.real < 0 and is_certain else np.inf


@lru_cache(maxsize=2)
def _order_of(state: States, model: Model, sectors: tuple[Sector, ...]) -> int:
    N, order = model.dimension - 1, 16
    rows, columns = np.divmod(state.places, state.d)
    wanted = [model.symmetry.charges_of(q) for q in sectors]
    charges = model.symmetry.reduced(
        (model.symmetry.charges[:, rows] - model.symmetry.charges[:, columns]).T
    )
    is_wanted = (charges[:, None] == np.array(wanted)).all(axis=2).any(axis=1)
    whole = np.linalg.norm(state.values[is_wanted])
    while order < N:
        basis = Multipoles(model, order, 0)
        held = np.linalg.norm(basis.coefficients(np.concatenate(basis.elements(wanted)), state))
        if whole**2 - held**2 <= (_TAIL * whole) ** 2:
            break
        order = round(1.2 * order)
    return order
