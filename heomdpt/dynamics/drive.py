"""A coupling that changes in time.

The generator is interpolated between a few couplings, ``A(g) = sum_j l_j(g) A(g_j)``, which is
exact where the model is a polynomial in g. SciPy's DOP853 then integrates ``dx/dt = A(g(t)) x``.
"""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.integrate import DOP853
from scipy.sparse import csr_array

from heomdpt.data.sectors import Sector
from heomdpt.data.states import Complex
from heomdpt.dynamics.signals import Signal
from heomdpt.dynamics.stepping import Reals
from heomdpt.dynamics.vectors import opened
from heomdpt.dynamics.windows import EXPLOSION
from heomdpt.errors import InputError, SolveError
from heomdpt.hierarchy.indices import slots_of
from heomdpt.hierarchy.truncated import Hierarchy
from heomdpt.hierarchy.unknowns import Unknowns
from heomdpt.linalg.interface import Vectors
from heomdpt.linalg.parallel import world
from heomdpt.model.core import Model, rate_operator
from heomdpt.solver.sector import Job

_SAMPLES = 4000
"""Times at which g is looked at. A pulse that is shorter than the span over this may be missed."""
_NODES = (2, 3, 4, 6, 9, 13)
_INTERPOLATION_ERROR = 1e-10
_MAX_STEPS = 2_000_000


@dataclass(frozen=True, eq=False)
class Drive:
    """g as a function of t."""

    function: Callable[[float], float]
    nodes: tuple[float, ...]
    """The couplings whose generators are interpolated; only one if g is constant."""
    span: tuple[float, float]
    """The least and the largest g."""
    stops: tuple[float, ...] = ()
    """Times that no step may pass over, since g turns or begins to move there."""

    @staticmethod
    def constant(g: float) -> "Drive":
        return Drive(lambda t: g, (g,), (g, g))

    @staticmethod
    def sampled(
        function: Callable[[float], float], times: Reals, knots: Sequence[float]
    ) -> "Drive":
        """With the ends of its span for nodes."""
        inside = [t for t in knots if 0 < t < times.max()]
        # Even samples of a periodic drive may all have one phase.
        uneven = np.arange(_SAMPLES) + np.random.default_rng(0).random(_SAMPLES)
        t = np.unique(np.concatenate([[0], uneven * times.max() / _SAMPLES, times, inside]))
        g = np.array([function(x) for x in t.tolist()])
        if not np.ptp(g):
            return Drive.constant(float(g[0]))
        slopes = np.sign(np.diff(g)) * (abs(np.diff(g)) > 1e-9 * np.ptp(g))
        stops = t[1:-1][np.diff(slopes) != 0]
        span = float(g.min()), float(g.max())
        return Drive(function, span[::-1], span, tuple(stops.tolist()))

    def shares(self, t: float) -> Reals:
        g, (low, high) = self.function(t), self.span
        if not low - 0.05 * (high - low) <= g <= high + 0.05 * (high - low):
            raise InputError(
                f"g is {g:.6g} at t = {t:.6g}, in a pulse too short to have been seen: "
                "add that time to the times"
            )
        return _lagrange(self.nodes, g)

    def fitted(self, models_at: Callable[[Sequence[float]], list[Model]]) -> "Drive":
        """With the fewest nodes that give the model at other couplings."""
        low, high = self.span
        trials = [low + share * (high - low) for share in (0.0731, 0.4142, 0.8862)]
        for count in _NODES:
            inner = low + (high - low) * np.cos(np.linspace(0, np.pi / 2, count)[1:-1]) ** 2
            nodes = (high, *inner.tolist(), low)
            parts = list(map(_linear_parts, models_at([*nodes, *trials])))
            errors = (
                _misfit(own, [x[i] for x in parts[:count]], _lagrange(nodes, g))
                for g, trial in zip(trials, parts[count:], strict=True)
                for i, own in enumerate(trial)
            )
            if len({len(x) for x in parts}) == 1 and max(errors) <= _INTERPOLATION_ERROR:
                return replace(self, nodes=nodes)
        raise InputError(
            f"the model is not smooth in g from {low:g} to {high:g}. A bath enters by the root of "
            "its G: where G passes 0, write the factor g into its coupling instead"
        )


def _lagrange(nodes: tuple[float, ...], g: float) -> Reals:
    shares = [1.0] * len(nodes)
    for j, own in enumerate(nodes):
        for other in nodes[:j] + nodes[j + 1 :]:
            shares[j] *= (g - other) / (own - other)
    return np.array(shares)


def _linear_parts(model: Model) -> list[Vectors]:
    """Probes of all that the generator and the observables are linear in."""
    v, u = np.random.default_rng(0).standard_normal((2, model.dimension))
    parts = [x @ v for x in (model.hamiltonian, *model.observables.values())]
    losses = [rate_operator(model, c) @ v + (c @ v) * np.vdot(c @ u, v) for c in model.lindblad]
    parts.append(sum(losses, np.zeros_like(v)))
    for slot in slots_of(model):
        probe = model.baths[slot.bath].coupling @ v
        parts += [slot.source * probe, slot.action * probe, np.array([slot.rate])]
        if slot.cost > 1:  # Its stand-in at the edge is of second order.
            parts.append(slot.action * slot.response * probe * np.vdot(probe, u))
    return parts


def _misfit(own: Vectors, at_nodes: list[Vectors], shares: Reals) -> float:
    size = max(np.linalg.norm(x) for x in (own, *at_nodes))
    return float(np.linalg.norm(own - shares @ np.array(at_nodes)) / (size or 1))


class _Integrator(DOP853):  # type: ignore[misc]
    """All ranks take the same steps."""

    def _estimate_error_norm(self, *arguments: Any) -> float:
        own = float(super()._estimate_error_norm(*arguments))
        return float(np.max(world().allgather(own)))


def driven(
    hierarchies: list[Hierarchy],
    sector: Sector,
    x: Complex,
    rows: Callable[[Unknowns], list[csr_array]],
    drive: Drive,
    times: Reals,
    aims: Reals,
    job: Job,
) -> tuple[Signal, int]:
    """The functionals at these times, and the number of products. ``aims`` are errors to reach
    in the first few."""
    with ExitStack() as stack:
        spaces = [stack.enter_context(opened(x, sector, job)) for x in hierarchies]
        readouts = [space.readout(rows(space.unknowns)) for space in spaces]
        norms, is_real = np.max([x.norms for x in readouts], axis=0), spaces[0].unknowns.is_real
        aim = (aims / norms[: len(aims)].clip(1e-300)).min()
        spaces[0].operator.stage = "following the drive"

        # The last entry is a 0, since SciPy takes no step with the empty vector of a spare rank.
        def slope(t: float, y: Vectors) -> Vectors:
            total = np.zeros_like(y)
            for share, space in zip(drive.shares(t).tolist(), spaces, strict=True):
                total[:-1] += space.operator.recur(np.array([[share, 0.0, 0.0]]), y[:-1])
            return total

        def read(t: float, y: Vectors) -> Complex:
            return np.asarray(drive.shares(t) @ [x.of(y[:-1], is_real) for x in readouts])

        start = spaces[0].local(x)
        start = np.append(start.real if is_real else start, 0)
        values, error = _integrate(slope, read, start, drive.stops, times, aim)
        products = sum(space.operator.products for space in spaces)
    return Signal(values, np.outer(norms, error * (times > 0))), products


def _integrate(
    slope: Callable[[float, Vectors], Vectors],
    read: Callable[[float, Vectors], Complex],
    y: Vectors,
    stops: tuple[float, ...],
    times: Reals,
    aim: float,
) -> tuple[Complex, float]:
    """The steps' errors are taken to add up at random, and so does the estimate."""
    first = read(0, y)
    values = np.full((len(times), len(first)), np.nan, dtype=complex)
    values[times == 0], end, steps = first, times.max(), 0
    norm, size = world().norm(y), world().sum(len(y))
    local = max(aim / 100, 1e-13 * norm)
    step = 1e-3 * min(end, norm / (world().norm(slope(0, y)) or 1e-300))
    for begin, until in pairwise((0.0, *stops, end) if norm else ()):
        options = {"rtol": 1e-13, "atol": local / np.sqrt(size), "max_step": end / 50}
        solver = _Integrator(slope, begin, y, until, first_step=min(step, until - begin), **options)
        while solver.status == "running":
            before, steps = solver.t, steps + 1
            if solver.step() or not world().norm(solver.y) < EXPLOSION * norm:
                return values.T, 0.0
            if steps > _MAX_STEPS:
                raise SolveError(f"{_MAX_STEPS} steps reach only t = {before:.3g}: drive faster")
            step = max(solver.step_size, step / 2)
            if len(passed := np.flatnonzero((times > before) & (times <= solver.t))):
                between = solver.dense_output()
                values[passed] = [read(t, between(t)) for t in times[passed].tolist()]
        y = solver.y
    return np.nan_to_num(values.T), local * np.sqrt(steps)
