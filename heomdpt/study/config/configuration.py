"""A configuration file, checked and expanded into studies."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from heomdpt.data.generators import GENERATORS
from heomdpt.data.request import Request
from heomdpt.errors import InputError
from heomdpt.model.load.family import Family, load_family
from heomdpt.study import store
from heomdpt.study.config.automatic import DEFAULT_BUDGET_SECONDS, FIRST_SIZES, ROUNDS, Placements
from heomdpt.study.config.definition import ModelSource, Series, Study
from heomdpt.study.config.keys import check
from heomdpt.study.config.schema import ConfigurationKeys, StudyKeys
from heomdpt.study.config.values import MAX_POINTS, text
from heomdpt.study.ledger import with_version
from heomdpt.text.spelling import suggestion
from heomdpt.text.yaml_file import Document, Keys, load_yaml

MAX_STUDIES = 1000
_TAKEN_NAMES = (store.FOLDER, "claims.csv", "claims.html", "logs")

Refuse = Callable[..., InputError]
"""Makes the error for a cause and the keys that lead to it within a study."""


@dataclass(frozen=True, eq=False)
class Configuration:
    """All that one run is asked for."""

    path: Path
    results: Path
    studies: tuple[Study, ...]
    claims: str | None
    placements: Placements


def load_configuration(
    path: Path,
    overrides: Mapping[str, Any] | None = None,
    say: Callable[[str], object] | None = None,
) -> Configuration:
    """Read a file. ``overrides`` replace its top-level keys, as Snakemake's ``--config`` does.

    ``say`` is told of a wait. Nothing is written.
    """
    document = load_yaml(path)
    data = document.data
    if overrides and isinstance(data, dict):
        data = data | dict(overrides)
    top = check(ConfigurationKeys, data, document)
    if not 1 <= len(top.studies) <= MAX_STUDIES:
        cause = f"there are {len(top.studies)} studies: give from 1 to {MAX_STUDIES}"
        raise document.error(("studies",), cause)
    studies: dict[str, Study] = {}
    room, results = MAX_POINTS, _results_folder(top.results, document)
    placements = Placements(results, say)
    for key, body in top.studies.items():
        name = _folder_name(key, document)
        if name.casefold() in studies:
            cause = f"{name} and {studies[name.casefold()].name} may be one folder: rename one"
            raise document.error(("studies", key), cause)
        study, family = _study(name, key, body, document, room, placements)
        studies[name.casefold()] = with_version(study, family, results, studies.values())
        room -= sum(len(series.couplings) for series in study.series)
    return Configuration(path, results, tuple(studies.values()), top.claims, placements)


def _results_folder(name: str, document: Document) -> Path:
    _check_encodable(name, document, ("results",))
    folder = Path(os.path.normpath(os.path.expanduser(name)))  # noqa: PTH111
    existing = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        cause = f"{existing} is not a folder that you can write to: choose another"
        raise document.error(("results",), cause)
    return folder


def _folder_name(key: Any, document: Document) -> str:
    try:
        name = text(key)
    except ValueError as error:
        raise document.error(("studies", key), error) from None
    _check_encodable(name, document, ("studies", key))
    if re.search(r"^\.|[/\\]", name) or name.lower() in _TAKEN_NAMES or len(name.encode()) > 200:
        raise document.error(
            ("studies", key),
            f"{name!r} cannot name the study's folder: take at most 200 bytes, no slash, "
            f"no leading dot, and none of {', '.join(_TAKEN_NAMES)}",
        )
    return name


def _check_encodable(name: str, document: Document, keys: Keys) -> None:
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        cause = f"{name!a} cannot name a folder in this locale: set LC_ALL=C.UTF-8, or rename it"
        raise document.error(keys, cause) from None


def _study(
    name: str, key: Any, body: Any, document: Document, room: int, placements: Placements
) -> tuple[Study, Family]:
    def refuse(cause: object, *within: Any) -> InputError:
        return document.error(("studies", key, *within), cause)

    keys = check(StudyKeys, body, document, ("studies", key))
    _complete_automatic(keys, refuse)
    _check_together(keys, refuse)
    swept = next((name for name, value in keys.parameters.items() if isinstance(value, list)), None)
    base_dir = document.path.absolute().parent
    try:
        family = load_family(keys.model, base_dir, swept=swept)
    except InputError as error:
        raise refuse(error, "model") from None
    for parameter in keys.parameters:
        if parameter not in family.defaults:
            hint = suggestion(parameter, family.defaults)
            cause = f"{family.name} has no parameter {parameter}: {hint}"
            raise refuse(cause, "parameters", parameter)
    series = []
    for one in _series(keys, family, swept, refuse, placements):
        series.append(one)
        room -= len(one.couplings)
        if room < 0:
            raise refuse(
                f"the configuration has more than {MAX_POINTS} points: "
                "take fewer values of g, N or k_max, or split the file"
            )
    first = series[0].N, series[0].couplings[0], dict(series[0].parameters)
    try:
        traits = family.traits(*first)
    except InputError as error:
        raise refuse(error, "model") from None
    if isinstance(keys.phases, str):
        known = family.build(*first).observables
        if keys.phases not in known:
            cause = f"the model has no observable {keys.phases}: {suggestion(keys.phases, known)}"
            raise refuse(cause, "phases")
    source = ModelSource(keys.model, base_dir, swept, family.name, family.fingerprint, traits)
    place = document.place(("studies", key))
    return Study(name, place, source, tuple(series), _settings(keys), keys.time_budget), family


def _complete_automatic(keys: StudyKeys, refuse: Refuse) -> None:
    """Check the keys that go with ``auto``, and fill in their defaults."""
    if keys.g_range and (keys.g not in (None, "auto") or keys.g_over_gc):
        raise refuse("only g: auto takes a range: write that, or drop this key", "g_range")
    if keys.g == "auto" and not keys.g_range:
        raise refuse("auto needs a range to search: add a line such as g_range: [0.5, 2]", "g")
    if keys.N != "auto" and keys.time_budget:
        raise refuse("only N: auto keeps to a budget: write that, or drop this key", "time_budget")
    if keys.N == "auto" and isinstance(keys.k_max, dict):
        raise refuse("with N: auto the sizes are not known: give one depth, or auto", "k_max")
    if keys.g_range:
        keys.g = "auto"
        keys.refine = keys.refine if "refine" in keys.model_fields_set else ROUNDS
    if keys.N == "auto":
        keys.time_budget = keys.time_budget or DEFAULT_BUDGET_SECONDS


def _check_together(keys: StudyKeys, refuse: Refuse) -> None:
    if keys.g is None and keys.g_over_gc is None:
        raise refuse("the key g is missing: add a line such as g: [0.5, 1, 1.5]")
    if keys.g is not None and keys.g_over_gc is not None:
        raise refuse("g and g_over_gc are both given: keep one", "g_over_gc")
    swept = [name for name, value in keys.parameters.items() if isinstance(value, list)]
    if len(swept) > 1:
        raise refuse(
            f"{' and '.join(swept)} each have several values, but a study sweeps only one "
            "parameter beside g: make a study for each value of the others",
            "parameters",
        )
    if isinstance(keys.k_max, dict):
        for N in keys.N:
            if N not in keys.k_max:
                raise refuse(f"there is no depth for N = {N}: add one such as {N}: 7", "k_max")
    if keys.phases and keys.sectors != "auto" and 0 not in keys.sectors:
        raise refuse("phases are compared with the steady state: add 0 to sectors", "phases")


def _series(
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


def _settings(keys: StudyKeys) -> dict[str, Any]:
    """Plain values that are again a valid study."""
    settings = dict(keys)
    settings["time_budget"] = keys.time_budget and f"{keys.time_budget:.10g} s"
    settings["units"] = {name: unit for name, unit in keys.units if unit}
    settings["parameters"] = {
        name: str(value) if isinstance(value, complex) else value
        for name, value in keys.parameters.items()
    }
    if keys.sectors != "auto":
        settings["sectors"] = [list(q) if isinstance(q, tuple) else q for q in keys.sectors]
    return settings
