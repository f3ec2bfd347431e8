"""An orbit as users see it: in the model's units, and with the names of its operators."""

from collections.abc import Sequence

import numpy as np

from heomdpt.classical.equations import BATH, is_hermitian
from heomdpt.classical.gaps import gap
from heomdpt.classical.group import PhaseGroup
from heomdpt.classical.leading import ABSENT, STIFFNESS, LeadingOrder
from heomdpt.classical.orbit import Orbit, rightmost_first
from heomdpt.classical.results import ClassicalState, Motion, scaled_name
from heomdpt.data.sectors import Sector

_STILL = 1e-8
"""A slower rotation is none."""


class Describer:
    """Turns the orbits of one model into states."""

    def __init__(self, model: LeadingOrder, sectors: PhaseGroup | None) -> None:
        self.model, self.layout = model, model.layout
        self._sectors = sectors

    def state(self, g: float, copies: Sequence[Orbit], stability: str) -> ClassicalState:
        """From an orbit and its images under symmetries that are no rotations of phases."""
        orbit, has_twins = copies[0], len(copies) > 1
        kind, frequency = self._motion(orbit, stability)
        broken = [self.layout.group.broken(orbit.present), "other" * has_twins]
        return ClassicalState(
            g=g,
            kind=kind,
            stable=stability == "stable",
            neutral=stability == "neutral",
            observables=self._observables(copies),
            eigenvalues=self._eigenvalues(orbit),
            frequency=frequency * self.layout.rate,
            broken=" x ".join(filter(None, broken)),
            amplitudes=self._amplitudes(orbit),
            gap=lambda sector: (
                self._gap(orbit, sector, has_twins) if stability != "neutral" else None
            ),
        )

    def _motion(self, orbit: Orbit, stability: str) -> tuple[Motion, float]:
        if orbit.period:
            return "cycle", float(2 * np.pi / orbit.period)
        rates = abs(self.layout.group.continuous[orbit.present] @ orbit.rotation)
        if (rates > _STILL).any():
            return "rotating", float(rates[rates > _STILL].min())
        undamped = abs(orbit.exponents[abs(orbit.exponents.real) <= orbit.noise].imag)
        circles = undamped[undamped > 1e-6] if stability == "neutral" else undamped[:0]
        return "fixed", float(circles.min()) if len(circles) else 0.0

    def _observables(self, copies: Sequence[Orbit]) -> dict[str, float | complex]:
        layout, found = self.layout, {}
        for name, operator in self.model.observables(copies[0].g).items():
            words = [word for word in operator if layout.group.is_invariant(word)]
            means = [x.shares @ layout.products(x.points, layout.indices(words)) for x in copies]
            parts = np.mean(means, axis=0) * [operator[word] for word in words]
            noise = 1e-14 * sum(map(abs, operator.values()))
            value = _tidy(complex(parts.sum()), noise)
            label = scaled_name(name, self.model.observable_powers[name])
            found[label] = value.real if is_hermitian(operator) else value
        return found

    def _eigenvalues(self, orbit: Orbit) -> tuple[complex, ...]:
        turning = self.layout.group.continuous[orbit.present]
        zeros = bool(orbit.period) + (np.linalg.matrix_rank(turning) if turning.size else 0)
        values = orbit.exponents[abs(orbit.exponents + ABSENT) > 1e-6]
        if self.model.is_stiff:
            values = values[abs(values) < STIFFNESS**0.4]
        silent = [-w for _, w in self.model.silent(orbit.g) if w < STIFFNESS**0.7]
        values = np.append(values, 2 * silent)
        tidy = np.array([_tidy(value, orbit.noise) for value in values.tolist()] + [0j] * zeros)
        return tuple((self.layout.rate * rightmost_first(tidy)).tolist())

    def _amplitudes(self, orbit: Orbit) -> dict[str, float | complex]:
        found: dict[str, float | complex] = {}
        for x, z in zip(self.layout.variables, orbit.variables[-1].tolist(), strict=True):
            value = _tidy(z, 1e-14) * self.layout.units[x.factor]
            spin = {"x": value.real, "y": 0 - value.imag} if x.lowers else {"z": value.real}
            parts = {"": value} if x.kind == "fock" else {} if x.kind == BATH else spin
            power = self.model.powers.size[x.factor]
            found |= {scaled_name(x.factor + axis, power): part for axis, part in parts.items()}
        return found

    def _gap(self, orbit: Orbit, sector: Sector, has_twins: bool) -> float | None:
        power = self.model.rate_power
        if not self.model.is_complete or power > 0 or not (group := self._sectors):
            return None
        found = gap(orbit, self.model.silent(orbit.g), group, sector, has_twins)
        return found and (0.0 if power < 0 else found * self.layout.rate)


def _tidy(value: complex, noise: float) -> complex:
    return complex(*(part if abs(part) > noise else 0 for part in (value.real, value.imag)))
