"""Generic points of a sweep, at which no term vanishes by accident."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from heomdpt.errors import InputError

Parameters = dict[str, Any]
"""Finite numbers by name: floats, or complex where the imaginary part is not 0."""

COUPLINGS = (0.371943, 1.913267, -0.613479, 37.30871)
_VALUES = (0.437311, 2.718593, -0.529143)

T = TypeVar("T")


def at_generic_value(
    build: Callable[[float, Parameters], T],
    g: float,
    parameters: Parameters,
    swept: str | None,
    scale: float = 1,
) -> T:
    """``build`` with the swept parameter at a generic value, unless it has to be a whole number."""
    for value in _VALUES if swept in parameters else ():
        with suppress(InputError):
            return build(g, {**parameters, str(swept): scale * value})
    return build(g, parameters)
