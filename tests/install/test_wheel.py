"""The package as pip installs it: outside the checkout, without a compiler and without PETSc."""

import csv
import json
import re
import shutil
import sys
import zipfile
from pathlib import Path

import pytest
import yaml

pytestmark = pytest.mark.wheel

ROOT = Path(__file__).resolve().parents[2]
POINT = ["solve", "--model", "lmg", "-N", 6, "--g", 0.3, "--k-max", 4]
TOOLS = ["bash", "sh", "env", "which", "uname", "cat", "mkdir", "rm", "touch", "tee"]


def succeeded(process):
    assert process.returncode == 0, process.stdout + process.stderr
    return process.stdout


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("wheel")


@pytest.fixture(scope="module")
def wheel(run, home):
    succeeded(run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", home, ROOT))
    (built,) = home.glob("heomdpt-*-py3-none-any.whl")
    return built


@pytest.fixture(scope="module")
def bare(home):
    """Variables that hide every compiler, MPI, PETSc and compiled kernel of this machine."""
    (home / "tools").mkdir()
    for tool in TOOLS:
        (home / "tools" / tool).symlink_to(shutil.which(tool))
    path = f"{home / 'venv/bin'}:{home / 'tools'}"
    unset = ["PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "CC", "HEOMDPT_ENGINE"]
    return {"PATH": path} | dict.fromkeys(unset, "")


@pytest.fixture(scope="module")
def installed(run, home, wheel, bare):
    """Runs a command in the new environment."""
    succeeded(run(sys.executable, "-m", "venv", home / "venv"))
    succeeded(run("pip", "install", "--no-compile", f"{wheel}[test]", cwd=home, env=bare))

    def run_there(*command, cwd=home):
        return run(*command, cwd=cwd, env=bare | {"XDG_CACHE_HOME": str(home / "cache")})

    return run_there


def test_it_holds_every_file_of_the_package_and_the_workflow(run, wheel):
    bundled = ["Snakefile", "cluster", "config", "envs", "examples", "profiles", "workflow"]
    package, bundle = (
        succeeded(run("git", "ls-files", *paths, cwd=ROOT)).splitlines()
        for paths in (["heomdpt"], bundled)
    )
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())

    assert "heomdpt/linalg/kernel.c" in package
    assert not {*package, *(f"heomdpt/shipped/{name}" for name in bundle)} - names


def test_a_git_url_gives_the_same_kind_of_wheel(run, tmp_path):
    url = f"git+{ROOT.as_uri()}"
    succeeded(run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, url))
    (built,) = tmp_path.glob("heomdpt-*-py3-none-any.whl")
    with zipfile.ZipFile(built) as archive:
        assert "heomdpt/shipped/Snakefile" in archive.namelist()


def test_doctor_finds_the_scipy_engine_beside_numpy_2(installed, home):
    report = succeeded(installed("heomdpt", "doctor"))

    assert str(home / "venv") in report
    for line in r"engine +scipy", r"numpy +2\.", r"solve on one rank +ok":
        assert re.search(f"^{line}", report, re.MULTILINE), report


def test_solve_says_which_engine_is_in_use(installed):
    process = installed("heomdpt", *POINT)
    answer = json.loads(succeeded(installed("heomdpt", *POINT, "--json")))

    assert "SciPy" in succeeded(process) + process.stderr
    assert answer["observables"]["Sz"] == pytest.approx(-1.8901561605, abs=1e-7)


@pytest.mark.usefixtures("installed")
def test_it_refuses_mpi(mpiexec, home):
    process = mpiexec(2, home / "venv/bin/heomdpt", *POINT, cwd=home, env={"PYTHONPATH": ""})

    assert process.returncode == 2
    assert "SciPy engine is serial" in process.stderr
    assert not process.stdout


def test_init_then_run_in_any_folder(installed, tmp_path):
    folder = tmp_path / "mes études"
    folder.mkdir()

    succeeded(installed("heomdpt", "init", cwd=folder))
    succeeded(installed("heomdpt", "run", "--dry-run", cwd=folder))
    assert (folder / "cluster" / "config.yaml").exists()
    configuration = yaml.safe_load((folder / "config.yaml").read_text())
    for study in configuration["studies"].values():
        study.update(N=[4, 6], k_max=3)
    (folder / "config.yaml").write_text(yaml.safe_dump(configuration))
    succeeded(installed("heomdpt", "run", "-j2", cwd=folder))

    (table,) = folder.glob("results/*/spectrum.csv")
    with table.open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) > 10
    assert all(float(row["residual"]) < 1e-6 for row in rows)
    assert table.with_name("report.html").stat().st_size > 10_000


def test_the_reference_tests_pass(installed, tmp_path):
    for name in "tests/reference", "tests/conftest.py", "pyproject.toml":
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, tmp_path / name)

    report = succeeded(installed("pytest", "-q", "-n", 2, cwd=tmp_path))

    assert int(re.search(r"(\d+) passed", report)[1]) > 100
