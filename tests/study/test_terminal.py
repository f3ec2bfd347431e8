"""What a run shows, on a terminal and off it, and how it is followed from outside."""

import contextlib
import json
import os
import re
import signal
import subprocess
import termios
import time
from types import SimpleNamespace

import numpy as np
import pytest
from study.project import NO_REPORT, SMALL, kill_with_children

import heomdpt
from heomdpt.study import progress
from heomdpt.study.journal import Failure, Journal


def read_until(screen, text):
    seen = b""
    while text.encode() not in seen:
        seen += os.read(screen, 4096)
    return seen.decode()


@pytest.mark.long
def test_a_run_is_followed_guarded_interrupted_and_finished(project, monkeypatch, capsys):
    monkeypatch.chdir(project.folder)
    assert heomdpt.status("my.yaml")["s"].state == "not started"
    assert not project.results.exists()
    project.arm("stall", N=2, times=1)
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    process = subprocess.Popen(
        ["heomdpt", "run", "my.yaml", "-j1", *NO_REPORT],
        env=project.env | {"TERM": "xterm"},
        stdout=terminal,
        stderr=terminal,
        start_new_session=True,
    )
    os.close(terminal)
    try:
        shown = read_until(screen, "s left")
        project.await_trap(process)
        running = json.loads(project.call("heomdpt", "status", "my.yaml", "--json"))["s"]
        assert (running["state"], running["solved"], running["points"]) == ("running", 2, 3)
        (refusal,) = project.run(status=2).splitlines()
        assert f"already running in results (process {process.pid} " in refusal
        os.killpg(process.pid, signal.SIGINT)
        shown += read_until(screen, "carries on from here")
        assert process.wait(60) != 0
    finally:
        kill_with_children(process)
        os.close(screen)
    assert re.search(r"2/3 points, about \d+ s left", shown)
    assert "s: 2 of 3 points solved, unfinished" in shown
    assert shown.count("\n") <= 5
    assert "rule solve" in project.log()
    assert heomdpt.status("my.yaml")["s"].state == "unfinished"

    before = project.records()
    study = heomdpt.run({"studies": {"s": SMALL | {"N": np.arange(2, 5)}}}, report=False)["s"]
    assert before.items() < project.records().items()
    assert (study.state, study.report) == ("finished", None)
    assert list(study.tables["gaps"].query("sector == '1'").N) == [2, 3, 4]
    assert study.verdicts[0].startswith(study.tables["verdict"].verdict.item())
    assert study.verdicts[0][:10] in study._repr_html_()
    lines = capsys.readouterr().err
    assert "2/3 points" in lines
    assert repr(study) in lines
    assert not re.search(r"rule|\x1b|\r", lines)


def test_warnings_and_errors_about_the_file_come_alone(project):
    (project.folder / "my.yaml").write_bytes("studies: {étude: {modle: lmg}}".encode("cp1252"))
    warning, error = project.run(status=2).splitlines()
    assert "Windows-1252" in warning
    assert error.endswith("did you mean model?")
    assert project.run("--bogus", status=2).endswith("unrecognized arguments: --bogus\n")


def test_a_wrong_target_or_no_core_is_refused_in_few_words(project):
    project.configure()
    assert project.run("-j0", status=2).startswith("Error: the number of cores or jobs is 0")
    lines = project.run("results/s/gap.csv", status=1).splitlines()
    assert len(lines) <= 2
    assert "results/s/gap.csv" in lines[-1]


def test_what_a_model_prints_stays_off_standard_output(project, run):
    (project.folder / "loud.py").write_text(
        "import heomdpt\n"
        "def model(N, g):\n"
        "    print('building')\n"
        "    return heomdpt.build_model([[0, g], [g, 1]], lindblad=[[[0, 1], [0, 0]]])\n"
    )
    project.configure(model="loud.py:model", N=1, sectors=0)
    status = run("heomdpt", "status", "my.yaml", "--json", cwd=project.folder)
    assert json.loads(status.stdout)["s"]["points"] == 1
    graph = run("heomdpt", "run", "my.yaml", "--dag", cwd=project.folder)
    assert graph.stdout.startswith("digraph")
    assert "building" in status.stderr
    assert "building" in graph.stderr


def test_bad_input_from_python_is_refused_before_any_run(tmp_path):
    with contextlib.chdir(tmp_path):
        with pytest.raises(heomdpt.InputError, match="did you mean k_max"):
            heomdpt.run({"studies": {"s": SMALL | {"kmax": 3}}})
        with pytest.raises(heomdpt.InputError, match="cannot stand in a configuration"):
            heomdpt.run({"studies": {"s": SMALL | {"model": print}}})
    assert not list(tmp_path.iterdir())


def test_the_time_left_weighs_points_by_their_cost(tmp_path, monkeypatch):
    costs = {"m/done.h5": 30.0, "m/open.h5": 6.0, "m/lost.h5": 100.0}
    journal = Journal(tmp_path)
    run = SimpleNamespace(
        configuration=SimpleNamespace(results=tmp_path),
        journal=journal,
        workload=lambda: (5, costs, True),
    )
    monkeypatch.setattr(time, "monotonic", lambda: 0.0)
    meter = progress.Meter(run)
    assert meter.read() == (2, 5, 0, None, True)
    (tmp_path / "records").mkdir()
    (tmp_path / "records" / ".verified").write_text("m/done.h5 1 1 inf\n")
    journal.fail("m/lost.h5", Failure("no convergence"))
    monkeypatch.setattr(time, "monotonic", lambda: 100.0)
    assert meter.read() == (4, 5, 1, pytest.approx(20), True)
