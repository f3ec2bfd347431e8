# Your cluster. Fill in what it needs; a key without a value keeps its default.

partition:        # default: SLURM's default partition
account:          # default: your default account
modules: []       # loaded in each job, such as those that provide MPI, PETSc and SLEPc
launcher: srun    # "-n RANKS" is added; some sites need srun --mpi=pmix, or mpiexec

# The most that one job may ask for. Default: what sinfo shows for the partition.
# Set them if your account's limits are lower.
max_ranks:
max_memory_mb:
max_minutes:

retries: 3        # after a failure; with three times the memory, if that was short
pack_minutes: 10  # cheap points share a job until its estimated time reaches this
tables: local     # job: refinement, tables and reports go to a compute node too
