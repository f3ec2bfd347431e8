import json

import numpy as np
import pytest

from built_in import dicke_u1, lmg, lmg_field
from heomdpt.hierarchy.real_form import RealForm
from heomdpt.hierarchy.unknowns import plain_unknowns
from heomdpt.linalg.compiler import load_kernel
from heomdpt.linalg.interface import join
from heomdpt.linalg.kernel import Kernel
from heomdpt.linalg.parallel import World

SOLVE = "heomdpt", "solve", "--model", "lmg", "-N", 10, "--g", 0.3, "--k-max", 5, "--json"


@pytest.mark.skipif(load_kernel() is None, reason="needs a C compiler")
@pytest.mark.parametrize(("is_rough", "error"), [(False, 1e-14), (True, 1e-6)])
@pytest.mark.parametrize(
    ("model", "sector"),
    [(lmg(40, 0.4), 0), (lmg_field(13, -1.0), 1), (dicke_u1(70, 3.0), 0), (dicke_u1(33, 1.0), 2)],
)
def test_recurrence_equals_plain_products(model, sector, is_rough, error):
    form = RealForm(plain_unknowns(model, 3, sector))
    rows, random = form.rows(), np.random.default_rng(0)
    weights, x = random.normal(size=(3, 3)), random.normal(size=form.size)
    weights[0, 2] = 0
    previous, expected = x, x
    for a, b, c in weights:
        previous, expected = expected, a * (rows @ expected) + b * expected + c * previous

    if not form.unknowns.is_real:
        x, expected = join(x), join(expected)
    found = Kernel.of(form, rows, World()).recur(weights, x, is_rough)

    assert np.linalg.norm(found - expected) < error * np.linalg.norm(expected)


def test_without_a_compiler_the_result_is_the_same(run, tmp_path):
    bare = {"CC": str(tmp_path / "missing"), "XDG_CACHE_HOME": str(tmp_path)}
    plain, usual = (json.loads(run(*SOLVE, env=env).stdout)["sectors"]["0"] for env in (bare, {}))

    assert not list(tmp_path.rglob("*.so"))
    assert plain["method"] == "polynomial"
    assert np.allclose(plain["eigenvalues"], usual["eigenvalues"], atol=1e-9)
