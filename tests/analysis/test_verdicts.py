"""Verdicts from the limit and the finite sizes together, on models whose answers are known."""

from dataclasses import replace

import numpy as np
import pytest
from analysis.cases import TRUTHS, alone, case

from heomdpt.analysis.tables.build import build_tables
from heomdpt.analysis.transitions.finder import suggest_couplings
from heomdpt.errors import InputError

BOTH = {"sectors": (0, 1)}
SHALLOW = {"check_depth": False, "closure": "displaced"}
SMALL = {
    "dicke_aniso_none": {"sizes": (2, 3, 5), "every": (2, None, 2), "k_max": 3, **SHALLOW},
    "kerr2_tricritical": {"sizes": (2, 3, 4), "every": (0, None, 2), "k_max": 1, **SHALLOW},
    "laser_rotating": {"sizes": (6, 9, 13, 20), "every": (0, None, 2), "k_max": 2, **SHALLOW},
    "kerr2_detuning": {"sizes": (2, 3, 5, 7), "every": (1, None), **BOTH},
    "z3_kerr": {"sizes": (3, 5, 7, 10), "every": (1, None), **BOTH},
    "rabi": {"sizes": (4, 6, 9), "every": (2, 10)},
}


def small(name):
    return case(name, **SMALL[name])


def check(name, tables):
    """The transitions are the known ones, and so are the limits that are marked ok."""
    found, truth = tables["transitions"], TRUTHS[name]
    assert len(found) == len(truth["transitions"])
    for row, exact in zip(found.itertuples(), truth["transitions"], strict=True):
        assert abs(row.g_c - exact["g"]) <= 2 * row.error
        assert row.order in (str(exact["order"]), "undecided")
        assert row.symmetry_broken in ("True", "undecided")
    best = tables["scaling"].query("method == 'best' and status == 'ok'")
    misses = [
        abs(row.limit - exact[row.quantity]) > 2 * row.error + 1e-8
        for exact in truth["limits"]
        for row in best[np.isclose(best.g, exact["g"]) & best.quantity.isin(exact)].itertuples()
    ]
    return np.array(misses)


COSTLY = {"z3_kerr": pytest.mark.slow, "rabi": pytest.mark.slow, "kerr2_detuning": pytest.mark.long}


@pytest.mark.parametrize("name", [pytest.param(x, marks=COSTLY.get(x, ())) for x in SMALL])
def test_models_that_once_misled_the_finite_sizes(name):
    tables = build_tables(small(name))
    misses = check(name, tables)
    assert len(misses) and not misses.any()
    assert "disagreement" not in tables["verdict"].status[0]


@pytest.mark.slow
@pytest.mark.parametrize("name", SMALL)
def test_the_same_on_their_whole_grids_with_the_limit_and_without(name):
    tables = build_tables(case(name))
    # At its last point z3_kerr has too few Fock levels: more of them change a gap's leading digit.
    status = "cutoff" if name == "z3_kerr" else "ok"
    assert not check(name, tables).any() and tables["verdict"].status[0] == status
    assert list(tables["transitions"].order) == [
        str(t["order"]) for t in TRUTHS[name]["transitions"]
    ]
    assert check(name, build_tables(alone(case(name)))).mean() < 0.15


def test_a_bifurcation_gives_g_c_and_both_sources_are_shown():
    row = next(build_tables(small("kerr2_detuning"))["transitions"].itertuples())
    assert row.g_c == row.g_c_limit == pytest.approx(-(0.39**0.5), abs=1e-6) and row.error < 1e-5
    assert 0 < abs(row.g_c_finite - row.g_c) < 2 * row.error_finite and np.isnan(row.window_low)


@pytest.mark.parametrize("view", [lambda data: data, alone])
def test_a_state_that_is_only_metastable_is_no_phase(view):
    phases = build_tables(view(small("kerr2_detuning")))["phase_diagram"]
    assert set(phases.query("g > 1.9").phase) == {"symmetric"}
    assert set(phases.query("-0.3 < g < 1.3").phase) == {"broken"}


def test_a_jump_has_its_window_its_states_and_its_closing_rate():
    tables = build_tables(small("kerr2_detuning"))
    jump = tables["transitions"].iloc[1]
    assert (jump.order, jump.broken_side) == ("1", "below") and np.isnan(jump.window_high)
    assert jump.window_low == pytest.approx(0.39**0.5, abs=1e-6)
    states = tables["limit"].query("g == 2 and stable").sort_values("value")
    assert list(states.value) == pytest.approx([0, 2 + 0.39**0.5], abs=1e-6)
    assert list(states.steady) == [True, False] and set(states.status) == {"bistable"}
    # Larger sizes give 0.71, from the gaps at N = 7, 10 and 15.
    rate = tables["exponents"].query("exponent == 'rate'").iloc[0]
    assert abs(rate.value - 0.71) < 2 * rate.error < 0.4


def test_a_rotating_phase_has_its_name_and_frequency():
    data = small("laser_rotating")
    g_c = TRUTHS["laser_rotating"]["transitions"][0]["g"]
    modes = np.linalg.eigvals([[g_c / 2 - 1j, -1j * 2**0.5], [-1j * 2**0.5, -4]])
    frequency = abs(modes[modes.real.argmax()].imag)
    for tables, accuracy in ((build_tables(data), 1e-6), (build_tables(alone(data)), 0.02)):
        last = tables["phase_diagram"].iloc[-1]
        assert (last.phase, last.kind) == ("broken", "rotating")
        assert last.angular_frequency == pytest.approx(frequency, rel=accuracy)
        assert "rotating phase" in tables["verdict"].verdict[0]


def test_the_exponents_of_a_laser_are_those_of_mean_field():
    data = case("laser_rotating", (8, 12, 18, 27), (1, 9), k_max=0, **SHALLOW)
    found = build_tables(data)["exponents"]
    assert list(found.exponent) == ["z", "z", "beta/nu", "1/nu"]
    assert (abs(found.value - 0.5) < 2 * found.error).all() and found.error.median() < 0.25


def test_a_time_crystal_is_named_even_with_one_size():
    tables = build_tables(case("van_der_pol", (10,), (0, None, 4)))
    (row,) = tables["transitions"].itertuples()
    assert row.g_c == pytest.approx(TRUTHS["van_der_pol"]["transitions"][0]["g"], abs=1e-5)
    assert row.status == "too_few_sizes" and np.isnan(row.g_c_finite)
    assert tables["phase_diagram"].name.iloc[-1] == "time crystal"


def test_the_row_to_quote_is_the_limits_and_the_extrapolation_stays_beside_it():
    rows = build_tables(case("z3_kerr", (3, 5, 7, 10), (3, 4), **BOTH))["scaling"]
    rows = rows[np.isclose(rows.g, 0.94) & (rows.quantity == "re_lambda_0^1")].set_index("method")
    assert rows.limit["best"] == rows.limit["mean_field"] == pytest.approx(-0.5, abs=1e-6)
    assert rows.limit["finite_size"] > -0.3 and rows.status["finite_size"] != "ok"


def test_a_limit_that_the_sizes_refute_is_shown_as_a_disagreement():
    smooth = case("thermal_spin", (2,), (0, 1)).limit
    tables = build_tables(replace(case("gain_loss"), limit=smooth))
    assert "disagreement" in tables["verdict"].status[0]
    assert (
        len(tables["transitions"]) and tables["transitions"].status.str.contains("disagree").all()
    )


def test_a_sharp_crossover_is_no_transition_and_is_not_refined():
    data = case("laser_injected", (4, 6, 9, 13), (0, None, 2))
    assert build_tables(data)["verdict"].status[0] == "ok" and not suggest_couplings(data)
    assert (
        build_tables(data)["transitions"].empty and build_tables(alone(data))["transitions"].empty
    )


def test_a_second_well_is_found_metastable_although_the_observables_cannot_tell_it_apart():
    verdict = build_tables(case("lmg_tilted", (8, 12, 18, 27), (5, None, 3)))["verdict"].iloc[0]
    assert (verdict.transitions, verdict.status) == (0, "ok") and "metastable" in verdict.verdict


@pytest.mark.slow
def test_between_coexisting_attractors_only_a_jump_is_a_transition():
    data = case("z3_metastable", (3, 5, 7))
    assert build_tables(data)["transitions"].empty
    assert build_tables(alone(data))["verdict"].status[0] != "ok"


def test_bounded_quantities_never_grow_and_end_within_their_range():
    rows = build_tables(alone(case("gain_loss")))["scaling"].query("method == 'best'")
    assert not rows[rows.quantity != "Sz"].status.str.contains("grows").any()
    assert (rows[rows.quantity == "Sz/N"].limit.abs() <= 0.5).all()
    assert (rows[rows.quantity.str.startswith("re_")].limit <= 0).all()
    assert rows.query("quantity == 'Sz' and g > 1.2").status.str.contains("grows_with_N").all()


def test_a_limit_that_fails_leaves_the_finite_sizes_their_verdict():
    def failing(couplings, parameters):
        raise InputError("a rate is negative")

    tables = build_tables(replace(case("gain_loss"), limit=failing))
    assert len(tables["transitions"]) == 1 and "rate is negative" in tables["verdict"].verdict[0]
    assert set(tables["limit"].status) == {"no_limit"}


def test_a_slow_coherence_between_the_poles_is_not_hidden_by_the_limit():
    # The poles' coherence decays at 1/2, and lies in sector 0 if N is even.
    rows = build_tables(case("lmg_decay", (6, 9, 13, 18), (0, 1)))["scaling"]
    row = rows.query("method == 'best' and quantity == 're_lambda_1^0'").iloc[0]
    assert row.status == "disagreement" and "coherence" in row.note
    assert (row.limit, row.limit + row.error) == pytest.approx((-1, -0.5), abs=0.05)
