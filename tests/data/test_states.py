import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

from heomdpt.data.states import States


@given(st.integers(0, 1000), st.sampled_from([0.0, 0.2, 1.0]))
def test_states_act_as_their_dense_matrices(seed, share):
    random = np.random.default_rng(seed)
    dense, operator = np.split(random.normal(size=(3, 6, 6, 2)) @ [1, 1j], [2])
    dense *= random.random((6, 6)) < share
    states = States.of(dense)

    assert np.array_equal(states.dense(), dense)
    assert np.array_equal(states.adjoint()[1].dense(), dense[1].conj().T)
    assert np.array_equal(states[0].diagonal(), dense[0].diagonal())
    expected = np.trace(operator @ dense, axis1=1, axis2=2)
    assert states.expectation(csr_array(operator[0])) == pytest.approx(expected)
    traced = np.einsum("iaxbx->iab", dense.reshape(2, 2, 3, 2, 3))
    assert states.reduced(2).dense() == pytest.approx(traced)


def test_an_operator_of_another_size_is_refused():
    with pytest.raises(ValueError, match="size 2"):
        States.of(np.eye(2)).expectation(csr_array(np.eye(3)))
