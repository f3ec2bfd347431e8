"""How far the values of a result move when one truncation is made better."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heomdpt.data.convergence import match, with_ties
from heomdpt.data.request import Request
from heomdpt.data.result import Result, Spectrum
from heomdpt.data.sectors import Sector
from heomdpt.model.core import Model, yardstick
from heomdpt.solver.summary import without_states
from heomdpt.solver.tolerance import (
    allowed_in_observable,
    allowed_in_spectrum,
    excess,
    may_be_guessed,
    size_of,
)

GROSS = 0.1
"""A relative error from which a value's first digit is in doubt."""
_PERSISTS = 0.1
"""The most that a mode of the system is off by, over its rate, once its bath is converged."""


@dataclass(frozen=True)
class Shifts:
    """A distance for each value of one result. It is infinite for a value that is gone."""

    observables: dict[str, float]
    eigenvalues: dict[Sector, NDArray[np.float64]]

    @staticmethod
    def between(result: Result, other: Result, guessed_rate: float = np.inf) -> "Shifts":
        """Of ``other``, the modes that are about as fast as ``guessed_rate`` may be artefacts."""
        theirs = {**other.observables, **other.occupations}
        observables = {
            name: float(abs(value - theirs.get(name, np.inf)))
            for name, value in {**result.observables, **result.occupations}.items()
            if name in theirs or name in result.observables
        }
        eigenvalues = {
            q: _moved(spectrum, other.sectors[q], int(q == 0), guessed_rate)
            for q, spectrum in result.sectors.items()
        }
        return Shifts(observables, eigenvalues)

    def times(self, factor: float) -> "Shifts":
        observables = {name: factor * x for name, x in self.observables.items()}
        return Shifts(observables, {q: factor * x for q, x in self.eigenvalues.items()})

    def joined(self, other: "Shifts") -> "Shifts":
        """The larger of the two, for each value."""
        observables = {k: max(x, other.observables.get(k, 0)) for k, x in self.observables.items()}
        eigenvalues = {q: np.maximum(x, other.eigenvalues[q]) for q, x in self.eigenvalues.items()}
        return Shifts(observables, eigenvalues)

    def continued(self, nearer: "Shifts", steps: float) -> "Shifts":
        """These distances, and so many times what they differ by from those to a nearer result."""

        def further(x: Any, y: Any) -> Any:
            return x + steps * abs(x - np.where(np.isinf(y), 0, y))

        observables = {
            name: float(further(x, nearer.observables.get(name, 0)))
            for name, x in self.observables.items()
        }
        eigenvalues = {q: further(x, nearer.eigenvalues[q]) for q, x in self.eigenvalues.items()}
        return Shifts(observables, eigenvalues)

    @staticmethod
    def allowed(result: Result, model: Model, request: Request) -> "Shifts":
        """The tolerance for each value, or the default one where that is less."""
        requests = request, Request("auto")
        observables = {
            name: min(allowed_in_observable(x, yardstick(model, name), y) for y in requests)
            for name, x in result.observables.items()
        }
        eigenvalues = {
            q: np.minimum(*(allowed_in_spectrum(x, model, y) for y in requests))
            for q, x in result.sectors.items()
        }
        return Shifts(observables, eigenvalues)

    def artefacts(self, result: Result, guessed_rate: float) -> dict[Sector, NDArray[np.bool_]]:
        """The eigenvalues that belong to the rates of an expansion, and move with them."""
        return {
            q: may_be_guessed(x, guessed_rate) & (self.eigenvalues[q] > -_PERSISTS * x.real)
            for q, x in ((q, spectrum.eigenvalues) for q, spectrum in result.sectors.items())
        }

    def ratio(self, result: Result, model: Model, request: Request, guessed_rate: float) -> float:
        """The largest over what the tolerance allows.

        A bath on the real axis does not determine modes that decay faster than its expansion's
        own rates. Those past the gap get their error, and need not meet the tolerance.
        """
        sectors, bare = {}, without_states(result)
        for q, marks in self.artefacts(result, guessed_rate).items():
            spectrum = bare.sectors[q]
            counts = ~may_be_guessed(spectrum.eigenvalues, guessed_rate) & ~spectrum.artefact
            counts[_gap_position(q, marks | spectrum.artefact)] = True
            sectors[q] = replace(spectrum, errors=np.where(counts, self.eigenvalues[q], 0))
        return excess(
            replace(bare, sectors=sectors, observable_errors=self.observables), model, request
        )

    def exceeds(self, share: float, result: Result, model: Model, guessed_rate: float) -> bool:
        """Whether an observable or a gap is off by more than this share of its size."""
        for q, marks in self.artefacts(result, guessed_rate).items():
            spectrum = result.sectors[q]
            limits = (
                allowed_in_spectrum(spectrum, model, Request("auto"))
                - share * spectrum.eigenvalues.real
            )
            if (self.eigenvalues[q] > limits)[_gap_position(q, marks | spectrum.artefact)].any():
                return True
        return any(
            self.observables[name] > share * size_of(value, yardstick(model, name))
            for name, value in result.observables.items()
        )

    def add_to(self, result: Result) -> None:
        """Enlarge the errors. One that is not known stays so."""
        for name in self.observables.keys() & result.observable_errors.keys():
            result.observable_errors[name] += self.observables[name]
        for q, spectrum in result.sectors.items():
            spectrum.errors[:] += self.eigenvalues[q]

    def fill(self, result: Result) -> None:
        """Stand for the errors that are not known, but for those of artefacts."""
        for name, distance in self.observables.items():
            result.observable_errors.setdefault(name, distance)
        for q, spectrum in result.sectors.items():
            is_open = np.isnan(spectrum.errors) & ~spectrum.artefact
            spectrum.errors[is_open] = self.eigenvalues[q][is_open]


def lies_beyond(result: Result, other: Result, guessed_rate: float) -> bool:
    """Whether modes of the other's expansion may have pushed a partner off the end of its list."""
    for q, spectrum in result.sectors.items():
        theirs = other.sectors[q].eigenvalues
        is_crowded = may_be_guessed(theirs, guessed_rate).any()
        if is_crowded and (spectrum.eigenvalues.real < 1.001 * theirs.real.min()).any():
            return True
    return False


def _gap_position(sector: Sector, artefacts: NDArray[np.bool_]) -> NDArray[np.intp]:
    """One position, or none."""
    first = int(sector == 0)
    return first + np.flatnonzero(~artefacts[first:])[:1]


def _moved(
    spectrum: Spectrum, other: Spectrum, first: int, guessed_rate: float
) -> NDArray[np.float64]:
    """The distance to each eigenvalue's partner, or to a new and slower one that takes its rank."""
    values, theirs = spectrum.eigenvalues[first:], other.eigenvalues[first:]
    moved = np.full(len(values), np.inf)
    if len(values) and len(theirs):
        theirs = with_ties(theirs, values)
        partners = match(values, theirs)
        # A pair may be cut in two by the end of the list.
        distances = np.minimum(abs(values[:, None] - theirs), abs(values.conj()[:, None] - theirs))
        moved = np.where(partners >= 0, abs(values - theirs[partners]), distances.min(axis=1))
        is_new = ~np.isin(np.arange(len(theirs)), partners) & ~may_be_guessed(theirs, guessed_rate)
        moved = np.maximum(moved, theirs.real[is_new].max(initial=-np.inf) - values.real)
    return np.append(np.zeros(len(spectrum.eigenvalues) - len(values)), moved)
