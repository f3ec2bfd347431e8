"""What release cf7a926 wrote and offered keeps working. The folder beside this file is its own
output: never write it again with a later version."""

import json
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

import heomdpt
from heomdpt.study.config.configuration import load_configuration

RELEASE = Path(__file__).with_name("cf7a926")
RECORDS = RELEASE / "results" / "records"
STUDIES = ("built_in", "from_file", "from_python", "automatic", "automatic_defaults")


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*.h5")}


def test_points_keep_the_names_of_their_records():
    studies = load_configuration(RELEASE / "config.yaml").studies

    assert {task.record for study in studies for task in study.tasks} == set(contents(RECORDS))


@pytest.mark.parametrize("name", sorted(contents(RECORDS)))
def test_each_record_opens_whole(name):
    result = heomdpt.load(RECORDS / name)

    assert result.status == "ok"
    assert result.steady_state.shape == result.sectors[0].modes.shape[1:]
    assert result.steady_state.trace() == pytest.approx(1)
    assert bool(result.other_depths) >= ("kauto" in name)


def test_a_results_folder_is_reused_and_gives_its_tables(run, tmp_path):
    folder = Path(shutil.copytree(RELEASE, tmp_path / "project"))

    process = run("heomdpt", "run", "-j1", "--omit-from", "report", cwd=folder)

    assert process.returncode == 0, process.stderr
    assert contents(folder / "results" / "records") == contents(RECORDS)
    for study in STUDIES:
        assert (folder / "results" / study / "verdict.csv").exists()
        for path in (RELEASE / "results" / study).glob("*.csv"):
            then, now = pd.read_csv(path), pd.read_csv(folder / "results" / study / path.name)
            pd.testing.assert_frame_equal(now[then.columns], then)


def test_a_program_that_uses_every_public_name_gives_the_same_values(run, tmp_path):
    process = run(sys.executable, RELEASE / "program.py", tmp_path)

    assert process.returncode == 0, process.stderr
    found = json.loads(process.stdout)
    for name, expected in json.loads((RELEASE / "program.json").read_text()).items():
        assert found[name] == pytest.approx(expected, abs=2e-8), name
