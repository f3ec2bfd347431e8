"""``heomdpt evolve`` and ``heomdpt emission``, their records, and other engines and ranks."""

import json
import pickle
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import heomdpt
from heomdpt.cli import main
from heomdpt.study.config.configuration import load_configuration

POINT = ["--model", "lmg", "-N", "2", "--g", "0.35"]

SCRIPT = """
import pickle, heomdpt
from heomdpt.linalg.parallel import world
point = {"N": 8, "k_max": 3, "method": "polynomial"}
times = {"times": [0, 2, 1e4], "observables": ["Sz", "Sx"]}
found = [
    heomdpt.evolve("dicke_u1", **point, g=1.5, ground_of="Sx", **times).observables["Sx"],
    heomdpt.evolve("lmg", **point, g=0.3, from_g=0.1, **times).observables["Sz"],
    heomdpt.evolve("lmg", **point, g="0.1 + t/10", times=[2]).observables["Sz"],
    heomdpt.emission("dicke_u1", **point, g=2, operator="Sm + Sz", frequencies=[0, 1]).emission,
    heomdpt.evolve("dicke_u1", N=1, k_max=0, g="1 + t", ground_of="Sx", **times | {"times": [2]})
    .observables["Sx"],
]
with open(f"rank{world().rank}", "wb") as file:
    pickle.dump(found, file)
"""


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def test_evolve_prints_json_and_saves_a_record(tmp_path):
    more = ["--observable", "Sz/N", "--observable", "Sp", "--output", tmp_path / "a.h5", "--json"]
    process = invoke("evolve", *POINT, "--ground-of=-Sx", "--times", "0:1:3,1e3", *more)

    shown, saved = json.loads(process.stdout), heomdpt.load(tmp_path / "a.h5")
    assert (shown["times"], shown["status"], shown["warnings"]) == ([0, 0.5, 1, 1e3], "ok", [])
    assert shown["observables"]["Sp"][0] == pytest.approx([1, 0])
    assert saved.observables["Sz/N"].tolist() == shown["observables"]["Sz/N"]
    assert saved.observable_errors["Sp"].tolist() == shown["observable_errors"]["Sp"]
    assert saved.inputs["ground_of"] == "-Sx"


def test_emission_prints_a_table_and_saves_a_record(tmp_path):
    arguments = ["--operator", "Sm", "--frequencies=-1:1:5", "--output", tmp_path / "a.h5"]
    process = invoke("emission", *POINT, *arguments)
    assert process.stdout == repr(heomdpt.load(tmp_path / "a.h5")) + "\n"
    assert "total weight" in process.stdout


def test_a_ramp_is_written_as_points():
    process = invoke("evolve", *POINT[:4], "--g", "0:0.1,2:0.3", "--times", "0,1,3", "--json")
    assert json.loads(process.stdout)["g"] == pytest.approx([0.1, 0.2, 0.3])


def test_bad_input_is_named():
    process = invoke("emission", *POINT, "--operator", "a", "--frequencies", "0")
    assert process.exit_code == 2
    assert "operator" in process.output


@pytest.mark.parametrize(
    "way", ["ranks", pytest.param("scipy without a kernel", marks=pytest.mark.slow)]
)
@pytest.mark.long
def test_ranks_and_engines_agree(way, request, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(SCRIPT, own := {})
    if way == "ranks":
        process = request.getfixturevalue("mpiexec")(2, "python", "-c", SCRIPT, cwd=tmp_path)
    else:
        env = {"HEOMDPT_ENGINE": "scipy", "HEOMDPT_KERNEL": "0"}
        process = run("python", "-c", SCRIPT, cwd=tmp_path, env=env)

    assert process.returncode == 0, process.stderr
    for path in tmp_path.glob("rank*"):
        found = pickle.loads(path.read_bytes())
        assert np.concatenate(found) == pytest.approx(np.concatenate(own["found"]), abs=1e-6)


def test_the_examples_of_the_manual(write, capsys):
    page = (Path(__file__).parents[2] / "docs" / "dynamics.md").read_text("utf-8")
    for line in re.findall(r"^    heomdpt (.*)", page, re.MULTILINE):
        assert "status ok" in invoke(*shlex.split(line)).stdout
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL))
    exec(blocks["python"], {})
    assert "-1.3969" in capsys.readouterr().out
    assert len(load_configuration(write(blocks["yaml"])).studies[0].tasks) == 35
