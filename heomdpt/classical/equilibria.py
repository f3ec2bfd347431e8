"""Fixed points and rotating states: the solutions of ``f(x) = Σ_k ω_k T_k x``.

``T_k`` generates a U(1). Newton's method finds ``x`` and ``ω`` together, with steps across the
U(1)s' orbits, for many starts at once.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from heomdpt.baths.exponents import Reals
from heomdpt.classical.equations import BATH
from heomdpt.classical.flow import Flow, Layout, stacked
from heomdpt.classical.orbit import ZERO, Orbit, free_directions, rightmost_first

FAR = 1e6
"""A state beyond it has run away."""


def newton(flow: Flow, starts: Reals, steps: int) -> tuple[Reals, NDArray[np.bool_]]:
    """Where each start ends, and whether that is a solution."""
    layout = flow.layout
    x, n = layout.normalized(starts.copy()), layout.size
    rotation = flow.rotation(x)
    solved, active = np.zeros(len(x), bool), np.arange(len(x))
    for _ in range(steps):
        part, y, omega = flow[active], x[active], rotation[active]
        residual = part.velocity(y, omega) / layout.speeds
        step = _step(part, y, omega, residual)
        reach = 1 + np.linalg.norm(y, axis=1)
        exact = abs(residual).max(axis=1) < 1e-15 * reach
        step[exact] = 0
        length = np.linalg.norm(step[:, :n], axis=1) / reach
        step /= np.maximum(1, 2 * length)[:, None]
        x[active], rotation[active] = layout.normalized(y + step[:, :n]), omega + step[:, n:]
        small = abs(residual).max(axis=1) < 1e-8 * reach**3
        solved[active] = done = (length < 1e-11) & small & (reach < FAR)
        active = active[~done & (reach < FAR)]
        if not len(active):
            break
    for place in layout.balls:
        solved &= np.linalg.norm(x[:, place], axis=1) < 1 + ZERO
    return x, solved


def _step(flow: Flow, x: Reals, rotation: Reals, residual: Reals) -> Reals:
    layout = flow.layout
    n, size = layout.size, layout.size + rotation.shape[1]
    matrix, right = np.zeros((len(x), size, size)), np.zeros((len(x), size, 1))
    matrix[:, :n, :n] = flow.jacobian(x, rotation) / layout.speeds[:, None]
    right[:, :n, 0] = -residual
    if size > n:
        turning = layout.turning(x)
        matrix[:, :n, n:] = -turning.transpose(0, 2, 1) / layout.speeds[:, None]
        matrix[:, n:, :n] = turning / (np.linalg.norm(turning, axis=2, keepdims=True) + 1e-300)
    # The shift fades with the residual. It keeps steps short along a line of solutions.
    shift = 1e-3 * np.minimum(1, abs(residual).max(axis=1)) + 1e-15
    diagonal = np.append(1 / layout.speeds, np.ones(size - n))
    matrix -= shift[:, None, None] * np.diag(diagonal)
    try:
        return np.linalg.solve(matrix, right)[..., 0]
    except np.linalg.LinAlgError:
        return np.asarray(np.linalg.pinv(matrix) @ right)[..., 0]


def equilibrium(flow: Flow, g: float, start: Reals, steps: int = 12) -> Orbit | None:
    """The solution near ``start``, if there is one."""
    x, solved = newton(flow, start[None], steps)
    return _orbit(flow, g, x[0]) if solved[0] else None


def _orbit(flow: Flow, g: float, x: Reals) -> Orbit:
    layout = flow.layout
    z = x @ layout.basis
    point = layout.state(z * layout.group.allowed(abs(z) > ZERO))[None]
    rotation = flow.rotation(point)
    basis = free_directions(flow, point[0])
    matrix = basis.T @ flow.jacobian(point, rotation)[0] @ basis
    exponents = rightmost_first(np.linalg.eigvals(matrix))
    noise = 1e-11 + 2e-15 * abs(matrix).max(initial=0)
    if abs(exponents).min(initial=1) < 1e-2:
        noise += _doubt(flow, point, rotation, basis)
    return Orbit(g, flow, point, np.ones(1), rotation[0], 0, exponents, noise)


def _doubt(flow: Flow, x: Reals, rotation: Reals, basis: Reals) -> float:
    """The error of the exponents of a multiple root, of which rounding leaves half the digits.

    A root is simple if its least singular value outweighs the curvature along that direction.
    """
    rows = basis.T / flow.layout.speeds
    left, values, right = np.linalg.svd(rows @ flow.jacobian(x, rotation)[0] @ basis)
    weak = basis @ right[-1]
    ahead, behind = flow.jacobian(x + np.array([[1e-4], [-1e-4]]) * weak, rotation)
    curvature = abs(left[:, -1] @ rows @ (ahead - behind) @ weak) / 2e-4
    return float(3 * values[-1] ** 0.5) if values[-1] ** 2 < 2e-14 * curvature else 0.0


def random_states(layout: Layout, radii: Reals, rng: np.random.Generator) -> Reals:
    """Spins that point anywhere, and modes within about these radii."""
    x = rng.standard_normal((len(radii), layout.size))
    z = x @ layout.basis
    for i, variable in enumerate(layout.variables):
        if variable.factor not in layout.spins:
            z[:, i] *= radii / 2**0.5 if variable.kind != BATH else 0
    x = layout.state(z)
    for place in layout.spins.values():
        lengths = rng.random((len(x), 1)) ** (1 / 3) if layout.balls else 1
        x[:, place] *= lengths / np.linalg.norm(x[:, place], axis=1, keepdims=True)
    return layout.normalized(x)


def search(flows: Sequence[Flow], couplings: Sequence[float], count: int) -> list[list[Orbit]]:
    """The distinct solutions that ``count`` starts lead to, at each of the couplings."""
    layout, rng = flows[0].layout, np.random.default_rng(0)
    found = []
    batch = max(1, 2_000_000 // (count * layout.size**2))
    for first in range(0, len(flows), batch):
        chosen = flows[first : first + batch]
        starts = np.concatenate([_starts(layout, count, rng) for _ in chosen])
        flow = stacked(chosen, [count] * len(chosen))
        x, solved = newton(flow, flow.with_steady_baths(starts), 60)
        for i, g in enumerate(couplings[first : first + batch]):
            own = slice(i * count, (i + 1) * count)
            found.append(distinct(chosen[i], g, x[own][solved[own]]))
    return found


def _starts(layout: Layout, count: int, rng: np.random.Generator) -> Reals:
    """A quarter has the full symmetry, since the states that have it can be hard to hit."""
    radii = np.exp(1.5 * rng.standard_normal(count))
    z = random_states(layout, radii, rng) @ layout.basis
    z[::4] *= layout.group.allowed(np.zeros(z.shape[1], bool))
    return layout.state(z)


def distinct(flow: Flow, g: float, solutions: Reals) -> list[Orbit]:
    """One of each set of symmetric copies."""
    orbits = []
    while len(solutions):
        orbits.append(orbit := _orbit(flow, g, solutions[0]))
        rest = solutions[1:]
        distances = flow.layout.group.distances(solutions @ flow.layout.basis, orbit.variables[0])
        solutions = rest[distances[1:] > 1e-5 * orbit.reach]
    return orbits
