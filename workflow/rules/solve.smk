rule solve:
    """Solve points one after the other in one process, and write a record for each.

    The records are not outputs, because Snakemake removes those when a job fails. It also
    removes the log before a retry, so each attempt keeps a copy.
    """
    input:
        RUNS + "/{run}/{batch}.pickle",
    output:
        touch(RUNS + "/{run}/{batch}-{lane}.done"),
    log:
        RUNS + "/{run}/{batch}-{lane}.log",
    params:
        launch=heom_jobs.launch,
    retries: RUN.site.retries if RUN else 0
    threads: lambda wildcards, attempt: heom_jobs.allotment(wildcards, attempt).threads
    resources:
        attempt=lambda wildcards, attempt: attempt,
        tasks=lambda wildcards: heom_jobs.batch(wildcards).ranks,
        mem_mb_per_cpu=lambda wildcards, attempt: (
            heom_jobs.allotment(wildcards, attempt).mem_mb_per_cpu
        ),
        runtime=lambda wildcards, attempt: heom_jobs.allotment(wildcards, attempt).minutes,
        slurm_partition=lambda wildcards: heom_jobs.batch(wildcards).partition,
        slurm_account=lambda wildcards: heom_jobs.batch(wildcards).account,
    conda:
        "../../envs/heomdpt.yaml"
    shell:
        "({params.launch} {PYTHON} heomdpt.study.worker {input} {wildcards.lane}"
        " {resources.attempt}) 2>&1 | tee -a {log}.{resources.attempt} | tee {log}"
