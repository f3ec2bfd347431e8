"""What lies beyond Snakemake's documented side stays in one place, and is still there."""

import json
import re

from study.project import CHECKOUT

from heomdpt.study.scheduling.site import Cluster
from heomdpt.study.scheduling.table_job import TableJob


def test_only_one_module_reaches_into_snakemake():
    study = CHECKOUT / "heomdpt" / "study"
    files = [*CHECKOUT.glob("heomdpt/**/*.py"), *CHECKOUT.glob("workflow/**/*.smk")]
    reach = re.compile(r"(from|import) snakemake\b|\bworkflow\.\w")
    found = {path for path in [*files, CHECKOUT / "Snakefile"] if reach.search(path.read_text())}
    assert {path for path in found if path.parent != study / "slurm"} <= {study / "invocation.py"}


def test_the_installed_snakemake_tells_how_it_was_called(run, write, tmp_path):
    write(
        """
        import dataclasses, json, sys
        from heomdpt.study.invocation import Invocation
        print(json.dumps(dataclasses.asdict(Invocation.of(workflow)), default=str))
        sys.exit(0)
        """,
        "Snakefile",
    )
    write("a: 1", "my.yaml")
    options = "-n -c3 --resources mem_mb=900 --sdm conda --configfile my.yaml --config bb=2"
    found = json.loads(run("snakemake", *options.split(), cwd=tmp_path).stdout)
    expected = {"main": True, "dry": True, "cores": 3, "memory_mb": 900, "conda": True}
    assert expected.items() <= found.items()
    assert (found["configfiles"], found["config"]) == ([str(tmp_path / "my.yaml")], {"bb": 2})


def test_tables_ask_for_a_node_only_where_the_site_says_so():
    assert TableJob.at(Cluster(partition="p"), 10_000, 2).resources() == {}
    site = Cluster(partition="p", max_ranks=2, max_memory_mb=9000, tables="job")
    job = TableJob.at(site, 10_000, 1)
    assert (job.cores, job.resources()["slurm_partition"]) == (2, "p")
    assert job.memory_mb(1) < job.memory_mb(2) == 9000
