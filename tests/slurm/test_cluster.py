"""What can befall a job on a real SLURM: ``make test-slurm``."""

import shutil
import signal
from contextlib import ExitStack
from pathlib import Path

import pytest
from slurm.cluster_project import CLUSTER, PATIENCE

pytestmark = pytest.mark.slurm


@pytest.mark.versions
def test_the_first_releases_profile_survives_scancel_and_preemption(project):
    shutil.copytree(
        Path(__file__).parent / "release_profile", project.folder / "cluster", dirs_exist_ok=True
    )
    site = (project.folder / "cluster" / "site.yaml").read_text()
    site = site.replace("partition: ", "partition: spare").replace("account: ", "account: optics")
    project.site(site.replace("retries: 3", "retries: 0"))
    project.arm("stall", N=3, times=2)
    advised_then = ("--slurm-status-command=squeue", "--slurm-no-account")
    with project.background_run(*advised_then) as run:
        project.wait_until(project.sprung)
        before = project.records()
        project.call("scancel", *project.sprung())
        project.wait_until(lambda: len(project.sprung()) == 2)
        with project.other_job("--partition=test", "--ntasks=6"):
            pass
        assert run.wait(PATIENCE) == 0
    jobs = project.ended_jobs()
    assert [job.state for job in jobs] == ["CANCELLED", "PREEMPTED", "COMPLETED"]
    assert len({job.request for job in jobs}) == 1
    assert {job.account for job in jobs} == {"optics"}
    assert len(before) == 1
    assert before.items() <= project.records().items()
    assert project.failed_sizes() == set()


def test_run_ends_where_sacct_is_silent_and_squeue_forgets_at_once(project):
    project.replace_command("sacct", "exit 0")
    project.replace_command("squeue", f'exec {shutil.which("squeue")} "${{@/=all/=PD,R}}"')
    project.site("retries: 0")
    project.arm("stall", N=3, times=1)
    with project.background_run("--latency-wait=5") as run:
        project.wait_until(project.sprung)
        project.call("scancel", *project.sprung())
        assert run.wait(PATIENCE) == 0
    assert len(project.jobs()) == 2
    assert project.failed_sizes() == set()


@pytest.mark.versions
def test_jobs_wait_for_room_and_each_solves_its_own_points_though_arrays_are_asked_for(project):
    project.site("account: optics\nretries: 0\npack_minutes: 1e-9")
    project.configure(N=[2, 3])
    with project.account_limit("optics", "MaxSubmitJobs", 1), ExitStack() as in_the_way:
        in_the_way.enter_context(project.other_job("--account=optics"))
        with project.background_run("--slurm-array-jobs=all") as run:
            project.wait_until(lambda: "AssocMaxSubmitJobLimit" in project.screen())
            assert not project.jobs()
            in_the_way.close()
            assert run.wait(PATIENCE) == 0
    first, second = project.ended_jobs()
    assert (first.limit, second.limit) == ("3:00", "3:00")
    assert max(first.megabytes, second.megabytes) < 700
    assert len(project.records()) == 2


@pytest.mark.versions
def test_job_killed_for_memory_gets_more_memory_and_no_more_time(project):
    project.site("max_memory_mb: 2000\nretries: 1")
    project.arm("greed", N=3, mb=1000)
    project.run(*CLUSTER)
    first, second = project.ended_jobs()
    assert len(project.sprung()) == 2
    assert first.state != "COMPLETED"
    assert first.megabytes < 1000
    assert (second.state, second.memory, second.limit) == ("COMPLETED", "2000M", first.limit)
    assert project.failed_sizes() == set()


def test_job_stops_before_its_time_limit_and_only_an_endless_point_is_lost(project):
    project.site("max_minutes: 1\nretries: 0")
    project.arm("stall", N=2)
    output = project.run(*CLUSTER, status=1)
    assert [job.state for job in project.ended_jobs()] == ["COMPLETED", "COMPLETED"]
    assert "needs longer than a job may run" in output
    assert project.failed_sizes() == {2}


def test_job_that_can_never_start_is_explained_and_ctrl_c_takes_it_back(project):
    project.site("account: optics")
    with project.account_limit("optics", "MaxJobs", 0), project.background_run() as run:
        project.wait_until(project.jobs)
        project.call("scontrol", "uhold", project.jobs()[0].id)
        project.wait_until(lambda: "JobHeldUser" in project.screen())
        run.send_signal(signal.SIGINT)
        assert run.wait(PATIENCE) != 0
    assert [job.state for job in project.ended_jobs()] == ["CANCELLED"]


def test_wrong_account_or_partition_is_named(project):
    project.site("account: optiks")
    assert "which are general, optics" in project.run(*CLUSTER, status=2)
    project.site("partition: tset")
    assert "invalid partition specified: tset" in project.run(*CLUSTER, status=1)
    assert not project.jobs()


def test_refinement_tables_and_report_on_a_compute_node_with_the_sites_modules(project, tmp_path):
    loaded = tmp_path / "loaded"
    (tmp_path / "witness").write_text(f"#%Module\nexec echo $env(SLURM_JOB_ID) >> {loaded}\n")
    project.env["MODULEPATH"] = str(tmp_path)
    project.site("tables: job\nmodules: [witness]")
    project.configure(refine=1)
    project.call("heomdpt", "run", "my.yaml", *CLUSTER)
    jobs = project.ended_jobs()
    assert [job.state for job in jobs] == ["COMPLETED"] * 4
    assert set(loaded.read_text().split()) == {job.id for job in jobs}
    assert (project.results / "s" / "report.html").stat().st_size > 1000
    assert project.failed_sizes() == set()
