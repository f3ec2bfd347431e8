"""Where mean-field theory puts the modes of one finite model, without any limit."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from heomdpt.classical.equations import (
    amplitude,
    drift,
    ensembles_of,
    halves_of,
    linear_in,
    system_variables,
)
from heomdpt.classical.equilibria import search
from heomdpt.classical.flow import Layout
from heomdpt.classical.group import find_group
from heomdpt.classical.orbit import Orbit
from heomdpt.model.terms import Terms


@dataclass(frozen=True)
class Occupations:
    """The squared amplitudes of a fixed or rotating state."""

    stable: bool
    """Whether no small deviation from it grows."""
    modes: Mapping[str, float]
    """``|<a>|²`` of each Fock mode."""
    baths: tuple[float, ...]
    """``|<b>|²`` of the mode that each exponent of each bath stands for."""


def classical_occupations(terms: Terms) -> tuple[Occupations, ...]:
    """One for each state of the classical equations, with symmetric copies counted once.

    Cut-offs play no part. The search starts from random states, so it can miss one.

    >>> from heomdpt.model.load.family import load_family
    >>> found = classical_occupations(load_family("dicke_u1").terms(100, 3))
    >>> [round(state.baths[0], 3) for state in found if state.stable]
    [3.111]
    """
    halves = halves_of(terms)
    terms = linear_in(terms, halves)
    coefficients = drift(terms, halves)
    if not coefficients:
        return ()
    strengths = {
        amplitude(i, j): abs(exponent.G)
        for i, bath in enumerate(terms.baths)
        for j, exponent in enumerate(bath.exponents)
    }
    variables = [*system_variables(terms), *strengths]
    lengths = {x.name: x.spins / 2 or 1e-9 for x in terms.factors if x.kind != "fock"}
    relaxing = [x.factor for (x, word), c in coefficients.items() if word == (x,) and c.real]
    layout = Layout(
        variables,
        {key: abs(value) for key, value in coefficients.items()},
        lengths,
        {*halves, *ensembles_of(terms)} & set(relaxing),
        find_group(variables, coefficients, [terms]),
    )

    def occupations(orbit: Orbit) -> Occupations:
        values = zip(variables, abs(orbit.variables[0]).tolist(), strict=True)
        squares = {x: (value * layout.units[x.factor]) ** 2 for x, value in values}
        return Occupations(
            orbit.stability != "unstable",
            {x.factor: squares[x] for x in variables if x.kind == "fock"},
            tuple(squares[x] / G if G else 0.0 for x, G in strengths.items()),
        )

    flow = layout.flow(np.array(list(coefficients.values())))
    return tuple(map(occupations, search([flow], [0.0], 24 * (1 + len(terms.factors)))[0]))
