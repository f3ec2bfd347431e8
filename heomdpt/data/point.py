"""A point of a study's grid. Light: no NumPy."""

from dataclasses import dataclass

from heomdpt.data.request import Request


@dataclass(frozen=True)
class Point:
    """One model at one size and coupling, with what to compute there."""

    N: int
    g: float
    parameters: tuple[tuple[str, float | complex], ...]
    """All the model's parameters, sorted by name, the swept one and the defaults included."""
    request: Request
