"""Writes truths.json from formulas that were derived for each model. It does not use heomdpt.

Below, ``s = <S->/N``, ``z = <Sz>/N`` and ``n = <a†a>/N``. Where a formula gives a state but not its
stability, the equations of motion are integrated from random states and must end on it.
"""

import json
from pathlib import Path

import numpy as np
import yaml
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

HERE = Path(__file__).parent
ODD, EVEN = "re_lambda_0^1", "re_lambda_1^0"
Row = dict[str, float]


def second_order(g: float, broken: bool = True) -> dict[str, object]:
    return {"g": g, "order": 2, "symmetry_broken": broken}


def slowest(matrix: list[list[complex]]) -> float:
    return float(np.linalg.eigvals(matrix).real.max())


def gaps(*poles: list[list[complex]], copies: int) -> Row:
    """From the linear motion at a stable pole and an unstable one, which is left at the sum of its
    growing rates. ``copies`` is 2 if the matrices leave out the complex conjugates."""
    odd, even = [], []
    for matrix in poles:
        rates = np.linalg.eigvals(matrix).real
        escape = copies * rates[rates > 0].sum()
        odd.append(escape + abs(rates).min())
        even.append(escape or 2 * abs(rates).min())
    return {ODD: -min(odd), EVEN: -min(even)}


def must_reach(z: float, field: object, source: complex, w: complex, gain: float = 0) -> None:
    """For ``ds/dt = -i h s + 2 i z F - gain z s``, with ``h, F = field(s, phi)``."""

    def motion(t: float, y: np.ndarray) -> list[complex]:
        s, z, phi = y
        h, F = field(s, phi)
        change = 2 * (s.conjugate() * F).imag + gain * abs(s) ** 2
        return [-1j * h * s + 2j * z * F - gain * z * s, change, -w * phi - 1j * source * s]

    for angle in (0.4, 2.6):
        start = [0.5 * np.sin(angle) * np.exp(1j * angle), 0.5 * np.cos(angle), 0]
        end = solve_ivp(motion, (0, 400), start, "DOP853", rtol=1e-7, atol=1e-9).y[1, -1]
        assert abs(end - z) < 2e-3, (end, z)


def ising_memory(g: float) -> Row:
    """With ``G/w = γ - iδ`` and ``t = -1/(2z) - δ``, an ordered state has ``t² + γ² = 2 g t``."""
    G, w, gamma, delta = 1.5, 3 + 1j, 0.45, 0.15
    if g > ISING:
        row = {"Sz/N": -0.5 / (g + np.sqrt(g * g - gamma**2) + delta), ODD: 0}
    else:
        poles = [
            [
                [-1j * (1 + up * g), -1j * up * g, 1j * up, 0],
                [1j * up * g, 1j * (1 + up * g), 0, -1j * up],
                [-1j * G, 0, -w, 0],
                [0, 1j * G, 0, -w.conjugate()],
            ]
            for up in (-1, 1)
        ]
        row = {"Sz/N": -0.5} | gaps(*poles, copies=1)
    must_reach(row["Sz/N"], lambda s, phi: (1, phi - 2 * g * s.real), G, w)
    return row


def ising_local(g: float) -> Row:
    """``dx/dt = -y - x/2`` and ``dy/dt = x + 4 g x z - y/2``, so order needs ``-16 g z = 5``."""
    if g > 5 / 8:
        return {"Sz/N": -5 / (16 * g), ODD: 0}
    odd = slowest([[-0.5, -1], [1 - 2 * g, -0.5]])
    return {"Sz/N": -0.5, ODD: odd, EVEN: max(2 * odd, -1)}


def maser_threshold(z: float) -> float:
    """A state that rotates at ``ν`` has ``g = 16/(4 + ν²)`` and ``z = 2 (2 - ν)/(g ν)``."""
    nu = brentq(lambda nu: (2 - nu) * (4 + nu * nu) / (8 * nu) - z, 0.5, 4)
    return 16 / (4 + nu * nu)


def maser(g: float) -> Row:
    if maser_threshold(-0.5) < g < maser_threshold(0.5):
        nu = np.sqrt(16 / g - 4)
        row = {"Sz/N": 2 * (2 - nu) / (g * nu), ODD: 0}
    else:
        poles = ([[-2j - g * z, 2j * z], [-4j, -2]] for z in (-0.5, 0.5))
        row = {"Sz/N": np.sign(g - 2) / 2} | gaps(*poles, copies=2)
    must_reach(row["Sz/N"], lambda s, phi: (2, phi), 4, 2, g)
    return row


def laser_three_photon(g: float) -> Row:
    """``dn/dt = (g - 1) n - 3 n³``. Leaving the vacuum is slower than settling in the laser."""
    if g > 1:
        return {"n/N": np.sqrt((g - 1) / 3), ODD: 0, EVEN: 1 - g}
    return {"n/N": 0, ODD: (g - 1) / 2, EVEN: g - 1}


def bright(g: float) -> float:
    return float(np.sqrt(g / 2 + np.sqrt(g * g / 4 - 0.6)))


def log_odds(g: float) -> float:
    """Of the bright state against the dark one, over N, by detailed balance."""
    return quad(lambda n: np.log((0.4 + g * n * n) / (1 + n**4)), 0, bright(g))[0]


def laser_jump(g: float) -> Row:
    """Photons come at the rate ``n (0.4 + g n²)`` and go at ``n (1 + n⁴)``."""
    if g < 2 * np.sqrt(0.6):
        return {"n/N": 0, ODD: -0.3, EVEN: -0.6}
    return {"n/N": bright(g) * (log_odds(g) > 0), ODD: 0, EVEN: 0}


def laser_dephased(g: float) -> Row:
    """Dephasing leaves the populations alone, and shifts sector 1 by exactly -0.15."""
    return {"n/N": max(g - 1, 0) / 2, ODD: min(g - 1, 0) / 2 - 0.15, EVEN: -abs(g - 1)}


def parametric_below(g: float) -> Row:
    """``dn/dt ≤ (0.92 - 1) n``, so the vacuum attracts all states."""
    odd = slowest([[1j * g - 0.5, -0.46j], [0.46j, -1j * g - 0.5]])
    return {"n/N": 0, ODD: odd, EVEN: 2 * odd}


def hot_spin(g: float) -> Row:
    """Detailed balance gives ``p(z) ∝ exp(-z/g)``, and so Langevin's function."""
    return {"Sz/N": g - 0.5 / np.tanh(0.5 / g)}


def fluorescence_below(g: float) -> Row:
    """``ds/dt = (z - i g) s + 0.48 i z`` vanishes at ``|s|² = 1/4 - z²``."""
    b = g * g + 0.48**2 - 0.25
    z = -np.sqrt((np.sqrt(b * b + g * g) - b) / 2)
    must_reach(z, lambda s, phi: (g, 0.24), 0, 1, -1)
    return {"Sz/N": z}


ISING = (0.85**2 + 0.45**2) / (2 * 0.85)
JUMP = {"g": brentq(log_odds, 1.6, 4), "order": 1, "symmetry_broken": True}
TRANSITIONS = {
    ising_memory: [second_order(ISING)],
    ising_local: [second_order(5 / 8)],
    maser: [second_order(maser_threshold(z)) for z in (-0.5, 0.5)],
    laser_three_photon: [second_order(1)],
    laser_jump: [JUMP | {"window": [2 * np.sqrt(0.6), None]}],
    laser_dephased: [second_order(1, broken=False)],
    parametric_below: [],
    hot_spin: [],
    fluorescence_below: [],
}


def main() -> None:
    studies = yaml.safe_load((HERE / "studies.yaml").read_text())["studies"]
    entries = []
    for formula, transitions in TRANSITIONS.items():
        grid = studies[formula.__name__]["g"]
        couplings = np.arange(grid["start"], grid["stop"] + 1e-9, grid["step"]).round(9).tolist()
        rows = (
            {"g": g} | {k: round(float(x), 9) for k, x in formula(g).items()} for g in couplings
        )
        head = json.dumps({"transitions": transitions, "how": "derive_truths.py"})[:-1]
        limits = ",\n  ".join(map(json.dumps, rows))
        entries.append(f' "{formula.__name__}": {head}, "limits": [\n  {limits}]}}')
    (HERE / "truths.json").write_text("{\n" + ",\n".join(entries) + "\n}\n")


if __name__ == "__main__":
    main()
