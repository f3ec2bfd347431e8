"""Points on which a truncation other than the depth decides.

The right values are model-derived: from QuTiP with many terms or levels, the Gibbs state and the
golden rule.
"""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import qutip

import heomdpt
from heomdpt import build_model, solve
from heomdpt.model.load.family import load_family

POINTS = Path(__file__).with_name("points")
Sz, Sx = np.diag([0.5, -0.5]), np.array([[0, 0.5], [0.5, 0]])
Sm = np.array([[0, 0], [1.0, 0]])


@pytest.fixture
def point(tmp_path):
    """Solves a file of the folder, after replacing some of its text."""
    folder = Path(shutil.copytree(POINTS, tmp_path / "points"))
    w = np.linspace(0, 12, 1201)
    np.savetxt(folder / "superohmic.csv", np.c_[w, w**3 * np.exp(-w * w / 4)], delimiter=",")

    def solved(name, g, parameters=None, N=1, edit=("", ""), **options):
        path = folder / f"{name}.yaml"
        path.write_text((POINTS / path.name).read_text().replace(*edit))
        return solve(path, N=N, g=g, parameters=parameters, **options)

    return solved


def qubit(w=1, **kind):
    return build_model(w * Sz, baths={"coupling": 2 * Sx, **kind}, observables={"Sz": Sz})


@pytest.mark.parametrize(
    ("name", "g", "parameters", "spin", "gap"),
    [
        ("drude_fast", 0.005, {"w": 5}, "-0.49994", "-0.000400"),
        ("brownian_offpeak", 0.02, {"w": 0.3, "T": 0.05}, "-0.497", "-0.0000146"),
        ("superohmic", 0.01, {"T": 0.2, "w": 0.1}, "-0.122", "-0.000000815"),
        ("superohmic", 0.01, {"T": 0.05, "w": 0.1}, "-0.381", None),
        ("pole", 0.05, {"c": 6.283}, "-0.21560", "-0.03504"),
        ("pole", 0.05, {}, "-0.21560", "-0.03504"),
    ],
)
def test_the_defaults_give_every_known_digit(point, name, g, parameters, spin, gap):
    result = point(name, g, parameters)

    assert result.status == "ok"
    assert sum(result.budget.values()) <= 1
    for found, right in ((result.observables["Sz"], spin), (result.gap().real, gap)):
        assert right is None or found == pytest.approx(float(right), abs=10.0 ** (3 - len(right)))


@pytest.mark.parametrize("damping", [1.999999, 2])
def test_a_critically_damped_bath_at_a_fixed_depth(point, damping):
    result = point("critical", 0.3, {"d": damping}, k_max=6)

    assert result.status == "ok"
    assert result.observables["Sz"] == pytest.approx(-0.21565, abs=1e-5)
    assert result.gap() == pytest.approx(-0.06207, abs=2e-5)


def test_a_small_gap_in_hartree_has_its_leading_digits(point):
    result = point("dimer_au", 200)

    assert (result.status, result.gap()) == ("ok", pytest.approx(-9.862e-5, rel=2e-4))


@pytest.mark.parametrize("generator", ["heom", "second_order", "fourth_order"])
def test_a_cold_qubit_reaches_the_gibbs_state_at_the_golden_rule_rate(generator):
    model = qubit(3, drude={"reorganization": 1e-4, "cutoff": 1, "temperature": 0.01})

    result = solve(model, generator=generator, count=2)

    assert result.status == "ok"
    assert result.observables["Sz"] == pytest.approx(-0.5, abs=2e-4)
    assert result.gap() == pytest.approx(-2 * 2e-4 * 3 / 10, rel=2e-3)


def test_a_low_cap_on_the_depth_is_enough_for_a_weak_bath(point):
    result = point("superohmic", 0.01, {"T": 0.05, "w": 0.1}, max_depth=5)

    assert (result.status, result.observables["Sz"]) == ("ok", pytest.approx(-0.381, abs=5e-4))


def test_a_capped_depth_may_take_most_of_the_tolerance(point):
    asked = {"name": "drude_fast", "g": 0.005, "parameters": {"w": 5}, "max_depth": 5}
    free = point(**asked, tolerance=1e-4, count=2)

    capped = point(**asked, tolerance=1.25e-4 * free.budget["depth"], count=2)

    assert (capped.status, capped.k_max) == ("ok", 5)
    assert 0.6 < capped.budget["depth"] < sum(capped.budget.values()) <= 1


@pytest.mark.parametrize(
    ("top", "cutoff", "temperature"), [(40, 3, 0), (3, np.inf, 0.3)], ids=["at_0", "abrupt"]
)
def test_an_ohmic_table_needs_few_exponents(top, cutoff, temperature):
    w = np.linspace(0, top, 400)
    table = w, 2e-4 * w * np.exp(-w / cutoff)
    polarization = np.tanh(0.5 / temperature) if temperature else 1

    result = solve(qubit(spectral_density={"table": table, "temperature": temperature}), count=2)

    assert (result.status, result.sectors[0].dimension < 500) == ("ok", True)
    assert result.observables["Sz"] == pytest.approx(-polarization / 2, abs=3e-4)
    assert result.gap() == pytest.approx(-4e-4 * np.exp(-1 / cutoff) / polarization, rel=2e-3)


def test_a_warm_superohmic_environment_of_qutip():
    environment = qutip.OhmicEnvironment(T=0.5, alpha=1e-5, wc=2, s=3)

    result = solve(qubit(environment=environment), count=2)

    assert result.observables["Sz"] == pytest.approx(-np.tanh(1) / 2, abs=1e-4)
    rate = 2 * environment.spectral_density(1) / np.tanh(1)
    assert (result.status, result.gap()) == ("ok", pytest.approx(-rate, rel=1e-3))


@pytest.mark.parametrize("k_max", [1, 2, 4])
def test_a_small_point_gets_the_error_of_its_fixed_depth(k_max):
    model = build_model(
        Sz + Sx, baths={"coupling": Sm, "exponents": {"G": 1, "kappa": 1}}, observables={"Sz": Sz}
    )
    right = solve(model, k_max=14, count=2, check_depth=False)

    result = solve(model, k_max=k_max, count=2)

    distance = abs(result.observables["Sz"] - right.observables["Sz"])
    assert distance < result.observable_errors["Sz"] < 5 * distance
    assert abs((result.gap() - right.gap()).real) < result.sectors[0].errors[1]
    assert right.budget == {"depth": None}


def test_given_terms_are_kept_and_their_error_is_told(point):
    fixed = point("pole", 0.05, {"c": 1}, edit=("T}", "T, terms: 0}"))
    right = point("pole", 0.05, {"c": 1})

    distance = abs(fixed.observables["Sz"] - right.observables["Sz"])
    assert 0.01 < distance < fixed.observable_errors["Sz"] < 2 * distance
    assert fixed.sectors[0].dimension == 4 * (fixed.k_max + 1)
    assert "that of bath, give the baths more terms" in fixed.notes[-1]


def test_given_terms_that_void_a_value_are_flagged_also_at_a_fixed_depth(point):
    for k_max in ("auto", 4):
        result = point("drude_fast", 0.005, {"w": 5}, edit=("T}", "T, terms: 2}"), k_max=k_max)

        assert "unphysical" in result.flags
        assert any("power spectrum of baths[0] is negative" in text for text in result.warnings)
        assert not any("k_max" in text for text in result.warnings)


def test_a_costly_check_is_left_out_and_named(point, monkeypatch):
    monkeypatch.setattr("heomdpt.solver.variants.CHEAP", 0)

    result = point("pole", 0.05, {"c": 1}, edit=("T}", "T, terms: 1}"))

    assert (result.status, result.budget["bath"]) == ("ok", None)
    assert "the expansion of the baths is unchecked" in "".join(result.notes)


def test_a_costly_point_is_scouted_to_the_same_values(point, monkeypatch):
    direct = point("pole", 0.1, {"c": 1, "T": 0.5}, tolerance=1e-5)
    monkeypatch.setattr("heomdpt.solver.budget.CHEAP", 0)

    scouted = point("pole", 0.1, {"c": 1, "T": 0.5}, tolerance=1e-5)

    assert (direct.status, scouted.status) == ("ok", "ok")
    assert max(scouted.observable_errors["Sz"], *scouted.sectors[0].errors[:2]) <= 1e-5
    assert scouted.observables["Sz"] == pytest.approx(direct.observables["Sz"], abs=1e-5)


@pytest.mark.parametrize(
    "options", [{"closure": "none"}, {"closure": "displaced"}, {"basis": "multipoles"}]
)
def test_every_closure_and_basis_takes_fast_terms_and_shared_indices(point, options):
    edit = (", terms: 1", "")
    plain = point("critical", 0.3, {"d": 2}, edit=edit, k_max=7, count=2)

    result = point("critical", 0.3, {"d": 2}, edit=edit, count=2, **options)

    assert result.status == "ok"
    assert result.observables["Sz"] == pytest.approx(plain.observables["Sz"], abs=1e-4)
    assert result.gap() == pytest.approx(plain.gap(), abs=1e-4)


def test_growth_that_stays_with_depth_is_blamed_on_the_bath():
    model = build_model(
        Sz, baths={"coupling": Sm, "exponents": {"G": -0.01, "kappa": 1, "omega": 1}}
    )

    result = solve(model)

    assert "unstable" in result.flags and result.k_max < 8
    assert "does not move with the depth: the power spectrum of baths[0]" in "".join(
        result.warnings
    )
    assert not any("aise k_max" in text for text in result.warnings)


def test_a_fixed_cutoff_below_the_bright_state_is_flagged(point):
    result = point("kerr", 12, N=16)

    assert result.status == "cutoff"
    assert result.observable_errors["n_a"] > 25.0264 - result.observables["n_a"]


@pytest.mark.parametrize("hamiltonian", ["dag(a)^2*a^2", "(sqrt(dag(a)*a)^4 - dag(a)*a)"])
def test_automatic_levels_find_the_bright_state_with_or_without_mean_field(tmp_path, hamiltonian):
    text = (POINTS / "kerr.yaml").read_text().replace("fock: N", "fock: auto")
    (path := tmp_path / "kerr.yaml").write_text(text.replace("dag(a)^2*a^2", hamiltonian))

    result = solve(path, N=1, g=12, count=2)

    assert result.status == "ok"
    assert result.observables["n_a"] == pytest.approx(
        25.0264, abs=1e-4 + result.observable_errors["n_a"]
    )
    assert result.gap() == pytest.approx(-9.131e-7, rel=1e-3)
    model = pickle.loads(pickle.dumps(load_family(path).build(1, 12))).at_levels(result.levels)
    assert model.dimension == len(result.steady_state) == result.levels["a"]
    heomdpt.save(result, tmp_path / "point.h5")
    assert heomdpt.load(tmp_path / "point.h5").levels == result.levels


def test_automatic_levels_hold_a_thermal_state_beside_a_fixed_mode(tmp_path):
    (path := tmp_path / "modes.yaml").write_text(
        "space: {a: {fock: Auto}, b: {fock: 3}}\nhamiltonian: dag(a)*a + 2*dag(b)*b\n"
        "lindblad: [sqrt(g + 1)*a, sqrt(g)*dag(a), b]\n"
    )

    result = solve(path, N=1, g=3, count=2)

    assert (result.status, list(result.levels)) == ("ok", ["a"])
    assert abs(result.observables["n_a"] - 3) <= result.observable_errors["n_a"] <= 3e-4


def test_a_probe_that_is_far_from_normal_raises_no_false_alarm(tmp_path):
    (path := tmp_path / "maser.yaml").write_text(
        "space: {a: {fock: 44}}\nhamiltonian: dag(a)*a\nlindblad:\n  - a\n"
        "  - sqrt(N)*dag(a)*sin(g*sqrt((dag(a)*a + 1)/N))*exp(-log(dag(a)*a + 1)/2)\n"
    )
    n = np.arange(1, 44)
    weights = np.cumprod(18 * np.sin(0.45 * np.sqrt(n / 18)) ** 2 / n)

    result = solve(path, N=18, g=0.45, count=2)

    assert result.status == "ok"
    assert result.observables["n_a"] == pytest.approx(n @ weights / (1 + weights.sum()), rel=1e-9)


@pytest.mark.parametrize("size", ["N", "auto"])
def test_a_state_too_large_to_hold_is_named(point, size):
    result = point("kerr", 200, {"U": 0.01, "D": 400}, N=12, edit=("fock: N", f"fock: {size}"))

    assert "cutoff" in result.flags
    assert "a stable state with 4.01e+04 quanta in a" in "".join(result.warnings)


def test_a_depth_that_holds_only_the_dim_state_does_not_pass(point):
    asked = {"g": 60, "parameters": {"D": 10, "c": 60}, "generator": "embedding", "count": 2}
    right = point("blockade", k_max=45, **asked)

    short, deep = point("blockade", max_depth=15, **asked), point("blockade", max_depth=60, **asked)

    assert (short.status, deep.status) == ("not_converged", "ok")
    assert deep.gap() == pytest.approx(right.gap(), rel=1e-4)


def test_a_fixed_depth_that_holds_only_the_dim_state_is_flagged(point):
    result = point("blockade", 60, {"D": 10, "c": 60}, generator="embedding", k_max=8, count=2)

    assert result.status == "cutoff"
    assert "a state with more quanta than k_max 8 holds" in result.warnings[0]


@pytest.mark.slow
def test_photon_blockade_breaks_down(point):
    assert point("blockade", 200, generator="embedding").status == "not_converged"
    result = point("blockade", 200, generator="embedding", max_depth=100, count=2)
    assert (result.status, result.gap()) == ("ok", pytest.approx(-0.0464206, rel=1e-4))


def test_a_cutoff_of_matrices_is_checked_by_continuing_them():
    a = np.diag(np.sqrt(np.arange(1, 16)), 1)
    H = -10 * a.T @ a + 0.25 * a.T @ a.T @ a @ a + 12 * (a + a.T)

    result = solve(build_model(H, lindblad=[a], observables={"n": a.T @ a}))

    assert result.status == "cutoff"
    assert result.observable_errors["n"] > 25.0264 - result.observables["n"]
