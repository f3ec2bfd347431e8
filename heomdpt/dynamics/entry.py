"""The curves of one point, from Python."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from heomdpt.data.curves import CorrelationFunction, Emission, Evolution
from heomdpt.data.request import Request
from heomdpt.data.states import Complex
from heomdpt.dynamics.alignment import finite_models, smooth
from heomdpt.dynamics.arguments import coupling_in_time, grid
from heomdpt.dynamics.converge import Converged, Convergence
from heomdpt.dynamics.drive import Drive
from heomdpt.dynamics.evolution import START, EvolutionTask
from heomdpt.dynamics.outcome import CurveTask
from heomdpt.dynamics.starts import given_state
from heomdpt.dynamics.stepping import Reals
from heomdpt.dynamics.subject import Subject, entry_of
from heomdpt.dynamics.two_time import FIRST, LATER, RIGHT, CorrelationTask, EmissionTask
from heomdpt.eigen.warm import WarmStart
from heomdpt.errors import InputError
from heomdpt.linalg.parallel import abort_on_error, world
from heomdpt.model.continua import Rungs
from heomdpt.model.core import Model, currents_of, yardstick
from heomdpt.model.load.family import Family, load_family
from heomdpt.model.load.observables import read_observables
from heomdpt.model.operators.sparse import is_hermitian
from heomdpt.solver.guess import liberties
from heomdpt.solver.memory import usable_mb, within_ulimit
from heomdpt.solver.point import _thread_pools, _versions
from heomdpt.solver.sector import Job
from heomdpt.text.entry import Entry

ModelLike = str | Path | Model | Family | Callable[..., Model]
Parameters = Mapping[str, complex] | None
Progress = Callable[[str], None] | None

OPTIONS = ("k_max", "tolerance", "max_depth", "max_memory_mb", "closure", "basis", "method")
_REHEARSING = ContextVar("rehearsing", default=False)


def evolve(
    model: ModelLike,
    *,
    times: Iterable[float] | str,
    N: int | None = None,
    g: Any = None,
    ground_of: Any = None,
    from_g: float | None = None,
    state: Any = None,
    observables: Mapping[str, Any] | Sequence[str] | None = None,
    parameters: Parameters = None,
    progress: Progress = None,
    **options: Any,
) -> Evolution:
    """Follow expectation values in time, from one of three starts at t = 0.

    Under ``mpiexec`` all ranks must call it, and each gets the result.

    Args:
        model: As for `solve`.
        times: Numbers from 0 on, or text such as ``"0:10:101"`` or ``"0.1:1e6:50:log"``.
        N: The size.
        g: The coupling. For a ramp or a drive: a function of t, an expression in ``t``, or points
            ``[(t, g), ...]`` to join with lines. Its default start is the steady state at g(0).
        ground_of: Start in the lowest state of this Hermitian operator, with the baths at rest.
        from_g: Start in the steady state at this coupling, with its system-bath correlations.
        state: Start in this vector or density matrix, with the baths at rest.
        observables: Expressions, or operators by name, in place of the model's.
        parameters: The model's parameters.
        progress: Is called with a line of text as the work goes on.
        options: Those of `solve`: ``k_max``, ``tolerance``, ``max_depth``, ``max_memory_mb``,
            ``closure``, ``basis``, and ``method`` for the steady state.

    Raises:
        InputError: Among others, if the start is not one definite state.

    >>> found = evolve("lmg", N=6, g=0.35, from_g=0.1, times=[1, 3, 10])
    >>> found.observables["Sz"].round(3).tolist()
    [-2.816, -2.447, -1.539]
    """
    point, t = _Call(model, N, g, parameters, options, progress), grid("times", times)
    drive = point.drive(t)
    if ground_of is None and from_g is None and state is None and len(drive.nodes) > 1:
        from_g = drive.function(0.0)
    if sum(x is not None for x in (ground_of, from_g, state)) != 1:
        raise InputError("give one start: ground_of, from_g or, in Python, state")
    if from_g is not None:
        if isinstance(point.source, Model):
            raise InputError("a finished Model has no other g: give its file or its function")
        with entry_of("from_g", from_g).blamed():
            from_g = coupling_in_time(from_g, {})[0](0.0)
    named = read_observables(None if observables is None else entry_of("observables", observables))
    currents = currents_of(point.subject(drive.nodes[0], {}).own)
    keys = {k: x.value if _described(x.value) in currents else f"\0{k}\0" for k, x in named.items()}
    operators = {keys[name]: entry for name, entry in named.items() if keys[name] not in currents}
    operators |= {} if ground_of is None else {START: entry_of("ground_of", ground_of)}
    subject = point.subject(drive.nodes[0], operators)
    keys = keys or {name: name for name in (*subject.own.observables, *currents)}
    if not keys:
        raise InputError("the model has no observables: name some")
    if len(drive.nodes) > 1:
        may = smooth(liberties(point.request), subject.own)
        drive = drive.fitted(lambda gs: finite_models(list(map(subject.at, gs)), Rungs(1), may)[0])
    given = None if state is None else (given_state(subject.own, state), subject.own)
    found, fields = point.run(subject, EvolutionTask(tuple(keys.values()), t, drive, from_g, given))
    fields["inputs"] |= {"ground_of": _described(ground_of), "from_g": from_g}
    curves = {
        name: values.real.copy() if is_hermitian(yardstick(found.model, key)) else values
        for (name, key), values in zip(keys.items(), found.outcome.values, strict=True)
    }
    couplings = np.array([drive.function(x) for x in t.tolist()])
    errors = dict(zip(keys, found.errors, strict=True))
    return Evolution(times=t, g=couplings, observables=curves, observable_errors=errors, **fields)


def emission(
    model: ModelLike,
    *,
    operator: Any,
    frequencies: Iterable[float] | str,
    N: int | None = None,
    g: float | None = None,
    count: int = 3,
    spectral: bool = False,
    parameters: Parameters = None,
    progress: Progress = None,
    **options: Any,
) -> Emission:
    """The spectrum of an operator ``A`` in the steady state:

        S(omega) = 2 Re ∫ exp(-i omega tau) (<A†(tau) A(0)> - |<A>|²) dtau,    tau from 0 to ∞.

    Args:
        model: As for `solve`.
        operator: ``A``, as an expression or a matrix.
        frequencies: Numbers, or text such as ``"-2:2:201"``.
        N: The size.
        g: The coupling.
        count: The number of slow modes whose weights are given.
        spectral: Give the spectral function ``-2 Im G(omega)`` instead. It has
            ``<A(0) A†(tau) ± A†(tau) A(0)>`` in the integral, with the plus for a fermion.
        parameters: The model's parameters.
        progress: Is called with a line of text as the work goes on.
        options: As for `evolve`.

    Raises:
        InputError: Among others, if the steady state is not unique.

    >>> found = emission("lmg", N=6, g=0.35, operator="Sm", frequencies=[-0.2, 1])
    >>> found.emission.round(2).tolist()
    [28.7, 0.2]
    """
    point = _Call(model, N, g, parameters, options, progress, count)
    omega = grid("frequencies", frequencies)
    subject = point.subject(g, {FIRST: entry_of("operator", operator)}, [FIRST])
    found, fields = point.run(subject, EmissionTask((subject.g,), omega, bool(spectral)))
    fields["inputs"] |= {"operator": _described(operator), "count": point.request.count}
    fields["inputs"]["spectral"] = bool(spectral)
    outcome = found.outcome
    assert outcome.poles
    changes = _changes(outcome.poles, found.before.poles if found.before else None)
    return Emission(
        frequencies=omega,
        emission=outcome.values[0].real.copy(),
        errors=found.errors[0],
        total=float(outcome.numbers["connected"].real),
        coherent=float(outcome.numbers["constant"].real),
        eigenvalues=outcome.poles.eigenvalues,
        weights=outcome.poles.weights,
        eigenvalue_errors=changes[0],
        weight_errors=changes[1],
        **fields,
    )


def correlation(
    model: ModelLike,
    *,
    operators: Sequence[Any],
    times: Iterable[float] | str,
    N: int | None = None,
    g: float | None = None,
    parameters: Parameters = None,
    progress: Progress = None,
    **options: Any,
) -> CorrelationFunction:
    """A two-time correlation function in the steady state.

    Args:
        model: As for `solve`.
        operators: Expressions or matrices: two for ``<A(tau) B(0)>``, or three for
            ``<A(0) B(tau) C(0)>``.
        times: The delays ``tau``, from 0 on.
        N: The size.
        g: The coupling.
        parameters: The model's parameters.
        progress: Is called with a line of text as the work goes on.
        options: As for `evolve`.

    Raises:
        InputError: Among others, if the steady state is not unique.

    >>> found = correlation("lmg", N=1, g=0.3, operators=["Sm", "Sp"], times=[0])
    >>> round(float(found.values[0].real), 6)
    1.0
    """
    point, tau = _Call(model, N, g, parameters, options, progress), grid("times", times)
    if not isinstance(operators, list | tuple) or len(operators) not in (2, 3):
        raise InputError("operators: give two for <A(tau) B(0)>, or three for <A(0) B(tau) C(0)>")
    roles = (RIGHT, LATER, FIRST)[-len(operators) :]
    entries = {x: entry_of(f"operators[{i}]", operators[i]) for i, x in enumerate(roles)}
    subject = point.subject(g, entries, [x for x in roles if x != LATER])
    found, fields = point.run(subject, CorrelationTask((subject.g,), tau))
    fields["inputs"]["operators"] = list(map(_described, operators))
    values, constant = found.outcome.values[0], complex(found.outcome.numbers["constant"])
    return CorrelationFunction(
        times=tau, values=values, errors=found.errors[0], constant=constant, **fields
    )


class _RehearsedError(Exception):
    """The arguments are good."""


@contextmanager
def rehearsal() -> Iterator[None]:
    """Within it, one of the functions above checks its arguments and then leaves the block."""
    token = _REHEARSING.set(True)
    try:
        with suppress(_RehearsedError):
            yield
    finally:
        _REHEARSING.reset(token)


def _described(operator: Any) -> str | None:
    return operator if operator is None or isinstance(operator, str) else "a matrix"


def _changes(own: tuple[Complex, Complex], other: tuple[Complex, Complex] | None) -> list[Reals]:
    if not other or not len(other[0]):
        return [np.full(len(own[0]), np.nan)] * 2
    nearest = abs(own[0][:, None] - other[0]).argmin(axis=1)
    return [abs(x - y[nearest]) for x, y in zip(own, other, strict=True)]


class _Call:
    """The arguments that all curves share."""

    def __init__(
        self,
        model: ModelLike,
        N: int | None,
        g: Any,
        parameters: Parameters,
        options: dict[str, Any],
        progress: Progress,
        count: int = 3,
    ) -> None:
        if unknown := sorted(options.keys() - set(OPTIONS)):
            raise InputError(f"there is no option {unknown[0]}: choose from {', '.join(OPTIONS)}")
        asked: dict[str, Any] = {"k_max": "auto", "count": count} | options
        plain = {k: x.item() if getattr(x, "shape", None) == () else x for k, x in asked.items()}
        self.request, self._progress, self._started = (
            Request(**plain),
            progress,
            time.perf_counter(),
        )
        self._N, self._g, self._parameters = N, g, dict(parameters or {})
        if isinstance(model, Model):
            if N is not None or g is not None or parameters:
                raise InputError("a finished Model takes no N, g or parameters: leave them out")
        elif N is None or g is None:
            raise InputError("this model depends on its size and its coupling: give both N and g")
        self.source = model if isinstance(model, Model | Family) else load_family(model)

    def drive(self, times: Reals) -> Drive:
        if isinstance(self.source, Model):
            return Drive.constant(math.nan)
        N, _, parameters = self.source._point(self._N or 0, 0, self._parameters, 2**52)
        function, knots = coupling_in_time(self._g, {"N": N, **parameters})
        if isinstance(self._g, int | float):
            return Drive.constant(function(0))
        return Drive.sampled(function, times, knots)

    def subject(self, g: Any, operators: dict[str, Entry], acting: Sequence[str] = ()) -> Subject:
        if isinstance(self.source, Model):
            return Subject(self.source, (0, math.nan, {}), operators, acting)
        point = self.source._point(self._N or 0, g, self._parameters, 2**52)
        return Subject(self.source, point, operators, acting)

    def run(self, subject: Subject, task: CurveTask) -> tuple[Converged, dict[str, Any]]:
        """The curves, and the fields of a `CurveResult`."""
        if _REHEARSING.get():
            task.sectors([subject.at(g) for g in task.couplings])
            if len(task.couplings) > 1:
                finite_models(
                    list(map(subject.at, task.couplings)), Rungs(), liberties(self.request)
                )
            raise _RehearsedError
        versions, ranks = _versions(), world().size
        memory_mb = world().bcast(usable_mb(self.request.max_memory_mb, ranks))
        report = self._progress if self._progress and world().rank == 0 else lambda text: None
        job = Job(self.request, memory_mb, WarmStart(), report)
        quiet: Any = np.errstate(
            over="ignore", invalid="ignore", divide="ignore"
        )  # States may explode.
        with abort_on_error(), _thread_pools().limit(limits=1), within_ulimit(ranks), quiet:
            found = Convergence(subject, task, job).result()
        truncation, model = found.outcome.truncation, found.model
        is_short = any(" MB" in text for _, text in found.doubts)
        levels = ", ".join(f"{n} of {name}" for name, n in found.levels.items())
        return found, {
            "k_max": truncation.k_max,
            "closure": truncation.kind[0],
            "basis": truncation.kind[1],
            "l_max": truncation.l_max,
            "levels": found.levels,
            "budget": found.budget,
            "flags": list(dict.fromkeys(flag for flag, _ in found.doubts)),
            "warnings": [*model.warnings, *dict.fromkeys(text for _, text in found.doubts)],
            "notes": [*model.notes, *[f"Fock levels: {levels}"] * bool(levels), *found.notes],
            "inputs": self._inputs(subject, task)
            | {"ranks": ranks}
            | ({"stopped_by": "memory"} if is_short else {}),
            "timings": {"total": time.perf_counter() - self._started},
            "versions": dict(versions),
            "products": found.products,
        }

    def _inputs(self, subject: Subject, task: CurveTask) -> dict[str, Any]:
        asked = {name: value for name, value in asdict(self.request).items() if name in OPTIONS}
        if isinstance(self.source, Model):
            return asked
        values = {k: complex(x) for k, x in (self.source.defaults | self._parameters).items()}
        return asked | {
            "model": self.source.name,
            "fingerprint": self.source.fingerprint,
            "N": int(self._N or 0),
            "g": None if task.is_driven else subject.g,
            "parameters": {k: [x.real, x.imag] if x.imag else x.real for k, x in values.items()},
        }
