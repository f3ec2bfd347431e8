"""Whether the errors of results with status ok hold, on random points at the default tolerance.

    python benchmarks/validate_budget.py [--points 200] [--seed 1] [--cache FOLDER]

The points draw the temperature, the bath's shape, the transition frequency, the unit and bistable
cavities. The references of budget_references.py need QuTiP, and are kept in the cache. A value is
judged if its reference is better than the default tolerance, and its distance is what the
reference's own uncertainty does not explain.
"""

import argparse
import hashlib
import json
import pickle
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import budget_references as references
import numpy as np

import heomdpt

KINDS = (
    *3 * ["drude"],
    *3 * ["brownian"],
    "critical",
    "pole",
    *3 * ["table"],
    *8 * ["cavity"],
    "oscillator",
)
UNITS = (1, 4.556335e-6, 219474.6, 1.883652e11)


class Judged(NamedTuple):
    """One value of a result with status ok."""

    name: str
    distance: float
    error: float


def draw(seed: int, number: int) -> dict:
    rng, kind = np.random.default_rng([seed, number]), KINDS[number % len(KINDS)]

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    point = {"kind": kind, "unit": UNITS[rng.integers(len(UNITS))]}
    if kind == "cavity":
        D, bright = rng.uniform(2, 8), rng.uniform(5, 16)
        F = rng.uniform(0.35, 1) * np.sqrt(4 * D * D * bright / 27)  # Below the upper fold.
        levels = "auto" if rng.random() < 0.7 else round(rng.uniform(1, 4) * bright + 6)
        cavity = {"D": D, "U": D / bright, "F": F, "bright": bright, "photons": 1, "levels": levels}
        return point | cavity | {"thermal": float(rng.choice([0, 0, between(0.01, 0.2)]))}
    w, T, strength = between(0.1, 5), between(0.05, 3), between(3e-4, 0.03)
    if kind == "oscillator":
        w, T, cutoff = 1.0, between(0.1, 0.4), between(0.5, 2)
        shape = [cutoff]
    elif kind in ("drude", "pole"):
        shape = [between(0.1, 3) if kind == "drude" else 2 * np.pi * (T := between(0.05, 0.6))]
    elif kind == "table":
        shape = list(np.roots([1, -between(0.4, 1.5), 1]) * between(0.7, 1.5))
        shape += list(np.roots([1, -between(1.2, 1.8), 1]) * between(1.6, 2.5))
        T = between(0.1, 3)
    else:
        shape = list(np.roots([1, -(between(0.05, 5) if kind == "brownian" else 2), 1]))
    bath = {"A": 1.0, "T": T, "power": 3 if kind == "table" and rng.random() < 0.6 else 1}
    bath["rates"] = [(complex(r).real, complex(r).imag) for r in shape]
    x = np.geomspace(1e-4, 1e4, 4001)
    reorganization = np.trapz(references.density(bath, x).real / x, x) / np.pi
    # Slow baths get less, so that the hierarchy of the reference is deep enough.
    slowest = min(abs(r) for r in shape)
    bath["A"] = (
        strength
        * min(1, slowest**2 / T, 10 * min(r.real for r in map(complex, shape)))
        / reorganization
    )
    return point | {"w": w, "angle": rng.uniform(0.1, 1.2), "bath": bath}


def bath_text(point: dict, folder: Path) -> str:
    bath, u = point["bath"], point["unit"]
    T, shape = bath["T"] * u, references.rates(bath)
    if len(shape) == 1:
        cutoff = shape[0].real
        energy = bath["A"] / 2 / cutoff * u
        return f"drude: {{reorganization: {energy}, cutoff: {cutoff * u}, temperature: {T}}}"
    if len(shape) == 2:
        damping = 2 if point["kind"] == "critical" else sum(shape).real
        strength = (bath["A"] / damping * u**3) ** 0.5
        mode = f"strength: {strength}, damping: {damping * u}, frequency: {u}"
        return f"brownian: {{{mode}, temperature: {T}}}"
    w = 0.25 * np.sinh(np.linspace(0, 6.8, 2500))
    np.savetxt(folder / "J.csv", u * np.c_[w, references.density(bath, w).real], delimiter=",")
    return f"spectral_density: {{table: J.csv, temperature: {T}}}"


def model_text(point: dict, folder: Path) -> str:
    u = point["unit"]
    if point["kind"] == "cavity":
        D, U, F, n = (point[key] for key in ("D", "U", "F", "thermal"))
        return (
            f"space: {{a: {{fock: {point['levels']}}}}}\nobservables: {{n: dag(a)*a}}\n"
            f"hamiltonian: {u}*(-{D}*dag(a)*a + {U / 2}*dag(a)^2*a^2 + {F}*(a + dag(a)))\n"
            f"lindblad: [sqrt({(1 + n) * u})*a, sqrt({n * u})*dag(a)]\n"
        )
    if point["kind"] == "oscillator":
        space, H, observables = "a: {fock: auto}", f"{u}*dag(a)*a", "x2: (a + dag(a))^2"
        coupling = "a + dag(a)"
    else:
        space, H, observables = "S: {spin: 1/2}", f"{point['w'] * u}*Sz", "Sz: Sz, Sx: Sx"
        coupling = f"2*cos({point['angle']})*Sx + 2*sin({point['angle']})*Sz"
    head = f"space: {{{space}}}\nhamiltonian: {H}\nobservables: {{{observables}}}"
    return f"{head}\nbaths:\n  - coupling: {coupling}\n    {bath_text(point, folder)}\n"


def reference_of(point: dict, cache: Path) -> references.Reference:
    content = json.dumps(point | {"unit": 1}) + Path(references.__file__).read_text()
    path = cache / f"{hashlib.sha256(content.encode()).hexdigest()[:20]}.pickle"
    if not path.exists():
        method = getattr(references, point["kind"], references.qubit)
        path.write_bytes(pickle.dumps(method(point)))
    return pickle.loads(path.read_bytes())


def judge(result: heomdpt.Result, reference: references.Reference, unit: float) -> list[Judged]:
    """The reference's mode has to be among those listed, unless it is faster than all of them."""
    judged, spectrum = [], result.sectors[0]
    for name, (right, doubt) in reference.items():
        if name != "mode":
            value, error, size = (
                result.observables[name],
                result.observable_errors[name],
                max(abs(right), 1),
            )
        else:
            listed = np.flatnonzero(~spectrum.artefact)[1:]
            values = spectrum.eigenvalues[listed] / unit
            if not len(values) or right.real < 1.01 * values.real.min():
                continue
            values = values.real + 1j * abs(values.imag)
            i = abs(values - right).argmin()
            value, error, size = values[i], spectrum.errors[listed[i]] / unit, -20 * right.real
        if doubt <= 1e-4 * size:
            judged.append(Judged(name, max(abs(value - right) - doubt, 0), error))
    return judged


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--points", type=int, default=200)
    parser.add_argument("--only", type=int, nargs="*", help="the numbers of the points to run")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cache", type=Path, default=Path(tempfile.gettempdir(), "heomdpt-budget"))
    arguments = parser.parse_args()
    arguments.cache.mkdir(parents=True, exist_ok=True)
    statuses, judged, seconds = Counter[str](), list[Judged](), []
    for number in arguments.only or range(arguments.points):
        point = draw(arguments.seed, number)
        with tempfile.TemporaryDirectory() as name:
            (path := Path(name, "model.yaml")).write_text(model_text(point, Path(name)))
            started = time.process_time()
            try:
                result = heomdpt.solve(path, N=1, g=0, count=4)
            except (heomdpt.InputError, heomdpt.SolveError) as error:
                result = heomdpt.Result(0, {}, flags=["refused"], warnings=[str(error)])
            seconds.append(time.process_time() - started)
        statuses[result.status] += 1
        own = (
            []
            if result.flags
            else judge(result, reference_of(point, arguments.cache), point["unit"])
        )
        judged += own
        words = [
            f"{x.name} {x.distance:.1e}/{x.error:.1e}{'!' * bool(x.distance > x.error)}"
            for x in own
        ]
        print(
            number,
            point["kind"],
            f"{seconds[-1]:.1f} s",
            result.status,
            *words,
            *result.warnings,
            flush=True,
        )
    within = np.mean([x.distance <= x.error for x in judged])
    worst = max(x.distance / max(x.error, 1e-300) for x in judged)
    print(f"{statuses.total()} points: {dict(statuses)}")
    print(
        f"{len(judged)} values: {within:.1%} within their error, the worst {worst:.2g} errors off"
    )
    print(f"CPU seconds a point: median {np.median(seconds):.2f}, largest {max(seconds):.1f}")
    return int(within < 0.99 or worst >= 5 or statuses["ok"] < 0.9 * statuses.total())


if __name__ == "__main__":
    sys.exit(main())
