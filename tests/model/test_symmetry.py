import itertools
import math

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from heomdpt.errors import InputError
from heomdpt.model.load.family import load_family
from heomdpt.model.load.matrices import build_model
from heomdpt.model.symmetry.integer_relations import characters

SPIN = "space: {S: {spin: N/2}}\n"
CAVITY = "space: {a: {fock: 2*N}}\n"
BOTH = "space: {a: {fock: N + 2}, S: {spin: N/2}}\n"
TWO = "space: {a: {fock: N + 2}, b: {fock: 5}}\n"


def baths(*couplings):
    return f"baths: {[{'coupling': L, 'exponents': {'G': 1, 'kappa': 1}} for L in couplings]}\n"


def assert_conserved(model):
    symmetry = model.symmetry
    for p, Q, c in zip(symmetry.moduli, symmetry.charges, symmetry.bath_charges, strict=True):
        expected = [(model.hamiltonian, 0), *zip((b.coupling for b in model.baths), c, strict=True)]
        for operator, lowering in [*expected, *((channel, None) for channel in model.lindblad)]:
            rows, columns = operator.nonzero()
            change = Q[columns] - Q[rows]
            change = change - (change[:1] if lowering is None else lowering)
            assert not (change % p if p else change).any()


@pytest.mark.parametrize("N", [1, 2, 7])
@pytest.mark.parametrize("g", [0, 1.3])
def test_the_dicke_file_is_the_built_in_model(examples, N, g):
    ours = load_family("dicke.yaml", examples).build(N, g, {"kappa": 3})
    built_in = load_family("dicke_u1").build(N, g, {"kappa": 3})
    assert ours.symmetry.moduli == built_in.symmetry.moduli
    assert ours.symmetry.charges.tolist() == built_in.symmetry.charges.tolist()
    assert ours.symmetry.bath_charges.tolist() == [[1, -1]]
    assert abs(ours.hamiltonian - built_in.hamiltonian).max() == 0
    for bath, other in zip(ours.baths, built_in.baths, strict=True):
        assert abs(bath.coupling - other.coupling).max() < 1e-15
        assert bath.exponents == other.exponents


@pytest.mark.parametrize(
    ("text", "group", "bath_charges"),
    [
        (SPIN + "hamiltonian: g*(Sp^2 + Sm^2)\n" + baths("Sm"), "Z2", [[1]]),
        (SPIN + "hamiltonian: g*(Sx^2 + Sy^2)\n" + baths("Sp", "Sz"), "U(1)", [[-1, 0]]),
        (SPIN + "hamiltonian: Sz + (g - 1)*Sx\n" + baths("Sm"), "none", [[0]]),
        (SPIN + "hamiltonian: Sz + (N - 3)*Sx\n" + baths("Sm"), "none", [[0]]),
        (SPIN + "hamiltonian: Sz + 1e-20*Sx\n" + baths("Sm"), "none", [[0]]),
        (SPIN + "hamiltonian: Sz\n" + baths("g*Sm"), "U(1)", [[1]]),
        (SPIN + "hamiltonian: Sz\n" + baths("Sm + g*Sp"), "Z2", [[1]]),
        (SPIN + "hamiltonian: Sz\nlindblad: sqrt(g)*Sx\n" + baths("Sm"), "Z2", [[1]]),
        (SPIN + "hamiltonian: Sz\nlindblad: Sm + Sz\n", "none", [[]]),
        (SPIN + "hamiltonian: Sz\n" + baths("Sz"), "U(1)", [[0]]),
        (CAVITY + "hamiltonian: g*(a^3 + dag(a)^3)\n" + baths("a", "dag(a)"), "Z3", [[1, 2]]),
        (CAVITY + "hamiltonian: g*(a^2 + dag(a)^2)\n" + baths("a^2"), "Z2", [[0]]),
        (CAVITY + "hamiltonian: g*cos(a + dag(a))\n" + baths("a"), "Z2", [[1]]),
        (BOTH + "hamiltonian: g*(a*Sp + dag(a)*Sm)\n" + baths("a"), "U(1)", [[1]]),
        (BOTH + "hamiltonian: g*(a + dag(a))*Sx\n" + baths("a", "Sm"), "Z2", [[1, 1]]),
        (BOTH + "hamiltonian: g*dag(a)*a*Sz\n" + baths("Sm", "a"), "U(1) x U(1)", [[0, 1], [1, 0]]),
        (BOTH + "hamiltonian: g*(a^2 + a†^2)\n" + baths("a", "Sm"), "U(1) x Z2", [[0, 1], [1, 0]]),
        (TWO + "hamiltonian: g*(a^2*b† + a†^2*b)\n" + baths("a", "b"), "U(1)", [[1, 2]]),
        (TWO + "hamiltonian: g*(a*b + a†*b†)\n" + baths("a", "b"), "U(1)", [[1, -1]]),
        (
            TWO + "hamiltonian: g*(a^2 + a†^2 + b^3 + b†^3)\n" + baths("a", "b"),
            "Z2 x Z3",
            [[1, 0], [0, 1]],
        ),
    ],
    ids=lambda value: value.split("\n")[1] if "\n" in value else None,
)
def test_one_symmetry_holds_along_a_sweep_and_across_sizes(family, text, group, bath_charges):
    models = family(text)
    for N, g in itertools.product([1, 3, 13], [0, 1, 0.4]):
        model = models.build(N, g)
        assert model.symmetry.group == group
        assert model.symmetry.bath_charges.tolist() == bath_charges
        assert_conserved(model)


def test_a_charge_need_not_be_linear_in_the_quantum_numbers(family):
    # Three levels: the lower two are mixed, and the upper one decays to both at once.
    model = family("""
        space: {S: {spin: 1}}
        parameters: {low: Sm*(1 - Sz), high: Sm*Sz}
        hamiltonian: Sz + g*(low + dag(low))
        lindblad: high + Sm^2
    """).build(1, 0)
    assert model.symmetry.group == "U(1)"
    assert model.symmetry.charges.tolist() == [[1, 0, 0]]


def test_a_parameter_at_zero_restores_a_symmetry_unless_it_is_swept(family):
    text = SPIN + "parameters: {h: 0}\nhamiltonian: Sz + g*h*Sx\nlindblad: Sm"
    fixed, swept = family(text), family(text, swept="h")
    assert [fixed.build(4, 1, {"h": h}).symmetry.group for h in (0, 1)] == ["U(1)", "none"]
    assert [swept.build(4, 1, {"h": h}).symmetry.group for h in (0, 1)] == ["none", "none"]
    assert fixed.fingerprint != swept.fingerprint


def test_a_swept_cut_off_keeps_the_symmetry(family):
    text = "space: {a: {fock: M}}\nparameters: {M: 9}\nhamiltonian: g*(a^2 + a†^2)\nlindblad: a"
    models = family(text, swept="M")
    assert [models.build(1, 0, {"M": M}).symmetry.group for M in (4, 7)] == ["Z2", "Z2"]


@pytest.mark.parametrize("seed", range(60))
def test_random_models_get_every_charge_that_a_search_finds(seed):
    random, size = np.random.default_rng(seed), 5
    while True:
        H, L, C = ((random.random((size, size)) < p) * 1.0 for p in (0.04, 0.1, 0.08))
        if L.any() and C.any() and connected_components(H + L + C, directed=False)[0] == 1:
            break
    bath = {"coupling": L, "exponents": {"G": 1, "kappa": 1}}
    model = build_model(H + H.T, baths=bath, lindblad=C)
    assert_conserved(model)
    for m in (4, 5, 6):
        Q = np.indices((1, *[m] * (size - 1))).reshape(size, -1)
        h, *others = ((Q[A.nonzero()[0]] - Q[A.nonzero()[1]]) % m for A in (H, L, C))
        valid = np.all([(h == 0).all(0), *((x == x[0]).all(0) for x in others)], axis=0)
        ours = {
            tuple(np.dot(weights, model.symmetry.charges - model.symmetry.charges[:, :1]) % m)
            for weights in itertools.product(
                *(range(0, m, m // math.gcd(p, m)) for p in model.symmetry.moduli)
            )
        }
        assert ours == set(map(tuple, Q[:, valid].T))


@pytest.mark.parametrize("seed", range(20))
def test_labels_depend_only_on_the_lattice(seed):
    random = np.random.default_rng(seed)
    relations = random.integers(-3, 4, (3, 4))
    mixed = [*(random.integers(-5, 5, (2, 3)) @ relations).tolist(), *(-relations[::-1]).tolist()]
    found = characters(relations.tolist(), 4)
    assert characters(mixed, 4) == found
    assert all(not (relations @ w % (p or 10**9)).any() for p, w in found)


@pytest.mark.parametrize(
    ("statement", "group", "bath_charges"),
    [
        ("auto", "U(1)", [[1]]),
        ("none", "none", [[0]]),
        ("-Sz - dag(a)*a", "U(1)", [[-1]]),
        ("{charge: Sz + dag(a)*a, modulus: 2}", "Z2", [[1]]),
    ],
)
def test_a_stated_symmetry_is_used(family, statement, group, bath_charges):
    text = BOTH + "hamiltonian: Sx^2 + Sy^2 + g*(a*Sp + a†*Sm)\n" + baths("g*a")
    model = family(f"{text}symmetry: {statement}").build(3, 0)
    assert (model.symmetry.group, model.symmetry.bath_charges.tolist()) == (group, bath_charges)
    assert_conserved(model)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hamiltonian: Sx^2 + Sy^2 + g*Sx\nsymmetry: Sz", r"line 3, symmetry: .* term g\*Sx chan"),
        ("hamiltonian: Sz\nsymmetry: Sz\n" + baths("Sx"), "coupling Sx .* by 1 and by -1"),
        (
            "hamiltonian: Sz\nlindblad: [Sx, Sm + Sz]\nsymmetry: {charge: Sz, modulus: 2}",
            r"Lindblad operator Sm \+ Sz",
        ),
        ("hamiltonian: Sx\nsymmetry: Sx", "must be diagonal"),
        ("hamiltonian: Sz\nsymmetry: Sz/2", "whole numbers"),
        ("hamiltonian: Sz\nsymmetry: Z2", "state the charge"),
    ],
)
def test_a_false_symmetry_is_refused_even_where_its_term_vanishes(family, text, cause):
    with pytest.raises(InputError, match=cause):
        family(SPIN + text).build(4, 0)
