"""All that heomdpt uses of Snakemake's SLURM plugin beyond its options.

The plugin turns a job's resources and the profile's options into a call of ``sbatch``; a `JobWatch`
does the rest. The methods replaced here are those of Snakemake's interface for executors, but for
four things that are not public: the entry in the registry of plugins, the plugin's clock,
``get_account_arg``, and setting a job's ``attempt``. pyproject.toml bounds the versions, and CI
tries the oldest and the newest on a real SLURM.
"""

import os
import shlex
import threading
import time
import uuid
from collections.abc import AsyncIterator, Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import snakemake_executor_plugin_slurm as plugin
from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

from heomdpt.study.slurm.ending import Ending, Ticket
from heomdpt.study.slurm.retries import Retries, SolveRetries
from heomdpt.study.slurm.watch import JobWatch, RefusedError, Submission

_LAST_CALL_SECONDS = 20


def watch_slurm_jobs() -> None:
    """From now on ``executor: slurm`` means `WatchingExecutor`."""
    ExecutorPluginRegistry().get_plugin("slurm").executor = WatchingExecutor
    # Version 2.6, the last for NumPy 1, sleeps for five seconds before every sbatch.
    plugin.time = SimpleNamespace(**vars(time) | {"sleep": lambda seconds: None})


class WatchingExecutor(plugin.Executor):
    """Snakemake hears of a job only when it is done, or has used up one of its retries."""

    def __init__(self, workflow: Any, logger: Any) -> None:
        pause = max(workflow.remote_execution_settings.seconds_between_status_checks, 1)
        grace = workflow.execution_settings.latency_wait
        self._watch = JobWatch(self._sbatch, self._ended, logger.warning, pause, grace)
        self._retries: dict[Any, Retries] = {}
        self._wake = threading.Event()
        self._crash: Exception | None = None
        self._thread = threading.Thread(target=self._keep_watch, daemon=True)
        # The plugin would advise on a command that is not used.
        workflow.executor_settings.status_command = None
        # Inside a job it drops all of SLURM's variables, also those that locate the cluster.
        kept = {name: value for name, value in os.environ.items() if name.startswith("SLURM_CONF")}
        super().__init__(workflow, logger)
        os.environ.update(kept)
        if workflow.executor_settings.array_jobs:
            logger.warning("Jobs are submitted one by one, not as arrays: each has its own size.")
        self._thread.start()

    def run_jobs(self, jobs: list[Any]) -> None:
        for job in jobs:
            self.run_job_pre(job)
            if job not in self._retries:
                self._retries[job] = _retries(job)
            self._enqueue(job)

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        """Runs in a thread of Snakemake's, and so can speak while ours waits for a command."""
        self.next_seconds_between_status_checks = 1
        if self._crash:
            raise self._crash
        self._watch.tell()
        for info in active_jobs:
            if any(one.id == info.external_jobid for one in list(self._watch.active)):
                yield info

    def cancel_jobs(self, active_jobs: list[Any]) -> None:
        self._watch.closed = True
        self._wake.set()
        self._thread.join(_LAST_CALL_SECONDS)
        self._watch.cancel()

    def shutdown(self) -> None:
        self.cancel_jobs([])
        super().shutdown()

    def additional_general_args(self) -> str:
        """One Snakemake in a job. The plugin's second would hide the nodes from ``mpiexec``."""
        return "--executor local"

    def get_python_executable(self) -> str:
        return shlex.quote(super().get_python_executable())

    def format_job_exec(self, job: Any) -> str:
        return self._in_hand.ticket.around(super().format_job_exec(job))

    def get_account_arg(self, job: Any) -> Iterator[str]:
        """The plugin would guess an account, and fails on a site that lists none."""
        account = job.resources.get("slurm_account")
        yield f" -A {shlex.quote(str(account))}" if account else ""

    def report_job_submission(self, job_info: Any, register_job: bool = True) -> None:
        self._in_hand.id = job_info.external_jobid
        self._in_hand.log = job_info.aux["slurm_logfile"]
        super().report_job_submission(job_info, register_job)

    def report_job_error(self, job_info: Any, msg: str = "", **_: Any) -> None:
        """The plugin's way to say that ``sbatch`` has refused."""
        self._refusal = msg.partition("sbatch call:")[0]

    def _keep_watch(self) -> None:
        try:
            while not self._watch.closed:
                self._wake.clear()
                self._watch.step()
                self._wake.wait(self._watch.pause)
        except Exception as error:
            self._crash = error

    def _enqueue(self, job: Any) -> None:
        ticket = Ticket(Path(self.tmpdir, f"{uuid.uuid4().hex}.ticket"))
        ticket.path.touch()
        names = filter(None, map(job.resources.get, ("cluster", "clusters", "slurm_cluster")))
        self._watch.backlog.append(Submission(job, ticket, next(names, None)))
        self._wake.set()

    def _sbatch(self, submission: Submission) -> None:
        self._in_hand, self._refusal = submission, ""
        try:
            self.run_job(submission.job)
        except Exception as error:
            self._refusal = str(error)
        if not submission.id:
            raise RefusedError(" ".join(self._refusal.split()))

    def _ended(self, submission: Submission, ending: Ending, detail: str) -> None:
        job, log = submission.job, submission.log
        info = SubmittedJobInfo(job, submission.id or None)
        if ending is Ending.DONE:
            if log and not self.workflow.executor_settings.keep_successful_logs:
                log.unlink(missing_ok=True)
            self.report_job_success(info)
            return
        ending, counted = self._retries[job].settle(ending)
        news = f"SLURM job {submission.id} {ending}" + (f" ({detail})." if detail else ".")
        if ending is Ending.REFUSED:
            super().report_job_error(info, f"{detail} ")
        elif counted:
            super().report_job_error(info, f"{news} ", aux_logs=[str(log)])
        else:
            self.logger.warning(f"{news} What it left is submitted again; Ctrl-C ends the run.")
            job.attempt = job.attempt  # Has the resources worked out anew.
            self._enqueue(job)


def _retries(job: Any) -> Retries:
    if job.name != "solve":
        return Retries()
    return SolveRetries(str(next(iter(job.input))), Path(next(iter(job.output))).stem)
