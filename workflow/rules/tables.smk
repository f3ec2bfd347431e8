from heomdpt.analysis.tables.names import TABLES
from heomdpt.study.aggregate import STAMP


rule tables:
    """Aggregate a study's records into CSV files."""
    input:
        lambda wildcards: RUN.table_inputs(
            wildcards.folder, checkpoints.refine.get, workflow.dag.forcefiles
        ),
    output:
        expand("{{folder}}/{table}.csv", table=TABLES),
        "{folder}/" + STAMP,
    log:
        "{folder}/logs/tables.log",
    params:
        manifest=lambda wildcards, input: RUN.last_stage(wildcards.folder).manifest,
    threads: lambda wildcards: RUN.last_stage(wildcards.folder).grid.readers
    localrule: True
    conda:
        "../../envs/heomdpt.yaml"
    shell:
        "{PYTHON} heomdpt.study.aggregate tables {params.manifest} 2>&1 | tee -- {log:q}"
