"""After each fault the same command finishes the study, and repeats no finished point."""

import shutil
import subprocess

import pytest
from study.project import kill_with_children


def finishes(project, *options):
    before = project.records()
    project.run(*options)
    assert project.failed_sizes() == set()
    assert before.items() <= project.records().items()


def test_unsolvable_point_is_marked_and_tried_again(project):
    project.arm("unsolvable", N=3)
    output = project.run("-j1", status=1)
    assert "N=3 g=0.3 k_max=3: the trap allows no convergence" in output
    assert len(project.sprung()) == 1
    assert project.failed_sizes() == {3}
    assert set(project.table("observables").query("N == 3").status) == {"failed"}
    project.disarm()
    finishes(project, "-j1")


@pytest.mark.long
def test_exception_on_one_rank_costs_only_its_point(project, mpiexec):
    project.configure(ranks=2)
    project.arm("exception", N=4, rank=1)
    output = project.run("-j2", status=1)
    assert "the trap's exception" in output
    assert len(project.sprung()) == 3
    assert project.failed_sizes() == {4}
    assert (project.results / "s" / "report.html").is_file()
    project.disarm()
    finishes(project, "-j2")


def test_killed_rank_is_retried(project, mpiexec):
    project.configure(ranks=2)
    project.arm("kill", N=3, rank=1, times=1)
    output = project.run("-j2")
    assert len(project.sprung()) == 1
    assert "A job of the step solve failed" in output
    assert "job done, 2 points solved" in project.log()
    assert project.failed_sizes() == set()


def test_killed_snakemake_loses_only_the_point_in_hand(project):
    project.arm("stall", N=2, times=1)
    with project.stalled_run("-j1") as snakemake:
        kill_with_children(snakemake)
    assert len(project.records()) == 2
    finishes(project, "-j1")


def test_damaged_and_deleted_records_are_solved_again(project):
    project.configure(g=[0.3, 0.4])
    project.run("-j1")
    expected, before = project.table("spectrum"), project.records()
    truncated, emptied, overwritten, deleted, *whole = sorted(before)
    truncated.write_bytes(truncated.read_bytes()[:-100])
    emptied.write_bytes(b"")
    overwritten.write_bytes(overwritten.read_bytes().replace(b'"Sz"', b'"Sy"'))
    deleted.unlink()
    damaged = {path.read_bytes() for path in (truncated, emptied, overwritten)}
    project.run("-j1")
    assert {path.read_bytes() for path in project.results.rglob("*.damaged")} == damaged
    assert [path for path, _ in sorted(before.items() & project.records().items())] == whole
    assert project.table("spectrum").re.to_numpy() == pytest.approx(expected.re, abs=1e-9)


@pytest.mark.long
def test_full_disk(project):
    """The results are on a small file system that only this test's shell can see."""
    project.configure(g=[0.1, 0.2, 0.3, 0.4, 0.5, 0.6])
    private = ["unshare", "--map-root-user", "--mount"]
    project.results.mkdir()
    mount = "mount -t tmpfs -o size=64k tmpfs results"
    if (
        not shutil.which("unshare")
        or subprocess.run([*private, "sh", "-c", mount], cwd=project.folder).returncode
    ):
        pytest.skip("needs a private mount")
    command = "heomdpt run my.yaml -j1 --omit-from report"
    script = f"""{mount}
        {command} 2> full.log; echo $? > status
        cp -a results when_full
        mount -o remount,size=10m results && {command} && cp -a results finished"""
    project.call(*private, "sh", "-c", script)
    assert (project.folder / "status").read_text() == "1\n"
    assert "No space left on device" in (project.folder / "full.log").read_text()
    project.results = project.folder / "when_full"
    saved = {path.name: time for path, time in project.records().items()}
    assert 0 < len(saved) < 18
    assert not list(project.results.rglob("*.partial"))
    project.results = project.folder / "finished"
    assert project.failed_sizes() == set()
    assert saved.items() <= {path.name: time for path, time in project.records().items()}.items()


def test_launcher_that_starts_copies_of_rank_0_is_caught(project, mpiexec):
    launcher = project.folder / "bin" / "mpiexec"
    launcher.parent.mkdir()
    launcher.write_text('#!/bin/sh\nshift 2\n"$@" &\n"$@" && wait $!\n')
    launcher.chmod(0o755)
    project.env["PATH"] = f"{launcher.parent}:{project.env['PATH']}"
    project.configure(ranks=2)
    assert "copy of rank 0" in project.run("-j2", status=1)
    assert project.records() == {}
