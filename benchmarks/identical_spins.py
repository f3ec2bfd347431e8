"""Identical spins: the steady state beside QuTiP's piqs, and the largest points.

    identical_spins.py piqs [N ...]         examples/atoms.yaml at g = 0.9; by default N = 4, 6, 8
    identical_spins.py large [CASE ...]     dicke (N = 50) and laser (N = 100)
    identical_spins.py errors [COUNT]       stated errors against a whole hierarchy 2 levels deeper

Each solve has a process of its own on one core. Its time is the CPU time from the model's
description to the answer, without imports. heomdpt has the tolerance 1e-4, and its time includes
the search for the depth. piqs gets the fewest levels of the embedded mode that give <Sz> to 1e-4,
and the search for them is not counted.
"""

import json
import random
import sys
import tempfile
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from process import CORES, measure

ATOMS = Path(__file__).resolve().parents[1] / "examples" / "atoms.yaml"
LASER = """
space: {S: {spins: N}}
hamiltonian: Sz
baths: [{coupling: Sm, exponents: {G: g^2/N, kappa: 1, omega: 1}}]
lindblad: [each: sqrt(0.2)*Sm, each: sqrt(0.1)*Sz, each: sqrt(0.5)*Sp]
"""
DRIVEN = """
space: {S: {spins: N}}
hamiltonian: g*Sx
baths: [{coupling: Sm, exponents: {G: 6/N, kappa: 3, omega: 0}}]
lindblad: [each: sqrt(0.2)*Sm]
"""
LMG = """
space: {S: {spins: N}}
hamiltonian: g/(2*N)*(Sp^2 + Sm^2) + Sz/2
baths: [{coupling: Sm, exponents: {G: 0.5/N, kappa: 1, omega: 1}}]
lindblad: [each: sqrt(0.4)*Sm]
"""
MODELS = {"dicke": ATOMS.read_text(), "laser": LASER, "driven": DRIVEN, "lmg": LMG}
LARGE = {"dicke": (50, 0.9), "laser": (100, 1.5)}
RANGES = {
    "dicke": ((8, 12), (0.3, 0.9)),
    "laser": ((24, 44), (0.6, 1.6)),
    "driven": ((10, 16), (0.3, 1.6)),
    "lmg": ((14, 24), (0.3, 1.8)),
}
"""Of N and of g."""
G = 0.9
TOLERANCE = 1e-4
TIMEOUT = 7200


def with_heomdpt(model: str, N: int, g: float, count: int) -> dict[str, Any]:
    import heomdpt

    heomdpt.solve(model, N=4, g=g, k_max=3, method="polynomial")  # Imports, and the compiler.
    start = time.process_time()
    result = heomdpt.solve(model, N=N, g=g, count=count, tolerance=TOLERANCE)
    return {
        "seconds": time.process_time() - start,
        "Sz": result.observables["Sz"],
        "unknowns": result.sectors[0].dimension,
        "cut": f"k_max {result.k_max}, closure {result.closure}, {result.status}",
    }


def with_piqs(N: int, levels: int) -> dict[str, Any]:
    import qutip
    from qutip import piqs

    start = time.process_time()
    Sx, _, Sz = piqs.jspin(N)
    a = qutip.destroy(levels)
    atoms = piqs.Dicke(N, Sz, emission=0.2, dephasing=0.1).liouvillian()
    mode = qutip.liouvillian(a.dag() * a, [2**0.5 * a])
    ones = [qutip.to_super(qutip.qeye(x.shape[0])) for x in (Sz, a)]
    L = qutip.super_tensor(atoms, ones[1]) + qutip.super_tensor(ones[0], mode)
    L += qutip.liouvillian(2 * G / N**0.5 * qutip.tensor(Sx, a + a.dag()))
    value = qutip.expect(Sz, qutip.steadystate(L.to("csr")).ptrace(0))
    return {
        "seconds": time.process_time() - start,
        "Sz": complex(value).real,
        "unknowns": L.shape[0],
        "cut": f"{levels} levels",
    }


def fewest_levels(N: int, converged: float) -> int:
    """Found with heomdpt's own embedding, which is the same equation."""
    import heomdpt

    for quanta in range(3, 100):
        result = heomdpt.solve(ATOMS, N=N, g=G, k_max=quanta, count=1, generator="embedding")
        if abs(result.observables["Sz"] - converged) <= TOLERANCE:
            break
    return quanta + 1


def apart(*call: object) -> tuple[Any, float]:
    """A function's answer and peak memory. A process inherits its parent's peak, so this one
    solves nothing itself."""
    usage = measure([sys.executable, __file__, "call", json.dumps(call)], CORES[-1:], TIMEOUT)
    return json.loads(usage.output), usage.peak_mb


def row(name: str, N: int, *call: object) -> dict[str, Any]:
    """Run one solve, and print its line of the table."""
    found, peak_mb = apart(*call)
    cells = [name, N, found["cut"], f"{found['unknowns']:,}", f"{found['Sz']:.5f}"]
    cells += [f"{found['seconds']:.3g}", f"{peak_mb:.0f}"]
    print("|", " | ".join(map(str, cells)), "|", flush=True)
    return dict(found)


def beside_piqs(sizes: list[str]) -> None:
    for N in map(int, sizes or ["4", "6", "8"]):
        ours = row("heomdpt", N, "heomdpt", str(ATOMS), N, G, 1)
        theirs = row("piqs", N, "piqs", N, apart("levels", N, ours["Sz"])[0])
        if abs(ours["Sz"] - theirs["Sz"]) > 2 * TOLERANCE:
            sys.exit(f"the two programs disagree at N = {N}")


def model_files(folder: str) -> dict[str, Path]:
    files = {name: Path(folder) / f"{name}.yaml" for name in MODELS}
    for name, path in files.items():
        path.write_text(MODELS[name])
    return files


def large(files: dict[str, Path], names: Sequence[str]) -> None:
    for name in names or LARGE:
        N, g = LARGE[name]
        row(name, N, "heomdpt", str(files[name]), N, g, 3)


def random_point(seed: int) -> tuple[str, dict[str, Any]]:
    """A size at which a whole hierarchy is still cheap, with any coupling and tolerance."""
    draw = random.Random(seed)
    name = list(RANGES)[seed % len(RANGES)]
    sizes, couplings = RANGES[name]
    point: dict[str, Any] = {"N": draw.randint(*sizes), "g": round(draw.uniform(*couplings), 2)}
    point["tolerance"] = draw.choice([1e-2, 1e-3, 1e-4])
    return name, point | {"sectors": [0] if name == "driven" else [draw.randint(0, 1)]}


def errors(files: dict[str, Path], count: str = "24") -> None:
    """For Sz and each eigenvalue, its distance to the deeper result over its stated error."""
    import heomdpt
    from heomdpt.solver import taper

    taper.LEAST_UNKNOWNS = 0
    print("| | point | k_max | largest true over stated error |\n" + "|---" * 4 + "|")
    for name, point in map(random_point, range(int(count))):
        solve = partial(heomdpt.solve, files[name], closure="displaced", **point)
        result = solve()
        whole = solve(k_max=result.k_max + 2, count=5, check_depth=False)
        ratios = [
            abs(value - whole.observables[x]) / result.observable_errors[x]
            for x, value in result.observables.items()
        ]
        for q, spectrum in result.sectors.items():
            distances = abs(spectrum.eigenvalues[:, None] - whole.sectors[q].eigenvalues).min(1)
            ratios += list(distances[q == 0 :] / spectrum.errors[q == 0 :])
        cells = [name, point, f"{result.k_max}, {result.status}", f"{max(ratios):.2f}"]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def main(part: str = "", *arguments: str) -> None:
    if part == "call":
        program, *values = json.loads(arguments[0])
        functions: dict[str, Any] = {"piqs": with_piqs, "heomdpt": with_heomdpt}
        print(json.dumps((functions | {"levels": fewest_levels})[program](*values)))
        return
    if part not in ("piqs", "large", "errors"):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        if part == "errors":
            errors(model_files(folder), *arguments)
            return
        print("| | N | truncation | unknowns | Sz | CPU s | MB |\n" + "|---" * 7 + "|")
        if part == "piqs":
            beside_piqs(list(arguments))
        else:
            large(model_files(folder), arguments)


if __name__ == "__main__":
    main(*sys.argv[1:])
