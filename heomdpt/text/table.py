"""Tables of numbers, as programs and spreadsheets write them."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from heomdpt.errors import InputError
from heomdpt.text.files import read_text
from heomdpt.text.limits import MAX_ROWS

_REAL = r"(?:\d+(?:[.,]\d+|\.)?|\.\d+)(?:[eEdD][-+]?\d+)?"
_COMPLEX = rf"[-+]?(?:{_REAL} ?[-+] ?-?)?{_REAL}[ij]"
_NUMBER = re.compile(rf"[-+]?{_REAL}|{_COMPLEX}|\({_COMPLEX}\)", re.ASCII)
_REMARK = re.compile(r"(?!nan|na$|n/a|inf)[^\W\d].*|", re.IGNORECASE)
_PYTHON = str.maketrans({",": ".", "d": "e", "D": "e", "i": "j", " ": ""})
_ROLES = (
    re.compile(r"(t|tau|τ|times?|w|omega|ω|freq\w*)"),
    re.compile(r"(re|real|j)"),
    re.compile(r"(im|imag|imaginary)"),
)

Line = tuple[int, list[str]]
"""A line's number and cells."""


def read_table(path: Path) -> NDArray[np.complex128]:
    """The rows of numbers. Titles, a header, comments, and columns of remarks are skipped."""
    numbered = enumerate(read_text(path).split("\n"), 1)
    texts = [(n, text.split("#")[0]) for n, text in numbered if not text.startswith("%")]
    texts = [(n, text) for n, text in texts if text.strip(' ;,|"')]
    if len(texts) > MAX_ROWS:
        raise InputError(f"{path}: {len(texts)} rows are past the limit of {MAX_ROWS}")
    sample = texts[len(texts) // 2 :][:20]
    separator = max(
        (";", "\t", "|", " ", ","),
        key=lambda mark: sum(_is_data(cells) for _, cells in _split(sample, mark)),
    )
    lines = list(_split(texts, separator))
    start = next((i for i, (_, cells) in enumerate(lines) if _is_data(cells)), None)
    if start is None:
        raise InputError(f"{path}: there are no rows of two or more numbers")
    above = [cell for cell in lines[start - 1][1] if cell] if start else []
    if len(above) == sum(map(bool, lines[start][1])) and all(map(_NUMBER.fullmatch, above[1:])):
        start -= 1  # Not a header, but a row with a bad first cell.
    header, body = lines[start - 1][1] if start else [], [r for r in lines[start:] if any(r[1])]
    width = max(len(cells) for _, cells in body)
    body = [(n, cells + [""] * (width - len(cells))) for n, cells in body if cells != header]
    is_title = any(header[width:])
    roles = [_role(name) for name in header if not is_title] + [-1] * width
    used = [
        column
        for column in range(width)
        if roles[column] >= 0 or not all(_REMARK.fullmatch(cells[column]) for _, cells in body)
    ]
    _check_decimal_marks(body, path)
    table = np.array([[_number(cells, c, n, path) for c in used] for n, cells in body])
    # pandas writes row numbers first, under an empty name.
    if len(used) > 2 and header[:1] == [""] and used[0] == 0 and (np.diff(table[:, 0]) == 1).all():
        table, used = table[:, 1:], used[1:]
    order = [roles[column] for column in used]
    return table[:, np.argsort(order)] if sorted(order) == list(range(len(order))) else table


def _split(texts: list[tuple[int, str]], separator: str) -> Iterator[Line]:
    for number, text in texts:
        text = text.replace("\t", " ").strip() if separator == " " else text
        try:
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            cells = [text]
        yield number, [cell.strip() for cell in cells]


def _is_data(cells: list[str]) -> bool:
    numeric = [bool(_NUMBER.fullmatch(cell)) for cell in cells if cell]
    return len(numeric) >= 2 and numeric[0] and 2 * sum(numeric) >= len(numeric)


def _check_decimal_marks(body: list[Line], path: Path) -> None:
    """With both marks in one table, one of them may group thousands."""
    first = [
        next(((n, c) for n, cells in body for c in cells if m in c and _NUMBER.fullmatch(c)), None)
        for m in ".,"
    ]
    if first[0] and first[1]:
        (line, cell), (other_line, other) = max(first[0], first[1]), min(first[0], first[1])
        raise InputError(
            f"{path}, line {line}: {cell} has another decimal mark than {other} on line "
            f"{other_line}; use one mark throughout, and none for thousands"
        )


def _number(cells: list[str], column: int, line: int, path: Path) -> complex:
    cell = cells[column]
    if _NUMBER.fullmatch(cell):
        value = complex(cell.strip("()").translate(_PYTHON).replace("+-", "-").replace("--", "+"))
        if abs(value.real) < 1e150 and abs(value.imag) < 1e150:
            return value
    found = f"{cell[:40]!r} is not a finite number" if cell else "a number is missing"
    if re.search(r"\d[ .,']\d{3}[ .,']\d", cell):
        found += "; remove the separators of thousands"
    raise InputError(f"{path}, line {line}, column {column + 1}: {found}")


def _role(name: str) -> int:
    """The place of the column that a header's cell names, or -1."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    return max((i for i, role in enumerate(_ROLES) if any(map(role.fullmatch, words))), default=-1)
