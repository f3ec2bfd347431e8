"""The powers of N with which amplitudes and rates grow.

If the variable ``X`` grows as ``N^p_X``, a term ``c(N) Y Z`` of its equation changes it at a rate
that grows as ``N^r``, with ``r = power(c) + p_Y + p_Z - p_X``. A spin's ``p`` is that of its
length. The others follow from linear programs: the common rate is as slow as the terms allow, and
each mode then grows until a non-linear term is as fast as that. A mode that no such term holds
back is as large as its drive makes it. A factor whose own frequency or damping is faster than the
common rate follows the others adiabatically.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from heomdpt.classical.equations import Monomial
from heomdpt.model.terms import Word

SIZES = tuple(3600 * 4**k for k in (8, 13, 18))
"""Squares with many divisors, so that spins such as N/4 or √N exist. At the last, corrections of
the order 1/√N are 6e-8."""
TIE = 1e-6
"""Powers that differ by less are the same."""
ALL_SMALL = "none of its spins and modes grows with N"
_BOUND = 16.0


class NoLimitError(Exception):
    """The model has no classical limit. The message says why."""


class PowerLaw(NamedTuple):
    """How a coefficient grows with N."""

    power: float
    is_clean: bool
    """Whether it tends to a multiple of that power, as ``log(N)`` does not."""


def power_law(values: list[float]) -> PowerLaw | None:
    """From the values at the `SIZES`. None for one that vanishes in the end."""
    if not (values[1] and values[2]):
        return None
    step = math.log(SIZES[2] / SIZES[1])
    late = math.log(abs(values[2] / values[1])) / step
    early = math.log(abs(values[1] / values[0])) / step if values[0] else math.inf
    simple = float(Fraction(late).limit_denominator(100))
    power = simple if abs(simple - late) < 5e-4 else round(late, 6)
    return PowerLaw(power, abs(early - late) < 3e-3)


@dataclass(frozen=True)
class Powers:
    """By the name of each factor and of each amplitude of a bath."""

    size: Mapping[str, float]
    rate: Mapping[str, float]

    def of_word(self, word: Word) -> float:
        return sum(self.size[letter.factor] for letter in word)

    def of_term(self, monomial: Monomial, power: float) -> float:
        """The power of the rate at which a term with this power of its coefficient acts."""
        return power + self.of_word(monomial[1]) - self.size[monomial[0].factor]


def find_powers(
    terms: Mapping[Monomial, float], spins: Mapping[str, float], modes: list[str], baths: list[str]
) -> Powers:
    """From the power of each coefficient, and that of each spin's length."""
    if not modes and not any(spins.values()):
        raise NoLimitError(ALL_SMALL)
    program = _Program(terms, spins, modes, baths)
    common = program.slowest_rate()
    found = program.sizes(common)
    size = {**spins, **{name: _tidy(p) for name, p in zip(modes + baths, found, strict=True)}}
    rate: dict[str, float] = {}
    for monomial, power in terms.items():
        name = monomial[0].factor
        rate[name] = max(rate.get(name, -math.inf), Powers(size, {}).of_term(monomial, power))
    return Powers(size, rate)


def _tidy(power: float) -> float:
    simple = float(Fraction(power).limit_denominator(600))
    return simple if abs(simple - power) < 1e-7 else power


class _Program:
    """The rates of the terms as ``slopes @ p + offsets``, where ``p`` holds modes, then baths."""

    def __init__(
        self,
        terms: Mapping[Monomial, float],
        spins: Mapping[str, float],
        modes: list[str],
        baths: list[str],
    ) -> None:
        free = {name: i for i, name in enumerate(modes + baths)}
        rows = [item for item in terms.items() if spins.get(item[0][0].factor) != 0]
        self.slopes = np.zeros((len(rows), len(free)))
        self.offsets = np.array([power for _, power in rows], float)
        for k, ((x, word), _) in enumerate(rows):
            for letter, sign in [(x, -1), *((y, 1) for y in word)]:
                if letter.factor in free:
                    self.slopes[k, free[letter.factor]] += sign
                else:
                    self.offsets[k] += sign * spins[letter.factor]
        owners = np.array([x.factor for (x, _), _ in rows], str)
        fixed = ~self.slopes.any(axis=1)
        self.own = np.array([self.offsets[fixed & (owners == x)].max(initial=-99) for x in owners])
        """For each term, the fastest rate of its factor that no choice of sizes changes."""
        self.is_mode = np.arange(len(free)) < len(modes)
        self.bounds = [(0.0 if is_mode else -_BOUND, _BOUND) for is_mode in self.is_mode]

    def slowest_rate(self) -> float:
        levels = sorted({max(level, -_BOUND / 4) for level in self.own.tolist()})
        cost = np.eye(len(self.bounds) + 1)[-1]
        for level, following in zip(levels, [*levels[1:], math.inf], strict=False):
            fast = self.own > level
            matrix = np.column_stack([self.slopes, np.where(fast, 0, -1)])
            limits = np.where(fast, self.own, 0) - self.offsets
            found = _minimize(cost, matrix, limits, [*self.bounds, (level, None)])
            if found is not None and found[-1] < following:
                return float(found[-1])
        raise NoLimitError("nothing in it moves at a rate that has a limit")

    def sizes(self, common: float) -> list[float]:
        if not self.bounds:
            return []
        limits = np.maximum(self.own, common) - self.offsets + 1e-9
        largest = _minimize(-1.0 * self.is_mode, self.slopes, limits, self.bounds)
        held = self.is_mode & (largest < _BOUND / 2)
        bounds = [(p, p) if x else b for p, x, b in zip(largest, held, self.bounds, strict=True)]
        return list(_minimize(np.ones(len(bounds)), self.slopes, limits + 1e-9, bounds).tolist())


def _minimize(cost: Any, matrix: Any, limits: Any, bounds: list[Any]) -> Any:
    from scipy.optimize import linprog  # Slow to import.

    return linprog(cost, A_ub=matrix, b_ub=limits, bounds=bounds).x
