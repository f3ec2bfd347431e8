from heomdpt.analysis.tables.names import OPTIONAL_TABLES
from heomdpt.study.stamps import CLAIMS_STAMP, REPORT_STAMP


rule report:
    """Draw a study's figures and write its page."""
    input:
        rules.tables.output,
        lambda wildcards: RUN.report_inputs(wildcards.folder) if RUN else [],
    output:
        "{folder}/report.html",
        "{folder}/" + REPORT_STAMP,
    log:
        "{folder}/logs/report.log",
    threads: RUN.painters if RUN else TABLE_JOB.cores
    retries: TABLE_JOB.retries
    resources:
        **TABLE_JOB.resources(),
    localrule: TABLE_JOB.cluster is None
    conda:
        "../../envs/heomdpt.yaml"
    shell:
        "({AGGREGATE} report {wildcards.folder:q} {threads}) 2>&1 | tee -- {log:q}"


def report_stamp(wildcards):
    stamp = f"{wildcards.folder}/{REPORT_STAMP}"
    return stamp if RUN and RUN.report_inputs(wildcards.folder) else ancient(stamp)


rule figure:
    """Make each file of the report a target. Which of them a study has depends on its data."""
    input:
        report_stamp,
    output:
        update("{folder}/{file}"),
    log:
        "{folder}/logs/{file}.log",
    wildcard_constraints:
        file="|".join([r"figures/\w+\.(?:png|pdf|csv)", *(rf"{t}\.csv" for t in OPTIONAL_TABLES)]),
    localrule: True
    shell:
        "test -f {output:q} && touch -- {output:q}"
        " || (echo 'Error: the report of this study has no' {wildcards.file} | tee -- {log:q}; false)"


rule claims:
    """Check the paper's claims against the tables of all studies."""
    input:
        lambda wildcards: RUN.claims_inputs(wildcards.results) if RUN else [],
    output:
        "{results}/claims.csv",
        "{results}/claims.html",
        "{results}/" + CLAIMS_STAMP,
    log:
        "{results}/logs/claims.log",
    localrule: True
    conda:
        "../../envs/heomdpt.yaml"
    shell:
        "{PYTHON} heomdpt.study.aggregate claims {wildcards.results:q} 2>&1 | tee -- {log:q}"
