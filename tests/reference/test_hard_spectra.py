"""Spectra on which Krylov methods go wrong: repeated, stiff, and crowded along the axis."""

from functools import reduce

import numpy as np
import pytest

import heomdpt
from heomdpt.model.core import Model, Symmetry
from heomdpt.model.load.family import load_family
from reference import naive
from reference.models import operator


def driven_qubits(number):
    def on_each(matrix):
        sizes = [(2**site, 2 ** (number - 1 - site)) for site in range(number)]
        return [operator(reduce(np.kron, [np.eye(a), matrix, np.eye(b)])) for a, b in sizes]

    none = Symmetry((1,), np.zeros((1, 2**number), dtype=int), np.zeros((1, 0), dtype=int))
    return Model(sum(on_each([[0.3, 1], [1, 0]])), (), tuple(on_each([[0, 1], [0, 0]])), {}, none)


@pytest.mark.parametrize("method", ["polynomial", "auto"])
def test_a_repeated_eigenvalue_is_listed_as_often_as_it_occurs(method):
    # The eigenvalues of independent qubits are the sums of one from each.
    single = np.linalg.eigvals(naive.system_part(driven_qubits(1)).toarray())
    spectrum = reduce(np.add.outer, [single] * 6).ravel()

    result = heomdpt.solve(driven_qubits(6), k_max=0, count=9, method=method)

    naive.assert_slowest(result.sectors[0], spectrum, 9)


@pytest.mark.parametrize("sector", [0, 1])
@pytest.mark.parametrize(
    ("name", "g", "parameters"),
    [
        ("lmg", 1e-6, {}),
        ("lmg", 30.0, {}),
        ("lmg", 0.4, {"kappa": 1000}),
        ("lmg", 0.4, {"kappa": 0.01}),
        ("lmg_field", 1.0, {"h": 50}),
        ("dicke_u1", 0.05, {}),
        ("dicke_u1", 2.0, {"omega0": 0}),
        ("dicke_u1", 2.0, {"kappa": 0.05}),
    ],
    ids=str,
)
def test_extreme_parameters(name, g, parameters, sector):
    model = load_family(name).build(6, g, parameters)
    spectrum = np.linalg.eigvals(naive.sector_block(model, 4, sector))

    result = heomdpt.solve(model, k_max=4, sectors=[sector], count=4, check_depth=False)

    naive.assert_slowest(result.sectors[sector], spectrum, 4)
