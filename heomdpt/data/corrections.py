"""The kinds of result that a release has corrected. Light: no NumPy.

The name of each correction that concerns a point enters the name of its record. So a study solves
just those points again, and the files of the earlier release stay where they are.
"""

from collections.abc import Callable
from dataclasses import dataclass

from heomdpt.data.request import Request


@dataclass(frozen=True)
class Correction:
    """A kind of point whose earlier records are not to be used."""

    name: str
    """Part of records' names, so it never changes once released."""
    concerns: Callable[[Request, frozenset[str]], bool]
    """Decides from a point's request and its model's `Model.traits`."""


_EXPANDED = frozenset({"drude", "brownian", "correlation", "spectral_density", "environment"})

CORRECTIONS: list[Correction] = [
    # Errors left out the bath's expansion and the Fock levels, and either could spoil a value.
    Correction("bath_budget", lambda request, traits: bool(traits & _EXPANDED)),
    Correction("fock_budget", lambda request, traits: "fock" in traits),
    # The default tolerance was absolute, which left a gap in hartree without a correct digit.
    Correction(
        "relative_tolerance",
        lambda request, traits: (
            request.k_max == "auto" and request.tolerance is None and "other_unit" in traits
        ),
    ),
    # The search for a depth could stop short of a bright state.
    Correction(
        "bright_states", lambda request, _: request.k_max == "auto" and request.equation.embeds
    ),
]


def corrections_of(request: Request, traits: frozenset[str]) -> list[str]:
    """The names of the corrections that concern a point."""
    return [one.name for one in CORRECTIONS if one.concerns(request, traits)]
