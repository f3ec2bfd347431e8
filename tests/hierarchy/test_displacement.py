"""The displaced hierarchy: another cut of the same equations."""

import pickle

import numpy as np
import pytest

import heomdpt

MODELS = {
    "thermal, merged indices": """
        space: {S: {spin: 1}}
        hamiltonian: Sz + 0.3*Sx
        baths:
          - coupling: Sx
            exponents: [{G: 0.3 - 0.1j, kappa: 2}, {G: 0.1, kappa: 4}]
        observables: {Sz: Sz}
    """,
    "ladder coupling, complex G, a channel": """
        space: {S: {spin: 3/2}}
        hamiltonian: Sz + 0.2*Sz^2
        baths:
          - coupling: Sm
            exponents: {G: 0.3 + 0.05j, kappa: 3, omega: 1}
        lindblad: [0.4*Sp]
        observables: {Sz: Sz}
    """,
    "a Fock mode and a spin, two baths": """
        space: {a: {fock: 3}, S: {spin: 1/2}}
        hamiltonian: dag(a)*a + Sz + 0.3*(a + dag(a))*Sx
        baths:
          - coupling: a
            exponents: {G: 0.5, kappa: 4, omega: 1}
          - coupling: Sz
            exponents: {G: 0.3, kappa: 3}
        observables: {n: dag(a)*a, Sz: Sz}
    """,
}
FIXED = {"count": 2, "check_depth": False}


@pytest.mark.parametrize(
    ("model", "N", "g", "sector", "k_max", "expected"),
    [
        ("dicke_u1", 10, 3.3317, 1, 2, -0.63190839 - 0.26380540j),
        ("dicke_u1", 10, 3.3317, 1, 3, -0.63502285 - 0.24650561j),
        ("lmg", 8, 0.3, 0, 2, -0.09538452),
    ],
)
@pytest.mark.parametrize("basis", ["elements", "multipoles"])
def test_shallow_cuts_match_an_independent_program(model, N, g, sector, k_max, expected, basis):
    result = heomdpt.solve(
        model, N=N, g=g, sectors=sector, k_max=k_max, closure="displaced", basis=basis, **FIXED
    )

    assert (result.closure, result.basis) == ("displaced", basis)
    assert result.sectors[sector].eigenvalues[int(sector == 0)] == pytest.approx(expected, abs=2e-8)


@pytest.mark.parametrize("name", MODELS)
def test_both_closures_have_the_same_limit(write, name):
    path = write(MODELS[name])
    plain, displaced = (
        heomdpt.solve(path, N=1, g=0, sectors=0, k_max=7, closure=closure, **FIXED)
        for closure in ("none", "displaced")
    )

    assert displaced.gap(0) == pytest.approx(plain.gap(0), abs=1e-6)
    assert displaced.steady_state == pytest.approx(plain.steady_state, abs=1e-6)
    assert displaced.occupations == pytest.approx(plain.occupations, abs=1e-6)


def test_depth_three_does_what_the_plain_cut_cannot():
    """The plain hierarchy is unstable here below depth 15."""
    result = heomdpt.solve(
        "dicke_u1", N=200, g=3.3317, sectors=1, k_max=3, closure="displaced", count=1
    )

    assert result.status == "ok"
    assert result.sectors[1].eigenvalues[0] == pytest.approx(-0.0707747 - 0.0056061j, abs=2e-6)


def test_a_fixed_depth_keeps_the_plain_cut():
    result = heomdpt.solve("lmg", N=8, g=0.3, k_max=2, **FIXED)

    assert (result.closure, result.basis, result.l_max) == ("none", "elements", None)


SCRIPT = """
import pickle, heomdpt
from heomdpt.linalg.parallel import abort_on_error, world

with abort_on_error():
    point = {"N": 30, "g": 3.0, "sectors": [0, 1], "count": 2, "closure": "displaced"}
    results = [
        heomdpt.solve("dicke_u1", **point, k_max=4, method="polynomial"),
        heomdpt.solve("dicke_u1", **point | {"N": 500}, tolerance=1e-2),
    ]
if world().rank == 0:
    with open(f"ranks{world().size}", "wb") as file:
        pickle.dump(results, file)
"""


@pytest.mark.long
def test_ranks_change_nothing(mpiexec, tmp_path):
    for ranks in (1, 2):
        done = mpiexec(ranks, "python", "-c", SCRIPT, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    alone, divided = (pickle.loads((tmp_path / f"ranks{n}").read_bytes()) for n in (1, 2))

    assert [result.basis for result in divided] == ["elements", "multipoles"]
    for one, two in zip(alone, divided, strict=True):
        assert two.status == "ok"
        assert two.observables == pytest.approx(one.observables, abs=1e-7)
        assert two.occupations == pytest.approx(one.occupations, abs=1e-7)
        values = one.sectors[1].eigenvalues
        np.testing.assert_allclose(two.sectors[1].eigenvalues, values, atol=1e-7)
