"""Matrices continued to more Fock levels."""

import pytest
import qutip

from heomdpt import InputError, build_model, solve


def cavities(n, m):
    eye = qutip.qeye
    a = qutip.tensor(qutip.destroy(n), eye(2), eye(m))
    s = qutip.tensor(eye(n), qutip.sigmam(), eye(m))
    b = qutip.tensor(eye(n), eye(2), qutip.destroy(m))
    x = a + a.dag()
    H = a * a.dag() + 0.01 * x**4 + 0.2 * x * (s + s.dag()) + 0.3j * (a.dag() * b - b.dag() * a)
    bath = {"coupling": b, "exponents": {"G": 0.1, "kappa": 1}}
    return build_model(H, baths=bath, lindblad=[a, b * b], observables={"n": a.dag() * a})


def test_continued_matrices_are_those_of_the_larger_space():
    larger = cavities(9, 5).at_levels({"in factor 0": 14, "in factor 2": 8})
    right = cavities(17, 8)

    inside = slice(14 * 2 * 8)
    for name in ("hamiltonian", "lindblad", "observables", "baths"):
        pick = {
            "lindblad": lambda x: x[1],
            "observables": lambda x: x["n"],
            "baths": lambda x: x[0].coupling,
        }.get(name, lambda x: x)
        found, wanted = (pick(getattr(model, name)).toarray() for model in (larger, right))
        assert found == pytest.approx(wanted[inside, inside], abs=1e-9)
    assert (larger.symmetry.charges == right.symmetry.charges[:, inside] % 2).all()
    assert [top.sum() for top in larger.top_levels.values()] == [16, 28]


def test_what_is_no_polynomial_is_named_as_unchecked():
    a = qutip.destroy(12)
    model = build_model(a.dag() * a - 0.1 * (a + a.dag()).cosm(), lindblad=[a])
    with pytest.raises(InputError, match="no short polynomial"):
        model.at_levels({"in factor 0": 15})

    result = solve(model)

    assert (result.status, result.budget) == ("ok", {"fock": None})
    assert "no short polynomial" in "".join(result.notes)
