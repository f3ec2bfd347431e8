import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import vstack

from built_in import dicke_u1, lmg, lmg_field
from heomdpt.hierarchy.indices import enumerate_indices
from heomdpt.hierarchy.real_form import RealForm
from heomdpt.hierarchy.rows import whole_matrix
from heomdpt.hierarchy.truncated import sector_dimension
from heomdpt.hierarchy.unknowns import plain_unknowns

MODELS = [
    (lmg(5, 0.4), 1),
    (lmg_field(4, 1.2, omega=0), 0),
    (dicke_u1(4, 2.0), 0),
    (dicke_u1(4, 2.0), -2),
]


@given(st.lists(st.sampled_from([("n", "m"), ("sum",)]), max_size=3), st.integers(0, 4))
def test_indices_are_complete_and_linked(modes, k_max):
    kinds = tuple(itertools.chain(*modes))
    indices, deeper = enumerate_indices(kinds, k_max), enumerate_indices(kinds, k_max + 1)
    count = math.comb(len(kinds) + k_max, k_max)

    assert len(set(map(tuple, indices.values))) == len(indices.values) == count
    assert np.array_equal(deeper.values[:count], indices.values)
    assert np.array_equal(indices.mirror[indices.mirror], np.arange(count))
    for s, unit in enumerate(np.eye(len(kinds), dtype=int)):
        inner = indices.depths < k_max
        assert np.array_equal(indices.values[indices.up[s, inner]], indices.values[inner] + unit)
        assert (indices.up[s, ~inner] == -1).all()


@given(st.integers(1, 7), st.integers(0, 4))
def test_sectors_divide_the_hierarchy(N, k_max):
    model = dicke_u1(N, 1.0)
    sizes = {q: sector_dimension(model, k_max, q) for q in range(-N - k_max, N + k_max + 1)}

    assert sum(sizes.values()) == math.comb(4 + k_max, 4) * (N + 1) ** 2
    assert all(len(plain_unknowns(model, k_max, q)) == sizes[q] for q in (0, 1, -N))


def test_a_huge_sector_is_counted_without_being_listed():
    assert sector_dimension(lmg(2001, 0.3), 200, 1) == math.comb(202, 2) * 2002**2 // 2


@pytest.mark.parametrize("ranks", [1, 2, 5])
@pytest.mark.parametrize(("model", "sector"), MODELS)
def test_real_form_is_the_complex_matrix_in_another_basis(model, sector, ranks):
    basis = plain_unknowns(model, 2, sector)
    forms = [RealForm(basis, rank, ranks) for rank in range(ranks)]
    real = vstack([form.rows() for form in forms]).toarray()
    unit, elements = np.eye(len(real)), np.arange(len(basis))
    change = sum(
        form.share(unit[:, low:high], elements)
        for form, (low, high) in zip(forms, itertools.pairwise(forms[0].bounds), strict=True)
    ).T

    assert real.dtype == float
    assert np.allclose(change @ real, whole_matrix(basis) @ change, atol=1e-13)
    assert np.allclose((change.conj().T @ change).real, unit)
