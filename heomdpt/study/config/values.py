"""Numbers, lists and ranges as people type them. Each reader raises `ValueError` with the fix."""

import cmath
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from heomdpt.text.expression import RANGE_HINT, constant
from heomdpt.text.numbers import PAIR
from heomdpt.text.spelling import suggestion
from heomdpt.text.typed import refuse_doubtful

MAX_POINTS = 100_000
"""In one configuration."""


def number(value: Any) -> float | complex:
    """A finite number, which may be typed as ``1/2``, ``10^-4`` or ``2*pi``."""
    if isinstance(value, str):
        if re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", value.strip()):
            raise ValueError(
                f"{value} is ambiguous: write {value.replace(',', '.')} for one number, "
                f"or [{value.replace(',', ', ')}] for two"
            )
        if re.search(r"[,;]|^[-+.\d]+( +[.\d]+)+$", PAIR.sub("", value)):
            raise ValueError(f"{shown(value)} is not a number: write a list as [1, 2.5, 4]")
        if re.search(r"\d *(\.\.|…|:|~|->|to\b)|range|space", value):
            raise ValueError(f"{shown(value)} is not a number: {RANGE_HINT}")
        try:
            value = constant(value)
        except ValueError as error:
            raise ValueError(f"{shown(value)} is not a number ({error})") from None
    if isinstance(value, bool) or not isinstance(value, int | float | complex):
        raise ValueError(f"{shown(value)} is not a number: give one such as 1.5")
    if not cmath.isfinite(value):
        raise ValueError(f"{value} is not finite: give a number such as 1.5")
    # Adding 0 turns -0.0 into 0.0, which would otherwise be a point of its own.
    return complex(value) if value.imag else float(value.real) + 0.0


def real(value: Any) -> float:
    """A `number` without an imaginary part."""
    result = number(value)
    if isinstance(result, complex):
        raise ValueError(f"{value} is complex: give a real number, or a list as [1, 2.5]")
    return result


def positive(value: Any) -> float:
    """A `number` above 0."""
    if (result := real(value)) <= 0:
        raise ValueError(f"{value} is not positive: give a number above 0")
    return result


def whole(low: int, high: int, word: str | None = None) -> Callable[[Any], Any]:
    """A reader of whole numbers within bounds, or of one word such as ``auto``."""
    fix = f"give a whole number from {low} to {high}" + (f", or {word}" if word else "")

    def read(value: Any) -> int | str:
        if word and is_word(value, word):
            return word
        try:
            result = real(value)
        except ValueError as error:
            if re.search("write a list|ambiguous", str(error)):
                raise
            raise ValueError(f"{shown(value)} is not a whole number: {fix}") from None
        if not result.is_integer() or not low <= result <= high:
            raise ValueError(f"{value} is not allowed: {fix}")
        return int(result)

    return read


def is_word(value: Any, word: str) -> bool:
    """Whether this is the word, in any case."""
    return isinstance(value, str) and value.strip().lower() == word


def switch(value: Any) -> Any:
    """``yes``, ``no``, ``on`` and ``off`` as booleans; anything else as it is."""
    words = {"yes": True, "on": True, "true": True, "no": False, "off": False, "false": False}
    return words.get(value.strip().lower(), value) if isinstance(value, str) else value


def text(value: Any) -> str:
    """One line of text. A name such as 0.10 was read as a number that knows its spelling."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"{shown(value)} is not text: give a name")
    result = str(value).strip()
    if not result or re.search(r"[\x00-\x1f\x7f]", result):
        raise ValueError(f"{shown(value)} is not a name: give one line of text")
    return result


def listed(value: Any) -> list[Any]:
    """One value is a list of one."""
    if value == []:
        raise ValueError("the list is empty: give at least one value")
    return value if isinstance(value, list) else [value]


def grid(read: Callable[[Any], Any]) -> Callable[[Any], list[Any]]:
    """A reader of a value, a range or a list of both, which gives them sorted and once each."""

    def read_all(value: Any) -> list[Any]:
        if read in (number, real, positive):  # Among whole numbers a comma can only separate.
            refuse_doubtful(value)
        values: set[Any] = set()
        for item in listed(value):
            values.update(map(read, _range(item) if isinstance(item, dict) else [item]))
            if len(values) > MAX_POINTS:
                raise ValueError(f"there are more than {MAX_POINTS} values: take fewer")
        return sorted(values)

    return read_all


def _range(keys: dict[Any, Any]) -> list[float]:
    for key in keys:
        if key not in ("start", "stop", "num", "step"):
            hint = suggestion(key, ("start", "stop", "num", "step"))
            raise ValueError(f"a range has no key {key}: {hint}")
    if set(keys) not in ({"start", "stop", "num"}, {"start", "stop", "step"}):
        raise ValueError(
            f"the range {shown(keys)} needs start, stop and either num or step, "
            "such as {start: 0.5, stop: 4, num: 15}"
        )
    # Decimal arithmetic makes 0.1 + 0.2 the 0.3 that a list or a finer range would give,
    # so that its record is used again.
    start, stop = (Fraction(repr(real(keys[key]))) for key in ("start", "stop"))
    if "num" in keys:
        try:
            count = whole(1 if start == stop else 2, MAX_POINTS)(keys["num"])
        except ValueError as error:
            raise ValueError(f"num: {error}") from None
        step = (stop - start) / max(count - 1, 1)
    else:
        step = Fraction(repr(real(keys["step"])))
        if step == 0 or (stop - start) / step < 0:
            raise ValueError(f"step {keys['step']} never reaches stop: change its sign or size")
        count = int((stop - start) / step + Fraction(1, 10**9)) + 1
        if count > MAX_POINTS:
            raise ValueError(
                f"step {keys['step']} gives over {MAX_POINTS} values: take a larger one"
            )
    return [float(start + n * step) for n in range(count)]


def shown(value: Any) -> str:
    """A value as a message quotes it."""
    full = "an empty value" if value is None else repr(value)
    return full if len(full) <= 80 else f"{full[:77]}..."
