"""Estimates for all points of a study from a few of its models."""

from dataclasses import replace
from typing import TYPE_CHECKING

from heomdpt.data.point import Point
from heomdpt.data.request import Request
from heomdpt.errors import InputError
from heomdpt.study.config.definition import Study

if TYPE_CHECKING:
    from heomdpt.model.core import Model
    from heomdpt.model.load.family import Family
    from heomdpt.solver.cost import Estimate

_CURVE = 3
"""The time of a curve, over that of its sector 0."""


class Costs:
    """Points of one N and one request share the estimate of the dearer end of their sweep.

    Building a model for each of 10,000 points would make a dry run take minutes.
    """

    def __init__(self, study: Study) -> None:
        self.study = study
        self._family: Family | None = None
        self._models: dict[tuple, Model] = {}
        self._estimates: dict[tuple[int, Request, int], Estimate] = {}

    def of(self, point: Point, ranks: int = 1) -> "Estimate":
        """The estimate on this many ranks. A model that cannot be built is bad input."""
        key = (point.N, point.request, ranks)
        if key not in self._estimates:
            self._estimates[key] = self._estimate(*key)
        found = self._estimates[key]
        return replace(found, seconds=_CURVE * found.seconds) if point.curve else found

    def _ends(self, N: int) -> list[tuple]:
        first, *others = self.study.series_at(N)
        both = [(one, one.couplings[n]) for one in (first, *others[-1:]) for n in (0, -1)]
        return list(dict.fromkeys((N, g, series.parameters) for series, g in both))

    def _estimate(self, N: int, request: Request, ranks: int) -> "Estimate":
        from heomdpt.solver.cost import estimate
        from heomdpt.solver.level import check_sectors

        self._family = self._family or self.study.source.load()
        estimates = []
        for end in self._ends(N):
            try:
                if end not in self._models:
                    self._models[end] = self._family.build(N, end[1], dict(end[2]))
                if request.sectors != "auto":
                    check_sectors(self._models[end], request.sectors)
                estimates.append(estimate(self._models[end], request, ranks))
            except InputError as error:
                where = self.study.describe(Point(N, end[1], end[2], request))
                raise InputError(f"{self.study.place}, at {where}: {error}") from None
        slowest = max(estimates, key=lambda one: one.seconds)
        return replace(slowest, memory_mb=max(one.memory_mb for one in estimates))
