from heomdpt.analysis.tables.names import TABLES
from heomdpt.study.stamps import TABLES_STAMP


rule tables:
    """Aggregate a study's records into CSV files."""
    input:
        lambda wildcards: RUN.table_inputs(wildcards.folder) if RUN else [],
    output:
        expand("{{folder}}/{table}.csv", table=TABLES),
        "{folder}/" + TABLES_STAMP,
    log:
        "{folder}/logs/tables.log",
    threads: RUN.readers if RUN else TABLE_JOB.cores
    retries: TABLE_JOB.retries
    resources:
        **TABLE_JOB.resources(),
    localrule: TABLE_JOB.cluster is None
    conda:
        "../../envs/heomdpt.yaml"
    shell:
        "({AGGREGATE} tables {wildcards.folder:q} {threads}) 2>&1 | tee -- {log:q}"
