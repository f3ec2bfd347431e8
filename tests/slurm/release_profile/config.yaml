# The Snakemake profile for SLURM. Your site's values go into site.yaml, beside this file.
executor: slurm
jobs: 100                            # in the queue at a time
local-cores: 2                       # for tables and reports, which run where Snakemake runs
latency-wait: 60                     # seconds for a file to show up on the shared file system
slurm-pass-command-as-script: true   # keeps a second shell away from your paths
