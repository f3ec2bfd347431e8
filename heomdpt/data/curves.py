"""What is known about a curve of one point: an evolution, a correlation function or a spectrum."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heomdpt.data.result import Flag

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]


@dataclass(eq=False, repr=False, kw_only=True)
class CurveResult:
    """What all curves share. The fields mean what they do in `Result`."""

    k_max: int
    closure: str
    basis: str
    l_max: int | None
    levels: dict[str, int] = field(default_factory=dict)
    budget: dict[str, float | None] = field(default_factory=dict)
    flags: list[Flag] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    inputs: dict[str, Any] = field(default_factory=dict)
    timings: dict[str, float] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    products: int = 0
    """Matrix-vector products spent, at all truncations."""

    @property
    def status(self) -> str:
        """``ok``, or the flags joined by ``+``."""
        return "+".join(self.flags) or "ok"

    def _listing(self, columns: dict[str, Any], *more: str) -> str:
        cuts = [f"k_max = {self.k_max}"]
        cuts += [f"closure {self.closure}"] * (self.closure != "none")
        cuts += [f"{self.basis} to l_max = {self.l_max}"] * (self.l_max is not None)
        lines = [f"{', '.join(cuts)}, status {self.status}", "", *_table(columns), *more]
        remarks = [*self.notes, *(f"warning: {warning}" for warning in self.warnings)]
        return "\n".join([*lines, "", *remarks] if remarks else lines)


def _table(columns: dict[str, Any]) -> list[str]:
    def cell(name: str, value: complex) -> str:
        if not name.startswith("+- "):
            return f"{value:.8g}"
        return "unchecked" if math.isnan(value.real) else f"{value:.1e}"

    cells = [[name, *(cell(name, x) for x in values.tolist())] for name, values in columns.items()]
    widths = [max(map(len, column)) + 2 for column in cells]
    return ["".join(map(str.rjust, row, widths)) for row in zip(*cells, strict=True)]


@dataclass(eq=False, repr=False, kw_only=True)
class Evolution(CurveResult):
    """Expectation values in time, as `evolve` gives them.

    >>> from heomdpt import evolve
    >>> found = evolve("lmg", N=2, g=0.3, ground_of="-Sz", times=[0, 1])
    >>> found.status, found.observables["Sz"].round(3).tolist()
    ('ok', [1.0, 0.622])
    """

    times: Reals
    g: Reals
    """The coupling at each time; NaN for a finished `Model`."""
    observables: dict[str, Reals | Complexes]
    """Complex only for a non-Hermitian operator. NaN from where an unstable state has exploded."""
    observable_errors: dict[str, Reals]
    """Estimates of all truncation errors together; NaN with a fixed ``k_max``."""

    def __repr__(self) -> str:
        columns: dict[str, Any] = {"t": self.times} | ({"g": self.g} if np.ptp(self.g) > 0 else {})
        for name, values in self.observables.items():
            columns |= {f"<{name}>": values, f"+- {name}": self.observable_errors[name]}
        return self._listing(columns)


@dataclass(eq=False, repr=False, kw_only=True)
class CorrelationFunction(CurveResult):
    """A two-time correlation function of the steady state, as `correlation` gives it.

    >>> from heomdpt import correlation
    >>> found = correlation("lmg", N=2, g=0.3, operators=["Sz", "Sz"], times=[1e6])
    >>> bool(abs(found.values[0] - found.constant) < 1e-9)
    True
    """

    times: Reals
    values: Complexes
    errors: Reals
    """NaN with a fixed ``k_max``."""
    constant: complex
    """The product of the means, which the values tend to."""

    def __repr__(self) -> str:
        return self._listing({"tau": self.times, "value": self.values, "+- value": self.errors})


@dataclass(eq=False, repr=False, kw_only=True)
class Emission(CurveResult):
    """A spectrum, as `emission` gives it. Mode ``k`` adds the line

        2 Re(weights[k] / (i omega - eigenvalues[k])).

    >>> from heomdpt import emission
    >>> found = emission("lmg", N=2, g=0.3, operator="Sm", frequencies=[0.0], count=2)
    >>> found.status, found.eigenvalues.shape
    ('ok', (2,))
    """

    frequencies: Reals
    emission: Reals
    errors: Reals
    """NaN with a fixed ``k_max``."""
    total: float
    """``<A†A> - |<A>|²``: the integral over all frequencies, over 2π."""
    coherent: float
    """``|<A>|²``: the weight of the line without width at 0, which is left out."""
    eigenvalues: Complexes
    """The slowest modes that have a weight in it."""
    weights: Complexes
    """The real part is a line's share of `total`, and the imaginary part makes it lopsided."""
    eigenvalue_errors: Reals
    """The change of each since the truncation before; NaN if there was none."""
    weight_errors: Reals

    def __repr__(self) -> str:
        columns = {"omega": self.frequencies, "emission": self.emission, "+- emission": self.errors}
        modes = {"eigenvalue": self.eigenvalues, "+- eigenvalue": self.eigenvalue_errors}
        modes |= {"weight": self.weights, "+- weight": self.weight_errors}
        sums = f"total weight {self.total:.8g}, and {self.coherent:.8g} in the coherent line"
        return self._listing(columns, "", sums, *_table(modes) * bool(len(self.weights)))
