#!/usr/bin/env bash
# Test the conda route: `make test-conda`. It needs conda, or micromamba to install conda with.
#
# `--sdm conda` builds envs/heomdpt.yaml in a temporary folder, and runs a study of two ranks in it.
# Then the solver's tests run there, on the newest PETSc, NumPy, Snakemake and SLURM plugin. Under
# `scripts/slurm.sh run` the study goes to SLURM, and some of the cluster's tests run as well.
set -euo pipefail
cd "$(dirname "$0")/.."
checkout=$PWD
read -ra flags <<<"${PYTEST_FLAGS:-}"

if ! command -v conda >/dev/null && ! command -v micromamba >/dev/null; then
    echo "Skipping the conda tests: there is neither conda nor micromamba on PATH."
    exit 0
fi
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export CONDA_CHANNELS=conda-forge CONDA_CHANNEL_PRIORITY=strict CONDA_REGISTER_ENVS=false
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 OMPI_MCA_mpi_yield_when_idle=1
# The mpiexec of Open MPI 5 refuses to be held to loopback.
unset OMPI_MCA_oob_tcp_if_include

if ! command -v conda >/dev/null; then
    micromamba create --quiet --yes --root-prefix "$work/conda" --name base \
        --override-channels --channel conda-forge conda
    PATH=$work/conda/condabin:$PATH
fi

where=(--cores=2)
if [ -e "$(dirname "${SLURM_CONF:-/}")/made-by-slurm.sh" ]; then
    where=(--profile cluster --seconds-between-status-checks=1)
fi
echo "==> A study with --sdm conda"
echo "studies: {trial: {model: lmg, g: 0.3, N: 6, k_max: 4, method: polynomial, ranks: 2}}" \
    >"$work/config.yaml"
(cd "$work" && "$checkout/.venv/bin/heomdpt" run "${where[@]}" --sdm conda --conda-prefix envs)

environment=$(dirname "$work"/envs/*/conda-meta)
# Conda's own scripts use variables that are not set.
set +u
eval "$(conda shell.bash activate "$environment")"
set -u
python -m pip install --quiet --root-user-action=ignore --editable ".[test]"
python - "$work" <<'END'
import sys
from pathlib import Path

import numpy
import petsc4py

import heomdpt
from heomdpt.model.builtin import TRIAL_GAP

(record,) = Path(sys.argv[1]).glob("results/records/*/*.h5")
result = heomdpt.load(record)
print(f"==> PETSc {petsc4py.__version__} and NumPy {numpy.__version__}")
assert abs(result.sectors[1].eigenvalues[0] - TRIAL_GAP) < 1e-7
assert result.inputs["ranks"] == 2
assert int(numpy.__version__.partition(".")[0]) >= 2
END
python -m pytest "${flags[@]}" tests/{eigen,hierarchy,linalg,liouville,solver} \
    tests/reference/test_{ranks,tables}.py tests/study/test_invocation.py
if [ "${where[0]}" = --profile ]; then
    python -m pytest "${flags[@]}" -m "slurm and versions" tests/slurm
fi
