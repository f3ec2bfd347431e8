"""What a finished study hands to the analyses and the report."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from heomdpt.classical.results import LimitSweep
from heomdpt.data.curves import CurveResult
from heomdpt.data.point import Point
from heomdpt.data.result import Result
from heomdpt.model.core import Model


@dataclass(frozen=True, eq=False)
class Outcome:
    """A point with its result, or with the reason why it has none."""

    point: Point
    result: Result | None
    failure: str = ""


@dataclass(frozen=True, eq=False)
class CurveOutcome:
    """The same for an evolution or a spectrum."""

    point: Point
    result: CurveResult | None
    failure: str = ""


@dataclass(frozen=True, eq=False)
class StudyData:
    """All points of one study."""

    name: str
    model: str
    """The text of the tables' ``model`` column."""
    outcomes: Sequence[Outcome]
    build: Callable[[Point], Model]
    """The model of a point, for analyses that need its operators."""
    swept: str | None
    """The name of the second swept parameter, if there is one."""
    critical_coupling: Callable[[Point], float | None]
    """The exact g_c where the model knows it. For axes only: never evidence of a transition."""
    settings: dict[str, Any]
    """The study as configured, as JSON values."""
    model_text: str = ""
    """The text of the model's file, if it has one."""
    limit: Callable[[Sequence[float], Mapping[str, Any]], LimitSweep] | None = None
    """The limit N → ∞ at some couplings and parameters. None leaves the finite sizes alone."""
    curves: Sequence[CurveOutcome] = ()

    @property
    def everything(self) -> list[Outcome | CurveOutcome]:
        """The points and the curves."""
        return [*self.outcomes, *self.curves]
