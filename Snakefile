"""Studies of dissipative phase transitions. config/README.md explains the configuration."""

from heomdpt.study import rules as heom
from heomdpt.study.invocation import Invocation
from heomdpt.study.journal import RUNS
from heomdpt.study.scheduling import jobs as heom_jobs
from heomdpt.study.scheduling.table_job import TableJob

INVOCATION = Invocation.of(workflow)
# A cluster job reads this file again, without a run, and needs only its own rule.
RUN = heom.start(INVOCATION)
PYTHON = heom.python(INVOCATION)
TABLE_JOB = TableJob.of_run()
AGGREGATE = f"{heom_jobs.load_modules(TABLE_JOB.modules)}{PYTHON} heomdpt.study.aggregate"


wildcard_constraints:
    run=r"[^/]+",
    batch=r"batch\d+",
    lane=r"\d+",
    stage=r"stage\d+",
    folder=RUN.folder_pattern() if RUN else ".+",


include: "workflow/rules/solve.smk"
include: "workflow/rules/refine.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/report.smk"


if RUN:

    rule all:
        default_target: True
        input:
            lambda wildcards: RUN.targets(),

    onstart:
        RUN.begin()

    onsuccess:
        RUN.conclude()

    onerror:
        RUN.salvage()
