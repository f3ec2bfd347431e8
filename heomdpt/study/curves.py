"""A study's curve at one point."""

from collections.abc import Callable
from typing import Any

from heomdpt.data.curves import CurveResult
from heomdpt.data.point import Point
from heomdpt.dynamics import entry
from heomdpt.model.load.family import Family


def _arguments(point: Point) -> dict[str, Any]:
    assert point.curve
    options = {name: getattr(point.request, name) for name in entry.OPTIONS}
    place = {"N": point.N, "g": point.g, "parameters": dict(point.parameters)}
    return options | place | dict(point.curve.arguments)


def curve_at(
    family: Family, point: Point, memory_mb: float, progress: Callable[[str], None]
) -> CurveResult:
    """On all ranks together."""
    assert point.curve
    arguments = _arguments(point) | {"max_memory_mb": memory_mb, "progress": progress}
    found: CurveResult = getattr(entry, point.curve.kind)(family, **arguments)
    return found


def check_curve(family: Family, point: Point) -> None:
    """Raise the `InputError` that the arguments would, without a solve."""
    assert point.curve
    with entry.rehearsal():
        getattr(entry, point.curve.kind)(family, **_arguments(point))
