"""What a job asks for after each kind of ending, and which of them use up a retry."""

import os
import sys

import pytest
from study.project import Project

from heomdpt.study.config.configuration import load_configuration
from heomdpt.study.journal import Failure, Journal
from heomdpt.study.scheduling.plan import Plan
from heomdpt.study.scheduling.site import Cluster
from heomdpt.study.slurm.ending import TICKET_VARIABLE, Ending, Ticket
from heomdpt.study.slurm.retries import PATIENCE, SolveRetries


@pytest.fixture
def retries(tmp_path, run, clean_env, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Project(tmp_path, run, clean_env).configure()
    configuration = load_configuration(tmp_path / "my.yaml")
    (study,) = configuration.studies
    site = Cluster(max_memory_mb=50000, max_minutes=20)
    (batch,) = Plan(configuration, site, read_only=True).assign(study, study.tasks)
    return SolveRetries(Journal(tmp_path / "run").put("batch0", batch), "batch0-0")


def after(retries, *endings):
    """Retries used, the factor on the solver's memory, and the minutes, as the next job sees."""
    for ending in endings:
        retries.settle(ending)
    setbacks = retries.journal.setbacks("batch0-0")
    used = sum(setback.counted for setback in setbacks)
    allotment = retries.batch.allotment(1 + used, setbacks)
    return used, round(allotment.memory_mb / retries.batch.attempts[0].memory_mb), allotment.minutes


@pytest.mark.parametrize(
    ("endings", "expected"),
    [
        ([Ending.INTERRUPTED] * PATIENCE, (0, 1, 3)),
        ([Ending.INTERRUPTED] * (PATIENCE + 1), (1, 1, 3)),
        ([Ending.FAILED, Ending.REFUSED, Ending.FAILED], (3, 1, 3)),
        ([Ending.MEMORY, Ending.MEMORY], (2, 9, 3)),
        ([Ending.KILLED], (1, 1, 3)),
        ([Ending.KILLED, Ending.KILLED], (2, 3, 3)),
        ([Ending.TIME], (0, 1, 9)),
        ([Ending.TIME, Ending.TIME], (0, 1, 20)),
        ([Ending.TIME, Ending.TIME, Ending.TIME], (1, 1, 20)),
    ],
)
def test_only_what_was_short_grows(retries, endings, expected):
    assert after(retries, *endings) == expected


def test_last_retry_for_memory_gets_all_of_it(retries):
    _, factor, minutes = after(retries, *[Ending.MEMORY] * 3, Ending.INTERRUPTED)
    assert factor == round(49700 / retries.batch.attempts[0].memory_mb)
    assert minutes == 3


def test_job_that_gets_on_may_stop_at_the_longest_time_again_and_again(retries):
    after(retries, Ending.TIME, Ending.TIME)
    for task in retries.batch.lanes[0]:
        retries.journal.fail(task.record, Failure("settled"))
        assert after(retries, Ending.TIME) == (0, 1, 20)


def test_point_in_hand_at_the_deadline_is_neither_failed_nor_blamed(retries, run, clean_env):
    project = Project(retries.journal.folder.parent, run, clean_env)
    project.arm("stall", N=2)
    squeue, ticket = project.folder / "squeue", Ticket(project.folder / "ticket")
    squeue.write_text("#!/bin/sh\necho 0:02\n")
    squeue.chmod(0o755)
    project.env["PATH"] = f"{project.folder}{os.pathsep}{project.env['PATH']}"
    project.env[TICKET_VARIABLE] = str(ticket.path)
    manifest = retries.journal.folder / "batch0.pickle"
    output = project.call(sys.executable, "-m", "heomdpt.study.worker", manifest, 0, 1)
    assert "stopping near the time limit" in output
    assert ticket.endings() == {Ending.TIME}
    for task in retries.batch.lanes[0]:
        assert not retries.journal.deaths(task.record)
        assert not retries.journal.failure(task.record)
