"""A convex part of the left half-plane that is believed to hold the spectrum."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.complex128]

_MARGIN = 0.04
"""Ritz values lie a little inside the spectrum. A wider margin costs degrees of the polynomial."""


@dataclass(frozen=True, eq=False)
class Region:
    """The hull of some estimates of eigenvalues and of their conjugates, with a margin.

    Nothing is lost if it is wrong: what lies outside is amplified, found and added.
    """

    points: Points

    def including(self, points: Points) -> "Region":
        return Region(np.concatenate([self.points, points]))

    @property
    def radius(self) -> float:
        return float(abs(self.points).max()) or 1.0

    def corners(self, front: float = 0.0) -> Points:
        """The upper half of the outline from left to right, cut off at ``Re z = front``."""
        x, y = np.minimum(self.points.real, 0), abs(self.points.imag)
        height = max(y.max(), 1e-4 * self.radius)
        y = y * (1 + _MARGIN / 2) + height * _MARGIN / 4
        # Arnoldi finds the ends of a spectrum early and its long sides late.
        left = np.minimum(x, front) * (1 + 2 * _MARGIN) - 2 * _MARGIN * height
        right = np.minimum(x + 1.5 * _MARGIN * y, 0)
        raised = np.minimum(1.15 * y, y.max())
        around = np.concatenate([left + 1j * y, right + 1j * raised, [1j * y.min()]])
        hull = _upper_hull(around)
        inside = hull[hull.real < front]
        edge = front + 1j * np.interp(front, hull.real, hull.imag)
        return np.concatenate([[hull[0].real], inside, [edge, front]])

    def outline(self, count: int, front: float = 0.0) -> Points:
        """About ``count`` points on the upper outline, denser near its corners."""
        corners = self.corners(front)
        lengths = abs(np.diff(corners))
        shares = np.sqrt(lengths) / np.sqrt(lengths).sum()
        edges = [
            a + (b - a) * np.sin(np.pi / 2 * (np.arange(n) + 0.5) / n) ** 2
            for a, b, n in zip(corners, corners[1:], np.ceil(count * shares), strict=False)
        ]
        return np.concatenate(edges)


def _upper_hull(points: Points) -> Points:
    """Walk from left to right, and drop each point at which the path does not turn clockwise."""
    hull: list[complex] = []
    for z in points[np.lexsort((points.imag, points.real))].tolist():
        while len(hull) > 1 and ((hull[-1] - hull[-2]).conjugate() * (z - hull[-2])).imag >= 0:
            hull.pop()
        hull.append(z)
    return np.array(hull[1:] if hull[0].real == hull[1].real else hull)
