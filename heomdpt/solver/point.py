"""One point, from its model to its result."""

import platform
import time
from dataclasses import asdict
from functools import cache

import numpy as np
import scipy
from threadpoolctl import ThreadpoolController

import heomdpt
from heomdpt.data.request import Request
from heomdpt.data.result import Result
from heomdpt.data.sectors import sector_label
from heomdpt.eigen.warm import WarmStart
from heomdpt.linalg import engine
from heomdpt.linalg.compiler import WITHOUT_KERNEL
from heomdpt.linalg.operator import Progress
from heomdpt.linalg.parallel import world
from heomdpt.model.core import Model
from heomdpt.solver.budget import solve_within_budget
from heomdpt.solver.level import check_sectors
from heomdpt.solver.memory import usable_mb, within_ulimit
from heomdpt.solver.sector import Job

__all__ = ["WarmStart", "solve_point"]


def solve_point(
    model: Model,
    request: Request,
    *,
    warm: WarmStart | None = None,
    progress: Progress | None = None,
    is_alone: bool = False,
) -> Result:
    """Solve a point on all ranks together. Each rank gets the result, or the same error.

    A point that ``is_alone``, and not one of a study's, can afford to check a fixed depth.
    """
    if request.sectors != "auto":
        check_sectors(model, request.sectors)
    versions = _versions()
    started = time.perf_counter()
    memory_mb = world().bcast(usable_mb(request.max_memory_mb, world().size))
    report = progress if progress and world().rank == 0 else lambda text: None
    job = Job(request, memory_mb, warm or WarmStart(), report)
    # The ranks are the parallelism, and BLAS threads would only take cores from them.
    with _thread_pools().limit(limits=1), within_ulimit(world().size):
        result, model = solve_within_budget(model, job, is_alone)

    total = time.perf_counter() - started
    result.timings = job.timings | {"solve": total - job.timings["build"], "total": total}
    result.inputs |= asdict(request) | {"ranks": world().size}
    if request.sectors != "auto":
        result.inputs["sectors"] = [sector_label(sector) for sector in request.sectors]
    result.versions = dict(versions)
    result.notes[:0] = [f"symmetry: {model.symmetry.group}", *model.notes]
    if versions["engine"] == "scipy":
        result.notes.append("the serial SciPy engine is in use, in place of PETSc and SLEPc")
    if versions["kernel"] != "compiled":
        result.notes.append(WITHOUT_KERNEL)
    result.warnings[:0] = model.warnings
    return result


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@cache
def _versions() -> dict[str, str]:
    own = {"heomdpt": heomdpt.__version__, "python": platform.python_version()}
    libraries = {"numpy": np.__version__, "scipy": scipy.__version__}
    description = engine.describe()
    description[description["engine"]] = description.pop("version")
    return own | libraries | description
