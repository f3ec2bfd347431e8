import sys

import pytest

from heomdpt.linalg.compiler import load_kernel

LOAD = "from heomdpt.linalg.compiler import load_kernel; print(bool(load_kernel()))"


@pytest.mark.skipif(load_kernel() is None, reason="needs a C compiler")
def test_a_damaged_kernel_is_built_again_or_else_not_used(run, tmp_path):
    def load(**env):
        return run(sys.executable, "-c", LOAD, env={"XDG_CACHE_HOME": str(tmp_path), **env}).stdout

    assert load() == "True\n"
    (library,) = tmp_path.rglob("*.so")
    whole = library.read_bytes()
    assert load(CC="false") == "True\n"
    for damaged in (whole[:5000], whole[:4096] + bytes(4096) + whole[8192:], b""):
        library.write_bytes(damaged)
        assert load(CC="false") == "False\n"
        assert load() == "True\n"
        assert len(library.read_bytes()) == len(whole)


def test_the_result_says_when_there_is_no_kernel(run):
    point = "--model", "lmg", "-N", 2, "--g", 0.3, "--k-max", 2
    process = run("heomdpt", "solve", *point, env={"HEOMDPT_KERNEL": "0"})
    assert "the compiled kernel is not in use" in process.stdout
