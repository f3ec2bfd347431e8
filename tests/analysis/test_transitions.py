"""The transition finder, on real solutions of small models whose answer is known exactly."""

from dataclasses import replace

import numpy as np
import pytest
from analysis.studies import dephased, gain_loss, laser, reentrant, solved, thermal
from scipy.sparse import block_diag

from heomdpt.analysis.tables.build import build_tables
from heomdpt.analysis.transitions.finder import suggest_couplings

SIZES = (8, 12, 18, 27, 40)
COUPLINGS = np.linspace(0.33, 1.83, 11)


def transitions(data):
    return list(build_tables(data)["transitions"].itertuples())


def verdict(data):
    return next(build_tables(data)["verdict"].itertuples())


def test_a_continuous_transition_that_breaks_a_symmetry():
    (found,) = transitions(solved(laser, SIZES, COUPLINGS))
    assert (found.order, found.symmetry_broken, found.broken_side) == ("2", "True", "above")
    assert abs(found.g_c - 1) < min(0.02, 2 * found.error) and found.error < 0.05
    assert found.status == "ok"


def test_a_jump_that_breaks_none():
    (found,) = transitions(solved(gain_loss, SIZES, np.linspace(0.33, 1.83, 21)))
    assert (found.order, found.symmetry_broken) == ("1", "False")
    assert abs(found.g_c - 1) < 2 * found.error < 0.05


@pytest.mark.slow
def test_two_transitions_and_the_phases_between():
    tables = build_tables(solved(reentrant, SIZES, np.linspace(0.3, 3.6, 23)))
    found = tables["transitions"]
    assert list(found.broken_side) == ["above", "below"] and "1" not in set(found.order)
    assert (abs(found.g_c - [1, 3]) < 2 * found.error).all()
    phases = tables["phase_diagram"].query("phase != 'critical'").groupby("region").phase.unique()
    assert [list(phase) for phase in phases] == [["symmetric"], ["broken"], ["symmetric"]]


def test_a_smooth_model_has_none():
    data = solved(thermal, SIZES, COUPLINGS)
    assert not transitions(data) and not suggest_couplings(data)


def test_gaps_that_shrink_under_a_constant_steady_state_are_no_transition():
    found = verdict(solved(dephased, (4, 6, 9, 13), np.linspace(-1.9, 2.1, 7)))
    assert (found.transitions, found.status) == (0, "ok")
    assert "steady state does not change, although gaps shrink" in found.verdict


@pytest.mark.parametrize(("model", "order"), [(laser, "2"), (gain_loss, "1")])
@pytest.mark.parametrize("sizes", [SIZES[:3], SIZES[:4], SIZES[2:], SIZES[::2], SIZES])
@pytest.mark.parametrize("couplings", [COUPLINGS, COUPLINGS[::2], COUPLINGS[1::2], COUPLINGS[:7]])
def test_a_modest_grid_may_leave_it_undecided_but_is_never_wrong(model, order, sizes, couplings):
    data = solved(model, sizes, couplings)
    found = transitions(data)
    assert len(found) == 1 or (not found and "undecided" in verdict(data).status)
    for one in found:
        assert one.order in (order, "undecided") and abs(one.g_c - 1) < 2 * one.error
        assert one.symmetry_broken in (str(model is laser), "undecided")


@pytest.mark.parametrize("couplings", [COUPLINGS[:5], COUPLINGS[6:]])
def test_a_transition_outside_the_sweep_is_not_reported(couplings):
    assert not transitions(solved(laser, SIZES, couplings))


@pytest.mark.parametrize(
    ("sizes", "couplings", "status"),
    [(SIZES[:2], COUPLINGS, "too_few_sizes"), (SIZES, COUPLINGS[::3], "too_few_couplings")],
)
def test_too_little_data_is_not_called_no_transition(sizes, couplings, status):
    found = verdict(solved(laser, sizes, couplings))
    assert found.status == status and found.verdict.startswith("No verdict")


def test_the_units_and_direction_of_g_do_not_matter():
    data = solved(laser, SIZES, COUPLINGS)
    mirrored = replace(
        data,
        outcomes=[replace(o, point=replace(o.point, g=-1e9 * o.point.g)) for o in data.outcomes],
        build=lambda point: laser(point.N, -1e-9 * point.g),
    )
    (one,), (other,) = transitions(data), transitions(mirrored)
    assert (other.g_c, other.error) == pytest.approx((-1e9 * one.g_c, 1e9 * one.error), rel=1e-3)
    assert (other.order, other.broken_side) == ("2", "below")


def test_a_model_needs_no_observables():
    data = solved(laser, SIZES, COUPLINGS)
    (found,) = transitions(replace(data, build=lambda p: replace(data.build(p), observables={})))
    assert abs(found.g_c - 1) < 2 * found.error and found.symmetry_broken == "True"


def test_failed_and_flagged_points_show_in_the_row():
    data = solved(laser, SIZES, COUPLINGS)
    outcomes = list(data.outcomes)
    outcomes[-7] = replace(outcomes[-7], result=None)
    outcomes[-6] = replace(outcomes[-6], result=replace(outcomes[-6].result, flags=["unstable"]))
    (found,) = transitions(replace(data, outcomes=outcomes))
    assert found.status == "failed_points+unstable" and abs(found.g_c - 1) < 2 * found.error


def test_truncation_errors_widen_the_error():
    data = solved(laser, SIZES, COUPLINGS)
    rough = [
        replace(o, result=replace(o.result, observable_errors={"n": 1e-3 * o.point.N}))
        for o in data.outcomes
    ]
    assert transitions(replace(data, outcomes=rough))[0].error > 1.2 * transitions(data)[0].error


@pytest.mark.parametrize(("step", "count"), [(9, 1), (1, 0)])
def test_points_whose_error_has_no_bound_are_left_out(step, count):
    data = solved(laser, SIZES, COUPLINGS)
    outcomes = list(data.outcomes)
    for k in range(0, len(outcomes), step):
        result = replace(outcomes[k].result, observable_errors={"n": np.inf}, flags=["cutoff"])
        outcomes[k] = replace(outcomes[k], result=result)
    tables = dict(build_tables(replace(data, outcomes=outcomes)))
    assert len(tables["transitions"]) == count and np.isfinite(tables["scaling"].error).all()
    assert count or "no bound" in tables["verdict"].verdict[0]


def test_refinement_closes_in_on_a_jump_and_stops():
    couplings = list(COUPLINGS)
    (before,) = transitions(solved(gain_loss, SIZES, couplings))
    for _ in range(5):
        new = suggest_couplings(solved(gain_loss, SIZES, couplings))
        assert not set(new) & set(couplings) and all(abs(g - 1) < 0.3 for g in new)
        couplings += new
    (after,) = transitions(solved(gain_loss, SIZES, couplings))
    assert not new and after.order == "1"
    assert abs(after.g_c - 1) < 2 * after.error < before.error


@pytest.mark.slow
def test_a_second_parameter_gives_a_phase_boundary():
    tables = build_tables(solved(laser, SIZES[:4], COUPLINGS, loss=[0.8, 1.1]))
    boundary, phases = tables["transitions"], tables["phase_diagram"].query("phase != 'critical'")
    assert list(boundary.loss) == [0.8, 1.1]
    assert (abs(boundary.g_c - boundary.loss) < 2 * boundary.error).all()
    assert list(phases.phase) == list(np.where(phases.g > phases.loss, "broken", "symmetric"))


def padded(N, g):
    """The laser with a spectator level for large g, so that the states' size changes along g."""
    model = laser(N, g)
    if g < 1.2:
        return model

    def grown(operator):
        return block_diag([operator, [[0]]], "csr")

    observables = {name: grown(operator) for name, operator in model.observables.items()}
    channels = tuple(map(grown, model.lindblad))
    return replace(
        model, hamiltonian=grown(model.hamiltonian), lindblad=channels, observables=observables
    )


def test_states_whose_size_changes_along_the_sweep_are_all_read():
    def resized(outcome):
        state = np.pad(outcome.result.steady_state, (0, int(outcome.point.g >= 1.2)))
        return replace(outcome, result=replace(outcome.result, steady_state=state))

    data = solved(laser, SIZES, COUPLINGS)
    foreign = replace(data, outcomes=[resized(outcome) for outcome in data.outcomes])
    (found,) = transitions(replace(foreign, build=lambda point: padded(point.N, point.g)))

    assert found.g_c == pytest.approx(transitions(data)[0].g_c)
    assert verdict(foreign).status == "undecided"
