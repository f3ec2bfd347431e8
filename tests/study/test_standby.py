"""A step behaves the same whether or not the standby process runs it."""

import os
import subprocess
import sys

import psutil
import pytest

from heomdpt.study import standby

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="there is a standby only on Linux")

OWNER = "from heomdpt.study import standby; print(standby.start(), flush=True); input()"
STEP = (sys.executable, "-m", "heomdpt.study.aggregate", "refine")


def test_a_step_ends_with_its_own_process_and_the_standby_with_its_run(run, clean_env, tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", OWNER], env=clean_env, **pipes) as owner:
        address = owner.stdout.readline().strip()
        env = {standby.ADDRESS_VARIABLE: address, "HEOMDPT_RUN": "r"}
        (server,) = psutil.Process(owner.pid).children()
        served = run(*STEP, "missing", cwd=tmp_path, env=env)

        # A step whose instructions are in a pipe waits for as long as the test likes.
        pipe = tmp_path / ".snakemake/heomdpt/r/slow.pickle"
        pipe.parent.mkdir(parents=True)
        os.mkfifo(pipe)
        for victim in ("fork", "own"):
            step = subprocess.Popen([*STEP, "slow"], cwd=tmp_path, env=clean_env | env)
            with pipe.open("wb"):
                (fork,) = server.children()
                (fork if victim == "fork" else step).kill()
                assert step.wait(30) == (1 if victim == "fork" else -9)
                fork.wait(30)
        owner.kill()
    while server.is_running() and server.status() != psutil.STATUS_ZOMBIE:
        psutil.wait_procs([server], 0.1)
    assert not os.path.lexists(address)

    alone = run(*STEP, "missing", cwd=tmp_path, env=env)
    assert (served.returncode, served.stderr) == (alone.returncode, alone.stderr)
    assert alone.stderr.startswith("error in the step refine")
