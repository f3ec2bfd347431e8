"""A point of a study's grid. Light: no NumPy."""

from dataclasses import dataclass, field
from typing import Any

from heomdpt.data.request import Request


@dataclass(frozen=True)
class CurveRequest:
    """A call of `heomdpt.evolve` or `heomdpt.emission`, but for the point and its truncations."""

    kind: str
    """The function's name."""
    arguments: tuple[tuple[str, Any], ...]
    sizes: tuple[int, ...] = field(default=(), compare=False)
    """Those of a study that get it; all if there are none."""

    @property
    def is_ramp(self) -> bool:
        """Whether it has a g of its own, so that a series needs it only once."""
        return "g" in dict(self.arguments)


@dataclass(frozen=True)
class Point:
    """One model at one size and coupling, with what to compute there."""

    N: int
    g: float
    parameters: tuple[tuple[str, float | complex], ...]
    """All the model's parameters, sorted by name, the swept one and the defaults included."""
    request: Request
    curve: CurveRequest | None = None
    """What to compute in place of the spectrum."""
