"""The samples of a tabulated correlation function or spectral density, checked and sorted."""

import hashlib
import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heomdpt.errors import InputError
from heomdpt.text.entry import Entry
from heomdpt.text.expression import constant
from heomdpt.text.files import locate
from heomdpt.text.header import Function
from heomdpt.text.limits import MAX_ROWS
from heomdpt.text.table import Table, parse_table, read_table
from heomdpt.text.typed import DoubtfulList

_TIMES = "t|tau|τ|times?|temps|zeit|tiempo|tempo|delay|lag"
_FREQUENCIES = r"w|omega|ω|nu|ν|fr[eé]q\w*|frecuencia|energ\w+|wavenumbers?"
CORRELATION = Function("t", "C", True, _TIMES, r"c|ct|corr\w*|[ab]cf|values?|mean", _FREQUENCIES)
DENSITY = Function("omega", "J", False, _FREQUENCIES, r"j|jw|jω|dens\w+|values?|mean", _TIMES)


@dataclass(frozen=True, eq=False)
class Samples:
    """A function at increasing arguments."""

    x: NDArray[np.float64]
    y: NDArray[np.complex128]
    note: str
    """Which column of the file was taken as what."""

    @property
    def digest(self) -> str:
        """The same for the same values, however they were written."""
        return hashlib.sha256((self.x + 0).tobytes() + (self.y + 0).tobytes()).hexdigest()


def read_samples(source: Entry, function: Function) -> Samples:
    """The table that a bath names or holds, of `CORRELATION` or `DENSITY`."""
    columns, most = function.columns, 2 + function.is_complex
    with source.blamed():
        found = _table(source, function)
        table = found.rows
        if table.ndim != 2 or not 2 <= table.shape[1] <= most:
            raise InputError(f"the table has the shape {table.shape}: give {columns}")
        table = table[np.argsort(table[:, 0].real, kind="stable")]
        table = table[np.append(True, (table[1:] != table[:-1]).any(axis=1))]
        if not 8 <= len(table) <= MAX_ROWS:
            raise InputError(f"the table has {len(table)} rows: give 8 to {MAX_ROWS}")
        if (table if table.shape[1] == most else table[:, 0]).imag.any():
            raise InputError(f"the table has complex numbers where it needs {columns}")
        if len(twice := np.flatnonzero(np.diff(table[:, 0]) == 0)):
            raise InputError(f"the table has two different rows at {table[twice[0], 0].real:g}")
    y = table[:, 1] + (1j * table[:, 2] if table.shape[1] == 3 else 0)
    return Samples(table[:, 0].real, y, found.note)


def _table(source: Entry, function: Function) -> Table:
    value = source.value
    if isinstance(value, str | os.PathLike | int | float):  # A file may be named 001.
        name = os.fspath(value) if isinstance(value, os.PathLike) else str(value)
        return read_table(locate(name, source.document.path.parent), function)
    if hasattr(value, "to_csv") and all(isinstance(x, str) for x in getattr(value, "columns", [0])):
        text = value.to_csv(index=value.index.name is not None, na_rep="nan", lineterminator="\n")
        return parse_table(text, "the data frame", function)
    if isinstance(value, list) and all(isinstance(row, list) for row in value):
        value = list(map(_typed_row, value))
    try:
        table = np.array(value, complex)
    except (TypeError, ValueError):
        raise InputError("expected a file's name, or rows of numbers") from None
    if not np.isfinite(table).all():
        raise InputError("the table has a value that is not a finite number")
    return Table(table.T if table.ndim == 2 and len(table) <= 3 else table, "")


def _typed_row(row: list[Any]) -> list[Any]:
    """In a model file, ``[1, 0,5]`` would pass for t, Re C and Im C."""
    if isinstance(row, DoubtfulList) and not row.is_uniform:
        raise InputError(row.doubt)
    return [constant(cell) if isinstance(cell, str) else cell for cell in row]
