"""From a study's keys to its series of points."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from heomdpt.data.generators import GENERATORS
from heomdpt.data.request import Request
from heomdpt.errors import InputError
from heomdpt.model.load.family import Family
from heomdpt.study.config.automatic import FIRST_SIZES, Placements
from heomdpt.study.config.definition import Series
from heomdpt.study.config.schema import StudyKeys

Refuse = Callable[..., InputError]
"""Makes the error for a cause and the keys that lead to it within a study."""


def expand_series(
    keys: StudyKeys, family: Family, swept: str | None, refuse: Refuse, placements: Placements
) -> Iterator[Series]:
    """In the order in which warm starts work best."""
    requests = {N: _requests(keys, N) for N in keys.N} if isinstance(keys.k_max, dict) else {}
    sizes = FIRST_SIZES if keys.N == "auto" else keys.N
    common = [] if requests else _requests(keys, sizes[0])
    for N in sizes:
        for value in keys.parameters[swept] if swept else [None]:
            parameters: dict[str, Any] = family.defaults | keys.parameters
            if swept:
                parameters[swept] = value
            couplings = _couplings(keys, family, parameters, refuse, placements)
            for request in requests.get(N, common):
                yield Series(N, tuple(sorted(parameters.items())), request, couplings)


def _couplings(
    keys: StudyKeys,
    family: Family,
    parameters: dict[str, Any],
    refuse: Refuse,
    placements: Placements,
) -> tuple[float, ...]:
    if keys.g == "auto":
        try:
            return placements.couplings(family, keys.g_range[0], keys.g_range[1], parameters)
        except InputError as error:
            raise refuse(error, "model") from None
    if keys.g is not None:
        return tuple(keys.g)
    try:
        critical = family.critical_coupling(parameters)
    except InputError as error:
        raise refuse(error, "parameters") from None
    if not critical:
        raise refuse(f"{family.name} has no known g_c at these parameters: give g", "g_over_gc")
    return tuple(sorted({ratio * critical + 0.0 for ratio in keys.g_over_gc}))


def _requests(keys: StudyKeys, N: int) -> list[Request]:
    depths = keys.k_max[N] if isinstance(keys.k_max, dict) else keys.k_max
    sectors = keys.sectors if keys.sectors == "auto" else tuple(keys.sectors)
    fixed = Request(
        0,
        sectors,
        keys.count,
        max_memory_mb=keys.max_memory_mb,
        check_depth=keys.check_depth,
        method=keys.method,
    )
    if depths == "auto":
        own = [replace(fixed, k_max="auto", tolerance=keys.tolerance, max_depth=keys.max_depth)]
    else:
        own = [replace(fixed, k_max=depth) for depth in depths]
    requests = [replace(x, closure=keys.closure, basis=_basis(keys, x)) for x in own]
    for generator in keys.compare:
        if depth := GENERATORS[generator].derived_from_depth:
            requests.append(replace(fixed, k_max=depth, generator=generator))
        else:
            requests += [replace(request, generator=generator) for request in own]
    return requests


def _basis(keys: StudyKeys, request: Request) -> Any:
    """Phases are made from whole density matrices, which the multipoles of a large spin lack."""
    is_open = keys.basis == "auto" and request.k_max == "auto"
    return "elements" if is_open and keys.phases else keys.basis
