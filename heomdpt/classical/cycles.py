"""Cycles, by Radau collocation on a mesh that follows the motion.

A cycle solves ``dx/dt = f(x) - Σ_k ω_k T_k x`` with ``x(T) = x(0)``, so that a rotating state whose
amplitude beats is one too. On the piece ``k`` of the period, of length ``h_k T``,

    Y_ki = Y_(k-1),last + h_k T Σ_j A_ij f(Y_kj)

with the matrix ``A`` of the Radau IIA method of order 9 (Hairer and Wanner, Solving Ordinary
Differential Equations II, section IV.5). Newton's method finds ``Y``, ``T`` and ``ω``. The pieces'
linear maps multiply to the monodromy matrix, whose eigenvalues are ``exp(λ T)``.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from heomdpt.baths.exponents import Reals
from heomdpt.classical.flow import Flow
from heomdpt.classical.orbit import ZERO, Orbit, free_directions, rightmost_first

STAGES = 5
_NODES = (legendre.legroots([0] * (STAGES - 1) + [-1, 1]) + 1) / 2
_POWERS = np.arange(1, STAGES + 1)
_A = (_NODES[:, None] ** _POWERS / _POWERS) @ np.linalg.inv(np.vander(_NODES, increasing=True))
_FIT = np.linalg.inv(np.vander(np.append(0, _NODES), increasing=True))
"""From a piece's start and stages to the coefficients of its polynomial."""
_ROUGHNESS = 1e-4
"""The highest coefficient of a piece, over the cycle's size. The error is far smaller."""
_PIECES = (12, 160)
_FAINTEST = 1e-10
"""Multipliers below it are lost in rounding, and left out."""


class Loop(NamedTuple):
    """A cycle or a guess at one."""

    stages: Reals
    """With shape (pieces, stages, coordinates)."""
    lengths: Reals
    """Of the pieces, as shares of the period."""
    period: float
    rotation: Reals

    @staticmethod
    def through(times: Reals, states: Reals, rotation: Reals) -> "Loop":
        """Along samples of one period, with short pieces where they are dense."""
        count = int(np.clip(len(times), *_PIECES))
        edges = np.interp(np.linspace(0, len(times) - 1, count + 1), np.arange(len(times)), times)
        at = edges[:-1, None] + np.diff(edges)[:, None] * _NODES
        stages = np.stack([np.interp(at, times, column) for column in states.T], axis=-1)
        period = times[-1] - times[0]
        return Loop(stages, np.diff(edges) / period, period, rotation)

    @staticmethod
    def of(orbit: Orbit) -> "Loop":
        stages = orbit.points.reshape(-1, STAGES, orbit.points.shape[1])
        return Loop(stages, orbit.shares.reshape(-1, STAGES).sum(1), orbit.period, orbit.rotation)

    @property
    def polynomials(self) -> Reals:
        starts = np.roll(self.stages[:, -1:], 1, axis=0)
        return np.asarray(_FIT @ np.concatenate([starts, self.stages], axis=1))

    @property
    def extent(self) -> float:
        return float(np.linalg.norm(np.ptp(self.stages, axis=(0, 1))))

    @property
    def roughness(self) -> Reals:
        return np.asarray(np.linalg.norm(self.polynomials[:, -1], axis=1) / self.extent)

    def at(self, phases: Reals) -> Reals:
        edges = np.cumsum(self.lengths) - self.lengths
        piece = np.searchsorted(edges, phases, side="right") - 1
        powers = ((phases - edges[piece]) / self.lengths[piece])[:, None] ** np.arange(STAGES + 1)
        return np.asarray(powers[:, None] @ self.polynomials[piece])[:, 0]

    def remeshed(self) -> "Loop":
        """On pieces that are all about as rough as they may be."""
        needs = (self.roughness / _ROUGHNESS) ** (1 / STAGES)
        needs = np.maximum(needs, (np.roll(needs, 1) + np.roll(needs, -1)) / 3) + 4 * self.lengths
        count = int(np.clip(np.ceil(needs.sum()), *_PIECES))
        levels, old = (np.append(0, np.cumsum(x)) for x in (needs, self.lengths))
        edges = np.interp(np.linspace(0, levels[-1], count + 1), levels, old)
        phases = edges[:-1, None] + np.diff(edges)[:, None] * _NODES
        stages = self.at(phases.ravel()).reshape(count, STAGES, -1)
        return self._replace(stages=stages, lengths=np.diff(edges))


def cycle(flow: Flow, g: float, guess: Loop, steps: int = 10) -> Orbit | None:
    """The cycle near the guess, if there is one and it does not go round twice."""
    with np.errstate(all="ignore"):
        for _ in range(3):
            found = _converged(flow, guess, steps)
            if not found:
                return None
            loop, monodromy = found
            if loop.roughness.max() < 10 * _ROUGHNESS:
                return None if _repeats(flow, loop) else _orbit(flow, g, loop, monodromy)
            guess = loop.remeshed()
    return None


def _converged(flow: Flow, loop: Loop, steps: int) -> tuple[Loop, Reals] | None:
    first = loop.extent
    for _ in range(steps):
        try:
            change, others, monodromy = _newton_step(flow, loop)
        except np.linalg.LinAlgError:
            return None
        size = max(abs(change).max() / loop.extent, abs(others[0]))
        share = min(1, 0.3 / size) if size else 1
        loop = Loop(
            loop.stages + share * change,
            loop.lengths,
            loop.period * (1 + share * others[0]),
            loop.rotation + share * others[1:],
        )
        if not np.isfinite(size) or loop.extent < max(0.1 * first, 10 * ZERO):
            return None
        if size < 1e-8:
            return loop, monodromy
    return None


def _newton_step(flow: Flow, loop: Loop) -> tuple[Reals, Reals, Reals]:
    """The changes of the stages and of ``(log T, ω)``, and the monodromy matrix."""
    count, _, n = loop.stages.shape
    points = loop.stages.reshape(-1, n)
    weights = (loop.period * loop.lengths)[:, None, None] * _A
    velocity = flow.velocity(points, loop.rotation)
    directions = np.concatenate([velocity[:, None], -flow.layout.turning(points)], axis=1)
    extra = directions.shape[1]
    sums = (weights @ directions.reshape(count, STAGES, -1)).reshape(count, STAGES, extra, n)
    defect = np.roll(loop.stages[:, -1:], 1, axis=0) + sums[:, :, 0] - loop.stages
    start = np.broadcast_to(np.eye(n), (count, STAGES, n, n))
    right = np.concatenate([start, sums.swapaxes(2, 3), defect[..., None]], axis=3)
    jacobian = flow.jacobian(points, loop.rotation).reshape(count, STAGES, n, n)
    coupled = np.einsum("kij,kjab->kiajb", weights, jacobian).reshape(count, STAGES * n, -1)
    local = np.linalg.solve(np.eye(STAGES * n) - coupled, right.reshape(count, STAGES * n, -1))
    # Each map takes (change of x(0), of log T, of ω, and 1) to the same at the start of a piece.
    maps = np.tile(np.eye(n + extra + 1), (count + 1, 1, 1))
    for k in range(count):
        maps[k + 1, :n] = local[k, -n:] @ maps[k]
    changes = (local @ maps[:-1]).reshape(len(points), n, -1)
    # The change has no mean part along the cycle, nor along a U(1)'s orbit.
    shares = (loop.lengths[:, None] * _A[-1]).ravel()
    phases = np.einsum("p,pea,pac->ec", shares, directions, changes)
    phases /= np.sqrt(np.einsum("p,pea->e", shares, directions**2))[:, None] + 1e-300
    system = np.vstack([(maps[-1] - maps[0])[:n], phases])
    scales = np.linalg.norm(system[:, :-1], axis=0) + 1e-3 * loop.extent
    found = np.linalg.lstsq(system[:, :-1] / scales, -system[:, -1], rcond=1e-13)[0] / scales
    return (changes @ np.append(found, 1)).reshape(loop.stages.shape), found[n:], maps[-1, :n, :n]


def _repeats(flow: Flow, loop: Loop) -> bool:
    """Whether a U(1) takes the start to the state after a half or a third of the period."""
    z = loop.at(np.array([0, 1 / 2, 1 / 3])) @ flow.layout.basis
    return bool(flow.layout.group.aligned(z[1:], z[0])[0].min() < 1e-4 * loop.extent)


def _orbit(flow: Flow, g: float, loop: Loop, monodromy: Reals) -> Orbit:
    points = loop.stages.reshape(-1, flow.layout.size)
    basis = free_directions(flow, points[-1], flow.velocity(points[-1:], loop.rotation)[0])
    multipliers = np.linalg.eigvals(basis.T @ monodromy @ basis).astype(complex)
    visible = multipliers[abs(multipliers) > _FAINTEST]
    exponents = rightmost_first(np.log(visible) / loop.period)
    shares = (loop.lengths[:, None] * _A[-1]).ravel()
    return Orbit(g, flow, points, shares, loop.rotation, loop.period, exponents, 1e-7 / loop.period)
