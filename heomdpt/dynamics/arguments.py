"""Times, frequencies and drives, as users give them."""

import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from heomdpt.dynamics.stepping import Reals
from heomdpt.dynamics.subject import entry_of
from heomdpt.errors import InputError
from heomdpt.text.expression import CONSTANTS, constant

MAX_POINTS = 100_000


def grid(name: str, value: Any) -> Reals:
    """Numbers, or text such as ``1,3,10``, ``0:10:101`` or ``0.1:1e6:50:log``."""
    if isinstance(value, str):
        parts = [part for part in value.strip().strip("[]").split(",") if part.strip()]
        value = [x for part in parts for x in _range(name, part)]
    try:
        points = np.atleast_1d(np.asarray(value))
        is_valid = points.ndim == 1 and points.dtype.kind in "iuf" and np.isfinite(points).all()
    except ValueError:
        is_valid = False
    if not is_valid or not 1 <= len(points) <= MAX_POINTS or abs(points).max() > 1e100:
        raise InputError(f"{name}: give from 1 to {MAX_POINTS} real numbers below 1e100")
    if name == "times" and points.min() < 0:
        raise InputError(f"times holds {points.min():g}: give times from 0 on")
    return points.astype(float)


def _range(name: str, text: str) -> list[Any]:
    parts = [part.strip() for part in text.split(":")]
    is_log = len(parts) == 4 and parts[3].lower() == "log"
    with entry_of(name, text).blamed():
        numbers = [constant(part) for part in (parts[:3] if is_log else parts)]
    if len(numbers) == 1:
        return numbers
    if len(numbers) != 3 or numbers[2] not in range(2, MAX_POINTS + 1):
        raise InputError(
            f"{name} holds {text!r}: write START:STOP:NUMBER or START:STOP:NUMBER:log, with a "
            f"whole number from 2 to {MAX_POINTS}"
        )
    start, stop, count = numbers
    if is_log and not start.real * stop.real > 0:
        raise InputError(f"{name} holds {text!r}: a logarithmic range cannot reach or pass 0")
    return list((np.geomspace if is_log else np.linspace)(start, stop, int(count.real)))


def coupling_in_time(
    g: Any, numbers: Mapping[str, complex]
) -> tuple[Callable[[float], float], list[float]]:
    """g as a function of t, and the times of its corners.

    It is a number, a function, an expression in ``t``, or points ``(t, g)`` to join with lines,
    which may be written ``0:0.1,50:0.8``.
    """
    if isinstance(g, str) and ":" in g:
        with entry_of("g", g).blamed():
            g = [[constant(x) for x in part.split(":")] for part in g.split(",")]
    if isinstance(g, str):
        entry, symbols = entry_of("g", g), CONSTANTS | {k: complex(x) for k, x in numbers.items()}
        return _checked(lambda t: entry.number(symbols | {"t": complex(t)})), []
    if callable(g):
        return _checked(g), []
    if not isinstance(g, list | tuple) and np.ndim(g) == 0:
        return _checked(lambda t: g), []
    try:
        times, values = np.array(g, dtype=float).T
        is_valid = np.ndim(g) == 2 and np.isfinite(g).all() and (np.diff(times) > 0).all()
    except (TypeError, ValueError):
        is_valid = False
    if not is_valid:
        raise InputError("g: give points (t, g) with rising times, such as 0:0.1,50:0.8,100:0.1")
    return lambda t: float(np.interp(t, times, values)), times.tolist()


def _checked(function: Callable[[float], Any]) -> Callable[[float], float]:
    def real(t: float) -> float:
        value = function(t)
        number = value.item() if getattr(value, "shape", None) == () else value
        if isinstance(number, complex) and not number.imag:
            number = number.real
        if isinstance(number, bool) or not isinstance(number, Real) or not math.isfinite(number):
            raise InputError(f"g is {value!r} at t = {t:g}: give a finite real number")
        return float(number)

    return real
