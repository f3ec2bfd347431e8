"""The linear algebra behind the solver: PETSc and SLEPc where present, else serial SciPy."""

from functools import cache

from heomdpt.linalg.compiler import load_kernel
from heomdpt.linalg.interface import Engine
from heomdpt.linalg.parallel import has_petsc, world


@cache
def current() -> Engine:
    """Start the engine."""
    world()
    if has_petsc():
        from heomdpt.linalg.petsc_engine import PetscEngine

        return PetscEngine()
    from heomdpt.linalg.scipy_engine import ScipyEngine

    return ScipyEngine()


def describe() -> dict[str, str]:
    """The engine's name, version and abilities."""
    kernel = "compiled" if load_kernel() else "none (products are about four times slower)"
    return current().describe() | {"kernel": kernel}
