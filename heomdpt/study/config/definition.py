"""A checked study and its points. Light: every job imports this."""

import hashlib
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heomdpt.data.corrections import corrections_of
from heomdpt.data.generators import HEOM
from heomdpt.data.point import CurveRequest, Point
from heomdpt.data.request import Request
from heomdpt.errors import InputError

if TYPE_CHECKING:
    from heomdpt.model.load.family import Family
    from heomdpt.study.ledger import Ledger


def digest(value: object) -> str:
    """A hash of JSON values in which every bit of every float counts."""
    text = json.dumps(value, sort_keys=True, default=repr)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


@dataclass(frozen=True)
class ModelSource:
    """Where a study's model comes from, and what it held when the run began."""

    reference: str
    base_dir: Path
    swept: str | None
    """The second swept parameter, whose value does not count towards the symmetry."""
    name: str
    fingerprint: str
    traits: frozenset[str]
    """What decides which corrections concern its points."""
    ledger: "Ledger | None" = field(default=None, compare=False)
    """The files that a Python model has opened."""

    def load(self) -> "Family":
        """The model, provided that it is still the one that the records are named after."""
        from heomdpt.model.load.family import load_family

        family = load_family(self.reference, self.base_dir, swept=self.swept)
        if self.ledger:
            return self.ledger.guarded(family)
        if family.fingerprint != self.fingerprint:
            raise InputError(f"the model {self.reference} was edited during the run: run again")
        return family


@dataclass(frozen=True)
class Task:
    """A point with the name of its record."""

    point: Point
    record: str

    @classmethod
    def of(cls, source: ModelSource, point: Point) -> "Task":
        """The digest makes the name unique; the rest is for people."""
        request = point.request
        named = [source.fingerprint, point.N, point.g, point.parameters, request.identity()]
        curve = point.curve
        named += [curve.kind, curve.arguments] if curve else []
        key = digest(named + corrections_of(request, source.traits))
        folder = re.sub(r"[^a-z0-9]+", "_", Path(source.name).name.lower())[:40]
        folder += f"/{curve.kind}" if curve else ""
        return cls(point, f"{folder}/N{point.N}_g{point.g:.6g}_k{request.k_max}_{key}.h5")


@dataclass(frozen=True)
class Series:
    """Points that differ only in g."""

    N: int
    parameters: tuple[tuple[str, float | complex], ...]
    request: Request
    couplings: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Study:
    """One entry of ``studies``."""

    name: str
    place: str
    """The file and line that define it, for messages."""
    source: ModelSource
    series: tuple[Series, ...]
    settings: dict[str, Any]
    """The study's keys with their defaults, as JSON values."""
    budget: float | None = None
    """With ``N: auto``: the seconds that its points may take, summed over the cores."""
    curves: tuple[CurveRequest, ...] = ()

    @cached_property
    def tasks(self) -> list[Task]:
        """The points that the configuration names, and their curves."""
        return self.with_curves(self.points)

    @cached_property
    def points(self) -> list[Task]:
        """Those without the curves."""
        return self.refined_tasks(())

    def with_curves(self, tasks: list[Task]) -> list[Task]:
        """These points, and after them the curves of those that solve the hierarchy."""
        added: dict[Point, None] = {}
        for curve in self.curves:
            for point in (task.point for task in tasks if task.point.request.equation is HEOM):
                if point.N in (curve.sizes or (point.N,)):
                    request = replace(point.request, sectors=(0,), count=2, check_depth="auto")
                    g = 0.0 if curve.is_ramp else point.g
                    added[Point(point.N, g, point.parameters, request, curve)] = None
        return tasks + [Task.of(self.source, point) for point in added]

    def refined_tasks(self, couplings: Iterable[float], sizes: Iterable[int] = ()) -> list[Task]:
        """The study's points with more values of g in every series, and more sizes."""
        added = set(couplings)
        return [
            Task.of(self.source, Point(series.N, g, series.parameters, series.request))
            for series in (*self.series, *(one for N in sizes for one in self.series_at(N)))
            for g in sorted(added.union(series.couplings))
        ]

    def series_at(self, N: int) -> list[Series]:
        """Those of a size. One that the configuration does not name is like the first."""
        named = [series for series in self.series if series.N == N]
        return named or [replace(series, N=N) for series in self.series_at(self.series[0].N)]

    def describe(self, point: Point) -> str:
        """Such as ``N=20 g=1.5 k_max=7``."""
        words = [f"N={point.N}", f"g={point.g:.10g}", f"k_max={point.request.k_max}"]
        if swept := self.source.swept:
            words.append(f"{swept}={dict(point.parameters)[swept]:.10g}")
        if point.request.equation is not HEOM:
            words.append(point.request.generator)
        if curve := point.curve:
            words = [curve.kind, *(words[:1] + words[2:] if curve.is_ramp else words)]
        return " ".join(words)
