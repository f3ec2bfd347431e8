"""What ``N: auto`` starts from."""

import re
from typing import Any

from heomdpt.study.config.values import positive, shown

SIZES = (4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024)
"""Even, since odd and even sizes may approach the limit differently, and the same for any
budget, so that a larger one reuses the records."""
FIRST_SIZES = SIZES[:2]
DEFAULT_BUDGET_SECONDS = 300.0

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
