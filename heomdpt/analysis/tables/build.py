"""A study's tables: their columns, and how each is filled."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path

import pandas as pd

from heomdpt.analysis import thresholds
from heomdpt.analysis.data import StudyData
from heomdpt.analysis.samples import Place, Setting, by_setting, collect
from heomdpt.analysis.scaling.predictions import predict
from heomdpt.analysis.scaling.ranges import quantity_ranges
from heomdpt.analysis.scaling.series import Background, scaling_rows
from heomdpt.analysis.tables import evidence, listings
from heomdpt.analysis.tables.csvfile import write_csv
from heomdpt.analysis.tables.listings import Row
from heomdpt.analysis.tables.names import COLUMNS, CURVE_COLUMNS
from heomdpt.analysis.transitions.finder import find_transitions, limit_of
from heomdpt.analysis.transitions.findings import Findings
from heomdpt.classical.results import LimitSweep
from heomdpt.data.generators import HEOM

_REPORT_COLUMNS = (
    "steady minus plus fidelity_minus fidelity_plus fidelity_mean negativity generator heom "
    "embedding tolerance N_c dimension_heom dimension_embedding ratio panel curve drawn "
    "drawn_error g_over_gc inverse_N fidelity log_infidelity scaled"
)
_LISTINGS = ("spectrum", "unstable", "gaps", "observables", "convergence")
_WHOLE_NUMBERS = {
    "k_max",
    "next_k_max",
    "dimension",
    "N_min",
    "N_max",
    "l_max",
    "state",
    "transition",
}


def write_tables(data: StudyData, folder: Path) -> None:
    """Write all tables of a study's HEOM points."""
    for name, frame in dict(build_tables(data)).items():
        write_csv(frame, folder / f"{name}.csv")


def build_tables(data: StudyData, generator: str = HEOM.name) -> Mapping[str, pd.DataFrame]:
    """The tables of one generator's points by name, each computed when first asked for."""
    return _Tables(data, generator)


def swept_column(data: StudyData) -> str | None:
    """The name of the second swept parameter's column."""
    taken = {"model", *" ".join([*COLUMNS.values(), _REPORT_COLUMNS]).split()}
    if data.curves:
        taken |= {"log_t", "distance", *" ".join(CURVE_COLUMNS.values()).split()}
    return f"parameter_{data.swept}" if data.swept in taken else data.swept


class _Tables(Mapping[str, pd.DataFrame]):
    def __init__(self, data: StudyData, generator: str) -> None:
        self._data = data
        self._sweeps = by_setting(collect(data, generator))
        self._frames: dict[str, pd.DataFrame] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(COLUMNS)

    def __len__(self) -> int:
        return len(COLUMNS)

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._frames:
            self._frames[name] = self._frame(name)
        return self._frames[name]

    def _frame(self, name: str) -> pd.DataFrame:
        columns = COLUMNS[name].split()
        rows: list[Row] = []
        settings: list[Setting] = []
        for setting, places in self._sweeps.items():
            rows += self._rows(name, setting, places)
            settings += [setting] * (len(rows) - len(settings))
        frame = pd.DataFrame(rows, columns=columns)
        frame = frame.astype(dict.fromkeys(_WHOLE_NUMBERS.intersection(columns), "Int64"))
        if swept := swept_column(self._data):
            frame.insert(0, swept, settings)
        frame.insert(0, "model", self._data.model)
        return frame

    def _rows(self, name: str, setting: Setting, places: list[Place]) -> Iterable[Row]:
        if name in _LISTINGS:
            return (row for place in places for row in self._listing(name, place))
        limit, found = self._limits[setting], self._findings[setting]
        sources: dict[str, Callable[[], Iterable[Row]]] = {
            "scaling": lambda: scaling_rows(places, self._background(limit, found)),
            "transitions": found.transition_rows,
            "verdict": lambda: [found.verdict_row()],
            "phase_diagram": found.phase_rows,
            "exponents": lambda: evidence.exponent_rows(found),
            "limit": lambda: evidence.limit_rows(limit, found),
            "branches": lambda: evidence.branch_rows(limit),
            "probes": lambda: evidence.probe_rows(found),
            "crossings": lambda: evidence.crossing_rows(found),
        }
        return sources[name]()

    def _background(self, limit: LimitSweep, found: Findings) -> Background:
        sectors = {q for place in found.places if place.deepest for q in place.deepest.modes}
        return Background(
            quantity_ranges(found.places, self._data.build),
            {g: predict(limit, g, found.occupants.get(g), sectors) for g in found.couplings},
            max(limit.error, thresholds.LIMIT_ACCURACY),
            found.unsettled_ranges(),
            {g for g, regime in found.regimes.items() if regime.phase == "broken"},
        )

    def _listing(self, name: str, place: Place) -> Iterable[Row]:
        match name:
            case "spectrum":
                return listings.spectrum_rows(place)
            case "unstable":
                return listings.unstable_rows(place)
            case "gaps":
                return listings.gap_rows(place)
            case "observables":
                return listings.observable_rows(place, self._observables)
        return listings.convergence_rows(place, self._observables)

    @cached_property
    def _limits(self) -> dict[Setting, LimitSweep]:
        return {setting: limit_of(places, self._data) for setting, places in self._sweeps.items()}

    @cached_property
    def _findings(self) -> dict[Setting, Findings]:
        return {
            setting: find_transitions(places, self._data, self._limits[setting])
            for setting, places in self._sweeps.items()
        }

    @cached_property
    def _observables(self) -> list[str]:
        """The names that a failed point would have had."""
        solved = (place.deepest for places in self._sweeps.values() for place in places)
        return list(dict.fromkeys(name for sample in solved if sample for name in sample.values))
