"""A function from a table, as programs and spreadsheets write it."""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from heomdpt.errors import InputError
from heomdpt.text.files import read_guessing
from heomdpt.text.header import Function, Role, find_header, header_of
from heomdpt.text.rows import (
    GROUPED,
    SPREADSHEET_ERROR,
    Row,
    cell_value,
    is_numeric,
    read_sheet,
)

Complexes = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of the argument and the value, or of the argument and the value's two parts."""

    rows: Complexes
    note: str
    """Which column was taken as what."""


def read_table(path: Path, function: Function) -> Table:
    """The columns of a file that hold ``function``, by their names or else in order."""
    text, guessed = read_guessing(path)
    reader = _Columns(text, str(path), function)
    if reader.header and guessed.get(reader.header.line):
        reader.remarks.append("the header is not in UTF-8 and was read as Windows-1252")
    return reader.table(path.name)


def parse_table(text: str, name: str, function: Function) -> Table:
    """`read_table` for text that is in no file."""
    return _Columns(text, name, function).table(name)


class _Columns:
    def __init__(self, text: str, place: str, function: Function) -> None:
        self.place, self.function = place, function
        self.sheet = read_sheet(text, place)
        self.remarks: list[str] = []
        self.head, self.cells = cache(self._head), cache(self._cells)
        self.header = find_header(self.sheet, function, self._may_be_argument, place)
        if len(self.sheet.rows) > 3 and (not self.header or "argument" not in self.header.roles):
            self._drop_false_row()

    def table(self, name: str) -> Table:
        self._check_width()
        taken = self._assign()
        self._check_marks(list(taken.values()))
        rows = np.column_stack([self._numbers(column) for column in taken.values()])
        labels = {"argument": self.function.argument, "real": self.function.value}
        if "imaginary" in taken:
            labels |= {"real": f"Re {labels['real']}", "imaginary": f"Im {labels['real']}"}
        parts = [f"{labels[role]} is {self._label(column)}" for role, column in taken.items()]
        if unused := [column for column in self.sheet.numeric if column not in taken.values()]:
            self.remarks.append(f"not used: {', '.join(map(self._label, unused[:10]))}")
        return Table(rows, "; ".join([f"in {name}, {', '.join(parts)}", *self.remarks]))

    def _label(self, column: int) -> str:
        name = self.header.names[column] if self.header and column < len(self.header.names) else ""
        return f"column {column + 1}" + (f" ({name[:40]!r})" if name else "")

    def _head(self, column: int) -> NDArray[np.float64]:
        """The real parts of a column's first numbers, without a first row that may be none."""
        cells = (row.cells[column] for row in self.sheet.rows[1:200] if column < len(row.cells))
        return np.array([value.real for value in map(cell_value, cells) if value is not None])

    def _rises(self, column: int) -> bool:
        values = self.head(column)
        return len(values) > 1 and values[-1] > 0 and bool((np.diff(values) > 0).all())

    def _is_sorted(self, column: int) -> bool:
        values = self._numbers(column).real
        steps = np.diff(values)
        return bool((steps > 0).all() or (steps < 0).all()) and values.max() > 0

    def _may_be_argument(self, column: int) -> bool:
        """Rows may come in any order, but if any column rises, then the argument does."""
        return self._rises(column) or not self._rises(self.sheet.numeric[0])

    def _counts_rows(self, column: int) -> bool:
        return all(
            row.cells[column:][:1] and row.cells[column].isdigit() for row in self.sheet.rows
        )

    def _drop_false_row(self) -> None:
        """The first line may number the columns, as pandas does, or give the table's size."""
        (line, cells), numeric = self.sheet.rows[0], self.sheet.numeric
        labels = list(filter(None, cells))
        if labels == [str(len(self.sheet.rows) - 1), str(len(numeric))] and self._is_misplaced():
            self.remarks.append(f"line {line} is the size of the table")
        elif labels in ([str(i + first) for i in range(len(labels))] for first in (0, 1)):
            is_indexed = not cells[numeric[0]] and len(labels) == len(numeric) - 1
            if not is_indexed and not (len(labels) == len(numeric) and self._is_no_sample()):
                return
            self.header = header_of(line, cells, self.function)
            self.remarks.append(f"line {line} is a header that numbers the columns")
        else:
            return
        del self.sheet.rows[0]
        self.cells.cache_clear()

    def _is_misplaced(self) -> bool:
        column = self.sheet.numeric[0]
        return (
            self._rises(column) and float(self.sheet.rows[0].cells[column]) > self.head(column)[0]
        )

    def _is_no_sample(self) -> bool:
        """Whether a first line ``0,1`` cannot be the sample that it would be for ``exp(-t)``."""
        rows = self.sheet.rows
        x, *values = (self._numbers(column) for column in self.sheet.numeric)
        nearest = 1 + np.argsort(abs(x[1:] - x[0]), kind="stable")[:3]
        offsets = (x[nearest] - x[0]).real
        if offsets[0] == 0:
            return True
        if len(set(offsets)) < 3 or all(_continues(offsets, y[nearest], y[0]) for y in values):
            return False
        if x[0] != 0:
            return self._is_misplaced()
        # A correlation function needs its row at 0, and may fall faster than its table shows.
        has_points = any(re.search(r"[.,]0$", cell) for row in rows[1:200] for cell in row.cells)
        return has_points or not self.function.is_complex or len(values) > 1

    def _check_width(self) -> None:
        width = max(self.sheet.numeric[-1] + 1, len(self.header.names) if self.header else 0)
        for line, cells in self.sheet.rows:
            if len(cells) > width and is_numeric(cells[width]):
                self._value(Row(line, cells), width)
                raise InputError(
                    f"{self.place}, line {line}: there are more cells than the usual {width}"
                    "; is a line break missing, or is a decimal comma read as a separator?"
                )

    def _assign(self) -> dict[Role, int]:
        """The column of the argument, of the real part and, if any, of the imaginary part."""
        roles = self._roles()
        named: dict[Role, list[int]] = {
            role: [column for column, its in roles.items() if its == role]
            for role in ("argument", "value", "real", "imaginary", "unknown")
        }
        unknown, whole = named.pop("unknown"), named.pop("value")
        is_whole = bool(whole) and not named["real"]
        named["real"] = named["real"] or whole
        for columns in named.values():
            if len(columns) > 1:
                both = " and ".join(map(self._label, columns[:2]))
                raise self._unclear(f"{both} name the same quantity")
        taken = {role: columns[0] for role, columns in named.items() if columns}
        wanted: list[Role] = ["argument", "real"]
        wanted += ["imaginary"] if self.function.is_complex and not is_whole else []
        missing = [role for role in wanted if role not in taken]
        is_settled = not missing and ("imaginary" in taken or not self.function.is_complex)
        if len(unknown) > len(missing) and not is_settled:
            raise self._unclear(f"it is not clear what {self._label(unknown[-1])} holds")
        taken |= dict(zip(missing, unknown, strict=False))
        for role, label in ("argument", self.function.argument), ("real", self.function.value):
            if role not in taken:
                names = ", ".join(map(self._label, list(roles)[:10]))
                raise self._unclear(f"none of {names} is {label}")
        argument = taken["argument"]
        if argument in unknown and not self._is_sorted(argument):
            for column in filter(self._is_sorted, taken.values()):
                raise self._unclear(
                    f"only {self._label(column)} is sorted, as an argument would be"
                )
        return {role: taken[role] for role in named if role in taken}

    def _roles(self) -> dict[int, Role]:
        """For each column that holds numbers, or should by its name."""
        numeric = self.sheet.numeric
        names, given = self.header[1:] if self.header else ([], [])
        roles: dict[int, Role] = dict.fromkeys(numeric, "unknown")
        for column, role in enumerate(given):
            cells = (row.cells[column] for row in self.sheet.rows if column < len(row.cells))
            is_part = role in ("real", "imaginary")
            if is_part or column in roles or any(re.match(r"[-+]?\.?\d|#", x) for x in cells):
                roles[column] = role
        first, second = numeric[:2]
        if len(numeric) > 2 and not (names and names[first]) and self._counts_rows(first):
            is_index = self._rises(second) and self.head(second)[0] >= 0
            if "argument" in given or (names and (is_index or len(numeric) > 3)):
                roles[first] = "other"
            elif is_index:
                raise self._unclear(f"{self._label(first)} may only number the rows")
        return dict(sorted(roles.items()))

    def _unclear(self, cause: str) -> InputError:
        line = f", line {self.header.line}" if self.header else ""
        return InputError(
            f"{self.place}{line}: {cause}: give {self.function.columns}, named so in a header"
        )

    def _cells(self, column: int) -> list[str]:
        rows = self.sheet.rows
        return _ungrouped([row.cells[column] if column < len(row.cells) else "" for row in rows])

    def _numbers(self, column: int) -> Complexes:
        rows, cells = self.sheet.rows, self.cells(column)
        joined = "\n".join(cells)
        if re.fullmatch(r"[-+.,0-9eEdD\n]*", joined):
            try:
                values = np.array(list(map(float, joined.translate(_PYTHON).split("\n"))), complex)
                if (abs(values) < 1e150).all():
                    return values
            except ValueError:
                pass
        pairs = zip(rows, cells, strict=True)
        return np.array([self._value(row, column, cell) for row, cell in pairs], complex)

    def _check_marks(self, columns: list[int]) -> None:
        """With both marks in one table, 1,500 or 1.500 may be a whole number."""
        joined = "".join("".join(self.cells(column)) for column in columns)
        if "." not in joined or "," not in joined:
            return
        lines = [row.number for row in self.sheet.rows]
        cells = sorted(x for i in columns for x in zip(lines, self.cells(i), strict=True))
        for mark, rival in (",", "."), (".", ","):
            one = next((x for x in cells if mark in x[1] and GROUPED.fullmatch(x[1])), None)
            other = next((x for x in cells if rival in x[1] and is_numeric(x[1])), None)
            if one and other:
                raise InputError(
                    f"{self.place}, line {one[0]}: {one[1]} has another decimal mark than "
                    f"{other[1]} on line {other[0]}; use one throughout, and none for thousands"
                )

    def _value(self, row: Row, column: int, cell: str | None = None) -> complex:
        cell = row.cells[column] if cell is None else cell
        value = cell_value(cell)
        if value is not None and abs(value.real) < 1e150 and abs(value.imag) < 1e150:
            return value
        place = f"{self.place}, line {row.number}, column {column + 1}"
        if SPREADSHEET_ERROR.fullmatch(cell):
            letters = (chr(64 + column // 26) if column > 25 else "") + chr(65 + column % 26)
            raise InputError(
                f"{place}: cell {letters}{row.number} holds the spreadsheet's error {cell[:40]}"
            )
        found = f"{cell[:40]!r} is not a finite number" if cell else "a number is missing"
        raise InputError(f"{place}: {found}")


_PYTHON = str.maketrans(",dD", ".ee")
_CLEARLY_GROUPED = re.compile(r"\d(?:[ '’]\d{3}|[.,]\d{3}[.,])")


def _ungrouped(cells: list[str]) -> list[str]:
    """Without the separators of thousands, if the column shows that this is what they are."""
    if not re.search(r"[ '’.,]\d{3}(?!\d)", joined := "\n".join(cells)):
        return cells
    if _CLEARLY_GROUPED.search(joined):
        groups = list(map(GROUPED.fullmatch, cells))
        marks = {x[1] for x in groups if x and _CLEARLY_GROUPED.search(x[0])}
        pairs = zip(cells, groups, strict=True)
        return [cell.replace(x[1], "") if x and x[1] in marks else cell for cell, x in pairs]
    # 500, 750, 1.000, 1.250 rises only as whole numbers.
    if re.fullmatch(r"(?:\d{1,3}\n)*[1-9]\d\d(?:\n[1-9]\d{0,2}[.,]\d{3})++", joined):
        whole = [re.sub("[.,]", "", cell) for cell in cells]
        if len(cells) > 3 and cells[1].isdigit() and (np.diff(list(map(int, whole))) > 0).all():
            return whole
    return cells


def _continues(offsets: NDArray[np.float64], values: Complexes, value: complex) -> bool:
    """Whether three samples lead to ``value`` at offset 0, as far as they can tell."""
    (a, b, c), (u, v, w) = offsets, values
    slope = (v - u) / (b - a)
    line, bend = u - a * slope, a * b * ((w - v) / (c - b) - slope) / (c - a)
    return bool(abs(line + bend - value) <= abs(bend) + 0.05 * abs(value))
