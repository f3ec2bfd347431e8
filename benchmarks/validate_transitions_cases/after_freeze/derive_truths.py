"""Write truths.json: the known answers of studies.yaml. The derivations are model-derived.

    python benchmarks/validate_transitions_cases/after_freeze/derive_truths.py

It does not use heomdpt. Below, ``n = <a†a>/N`` and ``z = <Sz>/N``. A gap is the slowest decay
at the attractor, or the rate at which an unstable state is left, if that is slower.
"""

import json
from collections.abc import Callable
from functools import partial
from itertools import product
from math import log, sin, sqrt
from pathlib import Path

import numpy as np
import yaml
from scipy.integrate import quad
from scipy.optimize import brentq

HERE = Path(__file__).resolve().parent
GAP, CHARGED = "re_lambda_1^0", "re_lambda_0^1"
Limits = dict[str, float]


def real_roots(*coefficients: float) -> list[float]:
    return sorted(float(x.real) for x in np.roots(coefficients) if abs(x.imag) < 1e-9)


def two_spins(g: float) -> Limits:
    """Opposite poles are stable for ``g² < 1/2``, and two south poles for ``g² > 1/2``."""
    charged, neutral = [], []
    for A, B in product((-1, 1), repeat=2):
        rates = np.linalg.eigvals([[-A / 2, 1j * g * A], [1j * g * B, B]]).real
        escape = 2 * rates[rates > 0].sum()
        charged.append(escape + abs(rates).min())
        neutral.append(escape or 2 * abs(rates).min())
    Az = 0.5 if g * g < 0.5 else -0.5
    return {"Az/N": Az, "Bz/N": -0.5, CHARGED: -min(charged), GAP: -min(neutral)}


def schloegl_lead(g: float, source: float) -> float:
    """Quanta come at ``source + g n²`` and go at ``n + n³``, in detailed balance."""
    low, *_, high = real_roots(1, -g, 1, -source)
    return float(quad(lambda n: log((source + g * n * n) / (n + n**3)), low, high)[0])


def schloegl(g: float, source: float) -> Limits:
    states = real_roots(1, -g, 1, -source)
    if len(states) > 1:
        return {"n/N": states[-1 if schloegl_lead(g, source) > 0 else 0], GAP: 0, CHARGED: 0}
    return {"n/N": (n := states[0]), GAP: 2 * g * n - 1 - 3 * n * n, CHARGED: 0}


def micromaser(g: float) -> Limits:
    """``dn/dt = sin²(g √n) - n``."""
    if g < 1:
        return {"n/N": 0, GAP: g * g - 1, CHARGED: (g * g - 1) / 2}
    r = brentq(lambda r: sin(g * r) - r, 1e-6, 1)
    return {"n/N": r * r, GAP: g * sin(2 * g * r) / (2 * r) - 1, CHARGED: 0}


def superradiant(g: float, C: float) -> Limits:
    """The dipole grows at ``C z - (g + 0.4)/2``, and lasing holds that at 0."""
    z = (g - 0.4) / (g + 0.4) / 2
    rate = C * z - (g + 0.4) / 2
    if rate > 0:
        return {"Sz/N": (g + 0.4) / (2 * C), CHARGED: 0}
    return {"Sz/N": z, CHARGED: rate, GAP: max(2 * rate, -g - 0.4)}


def kerr_states(g: float) -> list[float]:
    return real_roots(1.01, 0.1 - 2 * g, g * g + 0.25, -0.81)


def kerr_lead(g: float) -> float:
    """The weights of the exact steady state grow by the drive over the damped detuning, squared."""
    low, *_, high = kerr_states(g)
    return float(quad(lambda n: log(0.81 / n / abs(g - n + 0.5j + 0.1j * n) ** 2), low, high)[0])


def kerr_detuned(g: float) -> Limits:
    states = kerr_states(g)
    return {"n/N": states[-1 if len(states) > 1 and kerr_lead(g) > 0 else 0]}


def ising_drude(g: float) -> Limits:
    """The bath adds ``-0.3 Sx²/N`` to the energy, whose minimum wins at any fixed temperature."""
    coupling = 2 * g + 0.3
    return {"Sz/N": -0.5 / coupling, CHARGED: 0} if coupling > 1 else {"Sz/N": -0.5}


def dicke_biased(g: float) -> Limits:
    """The one minimum of ``z + 0.3 x - 2 g² x²`` on the sphere. A second appears at g = 0.933."""
    angle = brentq(lambda t: np.tan(t) - 0.3 - 2 * g * g * sin(t), 0, 1.5)
    return {"Sz/N": -np.cos(angle) / 2}


def laser_kerr(g: float) -> Limits:
    """``dn/dt = (g - 1) n - 2 n²``, whatever the Kerr shift."""
    return {"n/N": (g - 1) / 2, GAP: 1 - g, CHARGED: 0}


def cat(g: float, bias: float) -> Limits:
    """``dx/dt = (g - 375) x - 500 x³ + bias``. The well that the bias deepens prevails."""
    if not bias:
        gap = 375 - g if g > 375 else 2 * (g - 375)
        return {"n/N": max(g - 375, 0) / 500, CHARGED: min(g - 375, 0), GAP: gap}
    states = real_roots(-500, 0, g - 375, bias)
    n = states[-1] ** 2
    return {"n/N": n, GAP: g - 375 - 1500 * n if len(states) == 1 else 0}


Truth = tuple[Callable[[float], Limits], list[tuple[float, int, bool]]]
TRUTHS: dict[str, Truth] = {
    "two_spins": (two_spins, [(sqrt(0.5), 1, False)]),
    "schloegl": (
        partial(schloegl, source=0.06),
        [(brentq(schloegl_lead, 2, 3, args=(0.06,)), 1, False)],
    ),
    "schloegl_smooth": (partial(schloegl, source=0.23), []),
    "micromaser": (micromaser, [(1, 2, True)]),
    "superradiant": (partial(superradiant, C=4), [(g, 2, True) for g in real_roots(1, -3.2, 1.76)]),
    "superradiant_dark": (partial(superradiant, C=2.8), []),
    "kerr_detuned": (kerr_detuned, [(brentq(kerr_lead, 1.63, 1.8), 1, False)]),
    "ising_drude": (ising_drude, [(0.35, 2, True)]),
    "dicke_biased": (dicke_biased, []),
    "laser_kerr": (laser_kerr, []),
    "cat": (partial(cat, bias=0), [(375, 2, True)]),
    "cat_biased": (partial(cat, bias=20), []),
}


def main() -> None:
    entries = []
    for name, study in yaml.safe_load((HERE / "studies.yaml").read_text())["studies"].items():
        limits, known = TRUTHS[name]
        start, stop, step = (study["g"][key] for key in ("start", "stop", "step"))
        rows = ",\n  ".join(
            json.dumps({"g": g} | {key: round(float(x), 9) for key, x in limits(g).items()})
            for g in np.arange(start, stop + 1e-9, step).round(9).tolist()
        )
        keys = ("g", "order", "symmetry_broken")
        transitions = json.dumps([dict(zip(keys, one, strict=True)) for one in known])
        entries.append(f' "{name}": {{"transitions": {transitions}, "limits": [\n  {rows}]}}')
    (HERE / "truths.json").write_text("{\n" + ",\n".join(entries) + "\n}\n")


if __name__ == "__main__":
    main()
