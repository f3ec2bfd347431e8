"""What follows a failed search stays within the cost estimate."""

import json

import numpy as np
import pytest
from scipy.sparse import block_diag, csr_array

from built_in import dicke_u1, lmg
from heomdpt.data.request import Request
from heomdpt.eigen.dense import banded_modes, dense_modes
from heomdpt.hierarchy.real_form import RealForm
from heomdpt.hierarchy.rows import whole_matrix
from heomdpt.hierarchy.truncated import Truncation, hierarchy_of
from heomdpt.hierarchy.unknowns import Unknowns
from heomdpt.solver.cost import estimate


def matrix_of(model, k_max, q):
    unknowns = Unknowns(hierarchy_of(model, Truncation(k_max)), q)
    return RealForm(unknowns).rows() if unknowns.is_real else whole_matrix(unknowns)


@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize(("model", "q"), [(lmg(7, 1.0), 0), (dicke_u1(8, 6.0), 1)])
def test_the_banded_diagonalization_gives_what_the_full_one_gives(model, q, copies):
    matrix = csr_array(block_diag([matrix_of(model, 2, q)] * copies))
    found, expected = banded_modes(matrix, 4), dense_modes(matrix.toarray(), 4)
    ours, theirs = found.slowest(4), expected.slowest(4)

    assert len(found.unstable()) == len(expected.unstable())
    assert found.values[ours] == pytest.approx(expected.values[theirs], abs=1e-11)
    assert found.residuals.max() < 1e-12 * found.radius
    assert np.linalg.matrix_rank(found.vectors(ours), 1e-6) == 4
    if copies == 1:
        assert found.conditions[ours] == pytest.approx(expected.conditions[theirs], rel=1e-6)


SCRIPT = """
import json, sys, heomdpt
N, g, k_max = json.loads(sys.argv[1])
result = heomdpt.solve("lmg", N=N, g=g, k_max=k_max, sectors=[0], check_depth=False)
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(json.dumps([result.flags, result.sectors[0].method, int(peak.split()[1]) / 1024]))
"""


@pytest.mark.parametrize(
    ("point", "method"),
    [
        ((50, 1.0, 5), "polynomial"),
        pytest.param((60, 0.35, 7), "polynomial", marks=pytest.mark.slow),
        pytest.param((30, 0.6, 2), "dense", marks=pytest.mark.slow),
    ],
)
def test_a_sector_swamped_by_unstable_modes_takes_the_memory_planned(point, method, run):
    process = run("python", "-c", SCRIPT, json.dumps(point))
    assert process.returncode == 0, process.stderr
    flags, used, peak_mb = json.loads(process.stdout)

    assert (flags[0], used) == ("unstable", method)
    assert peak_mb < estimate(lmg(*point[:2]), Request(point[2], (0,), check_depth=False)).memory_mb
