"""The leading order in N of a family's classical equations, at any coupling.

Terms that are slower than the slowest equation are dropped. Those of a faster equation keep their
ratios, as at a size at which the fastest is `STIFFNESS` times as fast. The limit exists if the
noise vanishes beside the drift, and if no factor that stays small acts on a large one. The
exception is a spin 1/2 that is faster than all else, which is followed by Bloch's equations.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from heomdpt.classical import equations
from heomdpt.classical.equations import BATH, Monomial
from heomdpt.classical.flow import Flow, Layout
from heomdpt.classical.group import find_group
from heomdpt.classical.powers import (
    ALL_SMALL,
    SIZES,
    TIE,
    NoLimitError,
    PowerLaw,
    find_powers,
    power_law,
)
from heomdpt.model.terms import Terms, Word

STIFFNESS = 1e7
ABSENT = 977.0
"""The decay rate, in the layout's units, of an exponent that a bath has only at other couplings."""

PowerLaws = dict[tuple[Any, int], PowerLaw]
"""By a coefficient's key, and 0 for its real part or 1 for its imaginary part."""


class LeadingOrder:
    """Raises `NoLimitError` if there is none."""

    def __init__(self, terms_at: Callable[[int, float], Terms], probes: Sequence[float]) -> None:
        """The ``probes`` are couplings that show all terms between them."""
        self._terms_at = terms_at
        self._spins = _spin_powers([terms_at(N, probes[0]) for N in SIZES])
        first = terms_at(SIZES[-1], probes[0])
        self._halves, self._ensembles = equations.halves_of(first), equations.ensembles_of(first)
        self._terms = lru_cache(maxsize=None)(self._reduced_terms)
        self.flow = lru_cache(maxsize=None)(self._flow)
        self._probes = self._telling(probes)
        self._laws = self._laws_of(self._drift)
        self._choose_variables()
        self._check_noise()
        self._lay_out({x.name: x.spins / 2 for x in first.factors if x.name in self._spins})
        self._read_observables()

    def _reduced_terms(self, N: int, g: float) -> Terms:
        return equations.linear_in(self._terms_at(N, g), self._halves)

    def _drift(self, terms: Terms) -> dict[Monomial, complex]:
        return equations.drift(equations.without_silent(terms)[0], self._halves)

    def _telling(self, probes: Sequence[float]) -> list[float]:
        """The first probes, and each other one that brings a new term."""
        seen: set[tuple[Monomial, bool, bool]] = set()
        chosen: list[float] = []
        for g in probes:
            drift = self._drift(self._terms(SIZES[-1], g))
            keys = {(key, bool(z.real), bool(z.imag)) for key, z in drift.items()}
            if len(chosen) < 3 or not seen >= keys:
                chosen.append(g)
                seen.update(keys)
        return chosen

    def _laws_of(self, coefficients: Callable[[Terms], Mapping[Any, complex]]) -> PowerLaws:
        found: PowerLaws = {}
        for g in self._probes:
            sized = [coefficients(self._terms(N, g)) for N in SIZES]
            for key in sized[-1]:
                values = [complex(at.get(key, 0)) for at in sized]
                for part in (0, 1):
                    if new := power_law([z.imag if part else z.real for z in values]):
                        old = found.setdefault((key, part), new)
                        same = old.is_clean and new.is_clean and abs(old.power - new.power) < TIE
                        found[key, part] = PowerLaw(max(old.power, new.power), same)
        return found

    def _choose_variables(self) -> None:
        largest: dict[Monomial, float] = {}
        for (key, _), found in self._laws.items():
            largest[key] = max(found.power, largest.get(key, -np.inf))
        system = equations.system_variables(self._terms(SIZES[-1], self._probes[0]))
        baths = list(dict.fromkeys(x for x, _ in largest if x.kind == BATH))
        modes = [x.factor for x in system if x.kind == "fock"]
        self.powers = powers = find_powers(largest, self._spins, modes, [x.factor for x in baths])
        small = {x.factor for x in system if powers.size[x.factor] < TIE}
        large = [x.factor for x in system if x.factor not in small]
        if not large:
            raise NoLimitError(ALL_SMALL)
        if still := [name for name in large if name not in powers.rate]:
            raise NoLimitError(f"{still[0]} does not move")
        small |= {x.factor for x, word in largest if x.kind == BATH and _touches(word, small)}
        rates = [powers.rate[x.factor] for x in system + baths if x.factor not in small]
        self.rate_power = min(rates) + 0.0
        """Time is in units of ``N^-rate_power``."""
        kept = [k for k, power in largest.items() if self._excess(k, power) > -TIE]
        felt = {y.factor for x, word in kept if x.factor not in small for y in word} & small
        self.bloch = sorted(felt)
        """The small spins that large variables feel."""
        self.jumping = [name for name in self.bloch if not self._relaxes_fast(name, small, largest)]
        """Those whose quantum jumps are slow enough to be felt one by one."""
        self.is_complete = not small
        """Whether the variables' fluctuations are all the slow modes that the model has."""
        self.variables = [x for x in system + baths if x.factor not in small - felt]
        self._kept = [key for key in kept if key[0] in self.variables]
        self._all = list(largest)
        if any(x in self.variables and (x, (x,)) not in kept for x in baths):
            raise NoLimitError("a bath's force outgrows its damping: G may lack a factor 1/N")

    def _excess(self, monomial: Monomial, power: float) -> float:
        return self.powers.of_term(monomial, power) - self.rate_power

    def _relaxes_fast(self, name: str, small: set[str], largest: Mapping[Monomial, float]) -> bool:
        own = [(key, power) for key, power in largest.items() if key[0].factor == name]
        channels = self._terms(SIZES[-1], self._probes[0]).lindblad
        touching = [names for c in channels if name in (names := equations.factors_in(c))]
        relaxing = [
            found.power - self.rate_power
            for ((x, word), part), found in self._laws.items()
            if part == 0 and word == (x,) and x.factor == name
        ]
        if (
            name not in self._halves
            or self.powers.rate.get(name, -np.inf) < self.rate_power + TIE
            or any(_touches(word, small - {name}) for (_, word), _ in own)
            or any(len(names) > 1 for names in touching)
            or len(relaxing) < 2
            or min(relaxing) < -TIE
        ):
            what = (
                "a bath of a spin or mode that" if name.startswith("baths[") else f"{name}, which"
            )
            raise NoLimitError(f"the large variables feel the quantum noise of {what} stays small")
        return min(relaxing) > TIE

    def _check_noise(self) -> None:
        powers = self.powers
        for ((monomial, source), _), found in self._laws_of(equations.kicks).items():
            name = monomial[0].factor
            if monomial[0] not in self.variables or name in self.bloch:
                continue
            if 2 * powers.of_term(monomial, found.power) > powers.rate[name] - TIE:
                raise NoLimitError(f"the noise that {source} puts on {name} does not fade with N")

    def _lay_out(self, lengths: Mapping[str, float]) -> None:
        excess = {
            (key, part): self._excess(key, found.power)
            for key in self._kept
            for part in (0, 1)
            if (found := self._laws.get((key, part)))
        }
        fast = [value for value in excess.values() if value > TIE]
        self.is_stiff = bool(fast)
        size = STIFFNESS ** (1 / max(fast, default=1))
        self.error = max(SIZES[-1] ** -0.5, size ** -min(fast, default=np.inf))
        """The relative error of the equations."""
        self._factors = np.zeros((2, len(self._kept)))
        for k, key in enumerate(self._kept):
            for part in (0, 1):
                if excess.get((key, part), -1) > -TIE:
                    power, is_clean = self._laws[key, part]
                    if not is_clean:
                        raise NoLimitError(f"a term that moves {key[0].factor} is no power of N")
                    self._factors[part, k] = SIZES[-1] ** -power * size ** excess[key, part]
        models = [self._terms(SIZES[-1], g) for g in self._probes]
        typical = np.mean([abs(self._leading(self._drift(terms))) for terms in models], axis=0)
        names = {x.factor for x in self.variables}
        self.layout = Layout(
            self.variables,
            dict(zip(self._kept, typical, strict=True)),
            {x: S / SIZES[-1] ** self._spins[x] for x, S in lengths.items() if x in names},
            self.bloch + self._ensembles,
            find_group(self.variables, self._all, models),
        )

    def _leading(self, drift: Mapping[Monomial, complex]) -> Any:
        values = np.array([drift.get(key, 0) for key in self._kept], complex)
        return values.real * self._factors[0] + 1j * values.imag * self._factors[1]

    def _flow(self, g: float) -> Flow:
        drift = self._drift(self._terms(SIZES[-1], g))
        coefficients = self._leading(drift)
        for phi in self.variables:
            if phi.kind == BATH and (phi, (phi,)) not in drift:
                coefficients[self.layout.index[phi, (phi,)]] = -ABSENT * self.layout.rate
        return self.layout.flow(coefficients)

    def silent(self, g: float) -> list[tuple[int, float]]:
        """The bath and the rate, in the layout's units, of each exponent that is no variable."""
        unit = SIZES[-1] ** self.rate_power * self.layout.rate
        return [(i, w / unit) for i, w in equations.without_silent(self._terms(SIZES[-1], g))[1]]

    def _read_observables(self) -> None:
        laws = self._laws_of(_observable_terms)
        names = {x.factor for x in self.variables}
        self.observable_powers: dict[str, float] = {}
        self._observed: dict[str, dict[tuple[Word, int], float]] = {}
        for name in self._terms(SIZES[-1], self._probes[0]).observables:
            own = {(word, part): x for ((of, word), part), x in laws.items() if of == name}
            totals = {key: x.power + self.powers.of_word(key[0]) for key, x in own.items()}
            power = max(totals.values(), default=0)
            leading = {key: own[key] for key, total in totals.items() if total > power - TIE}
            known = all(y.factor in names for word, _ in leading for y in word)
            if known and all(x.is_clean for x in leading.values()):
                self.observable_powers[name] = round(power, 9) + 0.0
                self._observed[name] = {key: SIZES[-1] ** -x.power for key, x in leading.items()}

    def observables(self, g: float) -> dict[str, dict[Word, complex]]:
        """The leading part of each observable that the variables give, in the layout's units."""
        operators = self._terms(SIZES[-1], g).observables
        found: dict[str, dict[Word, complex]] = {name: {} for name in self._observed}
        for name, factors in self._observed.items():
            for (word, part), factor in factors.items():
                value = complex(operators.get(name, {}).get(word, 0))
                share = (1j * value.imag if part else value.real) * self.layout.unit_of(word)
                found[name][word] = found[name].get(word, 0) + share * factor
        return found


def _spin_powers(sized: list[Terms]) -> dict[str, float]:
    powers = {}
    for factors in zip(*(terms.factors for terms in sized), strict=True):
        name, kind, _ = factors[0]
        if kind != "fock":
            found = power_law([factor.spins for factor in factors]) or PowerLaw(0, True)
            if not found.is_clean:
                raise NoLimitError(f"the length of {name} is no power of N")
            powers[name] = found.power
    return powers


def _touches(word: Word, names: Iterable[str]) -> bool:
    return not {letter.factor for letter in word}.isdisjoint(names)


def _observable_terms(terms: Terms) -> dict[tuple[str, Word], complex]:
    return {(name, word): c for name, x in terms.observables.items() for word, c in x.items()}
