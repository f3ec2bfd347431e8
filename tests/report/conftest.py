from itertools import product
from pathlib import Path

import pytest

from heomdpt.analysis.data import Outcome, StudyData
from heomdpt.analysis.tables.build import write_tables
from heomdpt.data.point import Point
from heomdpt.data.request import Request
from heomdpt.model.load.family import load_family
from heomdpt.report.build import write_report


def solve_study(model, N, g, k_max, *, sectors=(0, 1), count=3, sweep=None, **settings):
    """A study's data, solved in this process. `sweep` is (name, values)."""
    from heomdpt.solver.point import solve_point

    swept, values = sweep or (None, [None])
    family = load_family(str(model), Path.cwd(), swept=swept)
    requests = [Request(k, sectors, count, check_depth=False) for k in k_max]
    for generator in settings.get("compare", ()):
        depths = {"embedding": k_max, "second_order": [1], "fourth_order": [2]}[generator]
        requests += [
            Request(k, sectors, count, check_depth=False, generator=generator) for k in depths
        ]

    def build(point):
        return family.build(point.N, point.g, dict(point.parameters))

    outcomes = []
    for value, size, coupling, request in product(values, N, g, requests):
        parameters = family.defaults | ({swept: value} if swept else {})
        point = Point(size, coupling, tuple(sorted(parameters.items())), request)
        outcomes.append(Outcome(point, solve_point(build(point), request)))
    return StudyData(
        "study",
        family.name,
        outcomes,
        build,
        swept,
        lambda point: family.critical_coupling(dict(point.parameters)),
        {"model": str(model), "N": list(N), "g": list(g), "k_max": list(k_max), **settings},
    )


def write_study(data, folder):
    """Write the tables and the report, and return the page."""
    write_tables(data, folder)
    write_report(data, folder)
    return (folder / "report.html").read_text()


@pytest.fixture(scope="session")
def study():
    return solve_study


@pytest.fixture(scope="session")
def report():
    return write_study
