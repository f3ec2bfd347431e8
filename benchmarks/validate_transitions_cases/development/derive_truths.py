"""Write truths.json: the known answers of studies.yaml. The derivations are model-derived.

    python benchmarks/validate_transitions_cases/development/derive_truths.py

Each model's mean-field equations are written out here. Of heomdpt only the reader of the
configuration is used, for the couplings. A value that cannot be derived is left out.
"""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import log, sqrt
from pathlib import Path

import numpy as np
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

from heomdpt.study.config.configuration import load_configuration

HERE = Path(__file__).resolve().parent
SZ, PHOTONS, GAP, CHARGED = "Sz/N", "n/N", "re_lambda_1^0", "re_lambda_0^1"
Limits = dict[str, float]


@dataclass(frozen=True)
class Truth:
    """A model's transitions as (g, order, whether a symmetry breaks), and its limits at any g."""

    how: str
    transitions: Sequence[tuple[float | None, int, bool | None]] = ()
    limits: Callable[[float], Limits] = lambda g: {}


def slowest(matrix: list[list[complex]]) -> float:
    """The largest real part of an eigenvalue, or 0 if the state is unstable."""
    return min(float(np.linalg.eigvals(np.array(matrix)).real.max()), 0)


def real_roots(*coefficients: float) -> list[float]:
    return sorted(float(x.real) for x in np.roots(coefficients) if abs(x.imag) < 1e-9)


def settled(flow: Callable[[np.ndarray], Sequence[complex]], start: list[complex]) -> np.ndarray:
    path = solve_ivp(lambda t, y: flow(y), (0, 3000), start, "DOP853", rtol=1e-11, atol=1e-13)
    return np.asarray(path.y[:, -1])


def dicke(omega0: float, kappa: float, omega: float) -> Truth:
    g_c, w = sqrt(omega0 * (omega**2 + kappa**2) / (2 * omega)), kappa + 1j * omega

    def limits(g: float) -> Limits:
        normal = [[-1j * omega0, -1j * g, -1j * g], [-1j * g, -w, 0], [1j * g, 0, -w.conjugate()]]
        return {SZ: -0.5 * min(1, (g_c / g) ** 2), CHARGED: slowest(normal)}

    return Truth("Debecker, Martin and Damanet, PRA 110, 042201", [(g_c, 2, True)], limits)


def anisotropic(g: float) -> Limits:
    w, r, k = 2.2 + 2j, 0.4, 1j * g
    rows = [[-1j, 0, -k, -k * r], [0, 1j, k * r, k], [-k, -k * r, -w, 0]]
    return {SZ: -0.5, CHARGED: slowest([*rows, [k * r, k, 0, -w.conjugate()]])}


def lmg_field(g: float) -> Limits:
    if -0.75 < g < 1:
        return {SZ: -0.5}
    return {SZ: -0.5 / g if g > 0 else 0.5 / (g - 0.25), CHARGED: 0}


def lmg_decay(g: float) -> Limits:
    rate = -0.5 + sqrt(max(g * g - 1, 0))
    return {SZ: -0.5 / sqrt(max(g * g - 0.25, 1)), CHARGED: min(rate, 0)}


def lmg_tilted(g: float) -> Limits:
    def flow(s: np.ndarray) -> Sequence[complex]:
        decay = np.array([s[0] * s[2], s[1] * s[2], -(s[0] ** 2) - s[1] ** 2]) / 2
        return list(np.cross([g * s[0] + 0.1, -g * s[1], 1], s) + decay)

    return {SZ: settled(flow, [0, 0, -1])[2] / 2} if g < 1.2 else {}


def detuned(g: float) -> Limits:
    def flow(y: np.ndarray) -> Sequence[complex]:
        lower, z, a = y
        field = g / 2 + sqrt(2) * a
        tilt = -2 * (field.conjugate() * lower).imag
        return [-1j * lower + 2j * field * z, tilt, -(4 + 1j) * a - 1j * sqrt(2) * lower]

    return {SZ: settled(flow, [0j, -0.5, 0])[1].real}


def kerr(g: float) -> Limits:
    n = real_roots(5, 2, 1 - g * g)[-1] if g > 1 else 0
    return {"photons/N": n, CHARGED: min((g - 1) / 2, 0)}


def driven_kerr(detuning: float) -> Truth:
    """The weights of the exact steady state grow by g^2 / (n ((n - detuning)^2 + 1/4))."""

    def states(g: float) -> list[float]:
        return real_roots(1, -2 * detuning, detuning**2 + 0.25, -g * g)

    def lead(g: float) -> float:
        low, *_, high = states(g)
        return float(quad(lambda n: log(g * g / n / ((n - detuning) ** 2 + 0.25)), low, high)[0])

    g_c = brentq(lead, 0.8, 1.1, xtol=1e-12) if detuning > sqrt(3) / 2 else None
    return Truth(
        "Mean field, and in a window the heavier peak of the exact steady state",
        [(g_c, 1, False)] if g_c else [],
        lambda g: {PHOTONS: states(g)[-1 if g_c and g > g_c else 0]},
    )


def two_photon() -> Truth:
    edge = sqrt(0.8**2 - 0.25)

    def lead(g: float) -> float:
        return float(quad(lambda n: log(0.8**2 / ((n - g) ** 2 + 0.25)), 0, g + edge)[0])

    g_c = brentq(lead, 1, 2, xtol=1e-12)

    def limits(g: float) -> Limits:
        rate = -0.5 + sqrt(max(0.8**2 - g * g, 0)) if g < -edge else 0
        return {PHOTONS: g + edge if -edge < g < g_c else 0, CHARGED: rate}

    how = "The vacuum's instability, and equal weights in the exact steady state"
    return Truth(how, [(-edge, 2, True), (g_c, 1, True)], limits)


def tricritical(g: float) -> Limits:
    k = 1j * sqrt(2.5)
    rows = [[0, -1j * g, -k, 0], [1j * g, 0, 0, k], [-k, 0, -5, 0], [0, k, 0, -5]]
    return {PHOTONS: sqrt(max(g * g - 0.25, 0)), CHARGED: slowest(rows)}


def laser() -> Truth:
    def rate(g: float) -> float:
        return float(np.linalg.eigvals([[g / 2 - 1j, -1j * 2**0.5], [-1j * 2**0.5, -4]]).real.max())

    g_c = brentq(rate, 0.5, 1.5, xtol=1e-12)
    return Truth(
        "The vacuum's Hopf point; saturation holds the net gain there",
        [(g_c, 2, True)],
        lambda g: {PHOTONS: max(g - g_c, 0) / 2, CHARGED: min(rate(g), 0)},
    )


def injected(g: float) -> Limits:
    r = real_roots(-0.5, 0, (g - 1) / 2, 0.03)[-1]
    return {PHOTONS: r * r, GAP: -0.03 / r}


def van_der_pol() -> Truth:
    g_c = 1 + 4 * real_roots(1, 0, 1, -0.09)[0]

    def limits(g: float) -> Limits:
        gain = (g - 1) / 2
        if g < g_c:
            return {PHOTONS: real_roots(1, -2 * gain, 1 + gain**2, -0.09)[0]}

        def flow(t: float, y: np.ndarray) -> list[complex]:
            return [(gain - 1j - abs(y[0]) ** 2) * y[0] - 0.3j, abs(y[0]) ** 2]

        def turn(t: float, y: np.ndarray) -> float:
            return float(flow(t, y)[0].real)

        path = solve_ivp(flow, (0, 2000), [1 + 0j, 0], "DOP853", events=turn, rtol=1e-11)
        times, sums = path.t_events[0][[-21, -1]], path.y_events[0][[-21, -1], 1].real
        return {PHOTONS: float(np.diff(sums)[0] / np.diff(times)[0]), GAP: 0}

    return Truth(
        "The locked state's Hopf point, and means over the cycle", [(g_c, 2, False)], limits
    )


def three_photon(g: float) -> Limits:
    if 1.14 < g < 1.21:
        return {CHARGED: 0}
    n = (g * g + sqrt(g**4 - 1)) / 2 if g > 1.2 else 0
    return {PHOTONS: n, CHARGED: -0.5 if g < 1 else 0}


_LMG = Truth("A jump out of the polarized state, with no closed form", [(None, 1, True)])
_Z3 = "A bright triplet exists above g = 1, and steady states up to N = 90 favour it from 1.173"
TRUTHS = {
    "dicke_a": dicke(1, 5, 5),
    "dicke_b": dicke(2, 12, 8),
    "dicke_large": dicke(1, 5, 5),
    "lmg_field": Truth("The pole's pitchforks", [(-0.75, 2, True), (1, 2, True)], lmg_field),
    "lmg": _LMG,
    "lmg_kappa_4": _LMG,
    "lmg_kappa_16": _LMG,
    "detuned": Truth("One fixed point, reached by integration", [], detuned),
    "lmg_field_markov": Truth("The steady state is the identity", [], lambda g: {SZ: 0}),
    "lmg_markov": Truth(
        "The pole loses its stability, and closed orbits follow",
        [(0.5, 1, True)],
        lambda g: {SZ: -0.5 * (g < 0.5), CHARGED: min(g - 0.5, 0)},
    ),
    "lmg_decay": Truth("The pole's pitchfork", [(sqrt(5) / 2, 2, True)], lmg_decay),
    "lmg_tilted": Truth("The field unfolds the pitchfork", [], lmg_tilted),
    "fluorescence": Truth(
        "The fixed point reaches the equator, and closed orbits follow",
        [(1, 2, False)],
        lambda g: {SZ: -sqrt(max(1 - g * g, 0)) / 2, GAP: -sqrt(max(1 - g * g, 0))},
    ),
    "gain_loss": Truth(
        "Detailed balance: populations are powers of g",
        [(1, 1, False)],
        lambda g: {SZ: 0.5 if g > 1 else -0.5, GAP: -abs(1 - g), CHARGED: -abs(1 - g) / 2},
    ),
    "kerr": Truth("The vacuum's pitchfork", [(1, 2, True)], kerr),
    "dicke_aniso_none": Truth("The normal state is stable at every g", [], anisotropic),
    "kerr2_detuning": two_photon(),
    "kerr2_tricritical": Truth("The vacuum's pitchfork", [(0.5, 2, True)], tricritical),
    "laser_rotating": laser(),
    "rabi": Truth(
        "g_c^2 = 1 + kappa^2 from the linear motion with the spin down",
        [(sqrt(1.25), 2, None)],
        lambda g: {PHOTONS: 0, "Sz": -0.5} if g < 1.11 else {},
    ),
    "z3_kerr": Truth(_Z3, [(1.173, 1, True)], three_photon),
    "z3_metastable": Truth(_Z3, [], three_photon),
    "kerr_bistable": driven_kerr(2),
    "kerr_crossover": driven_kerr(0.75),
    "laser_injected": Truth("One locked state at every g", [], injected),
    "van_der_pol": van_der_pol(),
    "thermal_spin": Truth("Detailed balance", [], lambda g: {SZ: -0.5, GAP: -1, CHARGED: -0.5}),
}


def main() -> None:
    entries = []
    for study in load_configuration(HERE / "studies.yaml").studies:
        truth = TRUTHS[study.name]
        keys = ("g", "order", "symmetry_broken")
        transitions = [dict(zip(keys, one, strict=True)) for one in truth.transitions]
        limits = ",\n".join(
            "  " + json.dumps({"g": g} | {name: round(x, 9) for name, x in values.items()})
            for g in study.series[0].couplings
            if (values := truth.limits(g))
        )
        head = json.dumps({"transitions": transitions, "how": truth.how})[:-1]
        entries.append(f' "{study.name}": {head}, "limits": [\n{limits}]}}')
    (HERE / "truths.json").write_text("{\n" + ",\n".join(entries) + "\n}\n")


if __name__ == "__main__":
    main()
