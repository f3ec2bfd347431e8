"""One error budget for curves: the depth, the expansion of the baths and the Fock levels.

The depth is first raised until the curves are good to about a percent. The other truncations are
converged there, where it is cheap, and then the depth takes what they leave of the tolerance.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from heomdpt.data.result import Flag
from heomdpt.dynamics.alignment import finite_models, smooth
from heomdpt.dynamics.climb import Ascent, Climb, spread
from heomdpt.dynamics.outcome import ROUNDING_SHARE, Attempt, CurveTask
from heomdpt.dynamics.starts import steady_state
from heomdpt.dynamics.stepping import Reals
from heomdpt.dynamics.subject import Subject
from heomdpt.errors import InputError, SolveError
from heomdpt.hierarchy.indices import slots_of
from heomdpt.hierarchy.truncated import hierarchy_of
from heomdpt.model.continua import Refinement, Rungs, has_continuum
from heomdpt.model.core import Model
from heomdpt.solver.beyond import depth_for_hidden_states, may_hide_states
from heomdpt.solver.candidates import work
from heomdpt.solver.guess import attractors, first_levels, levels_for, liberties, some_more
from heomdpt.solver.level import fits
from heomdpt.solver.sector import Job
from heomdpt.solver.tolerance import in_words
from heomdpt.solver.variants import OutOfReachError, Setting

_SCOUTING = 100
_OTHERS_SHARE = 0.5
_MAX_RAISES = 14
_PATIENCE = 3
_CHEAP = 1e5
"""The `work` that the check of a truncation may take which the user has fixed."""
_GROSS = 0.1
_UNNOTICED = 8000
"""The `work` up to which a fixed depth is compared with the next two."""
_SUBJECTS = {"bath": "the expansion of the baths", "fock": "the cut-off of the Fock modes"}


@dataclass(eq=False)
class Converged:
    """The curves to quote, and how far to trust them."""

    outcome: Attempt
    before: Attempt | None
    """Those of the truncation before."""
    model: Model
    errors: Reals
    """NaN where the depth was fixed."""
    levels: dict[str, int]
    products: int
    budget: dict[str, float | None] = field(default_factory=dict)
    doubts: list[tuple[Flag, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(eq=False)
class _Estimate:
    """The error of one kind of truncation."""

    name: str
    is_automatic: bool
    errors: Reals | None = None
    successor: Setting | None = None
    obstacle: str = ""

    def ratio(self, outcome: Attempt) -> float:
        return math.inf if self.errors is None else float((self.errors / outcome.allowed).max())


class Convergence:
    """Runs a task at as many truncations as its tolerance needs."""

    def __init__(self, subject: Subject, task: CurveTask, job: Job) -> None:
        self._subject, self._task, self._job = subject, task, job
        self._given = subject.at(task.couplings[0])
        self._finite: dict[Setting, tuple[list[Model], Refinement]] = {}
        self._climbs: dict[Setting, Climb] = {}
        self._outcomes: dict[object, Attempt] = {}

    def result(self) -> Converged:
        setting, found = self._first_setting(), list[_Estimate]()
        for _ in range(3):
            scout = self._scouted(setting)
            better, found = self._others(setting, scout) if scout else (setting, [])
            if better == setting:
                break
            setting = better
            if scout and scout.truncation.k_max >= self._least_depth(setting):
                break
        used = sum(x.ratio(scout) for x in found if x.is_automatic) if scout else 0
        row = self._climb(setting).reach(1 - ROUNDING_SHARE - min(used, _OTHERS_SHARE))
        return self._account(setting, row, found)

    def _least_depth(self, setting: Setting) -> int:
        return 1 + max((x.cost for x in slots_of(self._models(setting)[0])), default=0)

    def _first_setting(self) -> Setting:
        fock = self._given.fock
        levels = dict(fock.sizes) if fock else {}
        for g in self._task.couplings if fock and fock.automatic else ():
            levels |= {k: max(n, levels[k]) for k, n in first_levels(self._subject.at(g)).items()}
        return Setting(Rungs(), tuple(levels.items()))

    def _models(self, setting: Setting) -> list[Model]:
        if setting not in self._finite:
            models = [self._subject.at(g, dict(setting.levels)) for g in self._task.couplings]
            may = liberties(self._job.request)
            may = smooth(may, models[0]) if self._task.is_driven else may
            self._finite[setting] = finite_models(models, setting.rungs, may)
        return self._finite[setting][0]

    def _climb(self, setting: Setting) -> Climb:
        if setting not in self._climbs:
            self._climbs[setting] = Climb(self._task, self._models(setting), self._job)
        return self._climbs[setting]

    def _kinds(self) -> list[tuple[str, bool]]:
        """Levels come first: a bath cannot be judged by a system that is cut short."""
        kinds = [("fock", x) for x in (True, False) if self._modes(x)]
        model = self._finite_source()
        return kinds + [("bath", x) for x in (True, False) if has_continuum(model, not x)]

    def _finite_source(self) -> Model:
        models = [self._subject.at(g) for g in self._task.couplings]
        return max(models, key=lambda model: sum(len(bath.portions) for bath in model.baths))

    def _modes(self, is_automatic: bool) -> list[str]:
        fock = self._given.fock
        return [x for x in fock.sizes if (x in fock.automatic) == is_automatic] if fock else []

    def _scouted(self, setting: Setting) -> Attempt | None:
        if not self._kinds():
            return None
        is_relative = self._job.request.tolerance is None
        row = self._climb(setting).reach(_SCOUTING if is_relative else 10, 4)
        self._outcomes[setting, row.outcomes[-1].truncation] = row.outcomes[-1]
        return None if row.outcomes[-1].has_failed else row.outcomes[-1]

    def _others(self, setting: Setting, scout: Attempt) -> tuple[Setting, list[_Estimate]]:
        found, kinds = [], self._kinds()
        share = _OTHERS_SHARE / max(sum(is_automatic for _, is_automatic in kinds), 1)
        for name, is_automatic in kinds:
            least, idle = math.inf, 0
            for _ in range(_MAX_RAISES):
                estimate = self._estimate(_Estimate(name, is_automatic), setting, scout, share)
                if not estimate.successor:
                    break
                own = self._at(setting, scout)
                ratio = estimate.ratio(own)
                idle = 0 if ratio < 0.8 * least or own.is_flagged("cutoff") else idle + 1
                least, estimate.obstacle = min(least, ratio), "raising it has stopped helping"
                if idle == _PATIENCE:
                    break
                setting = estimate.successor
            found.append(estimate)
        return setting, found

    def _estimate(
        self, estimate: _Estimate, setting: Setting, scout: Attempt, share: float
    ) -> _Estimate:
        probes = self._more_levels if estimate.name == "fock" else self._better_baths
        try:
            own = self._at(setting, scout)
            for errors, successor in probes(setting, estimate.is_automatic, own):
                if estimate.errors is not None:
                    errors = np.maximum(errors, estimate.errors)
                estimate.errors = errors
                is_full = estimate.name == "fock" and self._is_full(own)
                if estimate.is_automatic and (estimate.ratio(own) > share or is_full):
                    if successor == setting:
                        raise OutOfReachError("no better fit was found")
                    estimate.successor = successor
                    break
        except OutOfReachError as error:
            estimate.obstacle = str(error)
        return estimate

    def _distance(self, own: Attempt, other: Setting) -> Reals:
        found = self._at(other, own)
        changes = abs(found.values - own.values) - found.errors - own.errors
        return spread(changes.clip(0), own.allowed)

    def _is_full(self, outcome: Attempt, is_automatic: bool = True) -> bool:
        names = self._modes(is_automatic)
        return any(f"Fock mode {name} has" in text for name in names for _, text in outcome.doubts)

    def _more_levels(
        self, setting: Setting, is_automatic: bool, own: Attempt
    ) -> Iterator[tuple[Reals, Setting]]:
        sizes = {name: size for name, size in setting.levels if name in self._modes(is_automatic)}
        more = some_more(sizes)
        if is_automatic and self._is_full(own):
            more = {name: max(more[name], math.ceil(1.4 * size)) for name, size in sizes.items()}
        for state in (x for g in self._task.couplings for x in attractors(self._subject.at(g))):
            for name, size in sizes.items():  # The other branch of a first-order transition.
                if state.modes[name] > 1 and levels_for(state.modes[name], 2.5) > size:
                    more[name] = max(more[name], levels_for(state.modes[name]) + 2)
        larger = setting.with_levels(more)
        if not is_automatic:
            self._require_cheap(larger, setting, own)
        yield 2 * self._distance(own, larger), larger

    def _better_baths(
        self, setting: Setting, is_automatic: bool, own: Attempt
    ) -> Iterator[tuple[Reals, Setting]]:
        """Two better stand-ins: one may agree by chance, and two show how fast they converge."""
        if not is_automatic:
            for rung in (1, 2, 3):
                other = setting.with_rungs(fixed=rung)
                self._require_cheap(other, setting, own)
                yield 1.5 * self._distance(own, other), setting
            return
        rung = setting.rungs.automatic
        better, best = (setting.with_rungs(automatic=rung + step) for step in (1, 2))
        if self._choice(better) == self._choice(setting):
            if not rung:
                raise OutOfReachError("no better fit was found")
            yield self._distance(own, setting.with_rungs(automatic=rung - 1)), setting
            return
        first = self._distance(own, better)
        if self._choice(best) == self._choice(better):
            yield 2 * first, better
            return
        second = self._distance(self._at(better, own), best)
        q = float((second / own.allowed).max() / max((first / own.allowed).max(), 0.01))
        q = min(q, 0.8)
        yield 1.5 * (np.maximum(first, self._distance(own, best)) + second * q / (1 - q)), better

    def _choice(self, setting: Setting) -> object:
        self._models(setting)
        return self._finite[setting][1].choice

    def _built(self, setting: Setting) -> list[Model]:
        try:
            models = self._models(setting)
        except InputError as error:
            raise OutOfReachError(f"a larger model cannot be built: {error}") from None
        return models

    def _require_cheap(self, other: Setting, setting: Setting, like: Attempt) -> None:
        own, more = (
            work(models[0], like.truncation, self._task.sectors(models))
            for models in map(self._built, (setting, other))
        )
        if more > max(_CHEAP, 3 * own):
            raise OutOfReachError("the check would take too long")

    def _at(self, setting: Setting, like: Attempt) -> Attempt:
        if (key := (setting, like.truncation)) not in self._outcomes:
            models, job = self._built(setting), self._job
            exponents = sum(len(bath.exponents) for bath in models[0].baths)
            job.progress(f"checking with {models[0].dimension} states and {exponents} exponents")
            try:
                if not fits(models[0], like.truncation, self._task.sectors(models), job):
                    raise OutOfReachError(f"the check needs more than {job.memory_mb:.0f} MB")
                self._outcomes[key] = self._task.run(models, like.truncation, job)
            except (InputError, SolveError) as error:
                raise OutOfReachError(f"the check failed: {error}") from None
        if not np.isfinite(self._outcomes[key].values).all():
            raise OutOfReachError("the check is unstable")
        return self._outcomes[key]

    def _account(self, setting: Setting, row: Ascent, estimates: list[_Estimate]) -> Converged:
        outcome, model, request = row.outcomes[-1], self._models(setting)[0], self._job.request
        levels = {name: size for name, size in setting.levels if name in self._modes(True)}
        runs = {*self._outcomes.values(), *(x for c in self._climbs.values() for x in c.outcomes)}
        before = row.outcomes[-2] if len(row.outcomes) > 1 else None
        products = sum(x.products for x in runs)
        found = Converged(outcome, before, model, outcome.errors.copy(), levels, products)
        found.doubts += outcome.doubts
        _add_depth(found, row, in_words(request))
        if model.baths and request.k_max != "auto":
            self._check_fixed_depth(found, setting)
        elif not found.doubts:
            self._look_beyond(found)
        for estimate in estimates:
            _add_estimate(found, estimate, in_words(request))
        if model.top_levels and not self._given.fock:
            found.notes.append(f"{_SUBJECTS['fock']} is unchecked, but for their top levels")
        return found

    def _check_fixed_depth(self, found: Converged, setting: Setting) -> None:
        own, models = found.outcome, self._models(setting)
        near, far = (own.truncation.at_depth(own.truncation.k_max + step) for step in (1, 2))
        errors = np.full_like(own.errors, np.nan)
        if work(models[0], far, self._task.sectors(models)) <= _UNNOTICED and not own.has_failed:
            with suppress(OutOfReachError):
                first, second = (self._at(setting, replace(own, truncation=x)) for x in (near, far))
                steps = abs(np.diff([own.values, first.values, second.values], axis=0))
                errors = spread(np.asarray(2 * steps[0] + 4 * steps[1], float), own.allowed)
        found.errors += errors
        ratio = float((errors / own.allowed).max())
        found.budget["depth"] = ratio if math.isfinite(ratio) else None
        if not math.isfinite(ratio):
            found.notes.append("the depth is unchecked: leave out k_max to get errors")

    def _look_beyond(self, found: Converged) -> None:
        """Doubt the curves if a bath has a bright state that their depth cannot hold."""
        model, truncation = found.model, found.outcome.truncation
        if not may_hide_states(model, truncation.k_max) or truncation.l_max is not None:
            return
        job = replace(self._job, request=replace(self._job.request, count=2))
        with suppress(SolveError):
            result = steady_state(hierarchy_of(model, truncation), job).result
            flags = len(result.flags)
            if depth_for_hidden_states(result, model, job) or len(result.flags) > flags:
                text = f"a bath has a state with more quanta than k_max {result.k_max} holds"
                advice = "if the system reaches it, write that mode under space, with fock: auto"
                found.doubts.append(("unverified", f"{text}: {advice}"))


def _add_depth(found: Converged, row: Ascent, tolerance: str) -> None:
    outcome = found.outcome
    if not np.isfinite(outcome.values).all() and not outcome.is_flagged("unstable"):
        text = f"the state grows without bound at {outcome.truncation}, an artefact of the cut"
        found.doubts.append(("unstable", f"{text}: raise k_max, or take another closure"))
    found.errors += np.nan if row.errors is None else row.errors
    if row.ratio > 1 and (row.approach.raises_depth or not outcome.has_failed):
        text = f"the depth is not converged to {tolerance} at {outcome.truncation}, because"
        found.doubts.append(("not_converged", f"{text} {row.obstacle}"))
    rounding = np.nan_to_num(outcome.errors / outcome.allowed).max()
    if rounding > max(ROUNDING_SHARE, 1 - row.ratio) and (row.ratio <= 1 or rounding > 1):
        text = f"rounding errors may reach {rounding:.2g} times {tolerance}"
        found.doubts.append(("not_converged", f"{text}: loosen it, or ask for shorter times"))
    if found.model.baths or outcome.truncation.l_max is not None:
        found.budget["depth"] = None if row.ratio == math.inf else row.ratio


def _add_estimate(found: Converged, estimate: _Estimate, tolerance: str) -> None:
    subject, outcome = _SUBJECTS[estimate.name], found.outcome
    known, ratio = found.budget.get(estimate.name, 0), estimate.ratio(outcome)
    found.budget[estimate.name] = None if known is None or ratio == math.inf else known + ratio
    if estimate.errors is not None:
        found.errors += estimate.errors
    if estimate.is_automatic and estimate.obstacle:
        text = f"{subject} is not converged to {tolerance}, because {estimate.obstacle}"
        found.doubts.append(
            ("not_converged", f"{text}: loosen the tolerance, or fix it in the model")
        )
    elif estimate.errors is None:
        found.notes.append(f"{subject} is unchecked, because {estimate.obstacle}")
    elif (estimate.errors.max(axis=1) > _GROSS * outcome.scales).any():
        flag: Flag = "cutoff" if estimate.name == "fock" else "not_converged"
        found.doubts.append(
            (flag, f"the leading digits depend on {subject}: let the solver choose it")
        )
