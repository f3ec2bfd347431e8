"""The keys ``evolve`` and ``emission`` of a study, from the configuration to the figures."""

import numpy as np
import pandas as pd
import pytest
import yaml

import heomdpt
from heomdpt import InputError
from heomdpt.study.config.configuration import load_configuration

STUDY = {"model": "lmg", "N": [2, 3], "g": [0.2, 0.4], "sectors": [0, 1], "limit": False}
EVOLVE = {"ground_of": "-Sz", "times": {"start": 0, "stop": 30, "num": 7}}
EMISSION = {"operator": "Sm", "frequencies": "-1:1:5", "N": 3}
RAMP = {"ramp": {0: 0.1, 2: 0.5}, "times": [0, 1, 2]}


def configured(folder, **studies):
    path = folder / "my.yaml"
    path.write_text(yaml.safe_dump({"results": str(folder / "results"), "studies": studies}))
    return path


@pytest.mark.long
def test_curves_are_points_with_records_tables_and_figures(run, tmp_path):
    ramp = STUDY | {"N": 2, "evolve": RAMP}
    path = configured(tmp_path, s=STUDY | {"evolve": EVOLVE, "emission": EMISSION}, r=ramp)

    process = run("heomdpt", "run", path, "-j1", cwd=tmp_path)

    assert process.returncode == 0, process.stderr
    assert "s: 10 of 10 points solved" in process.stdout
    found = heomdpt.status(path)
    tables, figures = found["s"].tables, tmp_path / "results" / "s" / "figures"
    alone = heomdpt.evolve("lmg", N=3, g=0.4, ground_of="-Sz", times="0:30:7")
    rows = tables["evolution"].query("N == 3 and g == 0.4")
    assert rows["value"].to_numpy() == pytest.approx(alone.observables["Sz"], abs=1e-8)
    assert (len(tables["emission"]), set(tables["emission"]["N"])) == (10, {3})
    slowest = tables["emission_modes"].query("g == 0.4")["re"].max()
    gaps = tables["gaps"].query("N == 3 and g == 0.4 and deepest").set_index("sector")["gap"]
    assert -slowest == pytest.approx(gaps["1"], abs=1e-4)
    line = pd.read_csv(figures / "relaxation.csv").query("curve == 'rate of the gap' and g == 0.4")
    assert -np.polyfit(line["t"], np.log(line["distance"]), 1)[0] == pytest.approx(gaps["0"])
    assert 'id="figure-emission"' in found["s"].report.read_text()
    assert found["r"].tables["evolution"]["g"].to_numpy() == pytest.approx([0.1, 0.3, 0.5])
    assert (tmp_path / "results" / "r" / "figures" / "ramp.png").exists()


def test_curves_rename_no_record_and_their_keys_are_again_a_study(tmp_path):
    def study(keys):
        return load_configuration(configured(tmp_path, s=keys)).studies[0]

    def records(keys):
        return [task.record for task in study(keys).tasks]

    times = {"start": 0.1, "stop": 10, "num": 3, "log": True}
    keys = STUDY | {"evolve": RAMP | {"times": [0, times]}, "emission": EMISSION}
    assert study(keys).settings["evolve"]["times"] == pytest.approx([0, 0.1, 1, 10])
    assert records(keys)[:4] == records(STUDY)
    assert len(set(records(keys))) == 4 + 2 + 2
    assert records(study(keys).settings) == records(keys)
    assert records(keys | {"emission": EMISSION | {"operator": "Sp"}})[-1] not in records(keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"evolve": {"ground_of": "Sz"}}, "the key times is missing"),
        ({"evolve": {"times": [1]}}, "evolve: give one start"),
        ({"evolve": EVOLVE | {"ground_of": "Sm"}}, "evolve: ground_of is not Hermitian"),
        ({"evolve": EVOLVE | {"time": 3}}, "unknown key time"),
        ({"emission": EMISSION | {"operator": "a"}}, "emission: operator"),
        ({"emission": EMISSION | {"N": 9}}, "no N = 9"),
        ({"emission": True}, "not a mapping"),
    ],
)
def test_a_mistake_is_named_before_any_point_is_solved(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        load_configuration(configured(tmp_path, s=STUDY | keys))
