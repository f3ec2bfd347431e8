import resource
import sys

import pytest

from built_in import lmg
from heomdpt.data.request import Request
from heomdpt.errors import InputError
from heomdpt.solver import cost, memory
from heomdpt.solver.cost import estimate
from heomdpt.solver.memory import MB, available_mb, usable_mb
from heomdpt.solver.point import solve_point


@pytest.fixture
def groups(tmp_path, monkeypatch):
    """Stand in for /proc/self and the control groups' file system."""

    def mount(membership, root, kind, limits):
        (tmp_path / "cgroup").write_text(f"3:cpu:/other\n{membership}\n")
        (tmp_path / "mountinfo").write_text(f"36 32 0:33 {root} {tmp_path}/fs rw - {kind}\n")
        for name, limit in limits.items():
            (tmp_path / "fs" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "fs" / name).write_text(f"{limit}\n")

    monkeypatch.setattr(memory, "_PROCESS", tmp_path)
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (resource.RLIM_INFINITY,) * 2)
    return mount


V1, V2 = "cgroup cgroup rw,memory", "cgroup2 cgroup2 rw"


@pytest.mark.parametrize(
    ("membership", "root", "kind", "limits"),
    [
        ("0::/", "/", V2, {"memory.max": 300 * MB}),
        ("0::/job/step", "/", V2, {"job/memory.max": 300 * MB, "job/step/memory.max": "max"}),
        ("0::/job/step", "/", V2, {"job/memory.max": 900 * MB, "job/step/memory.max": 300 * MB}),
        ("4:memory:/job", "/", V1, {"job/memory.limit_in_bytes": 300 * MB}),
        ("4:memory:/docker/a1", "/docker/a1", V1, {"memory.limit_in_bytes": 300 * MB}),
    ],
)
def test_the_lowest_limit_of_the_control_groups_counts(groups, membership, root, kind, limits):
    groups(membership, root, kind, limits)
    assert available_mb(2) == usable_mb(None, 2) == usable_mb(5000, 2) == 300
    assert usable_mb(200, 2) == 200


def under_ulimit(run, megabytes, *command):
    return run("sh", "-c", f'ulimit -v {1024 * megabytes} && exec "$@"', "sh", *command)


def test_a_point_past_ulimit_is_refused_before_it_starts(run):
    point = "--model", "lmg", "-N", 1000, "--g", 0.3, "--k-max", 3, "--max-memory-mb", 1e6
    process = under_ulimit(run, 1400, "heomdpt", "solve", *point)
    assert process.returncode == 2
    assert "only 1000 MB may be used" in process.stderr


def test_running_into_ulimit_is_named(run):
    code = "from heomdpt.solver.memory import *\nwith within_ulimit(1): bytes(2**32)"
    process = under_ulimit(run, 1400, sys.executable, "-c", code)
    assert "SolveError: the memory ran out, of which ulimit leaves about 1000 MB" in process.stderr


@pytest.fixture
def many_exponents(family):
    exponents = [{"G": 1e-3, "kappa": 1 + i / 7, "omega": i / 3} for i in range(200)]
    bath = {"coupling": "Sm", "exponents": exponents}
    return family(f"space: {{S: {{spin: N/2}}}}\nhamiltonian: Sz\nbaths: {bath}").build(2, 1)


def test_the_most_exponents_at_the_greatest_depth_are_refused(many_exponents):
    for attempt in (solve_point, estimate):
        with pytest.raises(InputError, match="1e164 matrices with 400 indices each"):
            attempt(many_exponents, Request(200, (0,)))
    assert estimate(many_exponents, Request("auto", (0,))).memory_mb < 1e4


def test_the_estimate_allows_for_a_missing_kernel(monkeypatch):
    def seconds(kernel):
        monkeypatch.setattr(cost, "load_kernel", lambda: kernel)
        return estimate(lmg(60, 0.3), Request(5, (0,))).seconds

    assert seconds(None) == 4 * seconds("compiled")
