"""The FMO complex with the defaults and a tolerance of 1e-3, and QuTiP's way to that accuracy.

    python benchmarks/fmo.py [--kelvin 300 77] [--seconds 600]

Seven sites with a Drude bath each, as in Ishizaki and Fleming, PNAS 106, 17255 (2009). Rates are in
1/ps. The task is the seven populations and the two slowest rates. QuTiP builds its hierarchy with
Padé terms and their terminator, and ARPACK finds the rightmost eigenvalues. Its depth is raised
until it agrees with heomdpt's values to the tolerance, or the next one would take too long.
If it does not get there, heomdpt is also timed at the accuracy that QuTiP did reach.
"""

import argparse
import itertools
import time

import numpy as np

import heomdpt

TOLERANCE = 1e-3
PER_CM, PER_KELVIN = 0.188365, 0.130920
"""In 1/ps."""
H = PER_CM * np.array(
    [
        [200, -87.7, 5.5, -5.9, 6.7, -13.7, -9.9],
        [-87.7, 320, 30.8, 8.2, 0.7, 11.8, 4.3],
        [5.5, 30.8, 0, -53.5, -2.2, -9.6, 6.0],
        [-5.9, 8.2, -53.5, 110, -70.7, -17.0, -63.3],
        [6.7, 0.7, -2.2, -70.7, 270, 81.1, -1.3],
        [-13.7, 11.8, -9.6, -17.0, 81.1, 420, 39.7],
        [-9.9, 4.3, 6.0, -63.3, -1.3, 39.7, 230],
    ]
)
REORGANIZATION, CUTOFF = 35 * PER_CM, 20.0
SITES = [np.diag(row) for row in np.eye(7)]


def ours(temperature: float, tolerance: float) -> np.ndarray:
    drude = {"reorganization": REORGANIZATION, "cutoff": CUTOFF, "temperature": temperature}
    model = heomdpt.build_model(
        H,
        baths=[{"coupling": site, "drude": drude} for site in SITES],
        observables={f"p{i}": site for i, site in enumerate(SITES, 1)},
    )
    started = time.process_time()

    def progress(text: str) -> None:
        if "so far" not in text:
            print(f"  {time.process_time() - started:6.1f} s  {text}", flush=True)

    result = heomdpt.solve(model, tolerance=tolerance, progress=progress)
    taken = time.process_time() - started
    print(f"{result}\nheomdpt, tolerance {tolerance:.1e}: {taken:.0f} CPU seconds", flush=True)
    return np.array([*result.observables.values(), *result.sectors[0].eigenvalues[1:].real])


def theirs(temperature: float, terms: int, depth: int) -> np.ndarray:
    import qutip
    from qutip.solver.heom import HEOMSolver
    from scipy.sparse.linalg import eigs

    environment = qutip.DrudeLorentzEnvironment(temperature, REORGANIZATION, CUTOFF)
    method = "pade" if terms else "matsubara"
    exponents, delta = environment.approximate(method, Nk=terms, compute_delta=True)
    sites = [qutip.Qobj(site).to("csr") for site in SITES]
    system = qutip.liouvillian(qutip.Qobj(H).to("csr"))
    system += sum(qutip.core.environment.system_terminator(site, delta) for site in sites)
    solver = HEOMSolver(system, [(exponents, site) for site in sites], depth)
    values, vectors = eigs(
        solver.rhs(0).to("csr").data_as("csr_matrix"), 3, which="LR", ncv=40, tol=1e-6
    )
    order = np.argsort(-values.real)
    populations = vectors[:49:8, order[0]]
    return np.array([*(populations / populations.sum()).real, *values.real[order[1:]]])


def compare(temperature: float, values: np.ndarray, seconds: float) -> float:
    """The least distance that QuTiP reaches."""
    least = np.inf
    for terms in range(3):
        last = np.inf
        for depth in itertools.count(2):
            started = time.process_time()
            found = theirs(temperature, terms, depth)
            taken, distance = time.process_time() - started, abs(found - values).max()
            print(
                f"QuTiP, {terms} terms, depth {depth}: {taken:.1f} s, off by {distance:.1e}",
                flush=True,
            )
            if (least := min(least, distance)) <= TOLERANCE:
                return least
            has_settled, last = abs(found - last).max() < distance / 5, found
            if has_settled or taken * (7 * (terms + 1) + depth + 1) / (depth + 1) > seconds:
                break
    return least


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kelvin", type=float, nargs="+", default=[300, 77])
    parser.add_argument("--seconds", type=float, default=600, help="the most for a run of QuTiP")
    arguments = parser.parse_args()
    for kelvin in arguments.kelvin:
        print(f"{kelvin:g} K", flush=True)
        temperature = kelvin * PER_KELVIN
        reached = compare(temperature, ours(temperature, TOLERANCE), arguments.seconds)
        if reached > TOLERANCE:
            ours(temperature, reached)


if __name__ == "__main__":
    main()
