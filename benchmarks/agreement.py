"""Whether the slowest eigenvalues and those nearest to a shift can come from one spectrum."""

from collections.abc import Sequence

Pairs = Sequence[Sequence[float]]

TOLERANCE = 1e-6


class DisagreementError(Exception):
    """Two programs contradict each other."""


def distance(slowest: Sequence[Pairs], nearest: Pairs) -> float:
    """Between two truncations: from our gap, the slowest mode that decays, to the other's."""
    ours = (complex(*pair) for sector in slowest for pair in sector)
    gap = max((value for value in ours if abs(value) > TOLERANCE), key=lambda value: value.real)
    return min(abs(complex(*pair) - value) for pair in nearest for value in (gap, gap.conjugate()))


def _among(value: complex, values: list[complex]) -> bool:
    return any(abs(value - other) < TOLERANCE for other in values)


def shared(slowest: Sequence[Pairs], nearest: Pairs, shift: float) -> int:
    """The number of eigenvalues that both found; raises if either must have found more.

    ``slowest`` has a list for each sector, and ``nearest`` is over all those sectors.
    """
    ours = [complex(*pair) for sector in slowest for pair in sector]
    theirs = [complex(*pair) for pair in nearest]
    edge = max(min(re for re, _ in sector) for sector in slowest)
    radius = max(abs(value - shift) for value in theirs)
    for value in theirs:
        if edge + TOLERANCE < value.real < TOLERANCE and not _among(value, ours):
            raise DisagreementError(f"heomdpt has {ours} and lacks the slower {value}")
    for value in ours:
        if abs(value - shift) < radius - TOLERANCE and not _among(value, theirs):
            raise DisagreementError(f"shift-invert has {theirs} and lacks the nearer {value}")
    return sum(_among(value, theirs) for value in ours)


def difference(one: Sequence[Pairs], other: Sequence[Pairs]) -> float:
    """The largest difference between two runs of heomdpt, which must list the same values."""
    largest = max(
        abs(complex(*a) - complex(*b))
        for first, second in zip(one, other, strict=True)
        for a, b in zip(first, second, strict=True)
    )
    if largest > TOLERANCE:
        raise DisagreementError(f"heomdpt found {one} and {other}")
    return largest
