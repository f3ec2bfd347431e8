"""Model files through ``heomdpt solve``."""

import json

import pytest
from click.testing import CliRunner

import heomdpt
from heomdpt.cli import main

KERR = "space: {a: {fock: N}}\nhamiltonian: dag(a)^2*a^2/10 + g*(a^2 + dag(a)^2)\nlindblad: "


def solve(model, options):
    return CliRunner().invoke(main, ["solve", "--model", str(model), *options.split()])


def answer(model, options):
    outcome = solve(model, f"{options} --json")
    assert outcome.exit_code == 0, outcome.output
    return json.loads(outcome.stdout)


def test_the_dicke_file_gives_the_output_of_the_built_in(examples):
    options = "-N 4 --g 3 --k-max 3 --sector 0 --sector -1 --set kappa=4"
    ours, built_in = (answer(model, options) for model in (examples / "dicke.yaml", "dicke_u1"))
    assert ours["observables"] == pytest.approx(built_in["observables"], abs=1e-10)
    for label, sector in built_in["sectors"].items():
        assert ours["sectors"][label]["dimension"] == sector["dimension"]
        values = ours["sectors"][label]["eigenvalues"]
        assert values == [pytest.approx(value, abs=1e-10) for value in sector["eigenvalues"]]
    assert "symmetry: U(1)" in solve(examples / "dicke.yaml", options).stdout


@pytest.mark.parametrize(
    ("text", "g"),
    [
        (KERR + "a^2", 0.2),
        ("space: {S: {spin: N/2}}\nhamiltonian: Sz\nlindblad: Sz", 1),
        ("space: {S: {spin: 1/2}, T: {spin: 1/2}}\nhamiltonian: Sx + Tx\nlindblad: Sm + Tm", 1),
        (
            "space: {S: {spin: 1}}\nhamiltonian: Sz\n"
            "baths: {coupling: Sm, exponents: {G: g^2, kappa: 1}}",
            0,
        ),
    ],
    ids=["parity", "dephasing", "dark singlet", "no coupling"],
)
def test_several_steady_states_are_reported_and_none_is_picked(write, text, g):
    result = answer(write(text), f"-N 12 --g {g} --k-max 2 --count 1")
    assert any("unique" in warning for warning in result["warnings"])
    assert not result.get("observables")


def test_a_populated_top_level_is_reported(write):
    path = write(KERR + "a")
    assert "Fock mode a" in answer(path, "-N 5 --g 0.2 --k-max 0")["warnings"][0]
    assert answer(path, "-N 25 --g 0.2 --k-max 0")["warnings"] == []


def test_sectors_of_two_charges_hold_the_known_eigenvalues(write):
    path = write("""
        space: {a: {fock: 5}, S: {spin: 1/2}}
        hamiltonian: 3*dag(a)*a + 7*Sz
        lindblad: [sqrt(2)*a, Sm]
    """)
    sectors = answer(path, "-N 1 --g 0 --k-max 0 --sector 1,0 --sector -1,1 --count 1")["sectors"]
    assert sectors["1,0"]["eigenvalues"] == [pytest.approx([-1, -3])]
    assert sectors["-1,1"]["eigenvalues"] == [pytest.approx([-1.5, -4])]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (KERR + "b", "", "line 3, lindblad: unknown symbol 'b'"),
        (KERR + "a + 1", "--sector 1", "sector 1 is empty"),
        (KERR.replace("g*", "0*") + "a", "--sector 40", "sector 40 is empty"),
        (KERR + "a", "--set U=1", "no parameter 'U'"),
    ],
)
def test_bad_input_exits_with_2(write, text, options, message):
    outcome = solve(write(text), f"-N 4 --g 1 --k-max 2 {options}")
    assert outcome.exit_code == 2
    assert message in outcome.stderr
    assert "Traceback" not in outcome.output


def test_names_stay_text(write, tmp_path):
    names = ["a/b", ".", "=1+1", "<b>é</b>", "$(id)", "[red]"]
    path = write(f"{KERR}a\nobservables: {json.dumps(dict.fromkeys(names, 'dag(a)*a'))}")
    options = f"-N 6 --g 0.1 --k-max 0 --output {tmp_path / 'point.h5'}"
    assert list(answer(path, options)["observables"]) == names
    assert list(heomdpt.load(tmp_path / "point.h5").observables) == names
