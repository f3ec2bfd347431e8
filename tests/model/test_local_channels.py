"""How ``spins`` and ``each`` are read, and what is refused."""

import numpy as np
import pytest
from qutip import piqs

import heomdpt
from heomdpt import InputError

SPINS = "space: {S: {spins: N}}\nhamiltonian: Sz\n"
MIXED = "space: {S: {spins: N}, B: {spins: 2}, J: {spin: 1}, a: {fock: 2}}\nhamiltonian: Sz\n"
LOWER = np.array([[0, 0], [1, 0]])


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (SPINS, r"no each: channel acts on S.*\{spin: N/2\}"),
        (SPINS + "lindblad: [Sm]", r"no each: channel acts on S.*\{spin: N/2\}"),
        (MIXED + "lindblad: [each: Sm]", "no each: channel acts on B"),
        (SPINS.replace("spins", "spin") + "lindblad: [each: Sm]", "S is one collective spin"),
        ("space: {a: {fock: 3}}\nhamiltonian: 0\nlindblad: [each: a]", "the space has none"),
        (MIXED + "lindblad: [each: Jm]", "J is one collective spin"),
        (MIXED + "lindblad: [each: Sm*a]", "a is a mode"),
        (MIXED + "parameters: {n: dag(a)*a}\nlindblad: [each: Sm*n]", "a is a mode"),
        (MIXED + "lindblad: [each: Sm + Bm]", "names B and S"),
        (SPINS + "lindblad: [each: 0.2]", "names no operator"),
        (SPINS + "lindblad: [each: sm]", "sm"),
        (SPINS + "lindblad: [eahc: Sm]", "did you mean each"),
        (SPINS + "lindblad: [{each: Sm, rate: 2}]", "unknown key 'rate'"),
        (SPINS + "lindblad: [{each: Sm, of: T}]", "spins that it acts on: S"),
        (SPINS + "lindblad: [each: Sx]\nsymmetry: Sz", "the Lindblad operator Sx changes"),
        (SPINS + "lindblad: [each: sqrt(-g)*Sm]", r"lindblad\[0\].each"),
        (SPINS.replace("N", "N/2") + "lindblad: [each: Sm]", "spins is 1.5 .*whole number"),
        (SPINS.replace("N", "1000*N") + "lindblad: [each: Sm]", "past the limit"),
    ],
)
def test_a_wrong_file_is_refused_with_the_reason(text, reason, family):
    with pytest.raises(InputError, match=reason):
        family(text).build(3, 1)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("parameters: {x: 2*Sx, y: g*x}\nlindblad: [each: y]", "lindblad: [each: 6*Sx]"),
        ("lindblad: [each: Sp*Sm]", "lindblad: [each: Sz + 1/2]"),
        ("lindblad: [each: Sm + Sm^2]", "lindblad: {each: Sm}"),
        ("lindblad: [each: exp(1j*pi*Sx)]", "lindblad: [each: 2j*Sx]"),
        ("lindblad: [each: [Sm, Sz]]", "lindblad: [each: Sm, each: Sz]"),
    ],
)
def test_operators_under_each_are_those_of_one_spin(written, meant, family):
    found, expected = (family(SPINS + text).build(4, 3).lindblad for text in (written, meant))

    assert max(abs(x - y).max() for x, y in zip(found, expected, strict=True)) < 1e-14


def test_local_rates_of_zero_point_to_one_spin(family):
    model = family(SPINS + "lindblad: [Sm, each: g*Sm]").build(4, 0)

    result = heomdpt.solve(model)

    assert result.status == "not_unique"
    assert "{spin: N/2}" in result.warnings[0]


def test_multipoles_are_refused(family):
    with pytest.raises(InputError, match="no basis of multipoles"):
        heomdpt.solve(family(SPINS + "lindblad: [each: Sm]").build(4, 0), basis="multipoles")


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"space": None}, "each: needs identical spins"),
        ({"lindblad": []}, "no each: channel acts on S"),
        ({"lindblad": [{"each": piqs.jspin(2, "-")}]}, "a 2 by 2 matrix"),
        ({"observables": {"x": np.ones((4, 4))}}, r"observables.x.*\(0, 3\) joins two total spins"),
        ({"space": {"S": {"spins": 3}}}, r"its sizes are \(6,\)"),
        ({"space": {"S": {"spins": 1}, "T": {"spins": 1}}}, "say which spins"),
    ],
)
def test_wrong_matrices_are_refused_with_the_reason(changes, reason):
    arguments = {"space": {"S": {"spins": 2}}, "lindblad": [{"each": LOWER}]} | changes

    with pytest.raises(InputError, match=reason):
        heomdpt.build_model(piqs.jspin(2, "z"), **arguments)


def test_a_matrix_names_its_ensemble():
    up, one = np.diag([1, 0]), np.eye(2)
    model = heomdpt.build_model(
        np.zeros((4, 4)),
        space={"S": {"spins": 1}, "T": {"spins": 1}},
        lindblad=[{"each": LOWER.T, "of": "T"}, {"each": LOWER, "of": "S"}],
        observables={"S": np.kron(up, one), "T": np.kron(one, up)},
    )

    assert heomdpt.solve(model).observables == pytest.approx({"S": 0, "T": 1}, abs=1e-12)
