"""What is known about one point."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from heomdpt.data.notebook import result_html, spectrum_html
from heomdpt.data.sectors import Sector, sector_label
from heomdpt.data.states import dense_on_demand

Flag = Literal["unstable", "not_converged", "not_unique", "cutoff", "unverified", "unphysical"]
"""Reasons to distrust a whole point. Each comes with a sentence in `Result.warnings`."""


@dense_on_demand("modes")
@dataclass(eq=False)
class Spectrum:
    """The slowest solutions of ``A x = lambda x`` in one sector, by decay rate ``-Re lambda``.

    >>> from heomdpt import solve
    >>> spectrum = solve("lmg", N=6, g=0.3, k_max=4, sectors=1, count=2).sectors[1]
    >>> round(float(spectrum.eigenvalues[0].real), 6), spectrum.modes.shape
    (-0.103213, (2, 7, 7))
    """

    dimension: int
    """The number of unknowns."""
    eigenvalues: NDArray[np.complex128]
    """In sector 0 the first is the steady state's 0."""
    residuals: NDArray[np.float64]
    """``|A x - lambda x|`` for each eigenvector ``x`` of norm 1."""
    modes: NDArray[np.complex128]
    """The system's part of each eigenvector, with shape (eigenvalues, d, d). It is Hermitian
    for a real eigenvalue in a sector with q = -q. Of shallower depths none are kept."""
    unstable: NDArray[np.complex128]
    """Eigenvalues with a positive real part: not empty if one exists, but maybe not all."""
    unstable_residuals: NDArray[np.float64]
    """Their residuals."""
    errors: NDArray[np.float64]
    """The estimated truncation error of each eigenvalue; NaN if no other depth was solved."""
    artefact: NDArray[np.bool_]
    """True for each eigenvalue that did not persist at a neighbouring depth."""
    method: str
    """The eigensolver that gave them."""
    products: int = 0
    """Matrix-vector products spent."""

    def _repr_html_(self) -> str:
        return spectrum_html(self)


@dense_on_demand("steady_state")
@dataclass(eq=False, repr=False)
class Result:
    """The spectra of one point, and its steady state, the solution of ``A rho = 0``.

    >>> from heomdpt import solve
    >>> result = solve("lmg", N=6, g=0.3, k_max=4)
    >>> result.status, round(float(result.steady_state.trace().real), 12)
    ('ok', 1.0)
    """

    k_max: int
    """The depth of the hierarchy that gave it."""
    sectors: dict[Sector, Spectrum]
    """By charge."""
    steady_state: NDArray[np.complex128] | None = None
    """The system's density matrix, if sector 0 was solved and it is unique."""
    observables: dict[str, float | complex] = field(default_factory=dict)
    """Expectation values in the steady state; complex only for a non-Hermitian operator."""
    observable_errors: dict[str, float] = field(default_factory=dict)
    """Their estimated truncation errors, if another depth was solved."""
    occupations: dict[str, float] = field(default_factory=dict)
    """``<a†a>`` of each bath mode with G > 0, as ``occupation_0``, ``occupation_1``, ..."""
    flags: list[Flag] = field(default_factory=list)
    """Reasons for distrust, a word each."""
    warnings: list[str] = field(default_factory=list)
    """The same in sentences, with what to change."""
    notes: list[str] = field(default_factory=list)
    """Facts such as the symmetry that was found."""
    symmetry: tuple[int, ...] = (1,)
    """The modulus of each charge, as in `Symmetry.moduli`."""
    other_depths: list["Result"] = field(default_factory=list)
    """The depths solved on the way to this one or to check it, without states and modes."""
    inputs: dict[str, Any] = field(default_factory=dict)
    """What was asked, as JSON values: model, N, g, parameters and the request's fields."""
    timings: dict[str, float] = field(default_factory=dict)
    """Seconds for ``build``, ``solve`` and in ``total``."""
    versions: dict[str, str] = field(default_factory=dict)
    """Those of heomdpt and its libraries."""
    levels: dict[str, int] = field(default_factory=dict)
    """The number of levels that was chosen for each mode with ``fock: auto``."""
    budget: dict[str, float | None] = field(default_factory=dict)
    """For each truncation that the model has, of ``depth``, ``bath`` and ``fock``: its largest
    error over what the tolerance allows, or None if it is unchecked."""
    closure: str = "none"
    """How the hierarchy was cut: ``none`` or ``displaced``."""
    basis: str = "elements"
    """That of the system's operators: ``elements`` or ``multipoles``."""
    l_max: int | None = None
    """With multipoles, the highest order. `steady_state` and `Spectrum.modes` lack all above."""
    absorption: float = 0.0
    """With multipoles, the rate at which the order ``l_max`` was damped."""

    @property
    def status(self) -> str:
        """``ok``, or the flags joined by ``+``."""
        return "+".join(self.flags) or "ok"

    def gap(self, sector: Sector = 0) -> complex | None:
        """The slowest eigenvalue that is neither the steady state's nor an artefact, or None.

        Args:
            sector: The charge of a sector that was solved.

        >>> from heomdpt import solve
        >>> round(solve("lmg", N=6, g=0.3, k_max=4).gap(0).real, 6)
        -0.124441
        """
        spectrum = self.sectors[sector]
        physical = spectrum.eigenvalues[~spectrum.artefact][1 if sector == 0 else 0 :]
        return complex(physical[0]) if len(physical) else None

    def _repr_html_(self) -> str:
        return result_html(self)

    def __repr__(self) -> str:
        cuts = [f"k_max = {self.k_max}"]
        cuts += [f"closure {self.closure}"] * (self.closure != "none")
        cuts += [f"{self.basis} to l_max = {self.l_max}"] * (self.l_max is not None)
        lines = [f"{', '.join(cuts)}, status {self.status}"]
        for sector, spectrum in self.sectors.items():
            lines += [
                "",
                f"sector {sector_label(sector)}: {spectrum.dimension} unknowns, {spectrum.method}",
                *_spectrum_lines(spectrum),
            ]
        values = {**self.observables, **self.occupations}
        if values:
            lines += ["", "steady state"]
        for name, value in values.items():
            error = self.observable_errors.get(name)
            lines.append(f"  {name} = {value:.10g}" + ("" if error is None else f" +- {error:.1e}"))
        remarks = [*self.notes, *(f"warning: {warning}" for warning in self.warnings)]
        return "\n".join([*lines, "", *remarks] if remarks else lines)


def _spectrum_lines(spectrum: Spectrum) -> list[str]:
    def line(name: object, value: complex, rest: str = "") -> str:
        return f"  {name!s:>8} {value.real:>17.10g} {value.imag:>17.10g}  {rest}".rstrip()

    lines = [f"  {'index':>8} {'Re':>17} {'Im':>17}  residual  truncation"]
    for index, value in enumerate(spectrum.eigenvalues):
        error = spectrum.errors[index]
        truncation = "unchecked" if np.isnan(error) else f"{error:.1e}"
        verdict = "artefact" if spectrum.artefact[index] else truncation
        lines.append(line(index, value, f"{spectrum.residuals[index]:<8.1e}  {verdict}"))
    lines += [line("unstable", value) for value in spectrum.unstable[:6]]
    if len(spectrum.unstable) > 6:
        lines.append(f"  and {len(spectrum.unstable) - 6} more unstable")
    return lines
