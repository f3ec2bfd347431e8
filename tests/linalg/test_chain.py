"""The matrix continued fraction."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from heomdpt.linalg.chain import Chain


@pytest.mark.parametrize("reach", [0, 1, 3])
@pytest.mark.parametrize("imaginary", [0, 1j])
def test_it_inverts_a_shuffled_chain(reach, imaginary):
    random = np.random.default_rng(reach)
    position = random.integers(2, 14, 60)
    matrix = random.normal(size=(60, 60)) + imaginary * random.normal(size=(60, 60))
    matrix = matrix * (abs(position[:, None] - position) <= reach) - np.diag(position**2)
    b = matrix[0] + 1

    assert Chain(csr_array(matrix), position).solve(b) == pytest.approx(np.linalg.solve(matrix, b))
