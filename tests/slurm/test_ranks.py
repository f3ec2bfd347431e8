"""The ways in which ranks start under a real SLURM: ``make test-slurm``."""

import os
import pty
import select
import subprocess

import pytest
from slurm.cluster_project import CLUSTER, PATIENCE
from study.project import NO_REPORT, assert_same_numbers

import heomdpt

pytestmark = pytest.mark.slurm


def ranks(project):
    return {heomdpt.load(path).inputs["ranks"] for path in project.records()}


@pytest.mark.parametrize("launcher", ["srun", "mpiexec"])
def test_four_ranks_placed_one_and_three_match_a_local_run(project, launcher):
    project.site(f"launcher: {launcher}\nretries: 0")
    study = {"N": 10, "k_max": 3, "sectors": 1}
    project.configure(**study, ranks=4, method="polynomial")
    project.arm("greed", N=10, mb=1)  # Long enough for SLURM to weigh it.
    with project.other_job("--nodelist=n1", "--ntasks=2", "--mem=100"):
        project.run(*CLUSTER)
    (job,) = project.ended_jobs()
    assert (job.state, job.cpus, job.nodes) == ("COMPLETED", "4", "n[1-2]")
    assert ranks(project) == {4}

    on_cluster = project.table("spectrum")
    project.results = project.folder / "local"
    project.configure(**study, method="dense")
    project.run("--config", "results=local", "-j1")
    assert_same_numbers(on_cluster, project.table("spectrum"))


def test_doctor_submits_as_a_run_does(project):
    project.site("launcher: mpiexec")
    assert "ok (2 ranks, profile cluster)" in project.call("heomdpt", "doctor", *CLUSTER)
    assert not list(project.folder.glob("heomdpt-doctor-*"))

    project.site("launcher: srun --mpi=none\nretries: 0")
    assert "Check launcher" in project.call("heomdpt", "doctor", *CLUSTER, status=1)
    assert [job.state for job in project.ended_jobs()] == ["COMPLETED", "FAILED"]


@pytest.mark.parametrize(("mpi", "count"), [("pmix", 1), ("none", 1), ("pmix", 2)])
def test_local_run_as_a_step(project, mpi, count):
    project.configure(ranks=count)
    step = ("srun", "-n1", "-c2", f"--mpi={mpi}")
    project.call(*step, "heomdpt", "run", "my.yaml", "-j2", *NO_REPORT)
    assert ranks(project) == {count}
    assert project.failed_sizes() == set()


def test_commands_typed_into_an_interactive_shell_of_two_tasks(project):
    solve = "heomdpt solve --model lmg -N 4 --g 0.3 --k-max 3"
    typed = f"({solve} --output alone.h5; srun --overlap -n2 {solve} --output pair.h5) &>screen"
    keyboard, terminal = pty.openpty()
    shell = ["srun", "-n2", "--pty", "bash", "--norc"]
    with subprocess.Popen(
        shell, cwd=project.folder, env=project.env, stdin=terminal, stdout=terminal
    ) as step:
        try:
            assert select.select([keyboard], [], [], PATIENCE)[0], "no prompt"
            os.write(keyboard, f"{typed}; exit\n".encode())
            assert step.wait(PATIENCE) == 0, project.screen()
        finally:
            step.terminate()
            os.close(keyboard)
            os.close(terminal)
    found = [heomdpt.load(project.folder / name) for name in ("alone.h5", "pair.h5")]
    assert [result.inputs["ranks"] for result in found] == [1, 2]
