"""A configuration file, checked and expanded into studies."""

import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from heomdpt.data.point import Point
from heomdpt.errors import InputError
from heomdpt.model.load.family import Family, load_family
from heomdpt.study import store
from heomdpt.study.config.automatic import DEFAULT_BUDGET_SECONDS, ROUNDS, Placements
from heomdpt.study.config.curves import EmissionKeys, EvolveKeys, curve_request, given
from heomdpt.study.config.definition import ModelSource, Study
from heomdpt.study.config.keys import check
from heomdpt.study.config.schema import ConfigurationKeys, StudyKeys
from heomdpt.study.config.series import Refuse, expand_series
from heomdpt.study.config.values import MAX_POINTS, text
from heomdpt.study.ledger import with_version
from heomdpt.text.spelling import suggestion
from heomdpt.text.yaml_file import Document, Keys, load_yaml

MAX_STUDIES = 1000
_TAKEN_NAMES = (store.FOLDER, "claims.csv", "claims.html", "logs")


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
    curves = []
    for kind, schema in (("evolve", EvolveKeys), ("emission", EmissionKeys)):
        if getattr(keys, kind) is not None:
            own = check(schema, getattr(keys, kind), document, ("studies", key, kind))
            setattr(keys, kind, given(own))
            curves.append(curve_request(kind, own))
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
    for one in expand_series(keys, family, swept, refuse, placements):
        series.append(one)
        room -= len(one.couplings)
        if room < 0:
            raise refuse(
                f"the configuration has more than {MAX_POINTS} points: "
                "take fewer values of g, N or k_max, or split the file"
            )
    first = series[0].N, series[0].couplings[0], dict(series[0].parameters)
    traits: frozenset[str] = frozenset()
    with suppress(InputError):  # The plan refuses a point that cannot be built, and names it.
        traits = family.traits(*first)
    if isinstance(keys.phases, str):
        known = family.build(*first).observables
        if keys.phases not in known:
            cause = f"the model has no observable {keys.phases}: {suggestion(keys.phases, known)}"
            raise refuse(cause, "phases")
    source = ModelSource(keys.model, base_dir, swept, family.name, family.fingerprint, traits)
    place = document.place(("studies", key))
    parts = tuple(series), _settings(keys), keys.time_budget, tuple(curves)
    study = Study(name, place, source, *parts)
    _check_curves(study, family, refuse)
    return study, family


def _check_curves(study: Study, family: Family, refuse: Refuse) -> None:
    first = study.series[0]
    for curve in study.curves:
        from heomdpt.study.curves import check_curve

        if not study.budget and (others := set(curve.sizes) - {x.N for x in study.series}):
            raise refuse(f"the study has no N = {min(others)}: add it there", curve.kind, "N")
        N = min(curve.sizes or (x.N for x in study.series))
        try:
            check_curve(
                family, Point(N, first.couplings[-1], first.parameters, first.request, curve)
            )
        except InputError as error:
            raise refuse(error, curve.kind) from None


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
