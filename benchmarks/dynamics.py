"""The cost of curves: an evolution against QuTiP's HEOMSolver, and spectra against their gaps.

    dynamics.py [evolve] [emission]

Times are CPU seconds on one core, the least of some repeats, without imports. Each repeat builds
its model anew.
"""

import os
import sys
import time
from collections.abc import Callable
from typing import Any

for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[name] = "1"

import numpy as np  # noqa: E402

import heomdpt  # noqa: E402

N, G, TIMES = 30, 1.5, np.linspace(0, 100, 101)
ACCURACY = 1e-4
"""In <Sz> at every time, against a much deeper hierarchy."""
SPECTRA = [("lmg_field", 30, 1.5, 1), ("lmg", 30, 0.35, 1), ("dicke_u1", 50, 3.3317, -1)]
SPECTRA += [("dicke_u1", 500, 3.3317, -1)]


def timed(function: Callable[[], Any], repeats: int = 2) -> tuple[float, Any]:
    seconds = []
    for _ in range(repeats):
        started = time.process_time()
        result = function()
        seconds.append(time.process_time() - started)
    return min(seconds), result


def ours(**options: Any) -> heomdpt.Evolution:
    return heomdpt.evolve("lmg_field", N=N, g=G, ground_of="-Sz", times=TIMES, **options)


def theirs(k_max: int, method: str, tolerance: float) -> np.ndarray:
    import qutip
    from qutip.solver.heom import BosonicBath, HEOMSolver

    Sx, Sy, Sz = qutip.jmat(N / 2)
    weight, rates = 1 / (4 * N), [1 + 1j, 1 - 1j]
    bath = BosonicBath(Sx, [weight / 2] * 2, rates, [weight / 2j, -weight / 2j], rates)
    options = {"method": method, "rtol": tolerance, "atol": tolerance / 100, "nsteps": 10**7}
    options["progress_bar"] = False
    solver = HEOMSolver(G / (2 * N) * (Sx**2 - Sy**2) + Sz / 2, bath, k_max, options=options)
    return solver.run(qutip.basis(N + 1, 0).proj(), TIMES, e_ops=[Sz]).expect[0].real


def evolve() -> None:
    import qutip

    exact = ours(k_max=14).observables["Sz"]

    def line(label: str, seconds: float, values: np.ndarray) -> None:
        print(f"  {label:<44} {seconds:7.2f} s   error {abs(values - exact).max():.1e}", flush=True)

    def is_enough(k_max: int) -> bool:
        return bool(abs(ours(k_max=k_max).observables["Sz"] - exact).max() <= ACCURACY)

    print(f"lmg_field, N = {N}, g = {G}, from the top state to t = {TIMES[-1]:g}")
    depth = next(filter(is_enough, range(3, 14)))
    fixed, found = timed(lambda: ours(k_max=depth))
    line(f"heomdpt, k_max {depth}", fixed, found.observables["Sz"])
    automatic, found = timed(ours)
    line(
        f"heomdpt, automatic (k_max {found.k_max}), with errors", automatic, found.observables["Sz"]
    )
    seconds = {}
    for method in ("adams", "vern7"):  # The first is its default.
        for tolerance in (1e-6, 1e-7, 1e-8):
            seconds[method], values = timed(lambda m=method, x=tolerance: theirs(depth, m, x), 1)
            if abs(values - exact).max() <= 1.1 * ACCURACY:
                break
        line(
            f"QuTiP {qutip.__version__}, depth {depth}, {method}, rtol {tolerance:g}",
            seconds[method],
            values,
        )
    best = min(seconds.values())
    print(f"  QuTiP's best over heomdpt: {best / fixed:.1f}, and {best / automatic:.1f} automatic")


def emission() -> None:
    print("200 frequencies of Sm, against the gaps of sector 0 and of that of Sm; both automatic")
    for model, size, g, sector in SPECTRA:
        point = {"model": model, "N": size, "g": g}
        gap, _ = timed(lambda p=point, q=sector: heomdpt.solve(**p, sectors=[0, q], count=2))
        arguments = point | {"operator": "Sm", "frequencies": "-2:2:200"}
        seconds, found = timed(lambda a=arguments: heomdpt.emission(**a))
        print(
            f"  {model:<10} N = {size:<4} gap {gap:6.2f} s   spectrum {seconds:6.2f} s   "
            f"ratio {seconds / gap:.1f}   {found.status}",
            flush=True,
        )


if __name__ == "__main__":
    heomdpt.emission("lmg", N=8, g=0.3, k_max=4, operator="Sm", frequencies=[0])  # The imports.
    for part in sys.argv[1:] or ["evolve", "emission"]:
        {"evolve": evolve, "emission": emission}[part]()
