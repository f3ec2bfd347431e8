"""Identical spins against the full space of 2^N states, QuTiP's piqs and reference values."""

import math

import numpy as np
import pytest
import yaml

import heomdpt
from heomdpt.hierarchy.rows import whole_matrix
from heomdpt.hierarchy.truncated import Hierarchy, Truncation
from heomdpt.hierarchy.unknowns import Unknowns
from heomdpt.model.load.family import load_family
from reference import naive
from reference.full_space import FullSpace, random_file

DICKE = """
space: {S: {spins: N}}
hamiltonian: Sz
baths:
  - coupling: Sx
    exponents: {G: 4*g^2/N, kappa: 1, omega: 1}
lindblad:
  - each: sqrt(0.2)*Sm
  - each: sqrt(0.1)*Sz
"""
SPACES = {
    "one": {"S": {"spins": 1}},
    "three": {"S": {"spins": 3}},
    "four": {"S": {"spins": 4}},
    "mode_first": {"a": {"fock": 2}, "S": {"spins": 2}},
    "spin_last": {"S": {"spins": 2}, "J": {"spin": 0.5}},
    "two_ensembles": {"A": {"spins": 2}, "B": {"spins": 2}},
}
KINDS = ["none", "Z2", "U(1)"]


@pytest.fixture
def build(write):
    return lambda file: load_family(write(yaml.safe_dump(file, sort_keys=False))).build(1, 0)


def whole_spectrum(model, truncation):
    hierarchy, (modulus,) = Hierarchy(model, truncation), model.symmetry.moduli
    sectors = [q for q in (range(modulus) or range(-9, 10)) if hierarchy.dimension(q)]
    blocks = [whole_matrix(Unknowns(hierarchy, q)).toarray() for q in sectors]
    assert [len(x) for x in blocks] == [hierarchy.dimension(q) for q in sectors]
    return np.concatenate([np.linalg.eigvals(x) for x in blocks])


def assert_same_spectrum(found, matrix):
    assert len(found) == len(matrix)
    naive.assert_among(found, np.linalg.eigvals(matrix), 1e-7)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("space", list(SPACES)[1:])
def test_spectrum_and_observables_are_those_of_the_full_space(space, kind, build):
    file = random_file(len(space + kind), SPACES[space], kind)
    model, full = build(file), FullSpace(file)
    k_max = 1 if space == "two_ensembles" else 2
    generator = naive.generator(full.model(), k_max)

    assert model.symmetry.group == kind
    block = full.restricted(generator)
    assert_same_spectrum(whole_spectrum(model, Truncation(k_max)), block)
    P, d = full.symmetric(), math.prod(full.shape)
    rho = (P @ np.linalg.svd(block)[2][-1, : P.shape[1]].conj()).reshape(d, d)
    result = heomdpt.solve(model, k_max=k_max, check_depth=False)
    for name in file["observables"]:
        expected = (full.operator(name) @ rho).trace() / rho.trace()
        assert result.observables[name] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("space", ["one", "three", "mode_first"])
def test_the_displaced_hierarchy_is_that_of_the_full_space(space, kind, build):
    file = random_file(7, SPACES[space], kind)
    full, truncation = FullSpace(file), Truncation(2, is_displaced=True)
    parts = full.model()
    bath = file["baths"][0] | {"coupling": parts.baths[0].coupling}
    model = heomdpt.build_model(
        parts.hamiltonian, baths=[bath], lindblad=parts.lindblad, symmetry="none"
    )
    unknowns = Unknowns(Hierarchy(model, truncation), 0)
    order = np.lexsort((unknowns.label, unknowns.matrix))

    block = full.restricted(whole_matrix(unknowns)[order][:, order])

    assert_same_spectrum(whole_spectrum(build(file), truncation), block)


@pytest.mark.parametrize(
    ("N", "k_max", "expected"),
    [
        (3, 6, [-0.81023638, -0.26752705, -0.25281331]),
        (4, 6, [-1.13249161, -0.26462818, -0.20969604]),
        (12, 8, [-3.9053561, -0.3213033, -0.1131425]),
    ],
)
def test_reference_values(N, k_max, expected, write):
    """From the full space, and for N = 12 from the dissipator of QuTiP's piqs."""
    options = {"k_max": k_max, "sectors": [0, 1], "count": 2, "check_depth": False}

    result = heomdpt.solve(write(DICKE), N=N, g=0.9, **options)

    found = [result.observables["Sz"], result.gap(0), result.gap(1)]
    assert found == pytest.approx(expected, abs=1e-7)
    assert any("symmetric under permutation" in note for note in result.notes)


@pytest.mark.parametrize("N", [1, 2, 7, 100])
def test_there_is_one_element_for_each_symmetric_operator(N, family):
    hierarchy = Hierarchy(family(DICKE).build(N, 0.9), Truncation(0))

    assert hierarchy.dimension(0) + hierarchy.dimension(1) == math.comb(N + 3, 3)


def test_independent_spins_have_the_sums_of_one_spins_rates(family):
    text = "space: {S: {spins: N}}\nhamiltonian: Sz\nlindblad: [each: Sm, each: Sp/2, each: Sz]"

    result = heomdpt.solve(family(text).build(60, 0), sectors=[0, 1], count=2)

    assert result.observables["Sz"] == pytest.approx(-60 * 0.3)
    assert result.sectors[0].eigenvalues == pytest.approx([0, -1.25], abs=1e-7)
    assert result.sectors[1].eigenvalues == pytest.approx([-1.125 - 1j, -2.375 - 1j], abs=1e-7)
