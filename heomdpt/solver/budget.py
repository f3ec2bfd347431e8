"""One error budget over the depth, the expansion of the baths and the Fock levels.

The depth is searched first, with a first guess for the other two. Each of those is then raised at
that depth until its error is within what the depth has left of the tolerance. If one had to move,
the depth is searched again. A value's error is the sum of the three.

Where a deep hierarchy is costly, all this is first done at a depth that is good to a few percent.
The errors of baths and levels hardly change from there on, so only the depth is searched again.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from heomdpt.data.request import Request
from heomdpt.data.result import Result
from heomdpt.model.continua import has_continuum
from heomdpt.model.core import Model
from heomdpt.solver.account import account
from heomdpt.solver.beyond import depth_for_hidden_states
from heomdpt.solver.checks import Assessment, AutomaticBaths, Check, FixedBaths
from heomdpt.solver.depth import deepen
from heomdpt.solver.fixed_depth import check_fixed_depth
from heomdpt.solver.fock import FockLevels
from heomdpt.solver.guess import first_levels
from heomdpt.solver.sector import Job
from heomdpt.solver.tolerance import SharedRequest, excess, shared
from heomdpt.solver.trials import has_depth
from heomdpt.solver.variants import ANY_TIME, CHEAP, OutOfReachError, Setting, Variants

_DEPTH_SHARE = 0.6
"""Of the tolerance, where another truncation is automatic too."""
_CAPPED_SHARE = 0.9
"""The same where the depth cannot be raised."""
_SCOUTING = 100
"""The multiple of the default tolerance at which a costly point is first looked at."""
_ROUNDS = 8
"""The most searches of the depth, at one tolerance."""


class Round(NamedTuple):
    """A result, and what is known about the other truncations that gave it."""

    setting: Setting
    result: Result
    findings: dict[Check, Assessment]


def solve_within_budget(model: Model, job: Job, is_alone: bool = False) -> tuple[Result, Model]:
    """The point's result, and the finite model that gave it.

    What is cheap for a point that ``is_alone`` would be costly for each of a study's.
    """
    variants = Variants(model, job)
    checks = _checks(variants)
    automatic = [check for check in checks if check.is_automatic]
    setting, scouted = _first_setting(variants), None
    if automatic and _is_costly(variants, setting):
        rough = shared(replace(job.request, tolerance=None), _SCOUTING)
        scouted = _settled(variants, automatic, setting, rough, None)
        setting = scouted.setting
    share = 1 - _used(scouted) if scouted else _DEPTH_SHARE
    request = shared(job.request, share) if automatic else job.request
    setting, result, findings = _settled(variants, automatic, setting, request, scouted)
    for check in checks:
        if check not in findings:
            findings[check] = _run(check, setting, result, math.inf)
    if is_alone:
        check_fixed_depth(result, setting, variants)
    finite = variants[setting].model
    account(result, finite, setting, findings, variants)
    return result, finite


def _settled(
    variants: Variants,
    automatic: list[Check],
    setting: Setting,
    request: Request,
    scouted: Round | None,
) -> Round:
    """Search the depth and raise the other truncations in turn, until none moves."""
    is_scouting = isinstance(request, SharedRequest) and request.share > 1
    job, least_depth = replace(variants.job, request=request), 0
    for _ in range(_ROUNDS):
        finite = variants[setting].model
        result = _deepened(finite, job, least_depth)
        if scouted and scouted.setting == setting and _carries_over(scouted, result):
            findings, better = dict(scouted.findings), setting
        else:
            if is_scouting and result.k_max > least_depth:
                result = _one_level_less(result, setting, variants)
            findings, better = _converge(automatic, setting, result, variants)
        deeper = max((found.least_depth for found in findings.values()), default=0)
        if better == setting and not deeper and not is_scouting:
            deeper = depth_for_hidden_states(result, finite, job)
        if better == setting and deeper <= least_depth:
            return Round(setting, result, findings)
        solved, setting, least_depth = setting, better, max(deeper, least_depth)
    restless = Assessment(solved, obstacle="it kept changing with the depth")
    return Round(solved, result, dict.fromkeys(automatic, restless))


def _deepened(model: Model, job: Job, least_depth: int) -> Result:
    """At a cap, a depth that misses its share may still leave some of the tolerance."""
    result, request = deepen(model, job, least_depth), job.request
    is_capped = result.flags == ["not_converged"] and "stopped_by" in result.inputs
    if is_capped and isinstance(request, SharedRequest) and request.share < _CAPPED_SHARE:
        job = replace(job, request=shared(request, _CAPPED_SHARE))
        if excess(result, model, job.request) <= 1:
            return deepen(model, job, least_depth)
    return result


def _is_costly(variants: Variants, setting: Setting) -> bool:
    is_searched = variants.job.request.k_max == "auto" and has_depth(variants.model, variants.job)
    return is_searched and not variants.takes_at_most(CHEAP, setting, variants.blank(7))


def _one_level_less(result: Result, setting: Setting, variants: Variants) -> Result:
    """The error of a depth covers the step to it, so the one before is as good for scouting."""
    if result.flags or result.k_max <= max(variants.least_depth(setting), 4):
        return result
    try:
        return variants.listed(setting, replace(result, k_max=result.k_max - 1))
    except OutOfReachError:
        return result


def _used(stage: Round) -> float:
    """The share of the tolerance that the depth has to leave to the other truncations."""
    return min(sum(found.ratio for found in stage.findings.values()), 1 - _DEPTH_SHARE)


def _carries_over(scouted: Round, result: Result) -> bool:
    """Whether the errors that were found at a lower depth hold for this result."""
    before = scouted.result
    if before.flags or any(found.obstacle for found in scouted.findings.values()):
        return False
    if (before.sectors.keys(), before.observables.keys()) != (
        result.sectors.keys(),
        result.observables.keys(),
    ):
        return False
    pairs = (
        (before.sectors[q].eigenvalues[q == 0 :], x.eigenvalues[q == 0 :])
        for q, x in result.sectors.items()
    )
    return all(len(x) == len(y) and (abs(x - y) <= -0.2 * y.real).all() for x, y in pairs)


def _checks(variants: Variants) -> list[Check]:
    """Levels come first: a bath cannot be judged by a system that is cut short."""
    model, checks = variants.model, list[Check]()
    if model.fock:
        both = (FockLevels(variants, is_automatic) for is_automatic in (True, False))
        checks += [check for check in both if check.modes]
    embeds = variants.job.request.equation.embeds
    if has_continuum(model, is_fixed=False) and not embeds:
        checks.append(AutomaticBaths(variants, is_automatic=True))
    if has_continuum(model, is_fixed=True) or (embeds and has_continuum(model, is_fixed=False)):
        checks.append(FixedBaths(variants, is_automatic=False))
    return checks


def _first_setting(variants: Variants) -> Setting:
    """With the levels that the mean field asks for, if they can be held at all."""
    setting = variants.given.with_levels(first_levels(variants.model))
    return (
        setting
        if setting == variants.given or variants.takes_at_most(ANY_TIME, setting, variants.blank(3))
        else variants.given
    )


def _converge(
    automatic: list[Check], setting: Setting, result: Result, variants: Variants
) -> tuple[dict[Check, Assessment], Setting]:
    """The findings, up to the first check that asks for another setting, and that setting."""
    findings: dict[Check, Assessment] = {}
    if not automatic:
        return findings, setting
    used = excess(result, variants[setting].model, variants.job.request)
    share = (1 - (used if used <= _CAPPED_SHARE else _DEPTH_SHARE)) / len(automatic)
    for check in automatic:
        if isinstance(check, AutomaticBaths) and result.inputs.get("stopped_by") == "bath":
            return findings, setting.with_rungs(automatic=setting.rungs.automatic + 1)
        findings[check] = _run(check, setting, result, share)
        if findings[check].setting != setting or findings[check].least_depth:
            return findings, findings[check].setting
    return findings, setting


def _run(check: Check, setting: Setting, result: Result, share: float) -> Assessment:
    has_failed = "unstable" in result.flags or "stopped_by" in result.inputs
    if has_failed and not (check.is_automatic and check.is_too_small(setting, result)):
        return Assessment(setting, obstacle="the depth is not converged")
    return check.run(setting, result, share)
