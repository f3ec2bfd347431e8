"""The quantities in which a steady state can be compared with the limit's attractors.

They are the model's observables. Where attractors coexist, the spins' and modes' own amplitudes
are added, so that telling two phases apart does not hang on what the user chose to observe.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from heomdpt.analysis.samples import Place, Sample
from heomdpt.analysis.scaling.fits import Array
from heomdpt.classical.results import ClassicalState, LimitSweep, scaled_name
from heomdpt.data.point import Point
from heomdpt.model.core import Model
from heomdpt.model.operators.algebra import algebra_of


class _Amplitude(NamedTuple):
    """One of `ClassicalState.amplitudes`, such as ``Sx/N``, or the squared modulus of one."""

    label: str
    is_squared: bool

    def of_state(self, state: ClassicalState) -> complex:
        value = state.amplitudes[self.label]
        return abs(value) ** 2 if self.is_squared else value

    def operator(self, model: Model, N: int) -> csr_array:
        assert model.terms
        name, grows, power = self.label.partition("/N")
        size = N ** float(power.lstrip("^") or bool(grows))
        matrix = algebra_of(model.terms.factors).symbols[name].operator.array() / size
        return csr_array(matrix.conj().T @ matrix if self.is_squared else matrix)


class Yardstick:
    """Real vectors, one for an attractor and one for a solved place, that tend to each other."""

    def __init__(
        self,
        solved: list[Place],
        limit: LimitSweep,
        states: list[ClassicalState],
        build: Callable[[Point], Model],
    ) -> None:
        samples = [place.deepest for place in solved if place.deepest]
        self._powers = {
            name: power
            for name, power in limit.powers.items()
            if all(scaled_name(name, power) in state.observables for state in states)
            and all(name in sample.values for sample in samples)
        }
        self._build = build
        self._amplitudes: list[_Amplitude] = []
        self._operators: dict[tuple[object, ...], list[csr_array]] = {}
        if limit.windows and solved and all(sample.state for sample in samples):
            self._amplitudes = _comparable(states, solved[0].model(build))

    @property
    def has_amplitudes(self) -> bool:
        """Whether there is more than the observables."""
        return bool(self._amplitudes)

    def of_state(self, state: ClassicalState) -> Array:
        """Of an attractor."""
        values = [state.observables[scaled_name(*entry)] for entry in self._powers.items()]
        values += (amplitude.of_state(state) for amplitude in self._amplitudes)
        return np.array(values, complex).view(float)

    def of_place(self, place: Place, sample: Sample) -> Array:
        """Of the steady state that ``sample`` holds."""
        values = [sample.values[name] / place.N**power for name, power in self._powers.items()]
        if self._amplitudes and (state := sample.state):
            key = place.N, state.d, *sample.result.levels.values()
            if key not in self._operators:
                model = place.model(self._build)
                self._operators[key] = [x.operator(model, place.N) for x in self._amplitudes]
            values += (
                state.expectation(x) if x.shape[0] == state.d else np.nan
                for x in self._operators[key]
            )
        return np.array(values, complex).view(float)


def _comparable(states: list[ClassicalState], model: Model) -> list[_Amplitude]:
    """Those that do not depend on the time, nor on which symmetric copy a state stands for."""
    if not model.terms or any(x.kind == "cycle" or "other" in x.broken for x in states):
        return []
    modes = {factor.name for factor in model.terms.factors if factor.kind == "fock"}
    is_unique = not any(state.broken for state in states)
    found = []
    for label in states[0].amplitudes:
        name = label.partition("/N")[0]
        if name in modes:
            found.append(_Amplitude(label, is_squared=True))
        if is_unique or (name not in modes and name.endswith("z")):
            found.append(_Amplitude(label, is_squared=False))
    return found
