"""The studies of the validation, solved in this process, whole or on a part of their grid."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

from heomdpt.analysis.data import Outcome, StudyData
from heomdpt.classical.sweep import sweep_limit
from heomdpt.data.point import Point
from heomdpt.solver.point import WarmStart, solve_point
from heomdpt.study.config.configuration import load_configuration

FOLDER = Path(__file__).parents[2] / "benchmarks/validate_transitions_cases/development"
TRUTHS = json.loads((FOLDER / "truths.json").read_text())


@cache
def _studies():
    return {study.name: study for study in load_configuration(FOLDER / "studies.yaml").studies}


@cache
def case(name, sizes=None, every=(None,), **request):
    """``every`` are the arguments of a slice of the couplings."""
    study = _studies()[name]
    family, series = study.source.load(), study.series[0]

    def build(point):
        return family.build(point.N, point.g, dict(point.parameters))

    outcomes = []
    for N in sizes or [one.N for one in study.series]:
        warm = WarmStart()
        for g in series.couplings[slice(*every)]:
            point = Point(N, g, series.parameters, replace(series.request, **request))
            outcomes.append(Outcome(point, solve_point(build(point), point.request, warm=warm)))
    swept = cache(lambda g: sweep_limit(family, g, dict(series.parameters)))
    return StudyData(
        name, name, outcomes, build, None, lambda point: None, {}, "", lambda g, _: swept(tuple(g))
    )


def alone(data):
    return replace(data, settings={"limit": False})
