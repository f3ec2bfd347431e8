"""Whatever records a study brings, the tables are built and claim nothing that is not there."""

import warnings

import numpy as np
from analysis.studies import outcome, record, study, thermal
from hypothesis import given, settings
from hypothesis import strategies as st

from heomdpt.analysis.tables.build import build_tables
from heomdpt.analysis.transitions.finder import suggest_couplings


@settings(max_examples=40)
@given(
    sizes=st.lists(st.integers(1, 12), min_size=2, max_size=6, unique=True),
    couplings=st.lists(st.floats(0, 3), min_size=4, max_size=10, unique=True),
    failures=st.sampled_from([0, 0.1, 0.4]),
    pure=st.booleans(),
    seed=st.integers(0, 99),
)
def test_random_states_under_a_constant_gap_are_no_transition(
    sizes, couplings, failures, pure, seed
):
    rng = np.random.default_rng(seed)

    def result(N):
        weights = np.eye(N + 1)[rng.integers(N + 1)] if pure else rng.dirichlet(np.ones(N + 1))
        state = np.diag(weights).astype(complex)
        return record(3, [-1], Sz=rng.integers(2) * 1.0, steady_state=state, symmetry=(0,))

    points = [
        outcome(N, g, None if rng.random() < failures else result(N), k_max=3)
        for N in sizes
        for g in couplings
    ]
    data = study(points, build=lambda point: thermal(point.N, point.g))
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        tables, new = dict(build_tables(data)), suggest_couplings(data)
    assert tables["transitions"].empty and len(tables["phase_diagram"]) == len(couplings)
    assert all(min(couplings) < g < max(couplings) and g not in couplings for g in new)
    assert np.isfinite(tables["scaling"].query("sizes >= 3")[["limit", "error"]]).all(axis=None)
