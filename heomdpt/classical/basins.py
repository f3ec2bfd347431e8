"""Where the motion goes from random states: to a known attractor, to a new one, or to neither.

A trajectory that has not arrived in the end counts as on its way if its means over time still
drift in one direction, as under weak damping. Chaos and tori show no such drift.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from heomdpt.baths.exponents import Reals
from heomdpt.classical.cycles import Loop, cycle
from heomdpt.classical.equilibria import FAR, equilibrium, random_states
from heomdpt.classical.flow import Flow, stacked
from heomdpt.classical.orbit import Orbit
from heomdpt.classical.trajectories import LONGEST, Trajectory, advance

RESTLESS = "some of the motion settles on no fixed point and no cycle, as in chaos or on a torus"
RUNAWAY = "some of the motion grows without bound"

_ROUNDS = (60, 120, 240, 480, 960, 1920)
"""Steps between two looks at the trajectories."""
_PATIENT = 480
"""From rounds of this length on, a drift ends a trajectory."""
_ATTEMPTS = 2
"""At most so many trajectories of one coupling are tried for a cycle, in each round."""


@dataclass
class Basins:
    """What is known at one coupling. `explore` adds to it."""

    g: float
    flow: Flow
    orbits: list[Orbit]
    hints: Sequence[Reals] = ()
    """States to start from, beside the random ones."""
    trouble: str = ""
    """Why the attractors among the orbits are not all."""
    _attempts: int = field(default=0, repr=False)

    def holds(self, trajectory: Trajectory) -> bool:
        """Whether the trajectory ends close to a known attractor.

        Or on a point that repels so weakly that the implicit steps hold it there.
        """
        x = trajectory.states[-1]
        is_stuck = trajectory.step >= LONGEST and any(self._near(y, x) for y in self.orbits)
        return is_stuck or any(self._near(orbit, x) for orbit in self.attractors)

    @property
    def attractors(self) -> list[Orbit]:
        return [orbit for orbit in self.orbits if orbit.stability == "stable"]

    def _near(self, orbit: Orbit, x: Reals) -> bool:
        layout = self.flow.layout
        distance = layout.group.distances(orbit.variables, x @ layout.basis).min() / orbit.reach
        return bool(distance < (0.03 if orbit.period else 0.01))

    def settles(self, trajectory: Trajectory) -> bool:
        """Whether it leads to an attractor that was not known, which is then added."""
        found = equilibrium(self.flow, self.g, trajectory.states[-1], 6)
        if found and found.stability == "stable" and self._add(found):
            return self._near(found, trajectory.states[-1])
        if self._attempts == _ATTEMPTS:
            return False
        self._attempts += 1
        for guess in _returns(self.flow, trajectory):
            found = cycle(self.flow, self.g, guess)
            if found and found.stability == "stable":
                self._add(found)
                return True
        return False

    def _add(self, orbit: Orbit) -> bool:
        is_new = all(orbit.distance(known) > 1e-4 for known in self.orbits)
        self.orbits += [orbit] * is_new
        return is_new


def explore(places: Mapping[float, Basins], count: int) -> None:
    """Follow ``count`` random starts at each coupling, and one beside each unstable point."""
    rng = np.random.default_rng(1)
    running = [(at, x, 0.01) for at in places.values() for x in _starts(at, count, rng)]
    for steps in _ROUNDS:
        if not running:
            return
        owners, states, first = zip(*running, strict=True)
        flow = stacked([at.flow for at in owners], [1] * len(owners))
        for at in owners:
            at._attempts = 0 if steps > _ROUNDS[0] else _ATTEMPTS
        running = []
        trajectories = advance(flow, np.array(states), np.array(first), steps)
        for at, path in zip(owners, trajectories, strict=True):
            if np.linalg.norm(path.states[-1]) >= FAR:
                at.trouble = RUNAWAY
            if at.trouble or at.holds(path) or at.settles(path):
                continue
            if steps < _PATIENT or not _is_on_its_way(at, path):
                running.append((at, path.states[-1], path.step))
    for at, _, _ in running:
        at.trouble = at.trouble or RESTLESS


def _starts(at: Basins, count: int, rng: np.random.Generator) -> Reals:
    layout = at.flow.layout
    modes = [i for i, x in enumerate(layout.variables) if x.kind == "fock"]
    largest = max((abs(x.variables[:, modes]).max(initial=0) for x in at.orbits), default=0)
    radii = max(largest, 1) * np.geomspace(0.2, 2, count)
    spread = at.flow.with_steady_baths(random_states(layout, radii, rng))
    sources = [x.points[0] for x in at.orbits if x.stability != "stable"][:count]
    sources += at.hints
    beside = np.reshape(sources, (-1, layout.size))
    return layout.normalized(np.vstack([spread, beside + 0.02 * rng.standard_normal(beside.shape)]))


def _returns(flow: Flow, trajectory: Trajectory) -> Iterator[Loop]:
    """Guesses at a cycle: the stretches since the last two close passes by the final state."""
    layout, times = flow.layout, trajectory.times
    z = trajectory.states @ layout.basis
    distances, angles = layout.group.aligned(z, z[-1])
    far = distances[len(z) // 2 :].max()
    if far < 1e-4:
        return
    before, here, after = distances[:-2], distances[1:-1], distances[2:]
    passes = np.flatnonzero((here <= before) & (here < after) & (here < 0.35 * far)) + 1
    for k in [k for k in passes[::-1] if distances[k:].max() > 0.5 * far and k < len(z) - 5][:2]:
        start = times[k] + _offset(times[k - 1 : k + 2] - times[k], distances[k - 1 : k + 2] ** 2)
        elapsed = np.append(0, times[k + 1 :] - start)
        lag = np.angle(np.exp(1j * angles[k])) / elapsed[-1]
        turned = z[k:] * np.exp(-1j * elapsed[:, None] * (layout.group.continuous @ lag))
        turned[0] = turned[-1]
        yield Loop.through(elapsed, layout.state(turned), trajectory.rotation - lag)


def _offset(times: Reals, squares: Reals) -> float:
    """The time of the closest pass, by a parabola through three squared distances."""
    slopes = np.diff(squares) / np.diff(times)
    return float(times[0] / 2 - slopes[0] * (times[2] - times[0]) / 2 / (slopes[1] - slopes[0]))


def _is_on_its_way(at: Basins, trajectory: Trajectory) -> bool:
    """From four means with a smooth window, which converge fast on a torus."""
    times, z = trajectory.times, trajectory.states @ at.flow.layout.basis
    if len(times) < 20 or not at.attractors:
        return False
    centres = np.linspace(0.2, 0.8, 4)[:, None]
    windows = np.maximum(1 - ((times / times[-1] - centres) / 0.2) ** 2, 0) ** 4 * np.gradient(
        times
    )
    windows /= windows.sum(axis=1, keepdims=True) + 1e-300
    for point in (x for x in at.attractors if not x.period):
        distances = at.flow.layout.group.distances(z, point.variables[0]) / point.reach
        squares = windows @ distances**2
        if distances.max() < 0.3 and (squares[1:] < (1 - 1e-4) * squares[:-1]).all():
            return True
    means = windows @ abs(z) ** 2
    changes = np.diff(means, axis=0)
    sizes = np.linalg.norm(changes, axis=1)
    agree = (changes[1:] * changes[:-1]).sum(axis=1) > 0.8 * sizes[1:] * sizes[:-1]
    return bool(agree.all() and sizes.min() > 1e-5 * np.linalg.norm(means[-1]))
