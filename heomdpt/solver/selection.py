"""Which sectors ``sectors: auto`` solves."""

import itertools

from heomdpt.data.sectors import Sector, sector_of
from heomdpt.hierarchy.truncated import sector_dimension
from heomdpt.model.core import Model

MAX_SHELL = 16


def shell(model: Model, size: int) -> list[Sector]:
    """The sectors whose U(1) charges have this sum of moduli, with every value of each Z_p charge.

    Of q and -q, only the one whose first U(1) charge other than 0 is positive is listed.
    """
    moduli = model.symmetry.moduli
    sectors = []
    for charges in itertools.product(*(range(p) if p else range(-size, size + 1) for p in moduli)):
        free = [q for q, p in zip(charges, moduli, strict=True) if not p and q]
        if sum(map(abs, free)) == size and (not free or free[0] > 0):
            sectors.append(sector_of(charges))
    return sectors


def first_sectors(model: Model) -> tuple[Sector, ...]:
    """Those that are nearly always solved."""
    sectors = (sector for size in range(3) for sector in shell(model, size))
    return tuple(sector for sector in sectors if sector_dimension(model, 0, sector))


def has_grown(rates: list[float], rounding: float) -> bool:
    """Whether the slowest rates of shells 1, 2, ... show that further shells are faster still."""
    if len(rates) < 2:
        return False
    least = min(rates)
    is_steep = rates[-1] >= 3 * least
    is_steady = len(rates) > 2 and rates[-1] >= rates[-2] >= 1.2 * least
    return is_steep or is_steady or least <= rounding
