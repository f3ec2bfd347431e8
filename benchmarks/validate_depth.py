"""Checks the automatic closure, basis and depth on seeded random points.

    validate_depth.py [SMALL POINTS] [LARGE POINTS]

The reference is a deeper hierarchy of matrix elements: the plain one for small sizes, and the
displaced one for large sizes. Exits with 1 unless the stated errors cover the true ones on 99
percent of the points that are `ok`, and no true error is ten times the tolerance.
"""

import sys
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

import heomdpt

CASES = Path(__file__).with_name("validate_depth_cases")
MAX_DEPTH = 22
ROUNDING = 1e-9

Point = dict[str, Any]


class Draw:
    """The random numbers of one point."""

    def __init__(self, seed: int) -> None:
        self.random = np.random.default_rng(seed)

    def between(self, low: float, high: float) -> float:
        return float(np.exp(self.random.uniform(np.log(low), np.log(high))))

    def size(self, low: int, high: int) -> int:
        return round(self.between(low, high))

    def dicke(self, low: int, high: int) -> Point:
        kappa, omega = self.between(3, 8), self.between(3, 8)
        g = self.random.uniform(0.3, 1.7) * np.sqrt((omega**2 + kappa**2) / (2 * omega))
        parameters = {"kappa": kappa, "omega": omega}
        return {"model": "dicke_u1", "N": self.size(low, high), "g": g, "parameters": parameters}


def small_point(seed: int) -> Point:
    draw = Draw(seed)
    between, uniform = draw.between, draw.random.uniform
    point: Point = {"tolerance": 10.0 ** -draw.random.integers(3, 7), "sectors": [0, 1]}
    point |= {"N": draw.size(4, 20), "closure": ("auto", "displaced", "none")[seed // 6 % 3]}
    bath = {"kappa": between(0.5, 4), "omega": between(0.5, 2)}
    match seed % 6:
        case 0:
            return point | {"model": "lmg", "g": uniform(0.05, 0.8), "parameters": bath}
        case 1:
            bath |= {"gamma": between(0.3, 1.5), "h": between(0.3, 1)}
            return point | {"model": "lmg_field", "g": uniform(-2, 2), "parameters": bath}
        case 2:
            return point | draw.dicke(4, 14)
        case 3:
            point |= {"N": draw.size(1, 3), "parameters": {"T": between(0.5, 2)}}
            return point | {"model": CASES / "spin_boson.yaml", "g": between(0.02, 0.4)}
        case 4:
            point |= {"N": draw.size(2, 6), "parameters": {"n": between(0.02, 0.3)}}
            return point | {"model": CASES / "dicke_z2.yaml", "g": between(0.3, 1.2)}
    point |= {"N": 1, "sectors": [0], "parameters": bath | {"U": between(0.5, 2)}}
    return point | {"model": CASES / "kerr.yaml", "g": between(0.2, 0.8)}


def large_point(seed: int) -> Point:
    draw = Draw(10_000 + seed)
    point: Point = {"tolerance": 10.0 ** -draw.random.integers(3, 6), "sectors": [seed // 4 % 2]}
    if seed % 4 == 0:
        point |= {"model": "lmg", "N": draw.size(30, 60), "g": draw.random.uniform(0.2, 0.5)}
        return point | {"closure": "displaced"}
    return point | draw.dicke(100, 300) | {"basis": "multipoles" if seed % 2 else "auto"}


def reference(point: Point, result: heomdpt.Result, is_large: bool) -> heomdpt.Result:
    closure, extra = ("displaced", 3) if is_large else ("none", 6 + 2 * (result.closure != "none"))
    asked = point | {"closure": closure, "basis": "elements", "tolerance": None}
    return heomdpt.solve(**asked, count=3, k_max=result.k_max + extra, check_depth=False)


def true_errors(result: heomdpt.Result, deep: heomdpt.Result) -> list[tuple[float, float]]:
    """The true and the stated error of each value. Eigenvalues are compared by their index."""
    pairs = [
        (abs(value - deep.observables[name]), result.observable_errors[name])
        for name, value in result.observables.items()
    ]
    for sector, spectrum in result.sectors.items():
        theirs = deep.sectors[sector].eigenvalues[: len(spectrum.eigenvalues)]
        pairs += zip(abs(spectrum.eigenvalues - theirs), spectrum.errors, strict=True)
    return pairs


def main(small: int = 120, large: int = 18) -> int:
    points = [(small_point(seed), False) for seed in range(small)]
    points += [(large_point(seed), True) for seed in range(large)]
    ratios, covered, outcomes = [], [], Counter[str]()
    for number, (point, is_large) in enumerate(points):
        result = heomdpt.solve(**point, count=2, max_depth=MAX_DEPTH)
        outcome = f"{result.closure}, {result.basis}" if result.status == "ok" else result.status
        line = f"{number:3} {Path(point['model']).stem:10} N {point['N']:3} k_max {result.k_max:2}"
        if result.status == "ok":
            deep = reference(point, result, is_large)
            outcome = outcome if deep.status == "ok" else "no reference"
            if deep.status == "ok":
                pairs = true_errors(result, deep)
                ratios.append(max(true for true, _ in pairs) / point["tolerance"])
                covered.append(all(true <= stated + ROUNDING for true, stated in pairs))
                line += (
                    f" true error / tolerance {ratios[-1]:.1e}{'' if covered[-1] else ' MISSED'}"
                )
        outcomes[outcome] += 1
        print(f"{line} ({outcome})", flush=True)
    print("; ".join(f"{name}: {count}" for name, count in outcomes.most_common()))
    print(f"true error / tolerance: median {np.median(ratios):.2g}, largest {max(ratios):.2g}")
    print(f"points whose stated errors all cover the true ones: {sum(covered)} of {len(covered)}")
    return int(np.mean(covered) < 0.99 or max(ratios) >= 10)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
