"""Ranks, matrices and products. The only place that imports PETSc, SLEPc or MPI."""
