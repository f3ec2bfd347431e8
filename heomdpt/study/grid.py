"""A study's points at one stage, and the stage that follows from their records."""

import contextlib
import json
import math
from collections.abc import Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heomdpt.classical.results import LimitSweep
from heomdpt.data.atomic import write_atomically
from heomdpt.errors import InputError
from heomdpt.study.config.definition import Study, Task, digest
from heomdpt.study.journal import Journal
from heomdpt.study.stamps import code_digest
from heomdpt.study.store import Store

if TYPE_CHECKING:
    from heomdpt.analysis.data import StudyData
    from heomdpt.data.result import Result

_RECORDS_PER_READER = 200


@dataclass(frozen=True, eq=False)
class Grid:
    """The points that the configuration names, with those that earlier stages have added."""

    study: Study
    results: Path
    rounds: int
    """Of refinement, that may still come."""
    growing: bool
    """Whether sizes may still be added. They come before any refinement."""
    memory_mb: float
    """The most that a point can get."""
    couplings: tuple[float, ...] = ()
    sizes: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()
    """Why no more was added."""

    @classmethod
    def first(cls, study: Study, results: Path, memory_mb: float = math.inf) -> "Grid":
        """Before anything is added."""
        return cls(study, results, study.settings["refine"], bool(study.budget), memory_mb)

    @cached_property
    def tasks(self) -> list[Task]:
        """Each point with the name of its record. Curves wait for the last stage."""
        if not self.couplings and not self.sizes:
            return self.study.tasks if self.is_last else self.study.points
        points = self.study.refined_tasks(self.couplings, self.sizes)
        return self.study.with_curves(points) if self.is_last else points

    @property
    def settings(self) -> dict[str, Any]:
        """The study's keys, with the values in place of ``g: auto`` and ``N: auto``."""
        settings = dict(self.study.settings)
        if settings["g"] == "auto":
            placed = {g for series in self.study.series for g in series.couplings}
            settings |= {"g": sorted(placed), "g_range": None}
        if settings["N"] == "auto":
            settings |= {"N": sorted({task.point.N for task in self.tasks}), "time_budget": None}
        return settings

    @property
    def folder(self) -> Path:
        """Where the tables and the report go."""
        return self.results / self.study.name

    @property
    def is_last(self) -> bool:
        """Whether no stage can follow."""
        return not self.rounds and not self.growing

    def readers(self, cores: int) -> int:
        """How many processes are worth starting to read the records."""
        return min(cores, 1 + len(self.tasks) // _RECORDS_PER_READER)

    def stamp(self, store: Store) -> str:
        """Changes with the study's keys, with any of its records, and with heomdpt."""
        records = [(task.record, store.entry(task.record)) for task in self.tasks]
        return digest([self.settings, self.study.source.name, records, code_digest()])

    def missing(self, store: Store) -> list[Task]:
        """The points without a whole record."""
        return [task for task in self.tasks if store.entry(task.record) is None]

    def decide(self, store: Store, added: Sequence[float], note: str = "") -> None:
        """Keep the sizes or couplings that these records call for, for this run and later ones."""
        content = {"added": added, "note": note}
        write_atomically(self._decision(store), json.dumps(content).encode())

    def following(self, store: Store) -> "Grid | None":
        """The next stage; None after the last, or if `decide` has not seen these records."""
        if not self.is_last:
            with contextlib.suppress(OSError, ValueError, TypeError):
                content = json.loads(self._decision(store).read_bytes())
                # Release 0.1.0 wrote only the list.
                return self._with(**{"added": content} if isinstance(content, list) else content)
        return None

    def load(self, store: Store, journal: Journal, cores: int = 1) -> "StudyData":
        """All records; a point without one is an outcome with the reason."""
        from heomdpt.analysis.data import CurveOutcome, Outcome, StudyData

        found: list[tuple[Any, ...]] = [
            (task.point, result, "" if result else journal.why_missing(task.record))
            for task, result in zip(self.tasks, self.read(store, cores), strict=True)
        ]
        family = self.study.source.load()

        def limit(couplings: Sequence[float], parameters: Mapping[str, Any]) -> LimitSweep:
            from heomdpt.classical.sweep import sweep_limit

            try:
                return sweep_limit(family, couplings, parameters)
            except InputError as error:  # A model that is invalid at one point fails only there.
                return LimitSweep(reason=f"the limit cannot be followed: {error}")

        return StudyData(
            name=self.study.name,
            model=family.name,
            outcomes=[Outcome(*x) for x in found if not x[0].curve],
            curves=[CurveOutcome(*x) for x in found if x[0].curve],
            build=lambda point: family.build(point.N, point.g, dict(point.parameters)),
            swept=self.study.source.swept,
            critical_coupling=lambda point: family.critical_coupling(dict(point.parameters)),
            settings=self.settings,
            model_text=family.text,
            limit=limit,
        )

    def read(self, store: Store, cores: int = 1) -> "list[Result | None]":
        """The result of each task, if it has one."""
        records = [task.record for task in self.tasks]
        if self.readers(cores) == 1:
            return [store.load(record) for record in records]
        with ProcessPoolExecutor(self.readers(cores)) as pool:
            return list(pool.map(Store(self.results).load, records, chunksize=50))

    def _with(self, added: Sequence[float], note: str = "") -> "Grid":
        grid = replace(self, notes=tuple(filter(None, dict.fromkeys([*self.notes, note]))))
        if self.growing:
            return replace(grid, growing=bool(added), sizes=(*self.sizes, *map(int, added)))
        rounds = self.rounds - 1 if added else 0
        return replace(grid, rounds=rounds, couplings=(*self.couplings, *map(float, added)))

    def _decision(self, store: Store) -> Path:
        solved = sorted(task.record for task in self.tasks if store.entry(task.record))
        budget = [self.study.budget, self.growing, self.rounds] if self.study.budget else []
        return store.folder / "refinements" / f"{digest([*solved, *budget])}.json"
