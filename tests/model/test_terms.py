"""A model's terms are its matrices, and exist at any size."""

import dataclasses
from functools import reduce

import numpy as np
import pytest
import qutip
from hypothesis import given
from hypothesis import strategies as st

from heomdpt.model.load.family import load_family
from heomdpt.model.terms import Expander, Letter, NoTermsError, adjoint, letters_of
from heomdpt.text.expression import parse

LEVELS = 12
SPIN = {x: qutip.tensor(qutip.jmat(1.5, x), qutip.qeye(LEVELS)).full() for x in "xyz+-"}
MODE = qutip.tensor(qutip.qeye(4), qutip.destroy(LEVELS)).full()
LETTERS = {("S", -1): SPIN["+"], ("S", 0): SPIN["z"], ("S", 1): SPIN["-"]}
LETTERS |= {("a", -1): MODE.T, ("a", 1): MODE}
NAMES = {"Sx": SPIN["x"], "Sy": SPIN["y"], "Sz": SPIN["z"], "Sp": SPIN["+"], "Sm": SPIN["-"]}
NAMES |= {"a": MODE, "dag(a)": MODE.T}


def times(matrices):
    return reduce(np.matmul, matrices, np.eye(len(MODE)))


def matrix(polynomial):
    return sum(c * times(LETTERS[x[:2]] for x in word) for word, c in polynomial.items()) + 0 * MODE


@given(st.lists(st.sampled_from(sorted(NAMES)), min_size=1, max_size=6))
def test_normal_order_keeps_the_operator(names):
    symbols = letters_of("S", "spin") | letters_of("a", "fock")
    polynomial = Expander().polynomial(parse("*".join(names)), symbols)
    low = np.ix_(*[np.arange(len(MODE)) % LEVELS < LEVELS - 6] * 2)  # Out of the cut-off's reach.
    expected = times(NAMES[name] for name in names)

    assert all(list(word) == sorted(word) for word in polynomial)
    assert matrix(polynomial)[low] == pytest.approx(expected[low], abs=1e-10)
    assert matrix(adjoint(polynomial))[low] == pytest.approx(expected.conj().T[low], abs=1e-10)


def test_a_built_in_model_has_terms_at_any_size():
    up, z, down = (Letter("S", lowers, "spin") for lowers in (-1, 0, 1))
    family = load_family("lmg_field")
    terms = family.terms(10**12, 2.0, {"h": 3})

    assert terms.factors == (("S", "spin", 10**12 + 1),)
    assert terms.hamiltonian == pytest.approx({(up, up): 5e-13, (down, down): 5e-13, (z,): 3})
    assert terms.baths[0].coupling == {(up,): 0.5, (down,): 0.5}
    assert pytest.approx(0.25e-12, abs=0) == terms.baths[0].exponents[0].G
    assert family.build(7, 2.0).terms == family.terms(7, 2.0)


def test_a_thermofield_partner_and_abbreviations_are_in_the_terms(family):
    model = family("""
        space: {a: {fock: 4}}
        parameters: {n: dag(a)*a, parity: exp(1j*pi*n)}
        hamiltonian: g*n^2/N
        baths: {coupling: a, exponents: {G: 1, kappa: 1, occupation: 2}}
        observables: {n: n, parity: parity}
    """).build(2, 3.0)
    up, down = Letter("a", -1, "fock"), Letter("a", 1, "fock")

    assert model.terms.hamiltonian == {(up, up, down, down): 1.5, (up, down): 1.5}
    assert [bath.coupling for bath in model.terms.baths] == [{(down,): 1}, {(up,): 1}]
    assert [bath.exponents for bath in model.terms.baths] == [x.exponents for x in model.baths]
    assert list(model.terms.observables) == ["n"]


@pytest.mark.parametrize("hamiltonian", ["cos(Sx)", "Sx^40", "2^Sz"])
def test_an_operator_that_is_no_short_polynomial_leaves_the_matrices(family, hamiltonian):
    models = family(f"space: {{S: {{spin: 1}}}}\nhamiltonian: {hamiltonian}")

    assert models.build(1, 1.0).terms is None
    with pytest.raises(NoTermsError, match="line 2, hamiltonian"):
        models.terms(1, 1.0)


def test_a_copy_with_other_operators_has_no_stale_terms():
    model = load_family("lmg").build(4, 0.3)

    assert model.terms
    assert dataclasses.replace(model, hamiltonian=2 * model.hamiltonian).terms is None


def test_a_bad_number_is_bad_input_and_not_a_lack_of_terms(family):
    models = family("space: {a: {fock: N}}\nhamiltonian: dag(a)*a\nlindblad: sqrt(g)*a")
    with pytest.raises(ValueError, match="-1 is negative") as error:
        models.terms(4, -1)
    assert not isinstance(error.value, NoTermsError)
