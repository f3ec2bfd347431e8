"""A study's tables as the figures need them: by sweep, with axes, units and marks."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from heomdpt.analysis.data import StudyData
from heomdpt.analysis.tables.build import swept_column
from heomdpt.analysis.tables.csvfile import read_csv
from heomdpt.model.builtin import MODELS
from heomdpt.report.chart import Look, literal, ordered_looks, spread

MAX_SWEEPS = 4
DOUBTFUL = 0.05
"""A point is drawn as not converged if its truncation error is above this part of its scale."""
CHARGED = "charged"
"""In place of a sector: at each point, the slowest of all sectors but 0."""

_NUMBERS = (
    "N",
    "g",
    "k_max",
    "re",
    "im",
    "gap",
    "value",
    "value_im",
    "error",
    "fidelity_mean",
    "g_c",
    "scaled_mean",
    "fluctuation",
    "transition",
)


@dataclass(frozen=True)
class Slice:
    """The points that share a value of the second parameter, or all points without one."""

    column: str | None
    value: Any
    label: str

    def of(self, table: pd.DataFrame) -> pd.DataFrame:
        """This sweep's rows."""
        return table if self.column is None else table[table[self.column] == self.value]

    def title(self, *parts: str) -> str:
        """A panel's title."""
        return ", ".join(part for part in (*parts, self.label) if part)


class StudyView:
    """Reads the tables of a study's folder once each."""

    def __init__(self, data: StudyData, folder: Path) -> None:
        self.data = data
        self.folder = folder
        self.swept = swept_column(data) if data.swept else None
        self.built_in = None if data.model_text else MODELS.get(data.model)
        self._tables: dict[str, pd.DataFrame] = {}
        self._units = data.settings.get("units") or {}
        self.g_name = literal(data.settings.get("g_name") or "") or "$g$"
        self._critical: dict[Any, float | None] = {}
        for outcome in data.outcomes:
            value = dict(outcome.point.parameters)[data.swept] if data.swept else None
            if value not in self._critical:
                self._critical[value] = data.critical_coupling(outcome.point)
        relative = data.settings.get("g_over_gc") is not None and all(self._critical.values())
        self.x = "g_over_gc" if relative else "g"
        """The column on the axis of couplings."""

    def table(self, name: str) -> pd.DataFrame:
        """The table ``name.csv``, with a column `x`."""
        if name not in self._tables:
            table = read_csv(self.folder / f"{name}.csv")
            if table.empty:  # Without rows, the columns' types cannot be read off.
                table = table.astype({name: float for name in _NUMBERS if name in table})
            if self.x != "g" and "g" in table:
                critical = table[self.swept].map(self._critical) if self.swept else None
                table[self.x] = table["g"] / (
                    self._critical[None] if critical is None else critical
                )
            self._tables[name] = table
        return self._tables[name]

    def keep(self, rows: pd.DataFrame, *columns: str) -> pd.DataFrame:
        """Of the rows, what places them, the named columns and their status."""
        names = dict.fromkeys([self.swept, "N", "g", self.x, "k_max", *columns, "status"])
        return rows[[name for name in names if name in rows]]

    @cached_property
    def sweeps(self) -> list[Slice]:
        """The sweeps that get panels."""
        if not self.swept:
            return [Slice(None, None, "")]
        name = literal(self.data.swept, 12)
        values = spread(sorted(self._critical), MAX_SWEEPS)
        return [Slice(self.swept, value, f"{name} = {value:.4g}") for value in values]

    @property
    def left_out(self) -> str:
        """A caption's sentence on the sweeps that get no panel."""
        if len(self._critical) <= MAX_SWEEPS:
            return ""
        return f" Drawn for {MAX_SWEEPS} of the {len(self._critical)} values of {self.data.swept}."

    @cached_property
    def sizes(self) -> dict[int, Look]:
        """Each N has one look in all figures."""
        return ordered_looks(sorted({outcome.point.N for outcome in self.data.outcomes}))

    @cached_property
    def gaps(self) -> pd.DataFrame:
        """The gaps at each point's deepest k_max."""
        gaps = self.table("gaps")
        gaps = gaps[gaps["deepest"].astype(bool) | gaps["gap"].isna()]
        gaps = gaps.sort_values("gap").drop_duplicates([*self.place, "sector"])
        return doubt(gaps.sort_values(["N", "g"]), np.hypot(gaps["re"], gaps["im"]))

    @cached_property
    def observables(self) -> pd.DataFrame:
        """The observables at each point's deepest k_max."""
        table = self.table("observables")
        table = table[table["deepest"].astype(bool) | table["value"].isna()]
        table = table.sort_values("value").drop_duplicates([*self.place, "observable"])
        size = np.hypot(table["value"], table["value_im"].fillna(0))
        scale = size.groupby([table["observable"], table["N"]]).transform("max")
        return doubt(table.sort_values(["N", "g"]), scale)

    @property
    def place(self) -> list[str]:
        """The columns that name a point."""
        return [*([self.swept] if self.swept else []), "N", "g"]

    @cached_property
    def sectors(self) -> list[str]:
        """Sector 0 and, for all others together, the only one or `CHARGED`."""
        solved = list(self.gaps.dropna(subset="gap")["sector"].unique())
        charged = [sector for sector in solved if sector != "0"]
        return (["0"] if "0" in solved else []) + (charged if len(charged) < 2 else [CHARGED])

    def sector_gaps(self, sector: str) -> pd.DataFrame:
        """The rows of `gaps` for one of `sectors`."""
        if sector != CHARGED:
            return self.gaps[self.gaps["sector"] == sector]
        charged = self.gaps[self.gaps["sector"] != "0"].sort_values("gap")
        return charged.drop_duplicates(self.place).sort_values(["N", "g"])

    def critical(self, sweep: Slice) -> float | None:
        """The exact g_c, if the model knows it."""
        return self._critical.get(sweep.value)

    def unit(self, sweep: Slice) -> float:
        """What g is divided by on the axis of couplings."""
        return (self.x != "g" and self.critical(sweep)) or 1.0

    def transitions(self, sweep: Slice) -> list[tuple[float, float]]:
        """The transitions that were found and their errors, on the axis of couplings."""
        rows = sweep.of(self.table("transitions")).dropna(subset="g_c")
        unit = self.unit(sweep)
        return [(g / unit, e / abs(unit)) for g, e in zip(rows["g_c"], rows["error"], strict=True)]

    def coupling(self, value: float) -> str:
        """A value of the column `x` as a label."""
        return f"$g/g_c$ = {value:.4g}" if self.x != "g" else f"{self.g_name} = {value:.5g}"

    @property
    def x_label(self) -> str:
        """The label of the axis of couplings."""
        return self.g_label if self.x == "g" else "$g/g_c$"

    @property
    def g_label(self) -> str:
        """The label of an axis of plain g."""
        if self._units.get("g"):
            return f"{self.g_name} ({literal(self._units['g'])})"
        if self.data.settings.get("g_name"):
            return self.g_name
        if self.built_in:
            return self.built_in.coupling or self.rate("$g$")
        return "$g$ (model units)"

    def rate(self, symbol: str) -> str:
        """The label of an axis of rates or frequencies."""
        return f"{symbol} ({self._rate_unit})"

    @cached_property
    def _rate_unit(self) -> str:
        if self._units.get("rate"):
            return literal(self._units["rate"])
        parameter, symbol = self.built_in.unit if self.built_in else ("", "")
        values = {dict(outcome.point.parameters).get(parameter) for outcome in self.data.outcomes}
        return f"units of {symbol}" if values == {1} else "model units"

    def normalization(self, name: str) -> tuple[float | None, str]:
        """The multiple of N to divide an observable by, if it grows with N, and its label."""
        if name in ("Sx", "Sy", "Sz") and self.built_in:
            return 0.5, expectation(name) + " / $(N/2)$"
        rows = self.observables[self.observables["observable"] == name]
        largest = rows["value"].abs().groupby(rows["N"]).max().dropna()
        sizes = largest.index
        grows = (
            len(sizes) > 1 and largest.iloc[-1] > largest.iloc[0] * (sizes[-1] / sizes[0]) ** 0.5
        )
        return (1.0, expectation(name) + " / $N$") if grows else (None, expectation(name))


def expectation(name: str) -> str:
    """The label of an observable's value."""
    if name in ("Sx", "Sy", "Sz"):
        return rf"$\langle S_{name[1]}\rangle$"
    if mode := re.fullmatch(r"occupation_([0-9]+)", name):
        return rf"$\langle a_{{{mode[1]}}}^\dagger a_{{{mode[1]}}}\rangle$"
    return f"⟨{literal(name, 18)}⟩"


def eigenvalue(sector: str, index: int | None = None) -> str:
    """The symbol of an eigenvalue, without dollars; by default of the sector's gap."""
    index = int(sector == "0") if index is None else index
    charge = r"q \neq 0" if sector == CHARGED else sector
    return rf"\lambda_{{{index}}}^{{({charge})}}"


def sector_title(sector: str) -> str:
    """A sector in a panel's title."""
    return "slowest $q$ ≠ 0" if sector == CHARGED else f"sector {sector}"


def doubt(rows: pd.DataFrame, scale: Any) -> pd.DataFrame:
    """The rows, with ``not_converged`` added to the status of those with a large ``error``."""
    status = rows["status"].astype(str)
    large = (rows["error"] > (DOUBTFUL * scale).reindex(rows.index)) & (scale > 1e-12 * scale.max())
    large &= ~status.str.contains("not_converged")
    flagged = (status + "+not_converged").str.removeprefix("ok+")
    return rows.assign(status=status.where(~large, flagged))
