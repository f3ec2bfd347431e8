import cmath
import math

import numpy as np
import pytest
import qutip
from hypothesis import given, settings
from hypothesis import strategies as st

from heomdpt.errors import InputError
from heomdpt.model.operators.algebra import algebra_of
from heomdpt.model.terms import Factor
from heomdpt.text.expression import CONSTANTS, constant, parse

ALGEBRA = algebra_of((Factor("a", "fock", 5), Factor("S", "spin", 4)))
a = qutip.tensor(qutip.destroy(5), qutip.qeye(4))
Sx, Sy, Sz, Sp, Sm = (qutip.tensor(qutip.qeye(5), qutip.jmat(1.5, axis)) for axis in "xyz+-")


def operator(text):
    return ALGEBRA.operator(parse(text), CONSTANTS | ALGEBRA.symbols)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-4", 1e-4),
        ("2*3^2", 18),
        ("-2**2", -4),
        ("2^3^2", 512),
        ("10^-2*3", 0.03),
        ("1/2/4", 0.125),
        ("(1 - 2 - 3)", -4),
        ("2 × 3² − .5", 17.5),
        ("(-2)^3", -8),
        ("dag(1 + 2j)", 1 - 2j),
        ("sqrt(2)*exp(1j*pi/3)", math.sqrt(2) * cmath.exp(1j * math.pi / 3)),
        ("ceil(0.1*30) + floor(2.5) + log(1)", 5),
        ("sin(1e-30)", 1e-30),
        ("cos(pi/2)", 0),
        ("1 + exp(1j*pi)", 0),
    ],
)
def test_numbers(text, value):
    assert constant(text) == pytest.approx(value, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Sx*Sy - Sy*Sx", 1j * Sz),
        ("Sy + 2*Sp*a - Sm/3", Sy + 2 * Sp * a - Sm / 3),
        ("dag(1j*a*Sp) + 2", -1j * a.dag() * Sm + 2),
        ("a†^2*a^2", a.dag() ** 2 * a**2),
        ("(2*Sx - a)^5 - Sz^0", (2 * Sx - a) ** 5 - 1),
        ("cos(0.4*(a + dag(a)))", (0.4 * (a + a.dag())).cosm()),
        ("exp(1j*Sy)", (1j * Sy).expm()),
        (
            "sqrt(4 - dag(a)*a)",
            qutip.tensor(qutip.qdiags(np.sqrt(range(4, -1, -1))), qutip.qeye(4)),
        ),
        ("(-1)^(Sz + 1/2)", (1j * np.pi * (Sz + 0.5)).expm()),
    ],
)
def test_operators_agree_with_qutip(text, expected):
    assert operator(text).array().toarray() == pytest.approx(expected.full(), abs=1e-11)


def test_what_cancels_is_exactly_zero():
    assert operator("(0.3*Sx)^2 + 0.09*Sy*Sy").diagonal_values() is not None
    assert len(operator("Sx^2 + Sy^2 + Sz^2 - 15/4").values) == 0
    assert operator("1e9*Sz + 1e-9*Sx").diagonal_values() is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os').getcwd()", "unknown function"),
        ("a.dag()", r"write dag\(a\)"),
        ("2 Sx", r"is a \* missing"),
        ("0,5*Sx", "decimals with a point"),
        ("sx", "did you mean Sx"),
        ("i*Sx", "1j"),
        ("(Sx", "ends too soon"),
        ("", "ends too soon"),
        ("Sx/0", "Sx/0 divides by zero"),
        ("1/Sz", "divide by an operator"),
        ("sqrt(-0.1)*a", "-0.1 is negative"),
        ("Sx^0.5", "whole number"),
        ("Sx^1e9", "whole number from 0 to 1000"),
        ("9^9^9^9", "not finite"),
        ("(100*Sz + Sx)^1000", "not finite"),
        ("1e999*Sx", "not finite"),
        ("nan", "not a finite number"),
        ("(" * 60 + "1" + ")" * 60, "nested deeper"),
        ("1+" * 10_001 + "1", "longer than the limit"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        operator(text)


def test_a_long_sum_is_no_deep_recursion():
    assert operator("+".join(["Sz"] * 5000)).entry(0, 0) == 7500


def test_a_huge_product_is_refused_before_it_is_made():
    spins = algebra_of(tuple(Factor(f"q{i}", "spin", 2) for i in range(13)))
    text = "*".join(f"(1 + q{i}x)" for i in range(13))
    with pytest.raises(InputError, match="entries; the limit"):
        spins.operator(parse(text), spins.symbols)


WORDS = [
    "a",
    "Sz",
    "Sx",
    "0",
    "2",
    "1e200",
    "1j",
    "†",
    *"()+-*/^",
    "sqrt(",
    "exp(",
    "log(",
    "ceil(",
]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(WORDS), max_size=9))
def test_any_text_is_a_finite_operator_or_an_input_error(words):
    try:
        values = operator(" ".join(words)).values
    except InputError:
        return
    assert np.isfinite(values).all()
