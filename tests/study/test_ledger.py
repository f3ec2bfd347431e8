"""A Python model's records follow the files that it really opens."""

import os
import pickle
import shutil
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

from heomdpt.errors import InputError
from heomdpt.study.config.configuration import load_configuration

MODEL = """
import glob, importlib, os, subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
import h5py, numpy as np, pandas as pd
import heomdpt
HERE = Path(__file__).parent
DATA = os.path.join(HERE, "da" + "ta", "rate")
{top}
def model(N, g):
    sm = np.eye(2, k=-1)
    return heomdpt.build_model(g * (sm + sm.T), lindblad=[float({rate}) ** 0.5 * sm])
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(rate, top=""):
        Path("m.py").write_text(MODEL.format(rate=rate, top=top))
        Path("config.yaml").write_text("studies: {s: {model: m.py:model, g: [1, 2], N: 1}}")
        save(0.2)

    return write


def save(rate):
    """The rate in several formats, with sizes and times that do not betray a change."""
    Path("data").mkdir(exist_ok=True)
    for name in ("rate", "rate.txt", "rate2"):
        Path("data", name).write_text(f"{rate}\n")
    Path("data/values.py").write_text(f"RATE = {rate}")
    np.save("data/rate.npy", rate)
    with h5py.File("data/rate.h5", "w") as file:
        file["rate"] = rate
    for path in Path("data").iterdir():
        os.utime(path, (1e9, 1e9))


def plan():
    return pickle.loads(pickle.dumps(load_configuration(Path("config.yaml")).studies[0]))


def rates():
    """Run as a job does, but store each point's rate. Gives them, and how many were new."""
    study, found, new = plan(), [], 0
    family = study.source.load()
    for task in study.tasks:
        record = Path("results/records", task.record)
        if not record.exists():
            model = family.build(1, task.point.g)
            study.source.ledger.note(family)
            record.parent.mkdir(parents=True, exist_ok=True)
            record.write_text(f"{abs(model.lindblad[0][1, 0]) ** 2:.6f}")
            new += 1
        found.append(float(record.read_text()))
    return found, new


@pytest.mark.parametrize(
    ("rate", "top"),
    [
        ("np.loadtxt(DATA)", ""),
        ("RATE", "RATE = Path(DATA).read_text()"),
        ("np.load('%s.%s' % (DATA, 'npy'))", ""),
        ("pd.read_csv(DATA, header=None).iloc[0, 0]", ""),
        ("h5py.File(DATA + '.' + 'h5')['rate'][()]", ""),
        ("np.fromfile(DATA, sep=' ')[0]", ""),
        ("np.loadtxt(sorted(glob.glob(DATA + '*'))[0])", ""),
        ("importlib.import_module('data.' + 'values').RATE", ""),
        ("ThreadPoolExecutor().submit(np.loadtxt, DATA).result()", ""),
        ("subprocess.check_output(['cat', DATA + '.' + 'txt'])", ""),
        ("np.loadtxt(DATA)", "open(HERE / 'log', 'a').write('loaded')"),
    ],
)
def test_a_changed_file_gives_new_records_however_it_is_opened(project, rate, top):
    project(rate, top)
    assert rates() == ([0.2, 0.2], 2)
    assert rates() == ([0.2, 0.2], 0)
    save(0.3)
    assert rates() == ([0.3, 0.3], 2)
    save(0.2)
    assert rates() == ([0.2, 0.2], 0)


def test_a_file_that_only_a_later_point_opens_counts_with_or_without_the_ledger(project):
    project("np.loadtxt(DATA + '2') if g == 2 else 0.5")
    assert rates()[0] == [0.5, 0.2]
    save(0.3)
    assert rates()[0] == [0.5, 0.3]
    shutil.rmtree("results/records/.opened")
    save(0.4)
    assert rates()[0] == [0.5, 0.4]


def test_a_file_that_appears_counts(project):
    project("0.1 * len(glob.glob(DATA + '?')) + 0.5 * (HERE / 'extra').exists()")
    assert rates()[0] == [0.1, 0.1]
    Path("data/rate3").touch()
    assert rates()[0] == [0.2, 0.2]
    Path("extra").touch()
    assert rates()[0] == [0.7, 0.7]


def test_neither_a_file_that_is_only_named_nor_a_move_costs_the_records(project, tmp_path):
    (tmp_path / "before").mkdir()
    os.chdir("before")
    project("np.loadtxt(DATA)", "UNUSED = 'data/rate.txt'")
    rates()
    Path("data/rate.txt").write_text("0.9")
    os.chdir((tmp_path / "before").rename(tmp_path / "after"))
    assert rates() == ([0.2, 0.2], 0)


def test_a_file_that_changes_during_a_run_is_refused(project):
    project("np.loadtxt(DATA)")
    family = plan().source.load()
    save(0.3)
    with pytest.raises(InputError, match="data/rate was edited during the run"):
        family.build(1, 1)


def test_a_run_gives_the_gap_of_the_new_data(project, run):
    project("np.loadtxt(DATA + '2') if g == 2 else 0.5")
    for rate in (0.2, 0.3):
        save(rate)
        command = ["heomdpt", "run", "-j1", "--omit-from", "report"]
        process = run(sys.executable, "-m", *command)
        assert process.returncode == 0, process.stderr
        spectrum = pd.read_csv("results/s/spectrum.csv").query("g == 2")
        assert -rate / 2 == pytest.approx(spectrum["re"].iloc[1])
    assert len(list(Path("results/records/.opened").glob("*/*"))) == 2
