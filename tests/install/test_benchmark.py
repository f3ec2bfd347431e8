"""The benchmark's check of answers, and its smallest run."""

import json
import runpy
from pathlib import Path

import pytest

BENCHMARKS = Path(__file__).resolve().parents[2] / "benchmarks"
agreement = runpy.run_path(str(BENCHMARKS / "agreement.py"))


def test_a_slow_mode_far_from_the_shift_is_no_disagreement():
    assert agreement["shared"]([[(0, 0), (-1, 9)]], [(0, 0), (-2, 0)], 1e-4) == 1


@pytest.mark.parametrize(
    ("slowest", "nearest"),
    [([(0, 0), (-2, 0)], [(0, 0), (-1, 0)]), ([(0, 0), (-1, 0)], [(0, 0), (-1.00001, 0)])],
    ids=["a slower mode was missed", "a value is off"],
)
def test_contradictions_are_found(slowest, nearest):
    with pytest.raises(agreement["DisagreementError"]):
        agreement["shared"]([slowest], nearest, 1e-4)


def test_a_quick_part_is_measured_once(run, tmp_path):
    command = ["python", BENCHMARKS / "run.py", "qutip", "--quick", "--output", tmp_path]

    first, second = run(*command), run(*command)

    assert first.returncode == 0, first.stderr
    assert second.stdout == first.stdout
    row, _ = json.loads((tmp_path / "results.json").read_text())["qutip"]["rows"]
    assert row["values shared"] >= 2
    assert 20 < row["heomdpt, MB"] < 1000
