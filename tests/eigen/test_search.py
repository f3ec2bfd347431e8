"""The polynomials, and the check that no mode is missing."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import block_diag
from scipy.sparse.linalg import eigs

import heomdpt
from built_in import dicke_u1, lmg
from heomdpt.eigen import polynomial
from heomdpt.eigen.goal import Goal
from heomdpt.eigen.iterative import Iteration
from heomdpt.eigen.modes import Modes
from heomdpt.eigen.region import Region
from heomdpt.hierarchy.real_form import RealForm
from heomdpt.hierarchy.rows import whole_matrix
from heomdpt.hierarchy.unknowns import plain_unknowns
from heomdpt.linalg import engine
from heomdpt.linalg.operator import SectorOperator
from heomdpt.model.core import Bath, Model, Symmetry

REGIONS = {
    "tall": [-14 + 33j, -1 + 33j],
    "wedge": [-37 + 112j, -55 + 45j, -0.1 + 0.7j],
    "stiff": [-1500 + 11j, -0.5 + 6j],
    "real": [-80 + 0j, -1 + 0j],
}


@pytest.mark.parametrize("points", REGIONS.values(), ids=REGIONS)
def test_fit_is_close_to_the_exponential(points):
    region = Region(np.array(points))
    p, tau = polynomial.exponential(region, 60, np.inf)
    z = region.outline(1777)

    assert tau * region.radius > 20
    assert abs(np.exp(p.log(z)) - np.exp(tau * z)).max() < 2.5 * polynomial.FIT_ERROR


@pytest.mark.parametrize("points", REGIONS.values(), ids=REGIONS)
def test_barrier_has_no_blind_spot(points):
    region, front, random = Region(np.array(points)), -0.1, np.random.default_rng(0)
    q = polynomial.barrier(region, 60, front, polynomial.exponential(region, 60, np.inf)[1])
    heights = region.radius * random.uniform(0, 1.2, 20_000) ** 3
    right = front + random.choice([0, 0.01, 1], 20_000) * random.random(20_000) + 1j * heights

    assert q.log(right).real.min() > -1e-3
    assert q.log(np.array(points[:1])).real < 0


def test_a_start_vector_that_holds_only_faster_modes_hides_nothing():
    form = RealForm(plain_unknowns(lmg(8, 0.3), 4, 1))
    values, vectors = np.linalg.eig(form.rows().toarray())
    order = np.argsort(-values.real)
    misleading = vectors[:, order[1:7]].sum(axis=1).real
    operator = SectorOperator(form, print)
    iteration = Iteration(operator, Goal(1, start=1e12 * misleading))

    assert iteration.by_polynomial(1e5)
    assert iteration.modes.values[iteration.modes.slowest(1)] == pytest.approx(values[order[:1]])
    operator.close()


@pytest.mark.parametrize(
    ("values", "growing"), [([1e-10, -1], []), ([1e-10, 1e-8], [1]), ([1e-3, -1], [0])]
)
def test_the_error_of_the_steady_state_is_no_growth(values, growing):
    modes = Modes(np.array(values) + 0j, np.eye(2), np.eye(2), np.full(2, 1e-20), 10.0, np.ones(2))
    modes = replace(modes, values=modes.values + np.array([0, 1j]), has_steady_state=True)

    assert modes.unstable().tolist() == growing


def twice(model):
    """Two uncoupled copies, of which nothing tells the solver."""
    H, L = (block_diag([x, x], "csr") for x in (model.hamiltonian, model.baths[0].coupling))
    symmetry = Symmetry((1,), np.zeros((1, H.shape[0]), int), np.zeros((1, 1), int))
    return Model(H, (Bath(L, model.baths[0].exponents),), (), {"H": H}, symmetry)


@pytest.mark.parametrize("method", ["polynomial", "shift_invert"])
def test_repeated_eigenvalues_are_listed_as_often_as_they_occur(method):
    single = np.linalg.eigvals(RealForm(plain_unknowns(lmg(4, 0.3), 3, 1)).rows().toarray())
    result = heomdpt.solve(twice(lmg(4, 0.3)), k_max=3, count=6, method=method)

    assert result.sectors[0].eigenvalues == pytest.approx(
        [0] * 4 + [single.real.max()] * 2, abs=1e-9
    )
    assert result.status == "not_unique"
    assert not result.observables


@pytest.mark.parametrize("g", [0, 0.002])
def test_a_tight_cluster_at_the_start_of_a_sweep(g):
    values = np.linalg.eigvals(whole_matrix(plain_unknowns(dicke_u1(8, g), 3, 1)).toarray())
    result = heomdpt.solve("dicke_u1", N=8, g=g, k_max=3, sectors=1, count=2, method="polynomial")

    assert result.sectors[1].eigenvalues == pytest.approx(
        sorted(values, key=lambda z: -z.real)[:2], abs=1e-10
    )
    assert result.status == "ok"


def test_modes_too_rough_to_add_to_unstable_ones_are_converged_with_them(monkeypatch):
    dominant, calls = engine.current().dominant, []

    def rough_when_deflated(transform, start, search):
        vectors = dominant(transform, start, search)
        calls.append(search)
        if len(calls) == 1:
            return vectors[:1]  # The fastest-growing mode alone, so that a deflated search follows.
        if search.tolerance == calls[0].tolerance:
            vectors = vectors + 1e-6 * np.random.default_rng(0).normal(size=vectors.shape)
        return vectors

    monkeypatch.setattr(engine.current(), "dominant", rough_when_deflated)
    point = {"N": 50, "g": 4.4721, "k_max": 7, "sectors": [1], "check_depth": False}
    result = heomdpt.solve("dicke_u1", **point, count=3, method="polynomial")

    assert (result.status, result.sectors[1].method) == ("unstable", "polynomial")
    assert result.sectors[1].eigenvalues[0] == pytest.approx(-0.1264257 + 0.0043072j, abs=1e-6)
    assert any(search.tolerance < calls[0].tolerance for search in calls)


def test_a_sector_swamped_by_unstable_modes_is_flagged_and_not_certified():
    result = heomdpt.solve("lmg", N=30, g=0.6, k_max=2, method="polynomial")

    assert result.flags[:2] == ["unstable", "unverified"]
    assert result.observables["Sz"] == pytest.approx(-0.2467797078, abs=1e-7)


def test_without_room_for_factors_a_swamped_sector_lists_only_unstable_modes():
    result = heomdpt.solve("lmg", N=30, g=0.6, k_max=2, method="polynomial", max_memory_mb=155)

    found = result.sectors[0]
    assert result.flags == ["unstable", "unverified"]
    assert "Raise k_max" in result.warnings[0]
    assert (len(found.eigenvalues), result.gap(0), result.observables) == (0, None, {})
    assert len(found.unstable) > 40
    matrix = whole_matrix(plain_unknowns(lmg(30, 0.6), 2, 0)).tocsc()
    for value in found.unstable[[0, -1]]:
        assert eigs(matrix, 1, sigma=value + 1e-4)[0] == pytest.approx([value], abs=1e-6)
