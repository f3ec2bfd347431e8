"""The failures and warnings of a study's points, gathered by what they say."""

import re
from collections import defaultdict
from typing import Any

from heomdpt.analysis.data import CurveOutcome, Outcome, StudyData
from heomdpt.data.generators import HEOM

_NUMBER = re.compile(r"[-+]?\d[\d.]*(e[-+]?\d+)?")
_LISTED = 50


def gathered_warnings(data: StudyData) -> list[dict[str, Any]]:
    """Failures, then warnings. Those that differ only in their numbers are one entry."""
    groups: dict[tuple[bool, str], list[tuple[str, str]]] = defaultdict(list)
    for outcome in data.everything:
        solved = outcome.result is not None
        for text in outcome.result.warnings if outcome.result else [outcome.failure or "no result"]:
            groups[solved, _NUMBER.sub("", text)].append((_place(data, outcome), text))
    order = sorted(groups, key=lambda key: (key[0], -len(groups[key])))
    return [
        {
            "failed": not key[0],
            "count": len({place for place, _ in groups[key]}),
            "listed": groups[key][:_LISTED],
            "more": max(0, len(groups[key]) - _LISTED),
        }
        for key in order
    ]


def _place(data: StudyData, outcome: Outcome | CurveOutcome) -> str:
    point, request = outcome.point, outcome.point.request
    parts = [f"N = {point.N}", f"g = {point.g:.6g}"]
    if point.curve:
        parts = [point.curve.kind, *parts[: 1 if point.curve.is_ramp else 2]]
    if data.swept:
        parts.append(f"{data.swept} = {dict(point.parameters)[data.swept]:.6g}")
    depth = outcome.result.k_max if outcome.result else request.k_max
    if request.equation.cut:
        parts.append(f"{request.equation.cut} = {depth}")
    if request.equation is not HEOM:
        parts.append(request.generator.replace("_", " "))
    return ", ".join(parts)
