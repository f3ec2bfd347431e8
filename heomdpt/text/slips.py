"""Slips that leave valid YAML with another meaning. The functions take YAML's nodes."""

import re
from copy import copy
from itertools import pairwise
from typing import Any

from heomdpt.errors import InputError
from heomdpt.text.numbers import read_number
from heomdpt.text.typed import DoubtfulList

_DASHES = tuple("-‐‑‒–—")
_ENDS_WHOLE = re.compile(r"(?<![\w.])(?<![\d.][eEdD][-+])(?<!\*\^-)(?<!\*\^)\d+$")
_STARTS_WHOLE = re.compile(r"\d++(?!\.)")


def may_hide_items(node: Any) -> bool:
    """Whether an unquoted value needs `check_dashes`."""
    return bool(node.end_mark.line > node.start_mark.line or node.value.startswith(_DASHES))


def check_dashes(node: Any, text: str) -> None:
    """Items whose dash lacks its space, or is out of line, would merge into one difference."""
    start, end = node.start_mark, node.end_mark
    before = text[max(start.index - start.column, start.index - 200) : start.index]
    first, *rest = filter(str.strip, text[start.index : end.index].split("\n"))
    if not all(line.lstrip().startswith(_DASHES) for line in rest):
        return
    if before.strip() == "-" and any(len(x) - len(x.lstrip()) < start.column for x in rest):
        raise InputError(
            f"{rest[0].strip()[:40]!r} continues the item above it: line the dashes up, "
            "each with a space after it"
        )
    if before.strip() or not first.startswith(_DASHES) or (not rest and re.search(" [-+] ", first)):
        return
    above = text[max(0, start.index - 2000) : start.index]
    if re.sub(r"(^|\s)#.*", "", above).rstrip().endswith(":"):
        raise InputError(
            f"{first[:40]!r} is ambiguous: for a list, put a plain dash and a space before each "
            "item; for a minus sign, start on the line of the key"
        )


def check_lone_key(name: str) -> None:
    """Within braces, YAML reads what follows a stray comma as a key without a value."""
    if ":" in name:
        raise InputError(f"put a space after the colon in {name!r}")
    if re.match(r"[-+]?\.?\d", name):
        raise InputError(f"{name} has no key; write 0.5, not 0,5, and a list as [1, 2]")


def rejoined(items: list[Any], text: str) -> list[Any]:
    """The items of a list in brackets. A comma within round brackets separates none."""
    joined: list[Any] = []
    for item in items:
        if joined and _continues(joined[-1], item):
            joined[-1] = _joined(joined[-1], item, text)
        else:
            joined.append(item)
    return joined


def rejoined_pairs(pairs: list[Any], text: str) -> list[Any]:
    """`rejoined` for the keys and values of a mapping in braces."""
    joined: list[Any] = []
    for key, item in pairs:
        if joined and item.value == "" and _continues(joined[-1][1], key):
            joined[-1] = (joined[-1][0], _joined(joined[-1][1], key, text))
        else:
            joined.append((key, item))
    return joined


def _is_plain(node: Any) -> bool:
    return bool(node.id == "scalar" and not node.style)


def _continues(left: Any, right: Any) -> bool:
    is_open = _is_plain(left) and left.value.count("(") > left.value.count(")")
    return is_open and _is_plain(right) and ")" in right.value and len(left.value) < 20_000


def _joined(left: Any, right: Any, text: str) -> Any:
    node = copy(left)
    node.value += ("," if text[left.end_mark.index + 1].strip() else ", ") + right.value
    node.end_mark = right.end_mark
    return node


def list_of(values: list[Any], items: list[Any]) -> list[Any]:
    """The values of a list in brackets, marked or refused if a comma may be a decimal mark."""
    gaps = list(pairwise(items))
    tight = [(a, b) for a, b in gaps if b.start_mark.index == a.end_mark.index + 1]
    suspects = [
        (a.value, b.value)
        for a, b in tight
        if _is_plain(a) and _is_plain(b)
        if _ENDS_WHOLE.search(a.value[-40:]) and _STARTS_WHOLE.match(b.value)
    ]
    if not suspects:
        return values
    padded = [pair for pair in suspects if re.match(r"0\d", pair[1])]
    left, right = (padded or suspects)[0]
    left, right = left[-30:], right[:30]
    doubt = f"{left},{right} is ambiguous: write {left}.{right} for one value, "
    doubt += f"or {left}, {right} for two"
    is_uniform = len(tight) == sum(a.end_mark.line == b.start_mark.line for a, b in gaps)
    if padded or (not is_uniform and re.fullmatch(r"\d{1,3},\d{3}", f"{left},{right}")):
        raise InputError(f"{doubt}; thousands take no separator")
    is_chained = any(one[1] is other[0] for one, other in pairwise(tight))
    if is_chained and _is_series(items, is_uniform):
        return values
    marked = DoubtfulList(values)
    marked.doubt, marked.is_uniform = doubt, is_uniform
    return marked


def _is_series(items: list[Any], is_uniform: bool) -> bool:
    """True for ``[1,2,3]`` and ``[2,1,0.5]``, but not for ``[0,5,1,5]``."""
    numbers = [read_number(item.value) if _is_plain(item) else None for item in items]
    reals = [number.real for number in numbers if number is not None]
    if len(reals) < len(items):
        return False
    has_point = any("." in item.value for item in items)
    return (is_uniform and has_point) or sorted(set(reals)) in (reals, reals[::-1])
