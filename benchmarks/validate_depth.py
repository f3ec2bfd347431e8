"""Checks the automatic depth on seeded random points against a much deeper hierarchy.

    validate_depth.py [POINTS]

Exits with 1 unless the true error is within the tolerance on 95 percent of the points that
claim convergence, and never ten times over.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

import heomdpt

SPIN_BOSON = Path(__file__).with_name("validate_depth_cases") / "spin_boson.yaml"
EXTRA_DEPTH = 6
MAX_DEPTH = 22


def random_point(seed: int) -> dict[str, Any]:
    random = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    point: dict[str, Any] = {"tolerance": 10.0 ** -random.integers(3, 7), "count": 2}
    point |= {"sectors": [0, 1], "N": int(random.integers(4, 21))}
    bath = {"kappa": between(0.5, 4), "omega": between(0.5, 2)}
    if seed % 4 == 0:
        return point | {"model": "lmg", "g": random.uniform(0.05, 0.8), "parameters": bath}
    if seed % 4 == 1:
        bath |= {"gamma": between(0.3, 1.5), "h": between(0.3, 1)}
        return point | {"model": "lmg_field", "g": random.uniform(-2, 2), "parameters": bath}
    if seed % 4 == 2:
        kappa, omega = between(3, 8), between(3, 8)
        g = random.uniform(0.3, 1.7) * np.sqrt((omega**2 + kappa**2) / (2 * omega))
        point |= {"N": int(random.integers(4, 15)), "parameters": {"kappa": kappa, "omega": omega}}
        return point | {"model": "dicke_u1", "g": g}
    point |= {"N": int(random.integers(1, 4)), "parameters": {"T": between(0.5, 2)}}
    return point | {"model": SPIN_BOSON, "g": between(0.02, 0.4)}


def true_errors(result: heomdpt.Result, deep: heomdpt.Result) -> list[tuple[float, float]]:
    """The true and the estimated error of each value. Eigenvalues are compared by their index."""
    pairs = [
        (abs(value - deep.observables[name]), result.observable_errors[name])
        for name, value in result.observables.items()
    ]
    for sector, spectrum in result.sectors.items():
        differences = abs(spectrum.eigenvalues - deep.sectors[sector].eigenvalues)
        pairs += zip(differences, spectrum.errors, strict=True)
    return pairs


def main(points: int = 120) -> int:
    ratios, covered, depths = [], [], []
    for seed in range(points):
        point = random_point(seed)
        result = heomdpt.solve(**point, k_max="auto", max_depth=MAX_DEPTH)
        line = f"{seed:3} {Path(point['model']).stem:26} k_max {result.k_max:2} {result.status}"
        if result.status == "ok":
            deep = heomdpt.solve(**point, k_max=result.k_max + EXTRA_DEPTH, check_depth=False)
            pairs = true_errors(result, deep)
            ratios.append(max(true for true, _ in pairs) / point["tolerance"])
            covered += [true <= estimate + 1e-9 for true, estimate in pairs]
            depths.append(result.k_max)
            line += f", true error / tolerance {ratios[-1]:.1e}"
        print(line, flush=True)
    within = np.mean(np.array(ratios) <= 1)
    print(f"{len(ratios)} of {points} points converged, at depths {min(depths)} to {max(depths)}")
    print(f"within the tolerance: {within:.1%}")
    print(f"true error / tolerance: median {np.median(ratios):.2g}, largest {max(ratios):.2g}")
    print(f"values whose estimated error covers the true one: {sum(covered)} of {len(covered)}")
    return int(within < 0.95 or max(ratios) >= 10)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
