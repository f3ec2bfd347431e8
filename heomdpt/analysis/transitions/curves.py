"""Smooth curves through a sweep's values, which know how far to trust themselves."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from heomdpt.analysis.scaling.fits import Array


@dataclass(frozen=True, eq=False)
class Curves:
    """A function of g on a fine mesh, one row for each size or pair of sizes."""

    sizes: Array
    mesh: Array
    values: Array
    noise: Array
    """Interpolation and truncation error together."""
    cells: Array
    """The spacing of the couplings around each point of the mesh."""

    def growth(self) -> "Curves":
        """The derivative with respect to log N, at the geometric means of neighbouring sizes."""
        steps = np.diff(np.log(self.sizes))[:, None]
        return Curves(
            np.sqrt(self.sizes[1:] * self.sizes[:-1]),
            self.mesh,
            np.diff(self.values, axis=0) / steps,
            np.maximum(self.noise[1:], self.noise[:-1]) / steps,
            self.cells,
        )


def interpolate(
    sizes: Array, g: Array, values: Array, errors: Array, derivative: int = 0
) -> Curves:
    """Splines through each row, or their derivative, over the couplings that all rows span.

    The interpolation error is the distance between splines of two degrees. It is large around a
    feature that the grid does not resolve.
    """
    known = np.isfinite(values)
    nodes = g[known.argmax(axis=1).max() : len(g) - known[:, ::-1].argmax(axis=1).max()]
    parts = int(np.clip(600 // max(len(nodes), 1), 2, 16))
    mesh = np.interp(np.arange((len(nodes) - 1) * parts + 1) / parts, range(len(nodes)), nodes)
    curves, noise = [], []
    for row, error, mask in zip(values, errors, known, strict=True):
        x, y = g[mask], row[mask]
        degrees = (5, 3) if len(x) > 6 else (3, 2)
        fine, coarse = (make_interp_spline(x, y, k)(mesh, derivative) for k in degrees)
        doubt = np.abs(fine - coarse)
        if derivative:
            windows = np.lib.stride_tricks.sliding_window_view
            doubt = windows(np.pad(doubt, parts // 2), parts // 2 * 2 + 1).max(axis=1)
        curves.append((fine + coarse) / 2)
        noise.append(doubt + np.interp(mesh, x, error[mask] / np.gradient(x) ** derivative))
    return Curves(sizes, mesh, np.array(curves), np.array(noise), np.gradient(mesh) * parts)
