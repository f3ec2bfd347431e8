"""A user's folder with one small study, for tests that run whole commands."""

import json
import os
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import psutil
import yaml

CHECKOUT = Path(__file__).parents[2]
SMALL = {"model": "lmg", "g": 0.3, "N": [2, 3, 4], "k_max": 3, "sectors": [0, 1], "count": 2}
NO_REPORT = ("--omit-from", "report")


class Project:
    def __init__(self, folder, run, clean_env):
        self.folder, self._run = folder, run
        paths = [str(Path(__file__).parent / "trap"), clean_env.get("PYTHONPATH")]
        self.env = clean_env | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}
        self.results = folder / "results"

    def configure(self, **keys):
        study = {key: value for key, value in (SMALL | keys).items() if value is not None}
        (self.folder / "my.yaml").write_text(yaml.safe_dump({"studies": {"s": study}}))

    def arm(self, fault, N, rank=0, times=99, **more):
        trap = {"fault": fault, "N": N, "rank": rank, "times": times, **more}
        (self.folder / "trap.json").write_text(json.dumps(trap))

    def disarm(self):
        (self.folder / "trap.json").unlink()

    def sprung(self):
        """The process or SLURM job of each time that the trap went off."""
        path = self.folder / "sprung"
        return path.read_text().split() if path.exists() else []

    def call(self, *command, status=0):
        """What the command printed, once its exit status is checked."""
        process = self._run(*command, cwd=self.folder, env=self.env, timeout=400)
        output = process.stdout + process.stderr
        assert process.returncode == status, output
        return output

    def run(self, *options, status=0):
        return self.call("heomdpt", "run", "my.yaml", *options, *NO_REPORT, status=status)

    @contextmanager
    def stalled_run(self, *options):
        """Start a run, and hand it over when a job has stalled in the trap."""
        command = ["heomdpt", "run", "my.yaml", *options, *NO_REPORT]
        process = subprocess.Popen(command, cwd=self.folder, env=self.env)
        try:
            self.await_trap(process)
            yield process
        finally:
            kill_with_children(process)

    def await_trap(self, process):
        deadline = time.monotonic() + 200
        while not self.sprung():
            assert process.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.05)

    def log(self):
        """What Snakemake and its jobs said in all runs."""
        return "".join(path.read_text() for path in self.folder.rglob("snakemake.log"))

    def table(self, name, study="s"):
        return pd.read_csv(self.results / study / f"{name}.csv")

    def failed_sizes(self):
        spectrum = self.table("spectrum")
        assert set(spectrum.N) == set(SMALL["N"])
        assert spectrum.re.isna().equals(spectrum.status == "failed")
        return set(spectrum.N[spectrum.status == "failed"])

    def records(self):
        """Each record with the time at which it was written."""
        return {path: path.stat().st_mtime_ns for path in self.results.rglob("*.h5")}


def kill_with_children(process):
    if process.poll() is None:
        children = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        for child in children:
            with suppress(psutil.NoSuchProcess):
                child.send_signal(signal.SIGKILL)
        process.wait()


def assert_same_numbers(table, expected):
    columns = [name for name in ("N", "g", "k_max", "sector", "re", "im", "value") if name in table]
    pd.testing.assert_frame_equal(table[columns], expected[columns], rtol=0, atol=1e-8)
