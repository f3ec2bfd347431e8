import json

import numpy as np
import pytest
from click.testing import CliRunner

import heomdpt
from heomdpt.cli import main
from heomdpt.linalg.parallel import has_petsc

POINT = "solve", "--model", "lmg", "-N", "6", "--g", "0.3", "--k-max", "4"
needs_petsc = pytest.mark.skipif(not has_petsc(), reason="needs PETSc")


def test_negative_values_and_expressions():
    typed = "--model dicke_u1 -N 4 --g -1.5 --k-max 3 --sector -1 --set kappa=2^2 --json"
    printed = json.loads(CliRunner().invoke(main, ["solve", *typed.split()]).stdout)
    result = heomdpt.solve("dicke_u1", N=4, g=-1.5, k_max=3, sectors=-1, parameters={"kappa": 4})

    values = [complex(*pair) for pair in printed["sectors"]["-1"]["eigenvalues"]]
    assert values == pytest.approx(result.sectors[-1].eigenvalues)
    assert printed["observables"] == {}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--k-max -1", "k_max is -1"),
        ("--k-max 2.5", "k_max is '2.5'"),
        ("--g nan", "g is nan"),
        ("--g 0,3", "--g is '0,3'"),
        ("--count 0", "count is 0"),
        ("--tolerance 0", "tolerance is 0"),
        ("--set kappa", "NAME=VALUE"),
        ("--set kappa=1 --set kappa=2", "twice"),
        ("--set kapa=1", "kappa"),
        ("--set kappa=0", "kappa"),
        ("--sector 2", "is sector 0"),
        ("--sector 1,0", "does not fit"),
        ("--sector one", "not a charge"),
        ("--sector auto --sector 1", "auto"),
        ("--model dicke_u1 --sector 11", "sector 11 is empty"),
        ("-N 2000 --k-max 100", "32-bit indices"),
        ("-N 200 --k-max 30 --max-memory-mb 1000", "only 1000 MB"),
        ("-N 200 --method dense --max-memory-mb 8000", "method dense"),
        ("--output /dev/null/point.h5", "cannot write"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    outcome = CliRunner().invoke(main, [*POINT, *arguments.split()])

    assert outcome.exit_code == 2
    assert cause in outcome.stderr
    assert not outcome.stdout


def test_numpy_numbers_can_be_stored(tmp_path):
    result = heomdpt.solve(
        "lmg", N=np.int64(3), g=np.float32(0.5), k_max=np.int64(2), sectors=np.arange(2)
    )
    heomdpt.save(result, tmp_path / "point.h5")

    assert heomdpt.load(tmp_path / "point.h5").inputs["sectors"] == ["0", "1"]


@needs_petsc
def test_petsc_options_reach_the_solver_and_stay_out_of_the_json(run):
    options = {"PETSC_OPTIONS": "-eps_view -eps_ncv 31 -log_view"}
    process = run("heomdpt", *POINT, "--method", "polynomial", "--json", env=options)

    assert json.loads(process.stdout)["observables"]["Sz"] == pytest.approx(-1.8901561605)
    assert "(ncv): 31" in process.stderr
    assert "MatMult" in process.stderr


@needs_petsc
def test_no_convergence_is_an_error_and_not_a_number(run):
    options = {"PETSC_OPTIONS": "-eps_max_it 1 -eps_tol 1e-300"}
    process = run("heomdpt", *POINT, "--method", "polynomial", env=options)

    assert (process.returncode, process.stdout) == (1, "")
    assert "did not converge" in process.stderr and "Try method" in process.stderr


def test_two_ranks_print_and_store_once(mpiexec, tmp_path):
    arguments = "--method", "polynomial", "--json", "--output", tmp_path / "point.h5"
    process = mpiexec(2, "heomdpt", *POINT, *arguments)
    stored = heomdpt.load(tmp_path / "point.h5")

    assert json.loads(process.stdout)["observables"] == stored.observables
    assert stored.inputs["ranks"] == 2


@needs_petsc
def test_a_petsc_without_a_direct_solver(monkeypatch):
    monkeypatch.setattr("heomdpt.linalg.petsc_engine._direct_solvers", list)
    result = heomdpt.solve("lmg", N=6, g=0.3, k_max=4, method="shift_invert")

    assert result.gap(0) == pytest.approx(-0.124441089)
    assert result.status == "ok"
