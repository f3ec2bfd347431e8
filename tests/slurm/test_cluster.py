"""The cluster profile on a real SLURM: ``scripts/slurm.sh run pytest -m slurm tests/slurm``."""

import os
from pathlib import Path

import pytest
from study.project import Project, assert_same_numbers

import heomdpt

pytestmark = pytest.mark.slurm

CLUSTER = (
    *("--profile", "cluster"),
    "--slurm-no-account",
    "--slurm-status-command=squeue",
    "--slurm-init-seconds-before-status-checks=1",
    "--seconds-between-status-checks=1",
)


@pytest.fixture
def project(tmp_path, run, clean_env):
    started = Path(os.environ.get("SLURM_CONF", "/")).parent / "made-by-slurm.sh"
    assert started.exists(), "these tests submit only to the SLURM that scripts/slurm.sh starts"
    folder = tmp_path / "my project é"
    folder.mkdir()
    project = Project(folder, run, clean_env)
    project.call("heomdpt", "init")
    return project


def jobs(project):
    """State, tasks, memory of a task and time limit of the project's jobs, oldest first."""
    listing = project.call("squeue", "--states=all", "--noheader", "--sort=i", "-o%Z|%T|%C|%m|%l")
    rows = [line.split("|") for line in listing.splitlines()]
    return [tuple(row[1:]) for row in rows if row[0] == str(project.folder)]


def megabytes(text):
    return float(text[:-1]) * {"M": 1, "G": 1024}[text[-1]]


def test_two_rank_jobs_survive_a_cancellation_and_match_a_local_run(project):
    (project.folder / "cluster" / "site.yaml").write_text("partition: test")
    project.configure(ranks=2, g=[0.3, 0.6], N=[2, 3, 10], k_max=5, method="polynomial")
    project.arm("stall", N=3, times=1)
    with project.stalled_run(*CLUSTER) as snakemake:
        before = project.records()
        project.call("scancel", *project.sprung())
        assert snakemake.wait(timeout=300) == 0
    first, second = jobs(project)
    assert (first[:2], second[:2]) == (("CANCELLED", "2"), ("COMPLETED", "2"))
    assert (first[3], second[3]) == ("3:00", "7:00")
    assert len(before) == 2
    assert before.items() <= project.records().items()
    assert {heomdpt.load(path).inputs["ranks"] for path in project.records()} == {2}

    on_cluster = {name: project.table(name) for name in ("spectrum", "observables")}
    project.results = project.folder / "local"
    project.configure(g=[0.3, 0.6], N=[2, 3, 10], k_max=5, method="dense")
    project.run("--config", "results=local", "-j2")
    for name, table in on_cluster.items():
        assert_same_numbers(table, project.table(name))


def test_job_killed_for_memory_gets_more_up_to_the_limit(project):
    (project.folder / "cluster" / "site.yaml").write_text("max_memory_mb: 2000\nretries: 1")
    project.configure()
    project.arm("greed", N=3, mb=1000)
    project.run(*CLUSTER)
    first, second = jobs(project)
    assert len(project.sprung()) == 2
    assert first[0] != "COMPLETED"
    assert megabytes(first[2]) < 1000
    assert second == ("COMPLETED", "1", "2000M", "1:00:00")
    assert project.failed_sizes() == set()
