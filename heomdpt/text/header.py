"""Which line of a table is its header, and what the names in it say."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from heomdpt.errors import InputError
from heomdpt.text.rows import COMMENT, SEPARATORS, Sheet, TextLine, is_numeric, split

Role = Literal["argument", "value", "real", "imaginary", "other", "unknown"]

_REAL = re.compile(r"re|real(?:teil|part|e)?|r[ée]el(?:le)?|re[cj]t?|c(?:r|re|real)|realc|ℜ")
_IMAGINARY = re.compile(r"im|imag(?:in\w*|part)?|immag\w*|im[cj]t?|c(?:i|im|imag)|imagc|ℑ")
_UNCERTAINTY = re.compile(
    r"\w*err(?:ors?|eur|ore)?|err\w*|st(?:an)?d\w*|s[de]|sem|sig(?:ma)?|σ|dev\w*|unc(?:ert\w*)?"
    r"|incert\w*|\w*fehler|var(?:iance)?|d[cjy]|d?delta|δ|noise|resid\w*|rms\w*|tol\w*|conf\w*"
)
_OTHER = re.compile(
    r"index|idx|ind|id|no|nr|num(?:ber)?|rows?|unnamed|step|iter\w*|counts?|samples|runs?|seed"
    r"|abs\w*|mod(?:ulus)?|mag(?:nitude)?|phase|arg|angle|weights?|temp(?:erat\w*)?|beta"
    r"|date|flag|notes?|comments?|remarks?|min|max|lower|upper|log\w*|ln|wavelength"
)
_SIGNS_OF_OTHERS = re.compile(r"\|.*\||[±#%]|\+/?-|^(?:[nNT]|[Nn]orm|[Ff]it|[Mm]odel)$")
_BRACKETS = re.compile(r"[(\[{].*[)\]}]")
_PROSE = re.compile(
    r"\b(?:data|table|file|function|series|bath|the|for|from|by|with|and|in|at|vs|versus|is)\b|=",
    re.IGNORECASE,
)
_ONE_NAME = re.compile(
    r"(?:(?:re|im|real|imag|imaginary)\.?(?: part)?(?: of)?(?: (?:C|J|corr\w*)\b)?(?![^\s(\[{])"
    r"|(?:std\.?|standard) (?:err|dev)\S*|spectral density|correlation function|[^\s(\[{]+)"
    r"(?: ?[(\[{]\S*?(?: [^\s(\[{]+){0,2}?[)\]}]+(?!\S)| / \S+|\S+)*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Function:
    """What a table is to hold."""

    argument: str
    value: str
    is_complex: bool
    argument_words: str
    """The pattern of the words, in lower case, that name the argument."""
    value_words: str
    foreign_words: str
    """Those that name the argument of another function."""

    @property
    def columns(self) -> str:
        """For messages."""
        values = f", Re {self.value} and Im" if self.is_complex else " and"
        return f"the columns {self.argument}{values} {self.value}"


class Header(NamedTuple):
    """A name and its meaning for each column, from the first on."""

    line: int
    names: list[str]
    roles: list[Role]


def role_of(name: str, function: Function) -> Role:
    """What a name says. Units and arguments, in brackets or after a slash, do not count."""
    name = re.sub(r"\\(?:mathrm|text|operatorname|rm)|[\\$]", "", name).strip("'\" ")
    name = re.sub(r"(omega|gamma|\b[wω])_?\{?c\b\}?", "unit", name)
    head, *tail = re.split(r"/|\bin\b", _BRACKETS.sub(" ", name.lstrip("([{")), maxsplit=1)
    words, bracketed = _words(head), _words(" ".join(_BRACKETS.findall(name)))

    def has(pattern: re.Pattern[str] | str, among: list[str] = words) -> bool:
        return any(re.fullmatch(pattern, word) for word in among)

    is_value = has(function.value_words)
    if has(_UNCERTAINTY) or re.search(_SIGNS_OF_OTHERS, head.strip()):
        return "other"
    if has(function.argument_words) and not is_value and not has(_IMAGINARY):
        return "real" if has("re") else "argument"
    is_divided = is_value and any(re.fullmatch(function.argument_words, x.strip()) for x in tail)
    if has(_OTHER) or is_divided or has(r"(std)?err(or)?|std|abs|phase", bracketed[-1:]):
        return "other"
    parts = words + bracketed if is_value else words
    is_letter = len(words) == 1 + is_value
    if has(_IMAGINARY, parts) or (is_letter and has("i")):
        return "imaginary" if function.is_complex else "other"
    if has(_REAL, parts) or (is_letter and has("r")):
        return "real"
    return "value" if is_value else "other" if has(function.foreign_words) else "unknown"


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?<!\bd)(?=[A-Z])", " ", text).lower())


def header_of(line: int, names: list[str], function: Function) -> Header:
    """Names with their roles, some of which depend on the other names."""
    roles = [role_of(name, function) for name in names]
    if names[0].lower() == "i" and ("argument" in roles or "real" not in roles):
        roles[0] = "other"
    if "CI" in names and "real" not in roles:  # A confidence interval, but for CR beside it.
        roles[names.index("CI")] = "other"
    if "argument" not in roles and "T" in names and re.fullmatch(function.argument_words, "t"):
        roles[names.index("T")] = "argument"
    primes = [len(x) - len(x.rstrip("'′")) + 2 * x.endswith("″") for x in names]
    if function.is_complex and sorted(filter(None, primes)) == [1, 2]:
        roles[primes.index(1)], roles[primes.index(2)] = "real", "imaginary"
    return Header(line, names, roles)


def find_header(
    sheet: Sheet, function: Function, may_be_argument: Callable[[int], bool], place: str
) -> Header | None:
    """The line that says the most about the columns; among equals, the nearest above the rows."""
    first = sheet.rows[0].number
    found = [
        (header, is_exact)
        for line in [*sheet.prose, *_listed(sheet.prose)]
        if len(line.text.strip(" \t,;")) < 20_000
        for header, is_exact in _readings(line, sheet, function)
        if is_exact or _is_credible(header, sheet, may_be_argument)
    ]
    if not any(_known(header) for header, _ in found):
        _check_unread(sheet, function, place)
    if not found:
        return None
    best, _ = max(found, key=lambda x: (_known(x[0]) + x[1], -abs(first - x[0].line)))
    for other, is_exact in found:
        is_rival = other.line > first and _known(other) >= _known(best)
        if is_rival and other.line != best.line and _parts(other) != _parts(best):
            raise InputError(
                f"{place}: lines {best.line} and {other.line} name the columns differently"
            )
        if is_exact and abs(other.line - best.line) == 1:
            _complete(best, other)
    return best


def _known(header: Header) -> int:
    return len(set(header.roles) - {"unknown"})


def _parts(header: Header) -> list[str]:
    return ["real" if role == "value" else role for role in header.roles]


def _complete(header: Header, other: Header) -> None:
    """A header of two lines may have ``C`` in one and ``Im`` or ``error`` in the other."""
    for i, (own, role) in enumerate(zip(header.roles, other.roles, strict=False)):
        is_new = role in ("real", "imaginary") and role not in header.roles
        is_new |= any(map(_UNCERTAINTY.fullmatch, _words(other.names[i])[:1]))
        if own in ("value", "unknown") and is_new:
            header.roles[i], header.names[i] = role, f"{header.names[i]} {other.names[i]}".strip()


def _listed(prose: list[TextLine]) -> Iterator[TextLine]:
    """Comments of the form ``column 2: Im C``, as one line."""
    pattern = re.compile(r"\W*col(?:umn|\.)? ?#?(\d{1,3}) ?[:=)-]? *([^;]*).*", re.IGNORECASE)
    listed = {int(x[1]): (n, x[2]) for n, text in prose if (x := pattern.fullmatch(text[:200]))}
    if len(listed) > 1 and max(listed) - min(listed) == len(listed) - 1:
        yield TextLine(listed[max(listed)][0], "#" + ";".join(listed[i][1] for i in sorted(listed)))


def _readings(line: TextLine, sheet: Sheet, function: Function) -> Iterator[tuple[Header, bool]]:
    """The ways to cut a line into one name a column, and whether it is cut as the rows are."""
    comment = COMMENT.match(line.text)
    text = line.text[comment.end() :].removesuffix("*)") if comment else line.text
    cells = split(text, sheet.separator)
    if sheet.separator != " " and _covers(cells, sheet):
        header = header_of(line.number, cells, function)
        is_setting = re.match(r"[-+]?\d", cells[sheet.numeric[1]])  # Such as "Date, 2024-01-02".
        if not is_setting or "argument" in header.roles:
            yield header, not comment
    text = re.sub(r"^[^:=,;\t]{0,40}[^\d\s:=] ?[:=](?= )|^\s*(?:columns?|fields)\b:?", "", text)
    text = re.sub(r"(?<![^\s,;])(?:\d+[:.)]|[(\[]\d+[)\]]) ?(?=[^\W\d])", "", text).strip()
    cuts = [split(text, mark) for mark in SEPARATORS if mark != " "]
    cuts += [re.split(r"\s{2,}", text), [] if '"' in text else _ONE_NAME.findall(text[:1000])]
    cuts.append(split(text, " "))
    # The first cut that fits, since a finer one would take "Re C" for two names.
    if names := next(filter(None, (_fitted(list(filter(None, cut)), sheet) for cut in cuts)), []):
        yield header_of(line.number, names, function), False


def _covers(cells: list[str], sheet: Sheet) -> bool:
    return len(cells) > sheet.numeric[-1] and all(cells[i] for i in sheet.numeric[1:])


def _fitted(names: list[str], sheet: Sheet) -> list[str]:
    """The names over the columns that they belong to, or none if they do not fit."""
    if any(re.search(r"[;\t]|^[(\[].*[)\]]$|^[^(\[]*,", x) or is_numeric(x) for x in names):
        return []
    if 1 < len(names) == len(sheet.numeric) - 1 and _has_row_names(sheet):
        names = ["", *names]
    filled = [i for i, cell in enumerate(sheet.rows[len(sheet.rows) // 2].cells) if cell]
    remarks = [*filled, filled[-1] + 1]  # Few rows have one.
    for places in (filled, sheet.numeric, remarks):
        if len(places) == len(names):
            by_place = dict(zip(places, names, strict=True))
            return [by_place.get(i, "") for i in range(places[-1] + 1)]
    return []


def _has_row_names(sheet: Sheet) -> bool:
    """R gives its column of row numbers no name."""
    return all(row.cells[0] == str(n) for n, row in enumerate(sheet.rows[:50], 1))


def _is_credible(header: Header, sheet: Sheet, may_be_argument: Callable[[int], bool]) -> bool:
    """False for a title or a remark that happens to have as many words as there are columns."""
    named = [i for i in sheet.numeric if header.names[i]]
    unknown = [i for i in named if header.roles[i] == "unknown"]
    rest = header.roles[sheet.numeric[-1] + 1 :]
    if len(rest) > 1 or {"argument", "value", "real", "imaginary"} & set(rest):
        return False
    if header.roles.count("argument") > 1:
        return False
    if not unknown and not rest:
        return bool({"argument", "value", "real", "imaginary"} & set(header.roles))
    if any(_PROSE.search(header.names[i]) for i in unknown):
        return False
    if "argument" in header.roles:
        return may_be_argument(header.roles.index("argument"))
    has_part = bool({"value", "real", "imaginary"} & set(header.roles))
    return (
        has_part
        and (len(unknown) == 1 or "value" not in header.roles)
        and any(map(may_be_argument, unknown))
    )


def _check_unread(sheet: Sheet, function: Function, place: str) -> None:
    """Refuse to take the columns in order where a line that is no header speaks against it."""
    for number, text in sheet.prose if function.is_complex and len(sheet.numeric) > 2 else []:
        words = _words(text[:500])
        roles = [role_of(word, function) for word in words if len(word) > 1 or word in "tτc"]
        order = list(dict.fromkeys(x for x in roles if x in ("argument", "real", "imaginary")))
        is_swapped = order[-2:] == ["imaginary", "real"]
        has_error = any(map(_UNCERTAINTY.fullmatch, words[-2:])) and "imaginary" not in order
        is_short = roles == ["argument", "value"] and len(words) == 2 and len(text.split()) < 4
        if is_swapped or is_short or (has_error and "argument" in order and len(set(roles)) > 2):
            raise InputError(
                f"{place}, line {number}: {text.strip()[:60]!r} does not fit {function.columns} "
                "in this order; write a header with one name for each column"
            )
