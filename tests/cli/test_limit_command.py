import json

import pytest
from click.testing import CliRunner

from heomdpt.cli import main


def limit(*arguments):
    return CliRunner().invoke(main, ["limit", *map(str, arguments)])


def test_one_coupling_as_json():
    found = json.loads(limit("--model", "dicke_u1", "--g", 3, "--json").stdout)
    state = found["states"][0]
    assert (found["status"], state["kind"], state["stable"]) == ("ok", "fixed", True)
    assert state["observables"] == pytest.approx({"Sz/N": -5 / 18})
    assert (len(state["eigenvalues"]), state["eigenvalues"][0]) == (6, [0, 0])
    assert [x["stable"] for x in found["states"][1:]] == [False, False]


def test_a_range_as_text_and_as_json():
    arguments = ("--model", "dicke_u1", "--g", "1:3:3", "--set", "omega0=0.8")
    assert "g = 2 ± " in limit(*arguments).stdout
    found = json.loads(limit(*arguments, "--json").stdout)
    assert [(x["g"], x["status"]) for x in found["points"]] == [(1, "ok"), (2, "ok"), (3, "ok")]
    assert [x["above"]["broken"] for x in found["bifurcations"]] == ["U(1)"]


def test_a_function_has_no_limit_and_that_is_no_error(tmp_path):
    (tmp_path / "m.py").write_text("def model(N, g):\n    raise NotImplementedError\n")
    result = limit("--model", f"{tmp_path}/m.py:model", "--g", 1)
    assert (result.exit_code, "write it as a model file" in result.stdout) == (0, True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--g", "1:2:1"], "START:STOP:COUNT"),
        (["--g", "1:2:3:4"], "START:STOP:COUNT"),
        (["--g", "nan"], "real number"),
        (["--g", "1j"], "real number"),
        (["--g", "1,5"], "1,5"),
        (["--g", "1", "--set", "kapa=1"], "no parameter"),
        (["--g=-1"], "negative"),
    ],
)
def test_bad_input(tmp_path, arguments, cause):
    path = tmp_path / "model.yaml"
    path.write_text("space: {S: {spin: N/2}}\nhamiltonian: Sz\nlindblad: [sqrt(g/N)*Sm]\n")
    result = limit("--model", path, *arguments)
    assert (result.exit_code, cause in result.output) == (2, True)
