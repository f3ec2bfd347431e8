"""A published claim, and the tables that it is checked against."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from heomdpt.analysis.tables.csvfile import read_csv


class MissingDataError(LookupError):
    """The run lacks the points that a claim is about."""


class Evidence:
    """Hands out rows of the studies' tables, and remembers their studies and their flags."""

    def __init__(self, results: Path, studies: Sequence[str]) -> None:
        self._results = results
        self._studies = studies
        self.used: dict[str, None] = {}
        self.flags: dict[str, None] = {}

    def rows(self, study: str, table: str, needed: str, **equal: Any) -> pd.DataFrame:
        """The rows that have a value in the column ``needed`` and match ``equal``."""
        path = self._results / study / f"{table}.csv"
        if study not in self._studies or not path.exists():
            raise MissingDataError(f"the run has no {study}/{table}.csv")
        rows = read_csv(path)
        if (rows["status"] == "failed").any():
            self.flags["failed_points"] = None
        for column, value in equal.items():
            close = isinstance(value, float) and len(rows)
            rows = rows[np.isclose(rows[column], value, 1e-4) if close else rows[column] == value]
        rows = rows.dropna(subset=needed)
        if rows.empty:
            raise MissingDataError(f"{study}/{table}.csv lacks the points")
        self.used[study] = None
        self.flags |= {flag: None for status in rows["status"] for flag in status.split("+")}
        self.flags.pop("ok", None)
        return rows


@dataclass(frozen=True)
class Finding:
    """Whether a claim holds, and our numbers."""

    holds: bool
    ours: str


@dataclass(frozen=True)
class Claim:
    """A statement of the paper in our words, with the test that decides it."""

    figure: str
    text: str
    test: str
    find: Callable[[Evidence], Finding]
    second_method: Callable[[Evidence], str] | None = None


def extreme_sizes(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of the smallest and of the largest N."""
    if rows["N"].nunique() < 2:
        raise MissingDataError("the claim needs two sizes")
    return rows[rows["N"] == rows["N"].min()], rows[rows["N"] == rows["N"].max()]


def by_size(values: pd.Series, form: str = ".3g") -> str:
    """Values that are indexed by N, as text."""
    return ", ".join(f"{value:{form}} (N = {N})" for N, value in values.items())
