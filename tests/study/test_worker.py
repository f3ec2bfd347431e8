"""The process that solves a batch, started as the rule ``solve`` starts it."""

import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
from study.project import CHECKOUT, kill_with_children

import heomdpt
from heomdpt.study.config.configuration import load_configuration
from heomdpt.study.journal import Journal
from heomdpt.study.scheduling.batch import Allotment
from heomdpt.study.scheduling.plan import Plan
from heomdpt.study.scheduling.site import Machine

WORKER = (sys.executable, "-m", "heomdpt.study.worker")


@pytest.fixture
def journal(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    return Journal(project.folder / "journal")


def batches(project, machine):
    configuration = load_configuration(project.folder / "my.yaml")
    (study,) = configuration.studies
    return Plan(configuration, machine, read_only=True).assign(study, study.tasks)


def test_automatic_depth_that_runs_out_of_memory_asks_for_a_retry(project, journal):
    project.configure(model="dicke_u1", N=10, g=4.5, k_max="auto", tolerance=1e-6, sectors=0)
    (batch,) = batches(project, Machine(1, 4000))
    manifest = journal.put("batch", replace(batch, attempts=(Allotment(160), Allotment(4000))))
    project.call(*WORKER, manifest, 0, 1, status=1)
    (record,) = project.records()
    assert heomdpt.load(record).status == "not_converged"
    # A later run takes the point up again only if it has more memory.
    assert not batches(project, Machine(1, 160))
    assert batches(project, Machine(1, 4000))
    project.call(*WORKER, manifest, 0, 2)
    assert heomdpt.load(record).status == "ok"
    assert not batches(project, Machine(1, 8000))


def test_job_takes_over_from_a_slow_one_and_leaves_it_its_point(project, journal):
    project.configure(N=[2, 3, 4, 5], sectors=0)
    (batch,) = batches(project, Machine(2, 4000))
    manifest = journal.put("batch", batch)
    in_hand = batch.lanes[0][0]
    project.arm("stall", N=in_hand.point.N)
    slow = subprocess.Popen([*WORKER, manifest, "0", "1"], cwd=project.folder, env=project.env)
    try:
        project.await_trap(slow)
        assert "job done, 3 points solved" in project.call(*WORKER, manifest, 1, 1)
    finally:
        kill_with_children(slow)
    assert len(project.sprung()) == 1
    assert journal.deaths(in_hand.record) == 1


def test_model_edited_during_a_run_writes_no_record(project, journal):
    model = project.folder / "model.yaml"
    shutil.copy(CHECKOUT / "examples" / "dicke.yaml", model)
    project.configure(model=model.name)
    (batch,) = batches(project, Machine(1, 4000))
    model.write_text(model.read_text().replace("omega0*Sz", "2*omega0*Sz"))
    assert "edited during the run" in project.call(*WORKER, journal.put("batch", batch), 0, 1)
    assert project.records() == {}
