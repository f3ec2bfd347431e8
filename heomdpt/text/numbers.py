"""Numbers as Python, C, MATLAB, Fortran, Mathematica and Julia write them. Light: no NumPy."""

import re

MAX_NUMBER = 400
"""Characters of one number."""

FULL_WIDTH = {ord(mark) + 0xFEE0: mark for mark in "0123456789.+-*/^()"}
"""For `str.translate`: what East Asian keyboards type."""

_DIGITS = r"[0-9]++(?:_[0-9]{3})*+"
UNSIGNED = (
    rf"(?:{_DIGITS}(?:\.[0-9]*+)?|\.[0-9]++)"
    r"(?:``?[0-9.]*+)?"  # Mathematica's precision
    r"(?:(?:[eEdDqQf]|\*\^)[-+]?[0-9]++)?"
    r"(?:_(?:[48]|16|[dsqw]p|real[0-9]+|r[48]))?"  # Fortran's kind
)
"""The pattern of a real number without its sign."""
BARE_EXPONENT = r"[0-9]?\.[0-9]{3,}+[-+][1-3][0-9]{2}"
"""Fortran drops the E before an exponent of three digits."""

_MAGNITUDE = (
    rf"(?:{BARE_EXPONENT}|[0-9]++//?[0-9]++"
    rf"|{UNSIGNED}(?: ?[*×x·] ?10\^(?:[-+]?[0-9]++|\([-+]?[0-9]++\)))?)"
)
_SIGNED = rf"[-+]?{_MAGNITUDE}"
UNIT = r"(?:im|[ijIJ])"
PAIR = re.compile(
    rf"(?:(?<!\w)(?:[Cc]omplex\w{{0,3}}|[dD]?(?:cmplx|CMPLX))[(\[]|(?<![\w)])\()"
    rf" *+({_SIGNED}) *+, *+({_SIGNED}) *+[)\]]"
)
"""``(1.5, -2.0)`` or ``Complex[1.5, -2.]``"""

_LITERAL = re.compile(rf"[-+]?{UNSIGNED}")
_REAL = re.compile(_SIGNED)
_COMPLEX = re.compile(
    rf"(?:(?P<real>{_SIGNED}) ?(?=[-+]))?(?P<sign>[-+]? ?-?)"
    rf"(?:(?P<size>{_MAGNITUDE}) ?\*? ?{UNIT}|im"
    r"|(?:I|\((?P<ratio>[0-9]+)\*I\))(?:/(?P<by>[0-9]+))?)"
)
_WRAPPED = re.compile(r"(?:np\.(?:float|complex)[0-9]+)?\((.*)\)")


def literal(text: str) -> float | None:
    """The value of a real number written without any arithmetic, or None."""
    return _value(text) if len(text) <= MAX_NUMBER and _LITERAL.fullmatch(text) else None


def read_number(text: str) -> complex | None:
    """The value of one real or complex number, which may be infinite, or None for other text."""
    if len(text) > MAX_NUMBER:
        return None
    if _REAL.fullmatch(text):
        return complex(_value(text))
    if pair := PAIR.fullmatch(text):
        return complex(_value(pair[1]), _value(pair[2]))
    if wrapped := _WRAPPED.fullmatch(text):
        text = wrapped[1]
        # Accountants write (2) for -2.
        if wrapped[0].startswith("np") and _REAL.fullmatch(text):
            return complex(_value(text))
    if parts := _COMPLEX.fullmatch(text):
        size = _value(parts["size"] or f"{parts['ratio'] or 1}/{parts['by'] or 1}")
        return complex(_value(parts["real"] or "0"), (-1) ** parts["sign"].count("-") * size)
    return None


def _value(text: str) -> float:
    """Rounded once, so that every spelling of a decimal gives the same bits."""
    try:
        if "_" not in text:  # Python would read Fortran's 1.0_8 as 1.08.
            return float(text)
    except ValueError:
        pass
    if "/" in text:
        above, below = map(float, re.split("/+", text))
        return above / below if below else float("nan")
    mantissa, *powers = _plain(text).split("e")
    return float(f"{mantissa}e{sum(map(int, powers))}")


def _plain(text: str) -> str:
    text = re.sub(r"_(?![0-9]{3})\w+|_|`[`0-9.]*|[()]", "", text)
    return re.sub(r"[EdDqQf]|\*\^| ?[*×x·] ?10\^|(?<=[0-9])(?=[-+])", "e", text)
