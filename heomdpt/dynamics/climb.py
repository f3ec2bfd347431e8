"""The depth and the multipoles, converged on the curves that were asked for.

Each closure and basis is a row of truncations. Let ``d`` be the change of a value in the last step,
and ``q`` the factor by which the largest change has been shrinking. The error is taken to be

    max(1, 2 q / (1 - q)) max(d, q d_before),

which is twice the rest of a geometric series, and never less than the last step. A change passes
through 0 along a curve where the error does not, so each value also answers for its neighbours.
"""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d

from heomdpt.dynamics.outcome import Attempt, CurveTask
from heomdpt.dynamics.stepping import Reals
from heomdpt.errors import InputError, SolveError
from heomdpt.hierarchy.displacement import TooManyTermsError
from heomdpt.hierarchy.indices import slots_of
from heomdpt.hierarchy.truncated import Truncation
from heomdpt.model.core import Model
from heomdpt.solver.candidates import Approach, candidates, cuts_multipoles, wider, work
from heomdpt.solver.level import fits
from heomdpt.solver.sector import Job

_SLOWEST = 0.85
_PATIENCE = 6
"""Steps without a smaller error, beyond those that were expected, after which a row is left."""
_HANDICAP = 5
"""Another row than the best gets a step only if that is so much cheaper."""
_FAILED = 5
"""A further handicap after a failed step: a search among growing modes costs more than its work."""


def spread(changes: Reals, allowed: Reals) -> Reals:
    """Changes that also hold their neighbours' and a share of the largest in their curve."""
    ratios = np.nan_to_num(changes / allowed, nan=np.inf, posinf=np.inf)
    nearby = maximum_filter1d(ratios, 3, axis=1, mode="nearest")
    return np.asarray(np.maximum(nearby, 0.1 * ratios.max(axis=1, keepdims=True)) * allowed)


@dataclass(eq=False)
class Ascent:
    """One closure and basis, with its outcomes so far."""

    approach: Approach
    memory: int
    """The steps within which every index gains a quantum, but at least 2."""
    outcomes: list[Attempt] = field(default_factory=list)
    ratios: list[float] = field(default_factory=list)
    errors: Reals | None = None
    """Those of the last outcome."""
    obstacle: str = ""

    @property
    def ratio(self) -> float:
        return self.ratios[-1] if self.ratios else math.inf

    def upcoming(self, model: Model) -> Truncation:
        if not self.outcomes:
            return self.approach.first
        return self.approach.following(self.outcomes[-1].truncation, model)

    def add(self, outcome: Attempt, is_exact: bool) -> None:
        self.outcomes.append(outcome)
        self.errors = 0 * outcome.allowed if is_exact else self._errors()
        if self.errors is None or outcome.has_failed:
            self.ratios.append(math.inf)
        else:
            self.ratios.append(float((self.errors / outcome.allowed).max()))

    def _errors(self) -> Reals | None:
        last = self.outcomes[-1]
        changes = [
            (abs(y.values - x.values) - x.errors - y.errors).clip(0)
            for x, y in pairwise(self.outcomes[-max(self.memory, 3) - 1 :])
        ][::-1]
        while changes and not np.isfinite(changes[-1]).all():
            changes.pop()
        if len(changes) < self.memory or not np.isfinite(changes).all():
            return None
        sizes = [max((x / last.allowed).max(), 1e-3) for x in changes]
        q = max((sizes[0] / x) ** (1 / steps) for steps, x in enumerate(sizes[1:3], 1))
        q = min(max(q, 0.1 if self.memory == 2 else 0.3), _SLOWEST)
        change = np.max([q**age * x for age, x in enumerate(changes[: self.memory])], axis=0)
        return max(1, 2 * q / (1 - q)) * spread(change, last.allowed)

    @property
    def has_stalled(self) -> bool:
        best = int(np.argmin(self.ratios)) if min(self.ratios) < math.inf else 0
        return len(self.ratios) > max(best, self.approach.expected_steps) + _PATIENCE


class Climb:
    """All rows of one finite model. It can be asked again for a smaller error."""

    def __init__(self, task: CurveTask, models: list[Model], job: Job) -> None:
        self._task, self._models, self._job = task, models, job
        self._model, self._sectors = models[0], task.sectors(models)
        self.cost = max((slot.cost for slot in slots_of(self._model)), default=1)
        request = job.request
        if task.is_driven and not _has_fixed_baths(models):
            if request.closure == "displaced":
                raise InputError(
                    "the displaced closure cannot follow a bath that changes in time: "
                    "use closure none"
                )
            request = replace(request, closure="none")
        found = candidates(self._model, request, self._sectors)
        self._rows = [Ascent(self._sharp(x), max(2, self.cost)) for x in found]

    @property
    def outcomes(self) -> list[Attempt]:
        return [outcome for row in self._rows for outcome in row.outcomes]

    def _sharp(self, approach: Approach) -> Approach:
        """With the multipoles that the first state needs."""
        first = approach.first
        if first.l_max is not None:
            least = self._task.least_order(self._models)
            while cuts_multipoles(first, self._model) and (first.l_max or 0) < least:
                first = wider(first, self._model)
        return replace(approach, first=first)

    def reach(self, ratio: float, least_depth: int = 0) -> Ascent:
        """A row whose error is within this multiple of the tolerance, or else the best."""

        def is_done(row: Ascent) -> bool:
            is_deep = row.outcomes and row.outcomes[-1].truncation.k_max >= least_depth
            return row.ratio <= ratio and bool(is_deep or not row.approach.raises_depth)

        while not (done := list(filter(is_done, self._rows))):
            if not (rows := [row for row in self._rows if not row.obstacle]):
                return self._best()
            self._step(min(rows, key=self._price))
        return done[0]

    def _best(self) -> Ascent:
        rows = [row for row in self._rows if row.outcomes]
        if not rows:
            raise SolveError(f"no truncation could be followed: {self._rows[0].obstacle}")
        row = min(rows, key=lambda row: (min(row.ratios), row.outcomes[-1].has_failed))
        if min(row.ratios) == math.inf:
            return row
        best = Ascent(row.approach, row.memory, obstacle=row.obstacle)
        for outcome in row.outcomes[: int(np.argmin(row.ratios)) + 1]:
            best.add(outcome, False)
        return best

    def _price(self, row: Ascent) -> float:
        live = [x for x in self._rows if not x.obstacle]
        leader = min(live, key=lambda x: x.ratio)
        ahead = row.upcoming(self._model)
        if row is not leader and len(row.outcomes) < 3:  # It takes three to tell anything.
            ahead = row.approach.following(ahead, self._model, 2 - len(row.outcomes))
        price = work(self._model, ahead, self._sectors)
        if row is not leader:
            has_failed = leader.ratio < math.inf and any(x.has_failed for x in row.outcomes[-1:])
            price *= _HANDICAP * (_FAILED if has_failed else 1)
        return price * (1 + 3 * row.approach.is_reserve)

    def _step(self, row: Ascent) -> None:
        truncation, job = row.upcoming(self._model), self._job
        if row.approach.raises_depth and truncation.k_max > job.request.max_depth:
            row.obstacle = f"max_depth is {job.request.max_depth}"
            return
        share = replace(
            job, memory_mb=job.memory_mb / (len(self._models) if self._task.is_driven else 1)
        )
        if row.outcomes and not fits(self._model, truncation, self._sectors, share):
            row.obstacle = f"{truncation} needs more than {job.memory_mb:.0f} MB"
            return
        job.progress(f"{' and '.join(truncation.kind)} at {truncation}")
        is_trial = any(other.ratio < row.ratio for other in self._rows)
        try:
            outcome = self._task.run(self._models, truncation, replace(job, is_trial=is_trial))
        except (SolveError, TooManyTermsError) as error:
            row.obstacle = str(error)
            return
        is_last = not row.approach.raises_depth and not cuts_multipoles(truncation, self._model)
        row.add(outcome, is_last)
        if is_last or row.has_stalled:
            row.obstacle = "raising it has stopped helping"


def _has_fixed_baths(models: list[Model]) -> bool:
    return all(
        x.exponents == y.exponents and not (x.coupling != y.coupling).nnz
        for model in models[1:]
        for x, y in zip(models[0].baths, model.baths, strict=True)
    )
