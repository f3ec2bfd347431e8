"""Where a study should put its couplings, given what the limit predicts."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from heomdpt.classical.sweep import sweep_limit
from heomdpt.model.load.family import Family

_PER_FEATURE = 5
"""More couplings for each transition after the first."""


def place_couplings(
    family: Family,
    low: float,
    high: float,
    parameters: Mapping[str, Any] | None = None,
    count: int = 13,
    N: int = 25,
) -> list[float]:
    """About ``count`` round couplings from ``low`` to ``high``, both included.

    Each bistable window, and each bifurcation that is not a window's edge, gets as many as are
    spread over the whole range. Those of a bifurcation lie within a share of the range that narrows
    as ``1/√N`` with the largest size ``N``. Without either, they are evenly spaced.

    >>> from heomdpt.model.load.family import load_family
    >>> place_couplings(load_family("dicke_u1"), 1, 4, count=7)
    [1.0, 1.7, 2.08, 2.3, 2.59, 3.16, 4.0]
    """
    if low == high:
        return [float(low)]
    sweep = sweep_limit(family, (low, high), parameters)
    grid, width = np.linspace(low, high, 2001), high - low
    edges = {edge for window in sweep.windows for edge in (window.low, window.high)}
    centres = {x.g for x in sweep.bifurcations if x.continuous or x.g not in edges}
    spread = width * min(max(0.5 / math.sqrt(N), 0.02), 0.2)
    features = [np.arctan((grid - g) / spread) for g in sorted(centres)]
    for window in sweep.windows:
        start = low if window.low is None else window.low
        stop = high if window.high is None else window.high
        # At finite N the jump is rounded, and may lie outside a narrow window.
        features.append(np.clip(grid, start - spread / 2, stop + spread / 2))
    share = sum((x - x[0]) / (x[-1] - x[0]) for x in [grid, *features])
    total = max(count, 2) + _PER_FEATURE * max(len(features) - 1, 0)
    couplings = np.interp(np.linspace(0, 1 + len(features), total), share, grid)
    digits = -math.floor(math.log10(np.diff(couplings).min() / 5))
    return sorted(
        {float(low), float(high), *(round(g, digits) + 0.0 for g in couplings[1:-1].tolist())}
    )
