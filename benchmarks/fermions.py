"""The Anderson impurity of examples/anderson.yaml at the bias 1, beside QuTiP's HEOMSolver.

    fermions.py [--depth 3] [--terms 4] [--seconds 7200] [--only PROGRAM ...]

All programs solve the same hierarchy, each in a process of its own on one core. A time is the CPU
time from the model's description to the current, without imports. Memory is the process's peak.

    heomdpt         the steady state and the gap, with the proof that no slower mode is missing
    steady_state    QuTiP's own method, a sparse factorization
    run             QuTiP's integration to t = 100, by which the current has settled to 1e-6
"""

import argparse
import json
import resource
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from process import CORES, RunError, measure

ANDERSON = Path(__file__).resolve().parents[1] / "examples" / "anderson.yaml"
PROGRAMS = ("heomdpt", "run", "steady_state")
BIAS = 1.0


def with_heomdpt(depth: int, terms: int) -> dict[str, Any]:
    import heomdpt

    heomdpt.solve("lmg", N=4, g=0.3, k_max=3, method="polynomial")  # Imports, and the compiler.
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder) / "anderson.yaml"
        model.write_text(ANDERSON.read_text().replace("width: 2", f"width: 2, terms: {terms}"))
        start = time.process_time()
        result = heomdpt.solve(model, N=1, g=BIAS, k_max=depth, count=2)
    return {
        "seconds": time.process_time() - start,
        "current": result.observables["current_0"],
        "unknowns": result.sectors[0].dimension,
    }


def with_qutip(depth: int, terms: int, evolves: bool) -> dict[str, Any]:
    import qutip
    from qutip.solver.heom import HEOMSolver

    start = time.process_time()
    up, down = (qutip.fdestroy(2, i) for i in range(2))
    n_up, n_down = up.dag() * up, down.dag() * down
    leads = [(mu, d) for mu in (BIAS / 2, -BIAS / 2) for d in (up, down)]
    baths = [
        (qutip.LorentzianEnvironment(0.25, mu, 0.1, 2).approx_by_pade(terms, tag=i), d)
        for i, (mu, d) in enumerate(leads)
    ]
    options = {"store_ados": True, "progress_bar": "", "nsteps": 10**6}
    solver = HEOMSolver(-0.4 * (n_up + n_down) + 1.5 * n_up * n_down, baths, depth, options=options)
    if evolves:
        state = solver.run(qutip.qeye([2, 2]) / 4, [0, 100]).ado_states[-1]
    else:
        state = solver.steady_state()[1]
    labels = state.filter(level=1, tags=[0], types=["+"])
    return {
        "seconds": time.process_time() - start,
        "current": -2 * sum((up * state.extract(label)).tr() for label in labels).imag,
        "unknowns": solver.rhs.shape[0],
    }


def available_bytes() -> int:
    lines = Path("/proc/meminfo").read_text().splitlines()
    return 1024 * next(int(x.split()[1]) for x in lines if x.startswith("MemAvailable"))


def call(program: str, depth: int, terms: int) -> dict[str, Any]:
    if program == "heomdpt":
        return with_heomdpt(depth, terms)
    # A factorization that outgrows the machine is to fail by itself.
    limit, hard = available_bytes(), resource.getrlimit(resource.RLIMIT_AS)[1]
    resource.setrlimit(resource.RLIMIT_AS, (limit if hard < 0 else min(limit, hard), hard))
    return with_qutip(depth, terms, program == "run")


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--depth", type=int, default=3)
    parser.add_argument("--terms", type=int, default=4)
    parser.add_argument("--seconds", type=float, default=7200)
    parser.add_argument("--only", nargs="+", choices=PROGRAMS, default=PROGRAMS)
    parser.add_argument("--call", help=argparse.SUPPRESS)
    asked = parser.parse_args()
    if asked.call:
        print(json.dumps(call(asked.call, asked.depth, asked.terms)))
        return
    print("| | unknowns | current | CPU s | MB |\n" + "|---" * 5 + "|")
    command = [sys.executable, __file__, "--depth", asked.depth, "--terms", asked.terms, "--call"]
    currents = []
    for program in asked.only:
        try:
            usage = measure([*command, program], CORES[-1:], asked.seconds)
        except RunError as error:
            print(f"| {program} | | {str(error).splitlines()[-1][:80]} | | |", flush=True)
            continue
        found = json.loads(usage.output)
        currents.append(found["current"])
        cells = [program, f"{found['unknowns']:,}", f"{found['current']:.7f}"]
        cells += [f"{found['seconds']:.3g}", f"{usage.peak_mb:.0f}"]
        print("|", " | ".join(cells), "|", flush=True)
    if not currents or max(currents) - min(currents) > 1e-6:
        sys.exit("the programs disagree" if currents else "no program finished")


if __name__ == "__main__":
    main()
