"""Warm starts: what they save, and that a misleading one changes no result."""

import json
from pathlib import Path

import numpy as np
import pytest
from weak_models import all_eigenvalues

from built_in import dicke_u1, lmg
from heomdpt.data.request import Request
from heomdpt.eigen import following
from heomdpt.solver.point import WarmStart, solve_point


def solve(model, k_max, q, warm=None, count=3):
    request = Request(k_max, (q,), count=count, method="polynomial", check_depth=False)
    return solve_point(model, request, warm=warm).sectors[q]


@pytest.mark.parametrize(("model", "q"), [(dicke_u1(30, 3.3), 1), (lmg(20, 0.3), 0)])
def test_the_depth_before_saves_products_and_costs_no_digits(model, q):
    warm = WarmStart()
    solve(model, 4, q, warm)
    followed, cold = solve(model, 5, q, warm), solve(model, 5, q)

    assert followed.eigenvalues == pytest.approx(cold.eigenvalues, abs=1e-9)
    assert followed.residuals.max() < 1e-10
    assert followed.products < cold.products


@pytest.mark.parametrize("q", [0, 1])
def test_a_guess_and_a_filter_from_far_away_mislead_nothing(q):
    """The rates jump up and down, the units change, and at g = 1.5 modes grow."""
    warm = WarmStart()
    models = [lmg(8, g) for g in (0.3, 0.05, 1.5, 0.4, 0.41)]
    for model in [*models, dicke_u1(8, 3e6, omega0=1e6, kappa=5e6, omega=5e6), dicke_u1(8, 0.5)]:
        found, values = solve(model, 3, q, warm), all_eigenvalues(model, 3, q)
        small = 1e-10 * abs(values).max()
        growing = int((values.real > small).sum())

        assert len(found.unstable) == growing
        assert found.eigenvalues.real == pytest.approx(values[growing:][:3].real, abs=small)


def test_a_tiny_gap_keeps_its_leading_digits_along_a_sweep():
    warm = WarmStart()
    for g in np.linspace(0.5, 0.52, 4):
        followed = solve(lmg(30, g), 6, 1, warm, count=1)

    gap = solve(lmg(30, g), 6, 1, count=1).eigenvalues[0]
    assert abs(gap) < 1e-3
    assert followed.eigenvalues[0] == pytest.approx(gap, rel=1e-6)


@pytest.mark.parametrize(
    ("model", "q"),
    [(lmg(10, 0.3), 0), (lmg(10, 0.45), 1), *((dicke_u1(8, g), 1) for g in (0, 0.002, 3.0))],
)
def test_stopping_at_the_first_step_that_will_do_costs_no_digits(monkeypatch, model, q):
    """As in a large sector. At g = 0 the guess is exact, and the run has nowhere to go."""
    monkeypatch.setattr(following, "_COSTLY_STEP", 0)
    warm = WarmStart()
    solve(model, 3, q, warm)
    found, values = solve(model, 4, q, warm), all_eigenvalues(model, 4, q)

    assert found.eigenvalues.real == pytest.approx(values[:3].real, abs=1e-9)
    assert found.residuals.max() < 1e-9


SCRIPT = """
import json
from built_in import dicke_u1
from eigen.test_following import WarmStart, solve
warm = WarmStart()
for g in (3.0, 3.1, 3.2):
    found = [solve(dicke_u1(8, g), 3, q, warm).eigenvalues.real.tolist() for q in (0, 1)]
print(json.dumps(found))
"""


def test_on_two_ranks(mpiexec):
    process = mpiexec(2, "python", "-c", SCRIPT, cwd=Path(__file__).parents[1])
    assert process.returncode == 0, process.stderr
    expected = [all_eigenvalues(dicke_u1(8, 3.2), 3, q)[:3].real for q in (0, 1)]

    found = np.array([json.loads(x) for x in process.stdout.replace("]]", "]]\n").split("\n") if x])
    assert found == pytest.approx(np.array([expected] * 2), abs=1e-9)


LIGHT = """
import sys, heomdpt
for k_max in (6, "auto"):
    heomdpt.solve("dicke_u1", N=30, g=3.3, k_max=k_max, basis="elements", check_depth=False)
heavy = "scipy.linalg", "scipy.sparse.linalg", "scipy.sparse.csgraph"
print([x for x in heavy if x in sys.modules])
"""


def test_a_plain_solve_leaves_the_heavy_parts_of_scipy_unloaded(run):
    process = run("python", "-c", LIGHT)

    assert process.stdout.strip() == "[]", process.stderr
