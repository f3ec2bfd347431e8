"""A user's folder on the SLURM of scripts/slurm.sh. Tests wait for events, never for a time."""

import getpass
import os
import subprocess
import time
from contextlib import contextmanager
from typing import NamedTuple

from study.project import NO_REPORT, Project, kill_with_children

CLUSTER = ("--profile", "cluster", "--seconds-between-status-checks=1")
PATIENCE = 400


class Job(NamedTuple):
    id: str
    state: str
    cpus: str
    memory: str
    limit: str
    nodes: str
    account: str

    @property
    def request(self):
        return self.cpus, self.memory, self.limit

    @property
    def megabytes(self):
        return float(self.memory[:-1]) * {"M": 1, "G": 1024}[self.memory[-1]]


class ClusterProject(Project):
    def site(self, text):
        (self.folder / "cluster" / "site.yaml").write_text(text)

    def jobs(self):
        """Those that were submitted from this folder, oldest first."""
        columns = "--format=%Z|%i|%T|%C|%m|%l|%N|%a"
        listing = subprocess.check_output(
            ["squeue", "--states=all", "--noheader", "--sort=i", columns], text=True
        )
        rows = [line.split("|") for line in listing.splitlines()]
        return [Job(*row[1:]) for row in rows if row[0].startswith(str(self.folder))]

    def ended_jobs(self):
        """A run may end a moment before SLURM has seen its last job end."""
        eventually(lambda: not {job.state for job in self.jobs()} & {"RUNNING", "COMPLETING"})
        return self.jobs()

    def replace_command(self, name, script):
        """Put a shell script before one of SLURM's commands, for the product alone."""
        path = self.folder / "bin" / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(f"#!/bin/bash\n{script}\n")
        path.chmod(0o755)
        self.env["PATH"] = os.pathsep.join([str(path.parent), self.env["PATH"]])

    @contextmanager
    def background_run(self, *options):
        command = ["heomdpt", "run", "my.yaml", *CLUSTER, *options, *NO_REPORT]
        with (self.folder / "screen").open("w") as screen:
            self.process = subprocess.Popen(
                command, cwd=self.folder, env=self.env, stdout=screen, stderr=screen
            )
        try:
            yield self.process
        finally:
            kill_with_children(self.process)
            print(self.screen())

    def screen(self):
        return (self.folder / "screen").read_text()

    def wait_until(self, condition):
        eventually(lambda: condition() or self.process.poll() is not None)
        assert condition()

    @contextmanager
    def other_job(self, *options):
        """Somebody else's job, which lasts as long as the block."""
        command = ["sbatch", "--parsable", "--chdir=/", f"--output={os.devnull}", *options]
        job = self.call(*command, "--wrap=sleep 1000").strip()
        try:
            eventually(lambda: self.call("squeue", "-hj", job, "-o%T").strip() == "RUNNING")
            yield
        finally:
            self.call("scancel", job)

    @contextmanager
    def account_limit(self, account, name, value):
        user = ["sacctmgr", "-i", "modify", "user", getpass.getuser(), f"account={account}", "set"]
        self.call(*user, f"{name}={value}")
        try:
            yield
        finally:
            self.call(*user, f"{name}=-1")


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.3)
