"""Do the errors of curves cover the truth? Seeded random spins with one damped mode.

    validate_dynamics.py [COUNT]

The truth is the Markovian embedding, built and solved here with SciPy alone. A case whose top level
is populated has no truth, and is left out.
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply, splu

import heomdpt

LEVELS = 22
TIMES, FREQUENCIES = np.linspace(0, 12, 25), np.linspace(-2.1, 2.1, 6)
TEXT = """
space: {{S: {{spin: N/2}}}}
hamiltonian: {h}*Sz + {x}*Sx + {v}*(Sp^2 + Sm^2)/N
baths: [{{coupling: {L}, exponents: {{G: g^2/N, kappa: {kappa}, omega: {omega}}}}}]
lindblad: [sqrt({loss})*Sm]
"""


class Embedding:
    """A density matrix is flattened row by row."""

    def __init__(self, N: int, keys: dict[str, Any]) -> None:
        n, self.N, self.keys = np.arange(1, N + 1), N, keys
        Sm, one = sparse.diags_array(np.sqrt(n * (N + 1 - n)), offsets=-1), sparse.eye_array
        self.Sm = sparse.kron(Sm, one(LEVELS)).tocsr()
        self.Sz = (self.Sm.T @ self.Sm - self.Sm @ self.Sm.T) / 2
        self.a = sparse.kron(one(N + 1), sparse.diags_array(np.arange(1, LEVELS) ** 0.5, offsets=1))
        self.one = one(self.Sm.shape[0])

    def generator(self, g: float) -> Any:
        k, Sm, a, one = self.keys, self.Sm, self.a, self.one
        L = {"Sm": Sm, "Sx": (Sm + Sm.T) / 2}[k["L"]]
        H = k["h"] * self.Sz + k["x"] * (Sm + Sm.T) / 2 + k["v"] * (Sm @ Sm + Sm.T @ Sm.T) / self.N
        H += k["omega"] * a.T @ a + g / self.N**0.5 * (a.T @ L + L.T @ a)
        total = -1j * (sparse.kron(H, one) - sparse.kron(one, H))
        for c in ((2 * k["kappa"]) ** 0.5 * a, k["loss"] ** 0.5 * Sm):
            total += sparse.kron(c, c) - (sparse.kron(c.T @ c, one) + sparse.kron(one, c.T @ c)) / 2
        return sparse.csc_array(total)

    def solved(self, g: float, shift: complex, x: np.ndarray) -> np.ndarray:
        matrix = shift * sparse.eye_array(len(x)) - self.generator(g)
        return splu(sparse.csc_array(matrix)).solve(x + 0j)

    def steady(self, g: float) -> np.ndarray:
        one = self.one.toarray().ravel()
        x = self.solved(g, 1e-12, one)
        return x / (one @ x)

    def evolved(self, g: float, x: np.ndarray) -> tuple[np.ndarray, float]:
        states = expm_multiply(self.generator(g), x + 0j, 0, TIMES[-1], len(TIMES))
        return (states @ self.Sz.toarray().ravel()).real, self.top(states)

    def emission(self, g: float) -> tuple[np.ndarray, float]:
        rho, row = self.steady(g), self.Sm.toarray().ravel()
        x = sparse.kron(self.Sm, self.one) @ rho - (row @ rho).conjugate() * rho
        return np.array(
            [2 * (row @ self.solved(g, 1j * w, x)).real for w in FREQUENCIES]
        ), self.top(rho)

    def top(self, states: np.ndarray) -> float:
        is_top = np.arange(self.one.shape[0]) % LEVELS == LEVELS - 1
        return float(abs(states @ np.diag(is_top).ravel()).max())


def case(seed: int, folder: Path) -> tuple[str, str, float] | None:
    """The kind of curve, its status, and the largest true error over the stated one."""
    random = np.random.default_rng(seed)
    N, g = int(random.integers(1, 4)), round(random.uniform(0.3, 1.4), 2)
    keys: dict[str, Any] = {name: round(random.uniform(-1, 1), 2) for name in ("h", "v", "omega")}
    keys |= {"x": random.choice([0, 0.5]), "L": random.choice(["Sm", "Sx"])}
    keys |= {"kappa": random.choice([0.3, 1, 3]), "loss": random.choice([0.01, 0.2])}
    (path := folder / f"{seed}.yaml").write_text(TEXT.format(**keys))
    exact, kind = Embedding(N, keys), ("ground_of", "from_g", "emission")[seed % 3]
    point: dict[str, Any] = {"N": N, "g": g, "tolerance": random.choice([None, None, 1e-2, 1e-6])}
    if kind == "emission":
        found: Any = heomdpt.emission(path, **point, operator="Sm", frequencies=FREQUENCIES)
        values, errors, (truth, top) = found.emission, found.errors, exact.emission(g)
    else:
        start = {"ground_of": "-Sz"} if kind == "ground_of" else {"from_g": g / 2}
        x = np.eye(1, exact.one.shape[0] ** 2)[0] if kind == "ground_of" else exact.steady(g / 2)
        found = heomdpt.evolve(path, **point, **start, times=TIMES)
        values, errors = found.observables["Sz"], found.observable_errors["Sz"]
        truth, top = exact.evolved(g, x)
    ratio = float((abs(values - truth) / (errors + 1e-9)).max())
    print(
        f"{seed:3} {kind:<10} {found.closure:<10} k_max {found.k_max:<3} {ratio:6.2f}",
        found.status,
        "" if top < 1e-10 else "(no truth)",
        flush=True,
    )
    return (kind, found.status, ratio) if top < 1e-10 else None


def main(count: int = 60) -> None:
    with tempfile.TemporaryDirectory() as folder:
        found = list(filter(None, (case(seed, Path(folder)) for seed in range(count))))
    ratios = np.array([ratio for _, status, ratio in found if status == "ok"])
    print(
        f"{len(found)} curves with a truth, {len(ratios)} ok, of which {(ratios <= 1).sum()} are "
        f"covered at every point. True over stated error: median {np.median(ratios):.2f}, "
        f"largest {ratios.max():.2f}"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
