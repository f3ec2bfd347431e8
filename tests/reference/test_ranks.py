"""The number of MPI ranks changes no result."""

import pickle

import numpy as np
import pytest

from reference import naive
from reference.models import random_model, spin_model

# model, k_max, sectors. The last two have fewer unknowns than there are ranks.
CASES = [
    (spin_model("lmg", 6, 0.3), 4, [0, 1]),
    (spin_model("dicke_u1", 12, 8.0), 2, [0, -1]),
    (random_model(0, (3,), [1]), 4, [0, 1]),
    (spin_model("dicke_u1", 2, 1.0), 1, [3]),
    (random_model(0, (0,), [1]), 1, [3]),
]
METHODS = ["polynomial", "dense"]

SCRIPT = """
import pickle, sys
import heomdpt
from heomdpt.linalg.parallel import abort_on_error, world

with open("cases", "rb") as file:
    cases, methods = pickle.load(file)
with abort_on_error():
    assert world().size == int(sys.argv[1])
    options = {"count": 3, "check_depth": False}
    results = [
        [heomdpt.solve(model, k_max=k, sectors=sectors, method=m, **options) for m in methods]
        for model, k, sectors in cases
    ]
with open(f"rank{world().rank}", "wb") as file:
    pickle.dump(results, file)
"""


@pytest.fixture(scope="module")
def spectra():
    return [
        {q: np.linalg.eigvals(naive.sector_block(model, k_max, q)) for q in sectors}
        for model, k_max, sectors in CASES
    ]


def test_some_sectors_leave_a_rank_without_rows(spectra):
    assert [len(case[3]) for case in spectra[-2:]] == [2, 1]


@pytest.mark.parametrize("ranks", [1, 2, pytest.param(3, marks=pytest.mark.long)])
def test_every_rank_has_the_dense_result(ranks, spectra, mpiexec, tmp_path):
    (tmp_path / "cases").write_bytes(pickle.dumps((CASES, METHODS)))

    process = mpiexec(ranks, "python", "-c", SCRIPT, ranks, cwd=tmp_path)

    assert process.returncode == 0, process.stderr
    for rank in range(ranks):
        found = pickle.loads((tmp_path / f"rank{rank}").read_bytes())
        for (model, k_max, sectors), expected, results in zip(CASES, spectra, found, strict=True):
            for result in results:
                for sector in sectors:
                    naive.assert_slowest(result.sectors[sector], expected[sector], 3)
            if 0 in sectors:
                rho = naive.steady_state(naive.generator(model, k_max), model.dimension)
                assert max(np.abs(result.steady_state - rho).max() for result in results) < 1e-7
