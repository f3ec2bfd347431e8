"""YAML's values, with what must be remembered of how they were typed."""

import math
import re
from typing import Any

from heomdpt.errors import InputError
from heomdpt.text.numbers import literal

_INTEGER = re.compile(r"[-+]?[0-9]{1,300}(_[0-9]{3}){0,99}")
_WORDS: dict[str, Any] = {"": None, "~": None, "null": None, "true": True, "false": False}
_WORDS |= {".nan": math.nan, ".inf": math.inf, "+.inf": math.inf, "-.inf": -math.inf}


class _Spelt:
    """A number that may be a name, as the account 007 is. Its ``str`` is what was typed, and its
    ``repr``, which enters a fingerprint, is the number's."""

    spelling: str

    def __str__(self) -> str:
        return self.spelling


class _SpeltInteger(_Spelt, int):
    pass


class _SpeltFloat(_Spelt, float):
    pass


class DoubtfulList(list[Any]):
    """A list such as ``[1,5]``, which is clear only where a fraction cannot be meant."""

    doubt: str
    is_uniform: bool
    """Whether none of its commas has a space after it."""


def refuse_doubtful(value: object) -> None:
    """For a reader that would accept a fraction."""
    if isinstance(value, DoubtfulList):
        raise InputError(value.doubt)


def value_of(text: str) -> Any:
    """What an unquoted value stands for."""
    number = int(text) if _INTEGER.fullmatch(text) else literal(text)
    if number is None:
        return _WORDS.get(text.lower(), text)
    if repr(number) == text:
        return number
    spelt = _SpeltInteger(number) if isinstance(number, int) else _SpeltFloat(number)
    spelt.spelling = text
    return spelt


def key_of(text: str) -> Any:
    """An unquoted key is a number only if nothing is lost: 0.10 is not 0.1, and 1.0 is not 1."""
    value = value_of(text)
    return value if type(value) in (int, float) and not text.endswith(".0") else text
