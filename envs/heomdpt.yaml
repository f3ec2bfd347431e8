# Everything that heomdpt needs, with PETSc, SLEPc and MPI, from conda-forge:
#     conda env create -f envs/heomdpt.yaml && conda activate heomdpt && pip install .
# Snakemake is not on conda-forge itself, so it comes through pip.
name: heomdpt
channels:
  - conda-forge
dependencies:
  - python >=3.11
  - petsc=*=real*
  - petsc4py
  - slepc4py
  - mpi4py
  - openmpi
  - c-compiler
  - click >=8.1
  - h5py >=3.10
  - jinja2 >=3.1
  - matplotlib-base >=3.8
  - numpy >=1.26
  - pandas >=2.2,<3
  - psutil >=5.9
  - pydantic >=2.7
  - pyyaml >=6
  - rich >=13
  - scipy >=1.13
  - threadpoolctl >=3.1
  - pip
  - pip:
      - snakemake >=9.10,<10
      - snakemake-executor-plugin-slurm >=2.6,<2.9
