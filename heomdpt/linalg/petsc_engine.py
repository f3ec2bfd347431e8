"""Distributed matrices from PETSc and Krylov-Schur from SLEPc, for real or complex scalars."""

from typing import Any

import numpy as np
from petsc4py import PETSc
from scipy.sparse import csr_array, vstack
from slepc4py import SLEPc

from heomdpt.errors import InputError, SolveError
from heomdpt.linalg.interface import Search, Transform, Vectors, by_parts
from heomdpt.linalg.parallel import world

_COMPLEX = np.issubdtype(PETSc.ScalarType, np.complexfloating)
_INDEX_BITS = 8 * np.dtype(PETSc.IntType).itemsize


def _direct_solvers() -> list[str]:
    """Those that pivot. PETSc's own LU does not, and the first level has zeros on its diagonal."""
    return [name for name in ("mumps", "superlu_dist") if PETSc.Sys.hasExternalPackage(name)]


class PetscMatrix:
    def __init__(self, rows: csr_array) -> None:
        sizes = rows.shape
        structure = (np.asarray(x, dtype=PETSc.IntType) for x in (rows.indptr, rows.indices))
        self._matrix = PETSc.Mat().createAIJWithArrays(
            (sizes, sizes),
            csr=(*structure, np.asarray(rows.data, dtype=PETSc.ScalarType)),
            comm=world().comm,
        )
        self._x, self._y = self._matrix.createVecs()
        self._owned = [self._matrix, self._x, self._y]

    def _call(self, function: Any, x: Vectors) -> Vectors:
        self._x.array[:] = x
        function(self._x, self._y)
        return np.array(self._y.array_r.real)

    def multiply(self, x: Vectors) -> Vectors:
        return self._call(self._matrix.mult, x)

    def inverse(self, shift: float) -> Transform:
        if not _direct_solvers():
            return self._serial_inverse(shift)
        shifted = self._matrix.copy()
        shifted.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
        shifted.shift(-shift)
        solver = PETSc.KSP().create(world().comm)
        self._owned += [solver, shifted]
        solver.setOptionsPrefix("st_")
        solver.setOperators(shifted)
        solver.setType("preonly")
        solver.getPC().setType("lu")
        solver.getPC().setFactorSolverType(_direct_solvers()[0])
        options = PETSc.Options()
        if "st_mat_mumps_icntl_14" not in options:
            options["st_mat_mumps_icntl_14"] = 100  # Percent of room for delayed pivots.
        solver.setFromOptions()

        def solve(x: Vectors) -> Vectors:
            y = self._call(solver.solve, x)
            if solver.getConvergedReason() < 0:
                raise SolveError(
                    f"PETSc's direct solve failed (KSP reason {solver.getConvergedReason()}): "
                    "give it more memory, or use method polynomial"
                )
            return y

        return solve

    def _serial_inverse(self, shift: float) -> Transform:
        """Without a parallel direct solver, each rank holds SuperLU's factors."""
        from heomdpt.linalg.scipy_engine import ScipyMatrix

        (low, high), size = self._matrix.getOwnershipRange(), self._matrix.getSize()[1]
        indptr, indices, data = self._matrix.getValuesCSR()
        rows = csr_array((data.real, indices, indptr), shape=(high - low, size))
        solve = ScipyMatrix(csr_array(vstack(world().allgather(rows)))).inverse(shift)
        return lambda x: solve(np.concatenate(world().allgather(x)))[low:high]

    def close(self) -> None:
        # Collective, so it cannot be left to each rank's garbage collector.
        for item in self._owned:
            item.destroy()


class _Shell:
    def __init__(self, transform: Transform) -> None:
        self._transform = transform

    def mult(self, _: Any, x: Any, y: Any) -> None:
        y.array[:] = self._transform(x.array_r)


class PetscEngine:
    def __init__(self) -> None:
        if np.finfo(PETSc.RealType).bits != 64:
            raise InputError("this PETSc does not use double precision: load a build that does")
        PETSc.Sys.popSignalHandler()

    def matrix(self, rows: csr_array) -> PetscMatrix:
        return PetscMatrix(rows)

    def dominant(self, transform: Transform, start: Vectors, search: Search) -> Vectors:
        if np.iscomplexobj(start) == _COMPLEX:
            return _krylov_schur(transform, start, search.count, search)
        if _COMPLEX:
            return _krylov_schur(by_parts(transform), start, search.count, search)

        def on_pairs(x: Vectors) -> Vectors:
            return transform(x.view(complex)).view(float)

        return _krylov_schur(on_pairs, start.view(float), 2 * search.count, search).view(complex)

    def check_size(self, unknowns: int, entries: int) -> None:
        if unknowns >= 2**31:
            raise InputError(
                f"{unknowns} unknowns are too many for 32-bit indices: lower N or k_max"
            )
        if entries / world().size >= 2 ** (_INDEX_BITS - 1):
            raise InputError(
                f"about {entries} matrix entries on {world().size} rank(s) are too many for this "
                "PETSc's 32-bit indices: use more ranks, or a PETSc built --with-64-bit-indices"
            )

    def describe(self) -> dict[str, str]:
        return {
            "engine": "petsc",
            "version": ".".join(map(str, PETSc.Sys.getVersion())),
            "slepc": ".".join(map(str, SLEPc.Sys.getVersion())),
            "scalars": "complex" if _COMPLEX else "real",
            "index size": str(_INDEX_BITS),
            "direct solvers": ", ".join(_direct_solvers()) or "none (SciPy's SuperLU stands in)",
        }


def _krylov_schur(transform: Transform, start: Vectors, count: int, search: Search) -> Vectors:
    comm, sizes = world().comm, (len(start), int(world().sum(len(start))))
    shell = PETSc.Mat().createPython((sizes, sizes), _Shell(transform), comm=comm)
    shell.setUp()
    first = shell.createVecRight()
    first.array[:] = start
    width = min(search.width(count), sizes[1])
    solver = SLEPc.EPS().create(comm)
    solver.setOperators(shell)
    solver.setProblemType(SLEPc.EPS.ProblemType.NHEP)
    solver.setType(SLEPc.EPS.Type.KRYLOVSCHUR)
    solver.setKrylovSchurRestart(0.7)
    solver.setWhichEigenpairs(SLEPc.EPS.Which.LARGEST_MAGNITUDE)
    solver.setDimensions(min(count, width), width)
    solver.setTolerances(search.tolerance, 1 + int(search.max_steps / (0.3 * width)))
    solver.setInitialSpace([first])
    solver.setFromOptions()
    try:
        solver.solve()
        basis = solver.getInvariantSubspace() if solver.getConverged() else []
    except PETSc.Error as error:
        if error.ierr < 0:  # A Python exception inside the product.
            raise
        raise SolveError(
            f"SLEPc stopped with PETSc error {error.ierr}: check the PETSc options, "
            f"or try another method. {error}"
        ) from None
    for item in (solver, first, shell):  # Before the copy, which would add to the peak memory.
        item.destroy()
    vectors = np.array([vector.array_r for vector in basis], dtype=PETSc.ScalarType)
    for vector in basis:
        vector.destroy()
    return vectors.reshape(len(basis), len(start))
