"""The command group and ``heomdpt doctor``."""

import re
from importlib.metadata import version

import pytest


def test_version_and_help(run):
    assert run("python", "-m", "heomdpt", "--version").stdout == f"heomdpt {version('heomdpt')}\n"
    listed = re.findall(r"^  (\w+)  ", run("heomdpt", "--help").stdout, re.MULTILINE)
    assert listed == [
        "init",
        "plan",
        "run",
        "status",
        "solve",
        "evolve",
        "emission",
        "limit",
        "doctor",
    ]


def test_an_unknown_command_is_bad_input(run):
    process = run("heomdpt", "slove")
    assert process.returncode == 2
    assert "slove" in process.stderr


def test_the_group_imports_nothing_heavy(run):
    modules = run("python", "-c", "import sys, heomdpt.cli; print(*sys.modules)").stdout.split()
    assert "heomdpt.cli" in modules
    assert not {"numpy", "pandas", "snakemake", "petsc4py"} & set(modules)


@pytest.mark.usefixtures("mpiexec")
class TestDoctorWithPetsc:
    def test_reports_the_build_and_solves_on_two_ranks(self, run, tmp_path):
        process = run("heomdpt", "doctor", cwd=tmp_path)

        assert process.returncode == 0, process.stderr
        for line in (
            r"engine +petsc",
            r"scalars +(real|complex)",
            r"index size +(32|64)",
            r"direct solvers +\w+",
            r"solve on two ranks +ok",
        ):
            assert re.search(f"^{line}", process.stdout, re.MULTILINE), process.stdout

    def test_catches_a_launcher_that_starts_copies_of_rank_0(self, run):
        unconnected = """sh -c 'shift 2; "$@" & "$@"; wait' launcher"""

        process = run("heomdpt", "doctor", "--launcher", unconnected)

        assert process.returncode == 1
        assert "copy of rank 0" in process.stderr
        assert "two ranks" not in process.stdout

    def test_names_a_missing_launcher(self, run):
        process = run("heomdpt", "doctor", "--launcher", "no-such-mpiexec --flag")

        assert process.returncode == 1
        assert "no-such-mpiexec cannot be started" in process.stderr
        assert "Traceback" not in process.stderr


def test_doctor_explains_bindings_that_do_not_load(run, tmp_path):
    for package in "petsc4py", "slepc4py", "mpi4py":
        (tmp_path / f"{package}.py").write_text("raise ImportError('libmpi.so: no such file')")

    process = run("heomdpt", "doctor", env={"PYTHONPATH": str(tmp_path), "HEOMDPT_ENGINE": ""})

    assert process.returncode == 1
    assert "libmpi.so" in process.stderr
    assert "HEOMDPT_ENGINE=scipy" in process.stderr


@pytest.mark.parametrize("launcher", ["", "'mpiexec"])
def test_doctor_refuses_a_launcher_that_is_no_command(run, launcher):
    process = run("heomdpt", "doctor", "--launcher", launcher)
    assert process.returncode == 2
    assert "--launcher" in process.stderr
