checkpoint refine:
    """Choose the points to add to a study, from those that are solved."""
    input:
        RUNS + "/{run}/{stage}.pickle",
        lambda wildcards: RUN.course.named[wildcards.stage].jobs if RUN else [],
    output:
        touch(RUNS + "/{run}/{stage}.refined"),
    log:
        RUNS + "/{run}/{stage}.log",
    threads: RUN.readers if RUN else TABLE_JOB.cores
    retries: TABLE_JOB.retries
    resources:
        **TABLE_JOB.resources(),
    localrule: TABLE_JOB.cluster is None
    conda:
        "../../envs/heomdpt.yaml"
    shell:
        "({AGGREGATE} refine {wildcards.stage} {threads}) 2>&1 | tee {log}"


rule solved:
    """Wait for all stages of a study, which become known one after the other."""
    input:
        lambda wildcards: RUN.last_jobs(wildcards.stage, checkpoints.refine.get) if RUN else [],
    output:
        touch(RUNS + "/{run}/{stage}.solved"),
    localrule: True
