"""What a SLURM may say or fail to say, played by scripts in place of its commands."""

import pytest

from heomdpt.study.scheduling.site import Cluster, ComputeNode
from heomdpt.study.slurm.commands import duration
from heomdpt.study.slurm.ending import Ending, Ticket, why_ended
from heomdpt.study.slurm.watch import REMINDER, USUAL_WAIT, JobWatch, RefusedError, Submission

NO_CONTROLLER = "Unable to contact slurm controller (connect failure)"
POLICY = "Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)"


class Stage:
    """A `JobWatch` whose clock and SLURM are the test's."""

    def __init__(self, folder):
        self.folder, self.now, self.refusal = folder, 0, None
        self.ids, self.endings, self.said = [], [], []
        self.watch = JobWatch(self.submit, self.ended, self.said.append, 10, 60, lambda: self.now)
        for command in ("squeue", "sacct", "scancel", "sinfo"):
            self.answer(command, "")

    def answer(self, command, text, status=0):
        path = self.folder / command
        stream = 2 if status else 1
        path.write_text(f"#!/bin/sh\nprintf '{text}' >&{stream}\nexit {status}\n")
        path.chmod(0o755)

    def submit(self, submission):
        if self.refusal:
            raise RefusedError(self.refusal)
        submission.id = str(len(self.ids) + 1)
        self.ids.append(submission.id)

    def ended(self, submission, ending, detail):
        self.endings.append(ending)

    def add(self):
        ticket = Ticket(self.folder / f"ticket{len(self.ids)}")
        self.watch.backlog.append(Submission("job", ticket))
        self.wait(10)
        return ticket

    def wait(self, seconds):
        for _ in range(seconds // 10):
            self.now += 10
            self.watch.step()
            self.watch.tell()


@pytest.fixture
def stage(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    return Stage(tmp_path)


def test_job_that_vanishes_is_lost_after_the_grace_though_sacct_holds_it_as_running(stage):
    stage.answer("sacct", "1|RUNNING")
    stage.add()
    stage.wait(50)
    assert not stage.endings
    stage.wait(100)
    assert stage.endings == [Ending.INTERRUPTED]


def test_sacct_speaks_for_a_job_that_squeue_has_forgotten(stage):
    stage.answer("sacct", "1|CANCELLED by 1000")
    stage.add()
    stage.wait(10)
    assert stage.endings == [Ending.INTERRUPTED]


def test_without_a_controller_no_job_is_given_up_and_a_finished_one_counts(stage):
    stage.answer("squeue", NO_CONTROLLER, status=1)
    ticket = stage.add()
    stage.wait(REMINDER + 100)
    assert not stage.endings
    assert [NO_CONTROLLER in text for text in stage.said] == [True, True]
    ticket.note(Ending.DONE)
    stage.wait(10)
    assert stage.endings == [Ending.DONE]


@pytest.mark.parametrize(
    ("entry", "seconds", "words"),
    [
        ("PENDING|Priority", USUAL_WAIT + 10, "1 SLURM job is pending (Priority)"),
        ("PENDING|QOSMaxWallDurationPerJobLimit", 10, "lower max_minutes"),
        ("SUSPENDED|None", USUAL_WAIT + 10, "suspended"),
        ("STATE_OF_TOMORROW|None", USUAL_WAIT + 10, "state_of_tomorrow"),
    ],
)
def test_every_wait_is_named(stage, entry, seconds, words):
    stage.answer("squeue", f"1|{entry}")
    stage.add()
    stage.wait(seconds - 10)
    assert not stage.said
    stage.wait(10)
    (text,) = stage.said
    assert words in text
    assert not stage.endings


def test_job_that_slurm_requeues_is_left_to_it(stage):
    stage.answer("squeue", "1|PENDING|BeginTime")
    stage.add().note(Ending.FAILED)
    stage.wait(300)
    assert not stage.endings


@pytest.mark.parametrize(
    ("refusal", "passes"),
    [
        (f"QOSMaxSubmitJobPerUserLimit {POLICY}", True),
        (f"AssocGrpSubmitJobsLimit {POLICY}", True),
        (POLICY, True),
        (NO_CONTROLLER, True),
        ("Resource temporarily unavailable", True),
        (f"QOSMaxWallDurationPerJobLimit {POLICY}", False),
        ("Invalid account or account/partition combination specified", False),
    ],
)
def test_only_a_passing_refusal_is_waited_out(stage, refusal, passes):
    stage.answer("squeue", r"1|RUNNING|None\n2|RUNNING|None")
    stage.add()
    stage.refusal = refusal
    stage.add()
    stage.refusal = None
    stage.wait(20)
    expected = (["1", "2"], [], 1) if passes else (["1"], [Ending.REFUSED], 0)
    assert (stage.ids, stage.endings, len(stage.said)) == expected


@pytest.mark.parametrize(
    ("state", "noted", "log", "ending"),
    [
        ("COMPLETED", {Ending.TIME, Ending.DONE}, "", Ending.TIME),
        ("CANCELLED", {Ending.DONE}, "", Ending.DONE),
        ("FAILED", {Ending.FAILED}, "Detected 1 oom_kill event in StepId=7.0", Ending.MEMORY),
        ("CANCELLED", set(), "StepId=7.0 exceeded memory limit (9 > 5)", Ending.MEMORY),
        ("FAILED", {Ending.FAILED}, "srun: error: n1: task 0: Killed", Ending.KILLED),
        ("PREEMPTED", {Ending.FAILED}, "srun: error: n1: task 0: Killed", Ending.INTERRUPTED),
        ("FAILED", {Ending.FAILED}, "module: command not found", Ending.FAILED),
        (None, set(), "*** JOB 7 ON n1 CANCELLED AT 9:00 DUE TO TIME LIMIT ***", Ending.TIME),
        (None, {Ending.FAILED}, "*** JOB 7 ON n1 CANCELLED AT 9:00 ***", Ending.INTERRUPTED),
        (None, {Ending.FAILED}, "", Ending.FAILED),
    ],
)
def test_why_a_job_ended(state, noted, log, ending):
    assert why_ended(state, noted, log) is ending


@pytest.mark.parametrize(("command", "noted"), [("true", Ending.DONE), ("false", Ending.FAILED)])
def test_ticket_notes_the_result_of_the_last_start(run, tmp_path, command, noted):
    ticket = Ticket(tmp_path / "it's a $ticket; é")
    ticket.note(Ending.TIME)
    assert run("sh", "-c", ticket.around(command)).returncode == (noted is Ending.FAILED)
    assert ticket.endings() == {noted}
    assert list(tmp_path.iterdir()) == [ticket.path]


def test_partition_as_sinfo_shows_it(stage):
    stage.answer("sinfo", r"a|p*|4000|4|1-00:00:00\nb|p*|64000|2|1-00:00:00\nb|q|64000|2|5:00")
    cluster = Cluster().with_partition_limits()
    assert (cluster.nodes, cluster.max_minutes) == (
        (ComputeNode(4000, 4), ComputeNode(64000, 2)),
        1440,
    )
    assert [cluster.most_memory_mb(ranks) for ranks in (2, 4, 6)] == [64000, 4000, 6000]
    stage.answer("sinfo", NO_CONTROLLER, status=1)
    assert Cluster().with_partition_limits() == Cluster()


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("0:59", 59), ("1:00:00", 3600), ("2-03:00:00", 183600), ("infinite", None)],
)
def test_durations_as_slurm_prints_them(text, seconds):
    assert duration(text) == seconds
