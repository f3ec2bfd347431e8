"""Time weakly damped points, and compare with another installation of heomdpt.

    .venv/bin/python benchmarks/weak_damping.py [--against OTHER/.venv/bin/python] [CASE ...]

A time is the processor time of `heomdpt.solve` with its checks, after a first small point has
loaded the libraries. The run fails if the two installations differ in a decay rate.
"""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from process import CORES, RunError, measure

_FILES = Path(__file__).resolve().with_name("weak_damping_cases")
CASES = {  # The model, N, g, k_max and the sector.
    "dicke_u1_q0": ("dicke_u1", 50, 0.1, 7, 0),
    "dicke_u1_q1": ("dicke_u1", 50, 0.1, 7, 1),
    "dicke_u1_auto": ("dicke_u1", 100, 0.1, "auto", 1),
    "optomechanics": (str(_FILES / "optomechanics.yaml"), 46, 0.1, 0, 0),
    "kerr": (str(_FILES / "kerr.yaml"), 60, 0.003, 0, 0),
    "thermal_spin": (str(_FILES / "thermal_spin.yaml"), 16, 0.01, 3, 0),
    "thermal_qubit": (str(_FILES / "thermal_qubit.yaml"), 1, 0.001, 6, 0),
}
_SAME_RATE = 4e-3
"""Twice the share of a tiny rate that an automatic depth may be wrong by."""
_PROGRAM = """
import json, sys, time, heomdpt
model, N, g, k_max, q = json.loads(sys.argv[1])
heomdpt.solve("lmg", N=6, g=0.3, k_max=4)
start = time.process_time()
result = heomdpt.solve(model, N=N, g=g, k_max=k_max, sectors=[q])
seconds, rates = time.process_time() - start, result.sectors[q].eigenvalues.real.tolist()
print(json.dumps({"seconds": seconds, "status": result.status, "rates": rates}))
"""


def run(python: str, case: str, timeout: float) -> dict[str, Any]:
    """The measurement, or only a ``text`` that says why there is none."""
    command = [python, "-c", _PROGRAM, json.dumps(CASES[case])]
    try:
        usage = measure(list(command), CORES, timeout, cwd=_FILES)
    except RunError as error:
        return {"text": str(error).splitlines()[-1]}
    found = json.loads(usage.output)
    text = f"{found['seconds']:.2f} s, {usage.peak_mb:.0f} MB, {found['status']}"
    return {**found, "text": text}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--against", metavar="PYTHON", help="the other installation's interpreter")
    parser.add_argument("--timeout", type=float, default=300, help="seconds for one run")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    has_failed = False
    for case in arguments.cases or CASES:
        ours = run(sys.executable, case, arguments.timeout)
        has_failed |= ours.get("status") != "ok"
        line = f"{case}: {ours['text']}"
        if arguments.against:
            theirs = run(str(Path(arguments.against).absolute()), case, arguments.timeout)
            line += f"; against {theirs['text']}"
            if "rates" in ours and "rates" in theirs:
                pairs = zip(ours["rates"], theirs["rates"], strict=False)
                differs = any(abs(a - b) > _SAME_RATE * abs(a) + 1e-10 for a, b in pairs)
                has_failed |= differs
                line += f"; {theirs['seconds'] / ours['seconds']:.1f} times as fast"
                line += "; THE RATES DIFFER" if differs else ""
        print(line, flush=True)
    return int(has_failed)


if __name__ == "__main__":
    sys.exit(main())
