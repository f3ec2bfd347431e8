"""All sectors of a point at one truncation."""

from dataclasses import dataclass, replace

import numpy as np

from heomdpt.data.sectors import Sector, sector_label
from heomdpt.eigen.goal import Goal
from heomdpt.errors import InputError
from heomdpt.hierarchy.truncated import Truncation
from heomdpt.linalg.parallel import world
from heomdpt.model.core import Model
from heomdpt.solver.cost import BASE_MB, Size, estimate_level, hierarchy_for
from heomdpt.solver.sector import Job, solve_sector
from heomdpt.solver.selection import MAX_SHELL, has_grown, shell
from heomdpt.solver.solution import Solution


@dataclass(eq=False)
class Level:
    """The solutions at one depth."""

    truncation: Truncation
    model: Model
    """The one that was solved: for an embedding, the system with its modes."""
    solutions: dict[Sector, Solution]
    is_whole: bool = True
    """False if the work stopped at the first unstable mode."""
    has_enough_sectors: bool = True
    is_rough: bool = False
    """Whether the certificate was left out on purpose."""

    @property
    def k_max(self) -> int:
        return self.truncation.k_max

    @property
    def is_tapered(self) -> bool:
        return any(solution.is_tapered for solution in self.solutions.values())


def check_sectors(model: Model, sectors: tuple[Sector, ...]) -> None:
    """Refuse another name for sector 0, whose first eigenvalue would pass for a gap."""
    for sector in sectors:
        if sector != 0 and not any(model.symmetry.charges_of(sector)):
            raise InputError(
                f"sector {sector_label(sector)} is sector 0 under the symmetry "
                f"{model.symmetry.group}: give charges below the modulus"
            )


def solve_level(
    model: Model, truncation: Truncation, job: Job, goal: Goal, known: Level | None
) -> Level:
    """The requested sectors; if they are automatic, at least those of ``known``."""
    solver = LevelSolver(model, truncation, job, goal)
    if job.request.sectors != "auto":
        return solver.solve(job.request.sectors)
    return solver.solve_automatic(tuple(known.solutions) if known else ())


def fits(model: Model, truncation: Truncation, sectors: tuple[Sector, ...], job: Job) -> bool:
    """Whether the job has the memory for these sectors."""
    try:
        needed = estimate_level(model, truncation, sectors, job.request, world().size).memory_mb
    except InputError:  # Past a limit, such as that on an embedding's basis states.
        return False
    if job.taper:
        share = max(job.share(hierarchy_for(model, truncation, job.request), q) for q in sectors)
        needed = BASE_MB + share * (needed - BASE_MB)
    return needed * world().size <= job.memory_mb


class LevelSolver:
    """Solves sectors at one depth, and each of a pair q and -q only once."""

    def __init__(self, model: Model, truncation: Truncation, job: Job, goal: Goal) -> None:
        self._hierarchy = hierarchy_for(model, truncation, job.request)
        self.level = Level(truncation, self._hierarchy.model, {}, is_rough=goal.is_rough)
        self._job, self._goal = job, goal

    def solve(self, sectors: tuple[Sector, ...]) -> Level:
        for sector in sectors:
            Size.of(self._hierarchy, sector)  # An empty one is refused at once.
        for sector in sectors:
            if self.level.is_whole and sector not in self.level.solutions:
                self._add(sector)
        return self.level

    def solve_automatic(self, at_least: tuple[Sector, ...]) -> Level:
        """All values of each Z_p charge, and U(1) charges until the slowest rate has grown."""
        level, rates, empty = self.level, [], 0
        for size in range(MAX_SHELL + 1):
            sectors = shell(level.model, size)
            sectors = [q for q in sectors if self._hierarchy.dimension(q)]
            self.solve(tuple(sectors))
            empty = 0 if sectors else empty + 1
            if not level.is_whole or empty == 3:
                break
            if size and sectors:
                found = [level.solutions[sector] for sector in sectors]
                rates.append(min(-s.values.real.max(initial=-np.inf) for s in found))
                if has_grown(rates, 1e-10 * found[0].modes.radius):
                    break
        else:
            level.has_enough_sectors = False
        return self.solve(at_least)

    def _add(self, sector: Sector) -> None:
        level, symmetry = self.level, self.level.model.symmetry
        known = {symmetry.charges_of(q): solution for q, solution in level.solutions.items()}
        opposite = symmetry.charges_of(symmetry.conjugate(sector))
        if symmetry.charges_of(sector) in known:
            solution = known[symmetry.charges_of(sector)]
        elif opposite in known:
            solution = known[opposite].conjugate()
        else:
            # The second mode tells whether the steady state is unique.
            count = max(self._goal.count, 2) if sector == 0 else self._goal.count
            goal = replace(self._goal, count=count, has_steady_state=sector == 0)
            solution = solve_sector(self._hierarchy, sector, goal, self._job)
        level.solutions[sector] = solution
        level.is_whole = not (self._goal.stop_if_unstable and len(solution.modes.unstable()))
