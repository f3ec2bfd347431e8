"""Values for validate_budget.py that share no code with heomdpt, each with its uncertainty.

Qubits use QuTiP's hierarchy with many Padé terms, cavities QuTiP's Liouvillian with many levels,
and oscillators the exact solution of their Langevin equation. All are in the unit 1.
"""

from itertools import pairwise

import numpy as np
import qutip
from qutip.solver.heom import HEOMSolver
from scipy.integrate import quad
from scipy.sparse import csc_array, eye_array
from scipy.sparse.linalg import LinearOperator, eigs, splu

Reference = dict[str, tuple[complex, float]]


def density(bath: dict, w: np.ndarray) -> np.ndarray:
    """``J(w) = A w^power / prod (w² + r²)``, which covers every shape that is drawn."""
    product = np.prod([w * w + r * r for r in rates(bath)], axis=0)
    return bath["A"] * w ** bath["power"] / product


def rates(bath: dict) -> list[complex]:
    return [complex(*pair) for pair in bath["rates"]]


def pade(terms: int) -> tuple[np.ndarray, np.ndarray]:
    """By the product formula of Hu, Luo, Jiang, Xu and Yan, J. Chem. Phys. 134, 244106 (2011)."""

    def roots(first: int, size: int) -> np.ndarray:
        b = first + 2.0 * np.arange(size)
        return np.sort(
            2 / np.linalg.eigvalsh(np.diag((b[1:] * b[:-1]) ** -0.5, -1))[::-1][: size // 2]
        )

    poles, zeros = roots(3, 2 * terms), roots(5, 2 * terms - 1)
    weights = [
        np.prod(zeros**2 - x * x) / np.prod(np.delete(poles, j) ** 2 - x * x)
        for j, x in enumerate(poles)
    ]
    return poles, terms * (2 * terms + 3) / 2 * np.array(weights)


def environment(bath: dict, terms: int) -> qutip.ExponentialBosonicEnvironment:
    """From the residues of ``J(w) (1 + coth(w/2T))`` in the lower half plane."""
    T, own = bath["T"], rates(bath)
    poles, weights = pade(terms)
    real, imaginary = [], []
    for p, r in enumerate(own):
        w, others = -1j * r, np.prod([x * x - r * r for x in own[:p] + own[p + 1 :]])
        residue = -0.5j * bath["A"] * w ** (bath["power"] - 1) / others
        real.append(
            residue * (2 * T / w + (4 * weights * T * w / (w * w + (poles * T) ** 2)).sum())
        )
        imaginary.append(residue / 1j)
    real += list(-2j * T * weights * density(bath, -1j * poles * T))
    return qutip.ExponentialBosonicEnvironment(real, [*own, *(poles * T)], imaginary, own)


def near_zero(generator: qutip.Qobj, observables: list[qutip.Qobj]) -> np.ndarray:
    """The expectation values, and then the eigenvalue that is nearest to the steady state's."""
    A, d = csc_array(generator.to("csr").data_as("csr_matrix")), observables[0].shape[0]
    shift = 1e-4
    factors = splu(
        A - shift * eye_array(A.shape[0], format="csc"),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.001,
        options={"SymmetricMode": True},
    )
    inverse = LinearOperator(A.shape, factors.solve, dtype=complex)
    start = np.random.default_rng(0).normal(size=A.shape[0]) + 0j
    values, vectors = eigs(inverse, k=3, v0=start, tol=1e-13)
    values = shift + 1 / values
    steady, second = np.argsort(abs(values))[:2]
    state = vectors[: d * d, steady].reshape(d, d, order="F")
    means = [np.trace(x.full() @ state) / np.trace(state) for x in observables]
    return np.array([*np.real(means), complex(values[second].real, abs(values[second].imag))])


def qubit(point: dict) -> Reference:
    """Poles that coincide are moved apart in two opposite ways, whose mean has no first order."""
    bath = point["bath"]
    if point["kind"] == "critical":
        splits = [[(1.01, 0), (0.99, 0)], [(1, 0.01), (1, -0.01)]]
    elif point["kind"] == "pole":
        splits = [[(bath["rates"][0][0] * factor, 0)] for factor in (0.998, 1.002)]
    else:
        return distinct_poles(point)
    one, other = (distinct_poles(point | {"bath": bath | {"rates": x}}) for x in splits)
    return {
        name: ((x + other[name][0]) / 2, doubt + 0.002 * abs(x - other[name][0]))
        for name, (x, doubt) in one.items()
    }


def distinct_poles(point: dict) -> Reference:
    """A deep hierarchy with few terms, plus what many terms add to a shallow one."""
    x, z = qutip.sigmax(), qutip.sigmaz()
    L = np.cos(point["angle"]) * x + np.sin(point["angle"]) * z

    def solved(terms: int, depth: int) -> np.ndarray:
        solver = HEOMSolver(point["w"] / 2 * z, (environment(point["bath"], terms), L), depth)
        return near_zero(solver.rhs(0), [z / 2, x / 2])

    own = len(point["bath"]["rates"])
    coldness = max(point["w"], *map(abs, rates(point["bath"]))) / point["bath"]["T"]
    few, many = (2, 6) if coldness < 12 else (3, 8) if coldness < 40 else (4, 10)
    depth = {3: 9, 4: 8, 5: 7, 6: 6}.get(own + few, 5)
    deep, before = solved(few, depth), solved(few, depth - 1)
    shallow = solved(many, 3)
    added, less = solved(many, 4) - solved(few, 4), shallow - solved(few, 3)
    # What Padé terms leave of a Drude bath's frequency shift falls as their fourth power.
    rest = (solved(many + 3, 3) - shallow) / (1 - (many / (many + 3)) ** 4)
    doubt = abs(deep - before) + abs(added - less) + abs(rest) / 2
    return dict(
        zip(("Sz", "Sx", "mode"), zip(deep + added + rest, doubt, strict=True), strict=True)
    )


def cavity(point: dict) -> Reference:
    def solved(levels: int) -> np.ndarray:
        a = qutip.destroy(levels)
        drive = point["F"] * a ** point["photons"]
        H = -point["D"] * a.dag() * a + point["U"] / 2 * a.dag() ** 2 * a**2 + drive + drive.dag()
        n = point["thermal"]
        generator = qutip.liouvillian(H, [np.sqrt(1 + n) * a, np.sqrt(n) * a.dag()])
        return near_zero(generator, [a.dag() * a])

    levels = round(2.2 * point["bright"] + 26)
    best = solved(levels + 8)
    return dict(zip(("n", "mode"), zip(best, abs(best - solved(levels)), strict=True), strict=True))


def oscillator(point: dict) -> Reference:
    """``H = w a†a`` on a Drude bath through ``x = a + a†``, whose response is ``chi``."""
    w0, bath = point["w"], point["bath"]
    (gamma,) = np.real(rates(bath))

    def chi(w: float) -> complex:
        return 2 * w0 / (w0 * w0 - w * w - 2 * w0 * bath["A"] / (gamma - 1j * w))

    def integrand(w: float) -> float:
        return chi(w).imag / np.tanh(w / (2 * bath["T"])) / np.pi

    edges = [0, w0 / 2, 0.9 * w0, w0, 2 * w0, np.inf]
    parts = [quad(integrand, *pair, epsabs=1e-11, limit=400) for pair in pairwise(edges)]
    return {"x2": tuple(np.sum(parts, axis=0))}
