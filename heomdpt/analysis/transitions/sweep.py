"""A sweep over g and N as arrays, with a row for each size and a column for each coupling."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from heomdpt.analysis import thresholds
from heomdpt.analysis.samples import Mode, Place, Sample
from heomdpt.analysis.scaling.fits import Array
from heomdpt.analysis.transitions.ordering import charged_quanta
from heomdpt.classical.results import scaled_name
from heomdpt.data.point import Point
from heomdpt.data.sectors import Sector
from heomdpt.model.core import Model, rate_operator
from heomdpt.model.operators.sparse import is_hermitian

_EMPTY = 1e-6
"""Added to a number of quanta, so that rounding gives an empty mode no power of N."""


@dataclass(frozen=True, eq=False)
class Probe:
    """The steady state seen through an operator ``O`` that grows as ``N**p``. NaN where unknown."""

    name: str
    power: int
    mean: Array
    """``<O> / N**p``."""
    fluctuation: Array
    """``N Var(O / N**p)``: finite or zero inside a phase, and of order N where phases coexist."""
    mean_error: Array
    fluctuation_error: Array

    @property
    def label(self) -> str:
        """Such as ``Sz/N``."""
        return scaled_name(self.name, self.power)


class Sweep:
    """The places of one sweep that have a steady state, on a ladder of well separated sizes."""

    def __init__(self, places: list[Place], build: Callable[[Point], Model]) -> None:
        self._build = build
        steady = [(p, p.deepest) for p in places if p.deepest and p.deepest.state]
        solved = [p for p, sample in steady if math.inf not in sample.errors.values()]
        self.unbounded = len(steady) - len(solved)
        """How many points are left out, because nothing bounds their truncation error."""
        self.g = _distinct(sorted({place.g for place in solved}))
        kept = set(self.g.tolist())
        counts = Counter(place.N for place in solved if place.g in kept)
        self.solved_sizes = len(counts)
        enough = max(thresholds.MIN_COUPLINGS, max(counts.values(), default=0) / 2)
        ladder = _ladder(sorted(N for N, count in counts.items() if count >= enough))
        self.sizes = np.array(ladder, float)
        found = {(place.N, place.g): place for place in solved}
        self._grid = [[found.get((N, g)) for g in self.g.tolist()] for N in ladder]
        self._samples = [[place.deepest if place else None for place in row] for row in self._grid]
        samples = [sample for row in self._samples for sample in row if sample]
        spans = [[place.g for place in row if place] for row in self._grid] or [[0.0]]
        low, high = max(span[0] for span in spans), min(span[-1] for span in spans)
        self.shared_couplings = int(((self.g >= low) & (self.g <= high)).sum())
        self.moduli = samples[0].result.symmetry if samples else (1,)
        self.sectors: list[Sector] = list(dict.fromkeys(q for s in samples for q in s.modes))
        self.depth_checked = any(len(p.ladder) > 1 for row in self._grid for p in row if p)

    @cached_property
    def _models(self) -> list[tuple[Model, Model]]:
        """The model of each size at the two ends of the sweep."""
        rows = ([place for place in row if place] for row in self._grid)
        return [(row[0].model(self._build), row[-1].model(self._build)) for row in rows]

    @cached_property
    def _spaces(self) -> dict[tuple[int, int], Model]:
        """A model for each row and each number of states in it, which may change along g."""
        spaces: dict[tuple[int, int], Model] = {}
        for row, places in enumerate(self._grid):
            for place in reversed([place for place in places if place]):
                state = place.deepest.state if place.deepest else None
                if state and (row, state.d) not in spaces:
                    spaces[row, state.d] = place.model(self._build)
        return spaces

    @property
    def has_baths(self) -> bool:
        """Whether there is a hierarchy to truncate."""
        return any(model.baths for model in self._models[0])

    @property
    def has_foreign_states(self) -> bool:
        """Whether a steady state is of another size than its model, so that none can be read."""
        return any(model.dimension != d for (_, d), model in self._spaces.items())

    def observable_probes(self) -> list[Probe]:
        """The model's observables that change along the sweep."""
        return self._probes(lambda first, last: dict(last.observables))

    def generator_probes(self) -> list[Probe]:
        """Operators that every model has, for when its observables show nothing."""

        def operators(first: Model, last: Model) -> dict[str, csr_array]:
            jumps = [*(bath.coupling for bath in last.baths), *last.lindblad]
            found = {f"L†L of channel {j}": rate_operator(last, L) for j, L in enumerate(jumps)}
            if first.dimension == last.dimension:
                found["dH/dg"] = last.hamiltonian - first.hamiltonian
            return found

        return self._probes(operators)

    def _probes(self, operators: Callable[[Model, Model], dict[str, csr_array]]) -> list[Probe]:
        by_space = {
            (row, d): operators(self._models[row][0], model)
            for (row, d), model in self._spaces.items()
        }
        probes = []
        for name in next(iter(by_space.values())):
            if any(name not in found for found in by_space.values()):
                continue
            for label, parts in _hermitian_parts(name, [x[name] for x in by_space.values()]):
                # An order parameter that the symmetry averages to zero shows in its square.
                probe = self._probe(label, parts) or self._probe(
                    f"({label})^2", [part @ part for part in parts]
                )
                probes += [probe] if probe else []
        return probes

    def _probe(self, name: str, operators: list[csr_array]) -> Probe | None:
        """``operators`` holds one for each of `_spaces`."""
        mean = self._expect(operators)
        square = self._expect([operator @ operator for operator in operators])
        if np.isnan(mean).all(axis=1).any():
            return None
        magnitude = np.sqrt(np.nanmax(np.abs(square), axis=1, keepdims=True))
        error = (self._relative_error + thresholds.ROUNDING) * magnitude
        change = np.nanmax(mean[-1]) - np.nanmin(mean[-1])
        constant = change <= thresholds.CONSTANT * magnitude[-1, 0]
        if constant or magnitude.min() <= 1e-12 * magnitude.max():
            return None
        growth = np.log(magnitude[-1, 0] / magnitude[-2, 0])
        growth /= np.log(self.sizes[-1] / self.sizes[-2])
        power = 0 if growth < thresholds.EXTENSIVE else min(max(round(growth), 1), 8)
        N = self.sizes[:, None]
        variance = np.maximum(square - mean**2, error**2)
        return Probe(
            name,
            power,
            mean / N**power,
            variance / N ** (2 * power - 1),
            error / N**power,
            (error * np.sqrt(variance) + thresholds.ROUNDING * magnitude**2) / N ** (2 * power - 1),
        )

    def _expect(self, operators: list[csr_array]) -> Array:
        values = np.full((len(self.sizes), len(self.g)), np.nan)
        by_space = dict(zip(self._spaces, operators, strict=True))
        for row, samples in enumerate(self._samples):
            for column, sample in enumerate(samples):
                if sample and (state := sample.state):
                    values[row, column] = state.expectation(by_space[row, state.d]).real
        return values

    @cached_property
    def _relative_error(self) -> Array:
        """The truncation error of each steady state, judged by its worst observable."""
        errors = np.zeros((len(self.sizes), len(self.g)))
        for row, samples in zip(errors, self._samples, strict=True):
            scales: dict[str, float] = {}
            for solved in filter(None, samples):
                for name, value in (solved.result.observables or solved.values).items():
                    scales[name] = max(scales.get(name, 0), abs(value))
            floor = 1e-6 * max(scales.values(), default=0)
            for column, sample in enumerate(samples):
                for name, error in sample.errors.items() if sample else ():
                    if scales.get(name, 0) > max(floor, 1e-9) and error > 0:
                        row[column] = max(row[column], error / scales[name])
        return errors

    @property
    def is_blurred(self) -> bool:
        """Whether truncation errors are as large as the differences between sizes often are."""
        return bool(self._relative_error.max() > thresholds.BLURRED)

    def table(self, read: Callable[[Sample], float | None]) -> Array:
        """A number from each place; NaN where there is none."""
        rows = [[read(sample) if sample else None for sample in row] for row in self._samples]
        return np.array(rows, float).reshape(len(self.sizes), len(self.g))

    def of_gap(self, sector: Sector, read: Callable[[Mode], float]) -> Array:
        """A number from the slowest mode of a sector at each place."""
        return self.table(lambda sample: read(mode) if (mode := sample.gap(sector)) else None)

    def power(self, values: Array) -> Array:
        """At each coupling the ``y`` of ``values ~ N**y`` between the largest sizes, or NaN."""
        earlier = int(np.abs(np.log(self.sizes[:-1] * 1.6 / self.sizes[-1])).argmin())
        logs = np.log(np.maximum(values, 1e-300))
        return np.asarray((logs[-1] - logs[earlier]) / np.log(self.sizes[-1] / self.sizes[earlier]))

    def closing(self, sector: Sector, *, modulus: bool = False) -> Array:
        """At each coupling the ``z`` of ``gap ~ N**-z`` between the largest sizes, or NaN.

        The gap is the decay rate or, with ``modulus``, the eigenvalue's distance from zero.
        A gap that is lost in rounding has an infinite ``z``.
        """
        gaps = self.of_gap(sector, lambda mode: abs(mode.value if modulus else mode.value.real))
        residuals = self.of_gap(sector, lambda mode: mode.residual)
        floor = np.maximum(3 * residuals[-1], 1e-10 * np.nan_to_num(gaps[-2:]).max())
        return np.where(gaps[-1] <= floor, np.inf, -self.power(gaps))

    @cached_property
    def ordering(self) -> tuple[Array, bool]:
        """At each coupling the power of N with which the charged quanta grow, or NaN.

        Also whether they were counted in every spin and mode, so that no order can hide.
        """
        found = [charged_quanta(model) for model in self._spaces.values()]
        powers = [np.full(len(self.g), np.nan)]
        for operators in zip(*(operators for operators, _ in found), strict=False):
            powers.append(self.power(self._expect(list(operators)) + _EMPTY))
        return np.fmax.reduce(powers), all(complete for _, complete in found)


def _distinct(couplings: list[float]) -> Array:
    """Couplings that differ by enough to take a derivative between them."""
    kept = couplings[:1]
    for g in couplings[1:]:
        if g - kept[-1] > 1e-6 * (couplings[-1] - couplings[0]):
            kept.append(g)
    return np.array(kept)


def _ladder(sizes: list[int]) -> list[int]:
    """Sizes from the largest down, in steps wide enough that differences are not mostly error."""
    for ratio in (1.3, 1.2, 1.1):
        ladder = sizes[-1:]
        for N in sizes[-2::-1]:
            if N * ratio <= ladder[0]:
                ladder.insert(0, N)
        if len(ladder) >= min(5, len(sizes)) or (len(ladder) == 4 and ratio < 1.3):
            return ladder[-7:]
    return sizes[-7:]


def _hermitian_parts(
    name: str, operators: list[csr_array]
) -> Iterator[tuple[str, list[csr_array]]]:
    skew = [(operator - operator.conj().T) / 2j for operator in operators]
    if is_hermitian(operators[-1]):
        yield name, operators
    else:
        yield f"Re {name}", [(operator + operator.conj().T) / 2 for operator in operators]
        yield f"Im {name}", skew
