"""What ``g: auto`` and ``N: auto`` start from."""

import contextlib
import json
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heomdpt.data.atomic import write_atomically
from heomdpt.study.config.definition import digest
from heomdpt.study.config.values import positive, real, shown
from heomdpt.study.store import FOLDER

if TYPE_CHECKING:
    from heomdpt.model.load.family import Family

SIZES = (4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024)
"""Even, since odd and even sizes may approach the limit differently, and the same for any
budget, so that a larger one reuses the records."""
FIRST_SIZES = SIZES[:2]
DEFAULT_BUDGET_SECONDS = 300.0
ROUNDS = 2
"""Of refinement, for ``g: auto``: the limit places neither a jump nor a model that has none."""

_UNITS = {"s|secs?|seconds?": 1, "m|mins?|minutes?": 60, "h|hrs?|hours?": 3600, "d|days?": 86400}


def time_span(value: Any) -> float:
    """In seconds.

    >>> time_span("90 s"), time_span("5min"), time_span("1.5 Hours")
    (90.0, 300.0, 5400.0)
    """
    for unit, factor in _UNITS.items():
        if found := re.fullmatch(rf"\s*([^a-z]*\d(?:e.?\d+)?)\s*(?:{unit})\s*", str(value).lower()):
            return positive(found[1]) * factor
    raise ValueError(
        f"{shown(value)} is not a time: give one with its unit, such as 90 s, 5 min, 2 h"
    )


def ends(value: Any) -> list[float]:
    """Those of a range of couplings.

    >>> ends([2, "1/2"]), ends({"start": 0, "stop": 1})
    ([0.5, 2.0], [0.0, 1.0])
    """
    if isinstance(value, dict) and set(value) == {"start", "stop"}:
        value = list(value.values())
    if not isinstance(value, list) or len(value) != 2 or len(set(map(real, value))) != 2:
        raise ValueError(f"{shown(value)} is not a range: give its two ends, such as [0.5, 2]")
    return sorted(map(real, value))


class Placements:
    """The couplings of ``g: auto``. They are kept beside the records, since following the limit
    takes seconds, and so that an upgrade does not move a study's points."""

    def __init__(self, results: Path, say: Callable[[str], object] | None = None) -> None:
        self._folder = results / FOLDER / "placements"
        self._say = say
        self._new: dict[Path, tuple[float, ...]] = {}

    def couplings(
        self, family: "Family", low: float, high: float, parameters: Mapping[str, Any]
    ) -> tuple[float, ...]:
        """Dense where the limit of large N has a bifurcation or several attractors."""
        path = self._folder / f"{digest([family.fingerprint, low, high, parameters])}.json"
        with contextlib.suppress(OSError, ValueError, TypeError):
            if kept := self._new.get(path) or tuple(map(float, json.loads(path.read_bytes()))):
                return kept
        from heomdpt.classical.placement import place_couplings

        if self._say and not self._new:
            self._say("Placing g along the limit of large N.")
        self._new[path] = tuple(place_couplings(family, low, high, parameters))
        return self._new[path]

    def save(self) -> None:
        """Keep those that are new."""
        for path, couplings in self._new.items():
            write_atomically(path, json.dumps(couplings).encode())
