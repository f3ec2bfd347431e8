"""The errors of all truncations, put into a result with the flags and words that they call for."""

import math

from heomdpt.data.result import Result
from heomdpt.data.sectors import sector_label
from heomdpt.model.core import Model, yardstick
from heomdpt.solver.checks import Assessment, Check
from heomdpt.solver.physical import blame_growth, check_positive
from heomdpt.solver.shifts import GROSS, Shifts
from heomdpt.solver.summary import warn
from heomdpt.solver.tolerance import excess, in_words, size_of
from heomdpt.solver.trials import has_depth
from heomdpt.solver.variants import Setting, Variants

_VOID = 0.5


def account(
    result: Result,
    model: Model,
    setting: Setting,
    findings: dict[Check, Assessment],
    variants: Variants,
) -> None:
    """Complete a result, whose errors are so far those of the depth."""
    job = variants.job
    advice = {"depth": "lower the tolerance" if job.request.k_max == "auto" else "raise k_max"}
    if has_depth(model, job):
        result.budget["depth"] = _finite(excess(result, model, job.request))
    if variants.model.fock:
        result.levels = {k: n for k, n in setting.levels if k in variants.model.fock.automatic}
    elif model.top_levels:
        result.budget["fock"] = None
        result.notes.append("the cut-off of the Fock modes is unchecked, but for their top levels")
    for check, found in findings.items():
        _judge(check, found, result, model)
        before = result.budget.get(check.name, 0)
        ratio = _finite(found.ratio)
        result.budget[check.name] = None if before is None or ratio is None else before + ratio
        advice[check.name] = check.advice
    for check, found in findings.items():
        if found.shifts:
            _mark_guessed_modes(check, found, result)
            least = Shifts.allowed(result, model, job.request).times(check.least_share)
            found.shifts.joined(least).add_to(result)
    blame_growth(result, model)
    check_positive(result, model, job)
    if findings:
        _add_rounding(result, model)
        result.notes += _summary(result, advice)


def _add_rounding(result: Result, model: Model) -> None:
    """The steady state is mixed with the slowest mode by its residual over the gap."""
    if result.observables and len(result.sectors[0].eigenvalues) > 1:
        mixed = result.sectors[0].residuals[0] / abs(result.sectors[0].eigenvalues[1])
        for name in result.observables.keys() & result.observable_errors.keys():
            size = size_of(result.observables[name], yardstick(model, name))
            result.observable_errors[name] += float(mixed * size)


def _finite(ratio: float) -> float | None:
    return ratio if ratio < math.inf else None


def _judge(check: Check, found: Assessment, result: Result, model: Model) -> None:
    is_trusted = not {"unstable", "not_converged"} & set(result.flags)
    if found.is_alarming:
        advice = "allow more memory" if check.is_automatic else check.advice
        warn(result, check.flag, f"{found.obstacle}: {advice}")
    elif found.obstacle and check.is_automatic and is_trusted:
        tolerance = in_words(check.variants.job.request)
        text = f"{check.subject} is not converged to {tolerance}, because {found.obstacle}"
        warn(result, "not_converged", f"{text}: loosen the tolerance, or fix it in the model")
    elif found.shifts and not check.is_automatic:
        _judge_fixed(check, found, result, model)
    elif found.obstacle and not found.shifts:
        result.notes.append(f"{check.subject} is unchecked, because {found.obstacle}")
    if check.is_automatic and (found.is_alarming or found.obstacle.endswith(" MB")):
        result.inputs["stopped_by"] = "memory"


def _judge_fixed(check: Check, found: Assessment, result: Result, model: Model) -> None:
    """An error bar tells of a poor truncation. Without one, or for a void value, a flag must."""
    assert found.shifts
    guessed = check.guessed_rate(found.setting)
    if found.shifts.exceeds(GROSS, result, model, guessed):
        text = f"the leading digits depend on {check.subject}: {check.advice}"
        has_errors = result.budget.get("depth") is not None or not model.baths
        if has_errors and not found.shifts.exceeds(_VOID, result, model, guessed):
            result.warnings.append(text)
        else:
            warn(result, check.flag, text)


def _mark_guessed_modes(check: Check, found: Assessment, result: Result) -> None:
    assert found.shifts
    for q, marks in found.shifts.artefacts(result, check.guessed_rate(found.setting)).items():
        spectrum = result.sectors[q]
        if (marks & ~spectrum.artefact).any():
            spectrum.artefact[marks] = True
            values = ", ".join(f"{value:.4g}" for value in spectrum.eigenvalues[marks])
            text = f"in sector {sector_label(q)}, {values} moved with the expansion of the baths: "
            text += "a mode of the expansion, not of the system"
            if result.gap(q) is None:
                result.warnings.append(f"{text}. Raise count to reach one that persists")
            else:
                result.notes.append(text)


def _summary(result: Result, advice: dict[str, str]) -> list[str]:
    levels = ", ".join(f"{n} of {name}" for name, n in result.levels.items())
    known = {name: ratio for name, ratio in result.budget.items() if ratio is not None}
    parts = (
        f"{name} {known[name]:.2g}" if name in known else f"{name} unchecked"
        for name in result.budget
    )
    text = f"errors over the tolerance: {', '.join(parts)}"
    if any(known.values()):
        largest = max(known, key=known.__getitem__)
        text += f". To lower the largest, that of {largest}, {advice[largest]}"
    return [f"Fock levels: {levels}"] * bool(levels) + [text]
