"""Identical spins against the full space of 2^N states, QuTiP's piqs and reference values."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import qutip
import yaml
from qutip import piqs

import heomdpt
from heomdpt.analysis.tables.phases import fidelity, split_by_sign
from heomdpt.hierarchy.rows import whole_matrix
from heomdpt.hierarchy.truncated import Hierarchy, Truncation
from heomdpt.hierarchy.unknowns import Unknowns
from heomdpt.model.core import block_states, rate_operator
from heomdpt.model.load.family import load_family
from reference import naive
from reference.full_space import FullSpace, random_file

ATOMS = Path(__file__).parents[2] / "examples" / "atoms.yaml"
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
@pytest.mark.parametrize("space", list(SPACES)[2:])
def test_spectrum_and_observables_are_those_of_the_full_space(space, kind, build):
    file = random_file(len(space + kind), SPACES[space], kind)
    model, full = build(file), FullSpace(file)
    k_max = 2 if space == "mode_first" else 1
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
def test_reference_values(N, k_max, expected):
    """From the full space, and for N = 12 from the dissipator of QuTiP's piqs."""
    options = {"k_max": k_max, "sectors": [0, 1], "count": 2, "check_depth": False}

    result = heomdpt.solve(ATOMS, N=N, g=0.9, **options)

    found = [result.observables["Sz"], result.gap(0), result.gap(1)]
    assert found == pytest.approx(expected, abs=1e-7)
    assert any("symmetric under permutation" in note for note in result.notes)


@pytest.mark.parametrize("N", [1, 2, 7, 100])
def test_there_is_one_element_for_each_symmetric_operator(N):
    hierarchy = Hierarchy(load_family(ATOMS).build(N, 0.9), Truncation(0))

    assert hierarchy.dimension(0) + hierarchy.dimension(1) == math.comb(N + 3, 3)


def test_independent_spins_have_the_sums_of_one_spins_rates(family):
    text = "space: {S: {spins: N}}\nhamiltonian: Sz\nlindblad: [each: Sm, each: Sp/2, each: Sz]"

    result = heomdpt.solve(family(text).build(60, 0), sectors=[0, 1], count=2)

    assert result.observables["Sz"] == pytest.approx(-60 * 0.3)
    assert result.sectors[0].eigenvalues == pytest.approx([0, -1.25], abs=1e-7)
    assert result.sectors[1].eigenvalues == pytest.approx([-1.125 - 1j, -2.375 - 1j], abs=1e-7)


def atoms_from_matrices(N, g):
    Sx, Sz = piqs.jspin(N, "x"), piqs.jspin(N, "z")
    return heomdpt.build_model(
        Sz,
        space={"S": {"spins": N}},
        baths=[{"coupling": Sx, "exponents": {"G": 4 * g**2 / N, "kappa": 1, "omega": 1}}],
        lindblad=[{"each": 0.2**0.5 * qutip.sigmam()}, {"each": 0.1**0.5 * qutip.sigmaz() / 2}],
        observables={"Sz": Sz},
    )


def test_a_python_function_gives_the_result_of_the_file():
    result = heomdpt.solve(atoms_from_matrices, N=3, g=0.9, k_max=6, sectors="auto")

    found = [result.observables["Sz"], result.gap(0), result.gap(1)]
    assert found == pytest.approx([-0.81023638, -0.26752705, -0.25281331], abs=1e-7)


def test_the_steady_state_is_that_of_piqs_and_survives_its_record(family, tmp_path):
    text = """
        space: {S: {spins: N}}
        hamiltonian: Sx + Sz^2/4
        lindblad: [Sm/2, each: Sm, each: Sp/2, each: 2*Sz]
    """
    rates = {"collective_emission": 0.25, "emission": 1, "pumping": 0.25, "dephasing": 4}
    Sx, _, Sz = piqs.jspin(7)
    L = piqs.Dicke(7, Sx + Sz**2 / 4, **rates).liouvillian()
    start = qutip.operator_to_vector(piqs.ground(7))
    expected = qutip.vector_to_operator((50 * L).expm() * start)

    heomdpt.save(heomdpt.solve(family(text).build(7, 0)), tmp_path / "point.h5")

    found = heomdpt.load(tmp_path / "point.h5").steady_state
    # piqs works out its rates in single precision, so that its trace drifts.
    np.testing.assert_allclose(found, expected.full() / expected.tr(), atol=1e-7)


@pytest.mark.parametrize(
    "options", [{"closure": "none"}, {"closure": "displaced"}, {"generator": "embedding"}]
)
def test_every_automatic_truncation_is_within_its_error(options):
    converged = heomdpt.solve(ATOMS, N=3, g=0.6, k_max=14, count=2, check_depth=False)

    result = heomdpt.solve(ATOMS, N=3, g=0.6, count=2, tolerance=1e-3, **options)

    assert result.status == "ok"
    assert abs(result.gap() - converged.gap()) <= result.sectors[0].errors[1] <= 1e-3
    for name, value in converged.observables.items():
        assert abs(result.observables[name] - value) <= result.observable_errors[name] <= 1e-3
    np.testing.assert_allclose(result.steady_state, converged.steady_state, atol=1e-3)


def test_phases_and_fidelities_are_those_of_the_full_space(build):
    file = yaml.safe_load(
        "{space: {S: {spins: 4}}, hamiltonian: Sz/2 + Sx**2,"
        "lindblad: [each: 2*Sx, each: Sm/2, each: Sp*Sm/2]}"
    )
    model, full = build(file), FullSpace(file)
    values, vectors = np.linalg.eig(full.restricted(naive.system_part(full.model())))
    steady, mode = (full.symmetric() @ vectors[:, np.argsort(-values.real)[:2]]).T.reshape(
        -1, 16, 16
    )

    result, blocks = heomdpt.solve(model, sectors=[0, 1]), block_states(model)

    slowest = result.sectors[1].modes[0] if result.gap(1).real > result.gap(0).real else None
    phases = split_by_sign(result.sectors[0].modes[1] if slowest is None else slowest, blocks)
    expected = [fidelity(steady / steady.trace(), x) for x in split_by_sign(mode)]
    found = [fidelity(result.steady_state, x, blocks) for x in phases]
    assert sorted(found) == pytest.approx(sorted(expected), abs=1e-6)
    upper = model.observables["Sz"].toarray() + 2 * np.eye(9)
    np.testing.assert_allclose(
        rate_operator(model, model.lindblad[1]).toarray(), upper / 4, atol=1e-14
    )


def test_three_ranks_give_the_result_of_one(mpiexec):
    closure = "displaced"
    options = f"-N 6 --g 0.7 --k-max 5 --sector 1 --method polynomial --closure {closure} --json"
    expected = heomdpt.solve(ATOMS, N=6, g=0.7, k_max=5, sectors=1, closure=closure, method="dense")

    process = mpiexec(3, "heomdpt", "solve", "--model", ATOMS, *options.split())

    assert process.returncode == 0, process.stderr
    found = [complex(*x) for x in json.loads(process.stdout)["sectors"]["1"]["eigenvalues"]]
    assert found == pytest.approx(expected.sectors[1].eigenvalues, abs=1e-8)


@pytest.mark.slow
def test_dephasing_destroys_the_transition_and_decay_restores_it(run, write, tmp_path):
    """Kirton and Keeling, Phys. Rev. Lett. 118, 123602 (2017)."""
    for path in (ATOMS, ATOMS.with_name("atoms_study.yaml")):
        write(path.read_text(), path.name)

    process = run("heomdpt", "run", "atoms_study.yaml", cwd=tmp_path, timeout=1200)

    assert process.returncode == 0, process.stderr
    alone = pd.read_csv(tmp_path / "results/dephasing/verdict.csv")
    assert (alone.transitions.item(), alone.status.item()) == (0, "ok")
    found = pd.read_csv(tmp_path / "results/dephasing_and_decay/transitions.csv")
    assert found.g_c.item() == pytest.approx(math.sqrt((1 + 0.25**2) / 2), abs=1e-5)
    assert (found.order.item(), found.symmetry_broken.item()) == (2, True)
