"""What an expert would write: a sector's complex matrix, and SLEPc's shift-invert with MUMPS.

    baseline.py MODEL N G K_MAX SECTOR COUNT SHIFT

Needs a PETSc with complex scalars. Prints the eigenvalues nearest to the shift as JSON.
"""

import json
import sys
from pathlib import Path

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

from heomdpt.hierarchy.rows import whole_matrix
from heomdpt.hierarchy.unknowns import plain_unknowns
from heomdpt.model.load.family import load_family


def main(name: str, N: str, g: str, k_max: str, sector: str, count: str, shift: str) -> None:
    if not np.issubdtype(PETSc.ScalarType, np.complexfloating):
        sys.exit("The baseline needs a PETSc with complex scalars: see --complex-petsc.")
    model = load_family(name, Path()).build(int(N), float(g), {})
    rows = whole_matrix(plain_unknowns(model, int(k_max), int(sector)))
    csr = (rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data)
    matrix = PETSc.Mat().createAIJ(rows.shape, csr=csr)
    del rows, csr

    solver = SLEPc.EPS().create()
    solver.setOperators(matrix)
    solver.setProblemType(SLEPc.EPS.ProblemType.NHEP)
    solver.setDimensions(int(count))
    solver.setTarget(float(shift))
    solver.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
    solver.setTolerances(1e-9)
    transform = solver.getST()
    transform.setType("sinvert")
    transform.getKSP().setType("preonly")
    transform.getKSP().getPC().setType("lu")
    transform.getKSP().getPC().setFactorSolverType("mumps")
    solver.solve()

    if solver.getConverged() < int(count):
        sys.exit("The baseline did not converge.")
    values = [complex(solver.getEigenvalue(index)) for index in range(int(count))]
    print(json.dumps([[value.real, value.imag] for value in values]))


if __name__ == "__main__":
    main(*sys.argv[1:])
