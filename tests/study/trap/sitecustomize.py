"""Makes the real solver meet the fault that `Project.arm` describes, at one N and on one rank."""

import json
import os
import signal
import sys
import time
from pathlib import Path


def spring(trap):
    from heomdpt.errors import SolveError

    sprung = Path("sprung")
    if sprung.exists() and len(sprung.read_text().split()) >= trap["times"]:
        return
    with sprung.open("a") as file:
        print(os.environ.get("SLURM_JOB_ID", os.getpid()), file=file)
    match trap["fault"]:
        case "unsolvable":
            raise SolveError("the trap allows no convergence")
        case "exception":
            raise ZeroDivisionError("the trap's exception")
        case "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        case "stall":
            time.sleep(600)
        case "greed":
            hoard = b"x" * (trap["mb"] << 20)
            time.sleep(4)
            del hoard


def install():
    from heomdpt.linalg import parallel
    from heomdpt.solver import point

    trap = json.loads(Path("trap.json").read_text())
    solve_point = point.solve_point

    def solve_with_trap(model, *arguments, **options):
        if model.dimension == trap["N"] + 1 and parallel.world().rank == trap["rank"]:
            spring(trap)
        return solve_point(model, *arguments, **options)

    point.solve_point = solve_with_trap


if "heomdpt.study.worker" in sys.orig_argv and Path("trap.json").exists():
    install()
