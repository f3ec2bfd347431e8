"""The finite models that stand for one point: each has its bath exponents and its Fock levels."""

import math
from dataclasses import replace
from typing import NamedTuple

from heomdpt.data.result import Result
from heomdpt.errors import InputError, SolveError
from heomdpt.hierarchy.indices import slots_of
from heomdpt.model.continua import Refinement, Rungs, refined
from heomdpt.model.core import Model
from heomdpt.solver.depth import truncation_of
from heomdpt.solver.guess import liberties
from heomdpt.solver.sector import Job
from heomdpt.solver.selection import first_sectors
from heomdpt.solver.shifts import Shifts, lies_beyond
from heomdpt.solver.trials import seconds_like, solve_like

CHEAP = 2.0
"""The estimated seconds that a solve may take to check what the user has fixed."""
ANY_TIME = 1e12
_MOST_EIGENVALUES = 50


class Setting(NamedTuple):
    """Names one finite model."""

    rungs: Rungs
    levels: tuple[tuple[str, int], ...]

    def with_levels(self, levels: dict[str, int]) -> "Setting":
        return self._replace(levels=tuple((dict(self.levels) | levels).items()))

    def with_rungs(self, **changes: int) -> "Setting":
        return self._replace(rungs=self.rungs._replace(**changes))


class OutOfReachError(Exception):
    """A better truncation cannot be solved. The message says why, to follow "because"."""


class Variants:
    """Builds each finite model once, and solves it once at each truncation of the hierarchy."""

    def __init__(self, model: Model, job: Job) -> None:
        self.model, self.job = model, job
        self.given = Setting(Rungs(), tuple(model.fock.sizes.items()) if model.fock else ())
        self._sized = {self.given.levels: model}
        self._built: dict[Setting, Refinement] = {}
        self._solved: dict[tuple[object, ...], Result] = {}

    def __getitem__(self, setting: Setting) -> Refinement:
        if setting not in self._built:
            request, model = self.job.request, self._with_levels(setting)
            if request.equation.embeds:  # Its modes are the exponents as they stand.
                return Refinement(model, ())
            self._built[setting] = refined(model, setting.rungs, liberties(request))
        return self._built[setting]

    def _with_levels(self, setting: Setting) -> Model:
        if setting.levels not in self._sized:
            try:
                model = self.model.at_levels(dict(setting.levels))
            except InputError as error:
                raise OutOfReachError(f"a larger model cannot be built: {error}") from None
            if model.symmetry.moduli != self.model.symmetry.moduli:
                raise OutOfReachError("more levels break a symmetry of the model")
            self._sized[setting.levels] = model
        return self._sized[setting.levels]

    def takes_at_most(self, seconds: float, setting: Setting, like: Result) -> bool:
        """Whether `solved` can be done in this time, by estimate."""
        try:
            return seconds_like(like, self[setting].model, self.job) <= seconds
        except OutOfReachError:
            return False

    def require_cheap(self, setting: Setting, like: Result) -> None:
        """Refuse a check of what the user has fixed, if it cannot be built or would take long."""
        if seconds_like(like, self[setting].model, self.job) > CHEAP:
            raise OutOfReachError("the check would take too long")

    def least_depth(self, setting: Setting) -> int:
        """A fast term's first quantum is largely undone by the next level, if there is one."""
        costs = [slot.cost for slot in slots_of(self[setting].model) if slot.cost > 1]
        return min(1 + max(costs), self.job.request.max_depth) if costs else 0

    def blank(self, k_max: int) -> Result:
        """Stands for a result before there is one: at this depth, unless the request fixes it."""
        request = self.job.request
        sectors = first_sectors(self.model) if request.sectors == "auto" else request.sectors
        depth = k_max if request.k_max == "auto" else request.k_max
        return Result(depth, dict.fromkeys(sectors))  # type: ignore[arg-type]

    def solved(self, setting: Setting, like: Result, count: int | None = None) -> Result:
        """The setting at the depth and in the sectors of a result, with some more eigenvalues."""
        count = count or self.job.request.count + 2
        key = setting, truncation_of(like), tuple(like.sectors), count
        if key not in self._solved:
            model = self[setting].model
            if (seconds := seconds_like(like, model, self.job)) == math.inf:
                raise OutOfReachError(f"the check needs more than {self.job.memory_mb:.0f} MB")
            exponents = sum(len(bath.exponents) for bath in model.baths)
            self.job.progress(f"checking with {model.dimension} states and {exponents} exponents")
            try:
                self._solved[key] = solve_like(like, model, self.job, count, seconds > CHEAP)
            except (InputError, SolveError) as error:
                raise OutOfReachError(f"the check failed: {error}") from None
        return self._solved[key]

    def listed(self, setting: Setting, like: Result) -> Result:
        """`solved`, with as many eigenvalues as were asked for."""
        result, n = self.solved(setting, like), self.job.request.count
        sectors = {
            q: replace(
                x,
                eigenvalues=x.eigenvalues[:n],
                residuals=x.residuals[:n],
                errors=x.errors[:n],
                artefact=x.artefact[:n],
            )
            for q, x in result.sectors.items()
        }
        return replace(result, sectors=sectors)

    def shifts(self, result: Result, setting: Setting, guessed_rate: float = math.inf) -> Shifts:
        """From a result to this setting."""
        count = self.job.request.count + 2
        other = self.solved(setting, result, count)
        most = 0 if any(x.is_gapless for x in self[setting].choice) else _MOST_EIGENVALUES
        while lies_beyond(result, other, guessed_rate) and 3 * count <= most:
            count *= 3
            other = self.solved(setting, result, count)
        return Shifts.between(result, other, guessed_rate)
