"""First guesses at a point's Fock levels and bath exponents, which need no solve."""

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache

from heomdpt.classical.occupations import Occupations, classical_occupations
from heomdpt.data.request import Request
from heomdpt.errors import InputError
from heomdpt.model.continua import Liberties, Rungs, refined
from heomdpt.model.core import Model


@lru_cache(maxsize=4)
def attractors(model: Model) -> tuple[Occupations, ...]:
    """The stable states of the mean-field equations, as far as they are known."""
    return tuple(x for x in classical_occupations(model.terms) if x.stable) if model.terms else ()


def levels_for(quanta: float, widths: float = 4.5) -> int:
    """Those that hold a coherent state, out to this many of its widths."""
    return math.ceil(quanta + widths * math.sqrt(quanta) + widths - 2)


def first_levels(model: Model) -> dict[str, int]:
    """Where the search for ``fock: auto`` starts."""
    if not model.fock or not model.fock.automatic:
        return {}
    return {
        name: max([size, *(levels_for(x.modes[name]) for x in attractors(model))])
        for name, size in model.fock.sizes.items()
        if name in model.fock.automatic
    }


def liberties(request: Request) -> Liberties:
    """A fixed ``k_max`` is the depth of every index."""
    is_hierarchy = not request.equation.order
    is_searched = is_hierarchy and request.k_max == "auto"
    return Liberties(is_hierarchy, is_searched, request.basis != "multipoles")


def some_more(sizes: Mapping[str, int]) -> dict[str, int]:
    """The levels to compare with. A symmetry may leave every second or third one empty."""
    step = 3 if len(sizes) == 1 else 2
    return {name: size + size // 6 + step for name, size in sizes.items()}


def likely_model(model: Model, request: Request) -> Model:
    """The largest finite model that a point is sure to need: the one that checks the first."""
    with suppress(InputError):
        model = model.at_levels(some_more(first_levels(model)))
    if request.equation.embeds:
        return model
    return refined(model, Rungs(1), liberties(request)).model
