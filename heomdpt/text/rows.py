"""A table's text as rows of cells: its separator, its comments, and where its numbers start."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from heomdpt.errors import InputError
from heomdpt.text.limits import MAX_COLUMNS, MAX_ROWS
from heomdpt.text.numbers import FULL_WIDTH, MAX_NUMBER, PAIR, UNIT, UNSIGNED, read_number

SEPARATORS = (";", "\t", "|", " ", ",")
COMMENT = re.compile(r"\s*(?:[#%!@]+|//|\(\*)")
SPREADSHEET_ERROR = re.compile(
    r"#[¡¿]?[^\W\da-z][^\sa-z,;|\"#]{0,20}(?:[!?]|/[^\Wa-z])|#(?:NV|YOK|BRAK|HIÁNYZIK|NENÍ\w*)"
    r"|#{3,}+|Err:\d{3}"
)
_NO_VALUE = re.compile(
    r"[-+]?(?:nan.{0,20}|inf(?:inity)?|∞|1\.#\w+)|<?n[/.]?a\.?>?|null|none|nothing|missing(?:\[.*)?"
    r"|indeterminate|complexinfinity|(?:over|under)flow\[\]|\*{3,}",
    re.IGNORECASE,
)
_HASH = re.compile(
    rf"(?<![^\s,;|\"])(?:{SPREADSHEET_ERROR.pattern})(?= *+(?:$|[\t,;|\"#\d-]))|1\.#|(#|\s!|\s%\s)"
)
_SPACED_COMPLEX = re.compile(rf"(?<=[\d.`p]) ([-+]) ({UNSIGNED})? ?\*? ?({UNIT})\b")
_TOUCHING = re.compile(r"(?<=\d)(?=-\d?\.\d++(?:[EeDd][-+]\d++)?+(?:[\s-]|$))")
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([ ,.'’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
"""A number whose thousands may be separated."""


class TextLine(NamedTuple):
    """A line of the file, numbered from 1."""

    number: int
    text: str


class Row(NamedTuple):
    """A line of the file as cells, without the empty ones at its end."""

    number: int
    cells: list[str]


@dataclass
class Sheet:
    """The rows of numbers, and the text around them."""

    separator: str
    rows: list[Row]
    numeric: list[int]
    """The columns that hold numbers in a typical row."""
    prose: list[TextLine]
    """The comments, and the titles and headers above the rows."""


def cell_value(cell: str) -> complex | None:
    """The number in a cell, with either decimal mark."""
    return None if cell.endswith(",") else read_number(cell.replace(",", "."))


def is_failure(cell: str) -> bool:
    """Whether a program wrote this where it had no number to give."""
    return bool(_NO_VALUE.fullmatch(cell) or SPREADSHEET_ERROR.fullmatch(cell))


def is_numeric(cell: str) -> bool:
    """Whether a cell is meant as a number."""
    if cell in ("", "I", "im") or len(cell) > MAX_NUMBER:
        return False
    return cell_value(cell) is not None or is_failure(cell) or bool(GROUPED.fullmatch(cell))


def split(text: str, separator: str) -> list[str]:
    """The cells of a line. Those past `MAX_COLUMNS` stay in one piece."""
    text = text.rstrip(f" \t{separator}")
    if separator == " " and '"' not in text:
        return text.split(None, MAX_COLUMNS)
    if '"' in text and len(text) < csv.field_size_limit():
        text = text.replace("\t", " ").strip() if separator == " " else text
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    else:
        cells = text.split(separator, MAX_COLUMNS)
    cells = list(map(str.strip, cells))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def read_sheet(text: str, place: str) -> Sheet:
    """Find the rows. ``place`` names the file in errors."""
    lines, comments = _lines(text, place)
    separator, numeric = _layout(lines, place)
    rows = [Row(number, split(text, separator)) for number, text in lines]
    if separator == "\t" and _is_aligned_by_tabs(rows, numeric):
        rows = [Row(number, list(filter(None, cells))) for number, cells in rows]
        numeric = list(range(len(numeric)))
    start = next(i for i, row in enumerate(rows) if _is_full(row, numeric))
    while start and _is_broken(rows[start - 1], lines[start - 1].text, separator, numeric):
        start -= 1
    end = len(rows)
    while not any(map(is_numeric, rows[end - 1].cells[:1] + rows[end - 1].cells[numeric[0] :][:2])):
        end -= 1  # A closing remark.
    raw = text.split("\n", rows[start].number)
    titles = [TextLine(n, text) for n, text in lines[:start][-100:]]
    titles += [TextLine(n, raw[n - 1]) for n, _ in titles if n < len(raw) and "#" in raw[n - 1]]
    repeated = {tuple(row.cells) for row in rows[:start]}
    body = [row for row in rows[start:end] if row.cells and tuple(row.cells) not in repeated]
    return Sheet(separator, body, numeric, sorted(titles + comments))


def _lines(text: str, place: str) -> tuple[list[TextLine], list[TextLine]]:
    """The lines that hold cells, with each number in one piece, and the comments."""
    lines, comments = [], []
    for number, line in _numbered(text):
        if not line.strip(' \t;,|"-=+:_&'):
            continue
        if COMMENT.match(line) and not _starts_with_error(line):
            comments.append(TextLine(number, line))
        else:
            lines.append(TextLine(number, line if _is_plain(line) else _tidied(line)))
        if len(lines) > MAX_ROWS + 100:
            raise InputError(f"{place}: the rows are past the limit of {MAX_ROWS}")
    return lines, comments[:200] + comments[200:][-20:]


def _numbered(text: str) -> Iterator[tuple[int, str]]:
    if start := re.search(r"^ *\{\s*\{|^ *\{[-\d]", text[:10_000], re.MULTILINE):
        # Mathematica's lists, whose lines break anywhere.
        yield from enumerate(text[: start.start()].splitlines(), 1)
        number, done = 1, 0
        for row in re.compile(r"\{([^{}]*+)\}").finditer(text, start.start()):
            number, done = number + text.count("\n", done, row.start()), row.start()
            yield number, " ".join(row[1].replace("\\\n", "").split())
        return
    lines = text.split("\n")
    for index in range(min(len(lines) - 1, 100))[::-1]:
        # A spreadsheet quotes a heading that has two lines.
        line, below = lines[index : index + 2]
        if re.match(r'[^"]*+"(?:[,;\t]|$)', below) and re.search(r'(?:^|[,;\t])"[^",;\t]+$', line):
            lines[index : index + 2] = f"{line} {below}", ""
    yield from enumerate(lines, 1)


_is_plain = re.compile(r"(?:[+0-9eE.,;|\s\"]++|(?<![0-9])-)*+").fullmatch


def _tidied(line: str) -> str:
    if len(line) > MAX_COLUMNS * MAX_NUMBER:  # No number that is used stands further out.
        line = re.sub("  +", " ", line)[: MAX_COLUMNS * MAX_NUMBER]
    line = line if line.isascii() else line.translate(FULL_WIDTH)
    marks = _HASH.finditer(line) if "#" in line or "!" in line or "%" in line else ()
    if remark := next((mark for mark in marks if mark[1]), None):
        line = line[: remark.start()]
    if "," in line and ("(" in line or "[" in line):
        line = PAIR.sub(lambda pair: f"({pair[1]}+{pair[2].lstrip('+')}j)", line)
    line = _SPACED_COMPLEX.sub(lambda z: f"{z[1]}{z[2] or 1}{z[3]}", line)
    # Fortran's fixed columns touch where a minus sign takes the last space.
    is_spaced = not re.search("[,;\t|]", line)
    return _TOUCHING.sub(" ", line) if is_spaced else line


def _starts_with_error(line: str) -> bool:
    """True for a row whose first cell is ``#N/A``, which is no comment."""
    if not SPREADSHEET_ERROR.match(line.lstrip()):
        return False
    first, *others = re.split(r"[\s,;|\"]+", line[:1000].strip(' \t,;|"'))
    if not first.strip("#"):  # Also a rule, or a heading.
        return (
            bool(others)
            and all(cell_value(x) is not None for x in others)
            and (len(others) > 1 or not others[0].isdigit() or " " not in line)
        )
    return is_failure(first) and all(map(is_numeric, others[:1]))


def _layout(lines: list[TextLine], place: str) -> tuple[str, list[int]]:
    """The separator that leaves the fewest broken numbers, and the columns that hold numbers."""
    candidates = [line for line in lines[-2000:] if re.search(r"\d", line.text[:1000])]
    sample = candidates[len(candidates) // 2 :][:30]
    best: tuple[float, str, list[int]] = (0, "", [])
    for separator in SEPARATORS:
        patterns: Counter[tuple[int, ...]] = Counter()
        score = 0.0
        for line in sample:
            cells = split(line.text, separator)
            numeric = tuple(i for i, cell in enumerate(cells) if is_numeric(cell))
            if len(numeric) >= 2:
                patterns[numeric] += 1
                broken = sum(bool(re.match(r"[-+]?\d", cell)) for cell in cells) - len(numeric)
                score += 1 if broken <= 0 else 0.5 if broken < len(numeric) else 0.1
        if score > best[0]:
            best = (score, separator, list(patterns.most_common(1)[0][0]))
    if not best[0]:
        shown = f", such as line {sample[0].number}: {sample[0].text[:60]!r}" if sample else ""
        raise InputError(f"{place}: there are no rows of two or more numbers, only others{shown}")
    if len(best[2]) > len(lines) + 3 or best[2][-1] >= MAX_COLUMNS - 1:
        raise InputError(
            f"{place}: {len(lines)} lines hold {len(best[2])} or more numbers each: "
            "write one column for each quantity, and one row for each sample"
        )
    return best[1], best[2]


def _is_aligned_by_tabs(rows: list[Row], numeric: list[int]) -> bool:
    """Whether more tabs follow a short number than a long one."""
    filled = [cells for _, cells in rows if len(cells) > 1 and cells[0][:1].isdigit()]
    has_all = all(len(cells) - cells.count("") == len(numeric) for cells in filled)
    return has_all and len(set(map(len, filled))) > 1


def _is_full(row: Row, numeric: list[int]) -> bool:
    return len(row.cells) > numeric[-1] and all(is_numeric(row.cells[i]) for i in numeric)


def _is_broken(row: Row, text: str, separator: str, numeric: list[int]) -> bool:
    """Whether the line above the first full row is a row with a fault, and not a title."""
    first, *others = (row.cells[i] if i < len(row.cells) else "" for i in numeric)
    is_as_long = len(row.cells) > numeric[-1]
    if is_numeric(first):
        if not any(others):
            return not first.isdigit() or first == "0" or (separator != " " and separator in text)
        is_title = separator == " " and first.isdigit() and first != "0"
        is_units = first == "1" and not any(map(is_numeric, others))
        return any(map(is_numeric, others)) or (is_as_long and not is_title and not is_units)
    has_digit = any(map(str.isdigit, first))
    if not is_as_long or len(row.cells) > numeric[-1] + 1 + (separator == " "):
        return False
    if all(map(is_numeric, others)):  # But "T, 0.5" is a setting.
        return has_digit or not first[:1].isalpha() or len(others) > 1
    return first[:1].isdigit() and all(re.match(r"[-+]?\d", cell) for cell in others)
