"""The values that a quantity can take at infinite N, whatever the state."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from heomdpt.analysis import thresholds
from heomdpt.analysis.samples import Place
from heomdpt.data.point import Point
from heomdpt.model.core import Model


@dataclass(frozen=True)
class Range:
    """Bounds on a limit, and whether the quantity can grow without end."""

    low: float = -math.inf
    high: float = math.inf
    may_grow: bool = True


def quantity_ranges(places: list[Place], build: Callable[[Point], Model]) -> dict[str, Range]:
    """By the names in ``scaling.csv``, from the operators at the two largest sizes."""
    solved = [place for place in places if place.deepest and place.deepest.values]
    sizes = sorted({place.N for place in solved})[-2:]
    if len(sizes) < 2:
        return {}
    rows = [[place for place in solved if place.N == N] for N in sizes]
    first, smaller, model = (place.model(build) for place in (rows[1][0], rows[0][-1], rows[1][-1]))
    ranges: dict[str, Range] = {}
    for name in rows[1][-1].deepest.result.occupations if rows[1][-1].deepest else ():
        ranges |= {name: Range(0), f"{name}/N": Range(0, may_grow=False)}
    for name in model.observables.keys() & smaller.observables.keys() & first.observables.keys():
        for prefix, phase in (("", 1), ("im_", -1j)):
            bounds = [_discs(phase * one.observables[name]) for one in (first, smaller, model)]
            for suffix, power in (("", 0), ("/N", 1)):
                if quanta := _quanta(model, name):
                    found = _of_modes(bounds[2], may_grow=quanta > power)
                else:
                    found = _extrapolated(np.array(sizes), np.array(bounds[1:]), power)
                    if not np.allclose(bounds[0], bounds[2]):  # The operator depends on g.
                        found = Range(may_grow=found.may_grow)
                ranges[prefix + name + suffix] = found
    return ranges


def _discs(operator: csr_array) -> tuple[float, float]:
    """Gershgorin's bounds on the Hermitian part. They are exact for a diagonal operator."""
    part = (operator + operator.conj().T) / 2
    centres = part.diagonal().real
    radii = abs(part).sum(axis=1) - np.abs(centres)
    return float((centres - radii).min()), float((centres + radii).max())


def _quanta(model: Model, name: str) -> float:
    """The power of N that an observable can have, if it acts on a Fock mode; else 0."""
    words = model.terms.observables.get(name) if model.terms else None
    if words is None:
        return 1.0 if model.top_levels else 0.0
    if not any(letter.kind == "fock" for word in words for letter in word):
        return 0.0
    return max(sum(0.5 if letter.kind == "fock" else 1 for letter in word) for word in words)


def _of_modes(bounds: tuple[float, float], may_grow: bool) -> Range:
    """Only a sign does not depend on the cut-off."""
    return Range(0 if bounds[0] >= 0 else -math.inf, 0 if bounds[1] <= 0 else math.inf, may_grow)


def _extrapolated(sizes: np.ndarray, bounds: np.ndarray, power: int) -> Range:
    before, last = bounds / sizes[:, None] ** power
    ratio = sizes[1] / sizes[0]
    growing = np.abs(last) > np.abs(before) * ratio**thresholds.EXTENSIVE + 1e-12
    end = last + (last - before) / (ratio - 1)
    low = -math.inf if growing[0] else min(last[0], end[0])
    high = math.inf if growing[1] else max(last[1], end[1])
    return Range(float(low), float(high), bool(growing.any()))
