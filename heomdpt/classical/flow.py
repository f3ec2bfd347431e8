"""Polynomial equations as a real vector field in units of their own, for many states at once.

A state is a row of real numbers: two for a complex variable, one for ``Sz``. Spins have the length
1, and modes, baths and time have units in which the coefficients are near 1. A spin of fixed length
gets the term ``(1 - |s|²) s``, which vanishes on its sphere and keeps the Jacobian regular.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from heomdpt.baths.exponents import Reals
from heomdpt.classical.equations import BATH, Monomial
from heomdpt.classical.group import Complexes, PhaseGroup
from heomdpt.model.terms import Letter, Word


class Layout:
    """What the equations at all couplings share: variables, terms, units and symmetry."""

    def __init__(
        self,
        variables: Sequence[Letter],
        typical: Mapping[Monomial, float],
        lengths: Mapping[str, float],
        bloch: Collection[str],
        group: PhaseGroup,
    ) -> None:
        """``typical`` has the size of each coefficient, and ``lengths`` the full length of each
        spin. Those named in ``bloch`` can be shorter."""
        self.variables, self.group = tuple(variables), group
        self.index = {monomial: k for k, monomial in enumerate(typical)}
        self.system = np.array([x.kind != BATH for x in variables])
        """The variables that tell states apart. A bath's follow from them, and they jump where
        its expansion gains a term."""
        self._place_coordinates()
        owners = np.array([x.factor for x in variables for _ in range(1 + x.lowers)])
        self.spins = {name: np.flatnonzero(owners == name) for name in lengths}
        self.spheres = [place for name, place in self.spins.items() if name not in bloch]
        self.balls = [place for name, place in self.spins.items() if name in bloch]
        self.units = _balanced_units(variables, typical, lengths)
        """Of each factor and bath, in the model's units."""
        weights = np.array([self.unit_of(word) / self.units[x.factor] for x, word in typical])
        speeds = dict.fromkeys(self.units, 0.0)
        for (x, _), size in zip(typical, weights * list(typical.values()), strict=True):
            speeds[x.factor] = max(speeds[x.factor], size)
        self.rate: float = min((speed for speed in speeds.values() if speed), default=1.0)
        """The unit of frequency, which is that of the slowest equation."""
        self.speeds = np.array([speeds[name] / self.rate or 1 for name in owners])
        """The size of each coordinate's largest coefficient."""
        self._weights = weights / self.rate
        radial = [x for x in variables if x.factor in lengths and x.factor not in bloch]
        pulls = [item for x in radial for item in _pull(x, speeds[x.factor] / self.rate or 1)]
        self._pulls = np.array([value for _, value in pulls], complex)
        self._compile([*typical, *(monomial for monomial, _ in pulls)])

    def _place_coordinates(self) -> None:
        parts = [(i, z) for i, x in enumerate(self.variables) for z in (1, 1j)[: 1 + x.lowers]]
        self.size = len(parts)
        self.basis = np.zeros((self.size, len(self.variables)), complex)
        """A state times this gives its variables."""
        for row, (i, z) in enumerate(parts):
            self.basis[row, i] = z
        letters = [*self.variables, *(x.adjoint for x in self.variables)]
        self._letters = {letter: i for i, letter in enumerate(letters)}
        self._values = np.column_stack([self.basis, self.basis.conj(), np.zeros(self.size)])
        turns = [self.basis.conj() @ (-1j * c * self.basis).T for c in self.group.continuous.T]
        self.generators = np.array(turns).real.reshape(-1, self.size, self.size)
        """For each U(1), the matrix of ``dz/dt = -i c z``."""

    def _compile(self, monomials: list[Monomial]) -> None:
        self._words = self.indices([word for _, word in monomials])
        self._targets = np.array([self.variables.index(x) for x, _ in monomials], int)
        self._rows = self.basis.conj().T[self._targets]
        partials = [
            (k, word.count(y), self._letters[y], word[: word.index(y)] + word[word.index(y) + 1 :])
            for k, (_, word) in enumerate(monomials)
            for y in dict.fromkeys(word)
        ]
        self._parents = np.array([k for k, *_ in partials], int)
        self._rests = self.indices([rest for *_, rest in partials])
        entries = [
            (d, i * self.size + j, count * self._rows[k, i] * self._values[j, letter])
            for d, (k, count, letter, _) in enumerate(partials)
            for i in np.flatnonzero(self._rows[k])
            for j in np.flatnonzero(self._values[:, letter])
        ]
        rows, columns, values = ([entry[i] for entry in entries] for i in range(3))
        scatter = csr_array((values, (rows, columns)), shape=(len(partials), self.size**2))
        self._scatter: Any = scatter if np.prod(scatter.shape) > 30_000 else scatter.toarray()

    def unit_of(self, word: Word) -> float:
        return float(np.prod([self.units[letter.factor] for letter in word]))

    def indices(self, words: Sequence[Word]) -> NDArray[np.int64]:
        """The words as `products` takes them."""
        table = np.full((max([1, *map(len, words)]), len(words)), -1)
        for k, word in enumerate(words):
            table[: len(word), k] = [self._letters[letter] for letter in word]
        return table

    def products(self, x: Reals, indices: NDArray[np.int64]) -> Complexes:
        """The value of each word in each state."""
        values = x @ self._values
        values[:, -1] = 1
        result = values[:, indices[0]]
        for column in indices[1:]:
            result *= values[:, column]
        return result

    def invariants(self, x: Reals) -> Complexes:
        """Numbers that tell states apart unless the group maps one onto the other."""
        z = x @ self.basis * self.system
        terms = self.products(self.state(z), self._words)
        return np.column_stack([abs(z), z[:, self._targets].conj() * terms])

    def state(self, z: Complexes) -> Reals:
        """From the values of the variables."""
        return np.asarray((z @ self.basis.conj().T).real)

    def normalized(self, x: Reals) -> Reals:
        """With each spin of fixed length put back on its sphere, in place."""
        for place in self.spheres:
            x[:, place] /= np.sqrt((x[:, place] ** 2).sum(axis=1, keepdims=True))
        return x

    def turning(self, x: Reals) -> Reals:
        """The direction in which each U(1) moves each state: (states, U(1)s, coordinates)."""
        return np.asarray((self.generators @ x.T).transpose(2, 0, 1))

    def flow(self, coefficients: Complexes) -> "Flow":
        """From coefficients in the model's units, in the order of `index`."""
        return Flow(self, np.concatenate([coefficients * self._weights, self._pulls])[None])


@dataclass(frozen=True, eq=False)
class Flow:
    """The vector field at one coupling, or at one for each state."""

    layout: Layout
    coefficients: Complexes
    """With shape (1 or states, terms)."""

    def __getitem__(self, which: Any) -> "Flow":
        return self if len(self.coefficients) == 1 else Flow(self.layout, self.coefficients[which])

    def velocity(self, x: Reals, rotation: Reals | None = None) -> Reals:
        """``dx/dt``, in the frame that turns at these rates with the U(1)s."""
        layout = self.layout
        result = ((self.coefficients * layout.products(x, layout._words)) @ layout._rows).real
        if rotation is not None and rotation.size:
            result = result - (rotation[..., None] * layout.turning(x)).sum(axis=1)
        return np.asarray(result)

    def jacobian(self, x: Reals, rotation: Reals | None = None) -> Reals:
        layout = self.layout
        partials = self.coefficients[:, layout._parents] * layout.products(x, layout._rests)
        result = (partials @ layout._scatter).real.reshape(len(x), layout.size, layout.size)
        if rotation is not None and rotation.size:
            result = result - np.tensordot(rotation, layout.generators, 1)
        return np.asarray(result)

    def rotation(self, x: Reals) -> Reals:
        """The rates of the frame in which each state moves least."""
        layout = self.layout
        if not len(layout.generators):
            return np.zeros((len(x), 0))
        inverse = np.linalg.pinv(layout.turning(x) / layout.speeds, rcond=1e-12)
        return np.asarray(((self.velocity(x) / layout.speeds)[:, None] @ inverse)[:, 0])

    def with_steady_baths(self, x: Reals) -> Reals:
        """The states with each bath where it would settle if the system stood still."""
        layout = self.layout
        z, change = x @ layout.basis, self.velocity(x) @ layout.basis
        for i, phi in enumerate(layout.variables):
            if phi.kind == BATH:
                z[:, i] -= change[:, i] / self.coefficients[:, layout.index[phi, (phi,)]]
        return layout.state(z)


def stacked(flows: Sequence[Flow], counts: Sequence[int]) -> Flow:
    """One field for a batch that has this many states for each of the flows."""
    coefficients = np.concatenate([flow.coefficients for flow in flows])
    return Flow(flows[0].layout, np.repeat(coefficients, counts, axis=0))


def _pull(x: Letter, speed: float) -> list[tuple[Monomial, float]]:
    up, z, down = (x._replace(lowers=lowers) for lowers in (-1, 0, 1))
    squares = [((), speed / 2), ((up, down), -speed / 2), ((z, z), -speed / 2)]
    return [((x, (x, *word)), value) for word, value in squares]


def _balanced_units(
    variables: Sequence[Letter], typical: Mapping[Monomial, float], lengths: Mapping[str, float]
) -> dict[str, float]:
    """Least squares in the logarithms, which make the terms of each equation alike in size."""
    names = list(dict.fromkeys(x.factor for x in variables))
    place, count = {name: i for i, name in enumerate(names)}, len(names)
    known = np.log([lengths.get(name, 1) for name in names])
    free = np.array([name not in lengths for name in names])
    slopes, owners = np.zeros((2, len(typical), count))
    for k, (x, word) in enumerate(typical):
        np.add.at(slopes[k], [place[y.factor] for y in word], 1)
        owners[k, place[x.factor]] = 1
    slopes -= owners
    logs = np.log(list(typical.values())) + slopes @ known
    # Of the terms that the units change alike, the largest speaks for all.
    rows, kinds = np.unique(np.hstack([slopes[:, free], -owners]), axis=0, return_inverse=True)
    logs = np.array([logs[kinds.ravel() == kind].max() for kind in range(len(rows))])
    zero, unit = np.zeros((count, count)), np.eye(count)
    alike = np.hstack([zero[:, free], 1e-2 * (unit - 1 / count)])  # Rates, if nothing else decides,
    matrix = np.vstack([rows, alike, np.hstack([1e-5 * unit[:, free], zero])])  # and amplitudes 1.
    solution = np.linalg.lstsq(matrix, np.append(-logs, np.zeros(2 * count)), rcond=None)[0]
    known[free] = solution[: free.sum()]
    return dict(zip(names, np.exp(known).tolist(), strict=True))
