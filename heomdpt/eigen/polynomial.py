"""Real polynomials that make the slow modes of a generator its dominant ones.

There are two: `exponential` for the search and `barrier` for the certificate. A polynomial is
largest on the outline of a region, so both are made on the outline alone. Powers of z would be
useless as a basis at degree 100; the basis is made orthonormal on the outline as it grows (Brubeck,
Nakatsukasa and Trefethen, SIAM Review 63, 405 (2021)). The result is kept by its roots r,

    p(A) x = c * prod_r (A - r) (A - r*) x,

which needs real numbers and two vectors only.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from heomdpt.eigen.region import Points, Region

Reals = NDArray[np.float64]

FIT_ERROR = 0.06
"""How far `exponential` may stray from exp(tau z) inside the region."""
_UNWEIGHTED = 1e-140
"""The weight of points at which a fit is only evaluated."""
PRODUCT = np.array([[1.0, 0.0, 0.0]])
"""The weights for which `SectorOperator.recur` gives A x."""


@dataclass(frozen=True, eq=False)
class Polynomial:
    """A product of factors ``scale * (z^2 - total * z + product)``, to some power."""

    totals: Reals
    products: Reals
    scale: float
    power: int = 1

    @property
    def degree(self) -> int:
        return 2 * len(self.totals) * self.power

    def log(self, z: Points) -> Points:
        """The logarithm of the values, which themselves may overflow."""
        z = np.asarray(z, dtype=complex)[:, None]
        factors = self.scale * (z * (z - self.totals) + self.products)
        return np.asarray(self.power * np.log(factors + 1e-300).sum(axis=1))

    def divided(self, log_divisor: float) -> "Polynomial":
        """This polynomial over exp(``log_divisor``)."""
        return replace(self, scale=self.scale * np.exp(-2 * log_divisor / self.degree))

    def weights(self) -> Reals:
        """The rows for `SectorOperator.recur`, two for each factor."""
        weights = np.zeros((len(self.totals), 2, 3))
        root = np.sqrt(self.scale)
        weights[:, 0, 0], weights[:, 0, 1] = root, -root * self.totals
        weights[:, 1, 0], weights[:, 1, 2] = root, self.scale * self.products
        return np.tile(weights.reshape(-1, 3), (self.power, 1))


def exponential(region: Region, degree: int, longest: float) -> tuple[Polynomial, float]:
    """A least-squares fit of exp(tau z) on the region, and its tau.

    It takes the largest tau, up to ``longest``, that the degree allows. On a region that narrows
    towards the origin that is well above what a Chebyshev series on an ellipse reaches.
    """
    z = region.outline(4 * degree + 40) / region.radius
    values, hessenberg = _orthogonal(z, degree, np.ones(len(z)))
    rows = values.view(float)

    def fit(tau: float, n: int) -> Reals | None:
        target = np.exp(tau * z)
        coefficients = rows[: n + 1] @ target.view(float)
        error = abs((coefficients @ rows[: n + 1]).view(complex) - target).max()
        # A power that reaches ``longest`` multiplies the error too.
        share = max(tau / (longest * region.radius), 1e-3) if longest < np.inf else 1
        return coefficients if error <= FIT_ERROR * min(1, 2 * share) else None

    tau = min(longest * region.radius, float(degree) ** 2)
    while (coefficients := fit(tau, degree)) is None:
        tau *= 0.95
    while degree > 2 and (fewer := fit(tau, degree - 2)) is not None:
        degree, coefficients = degree - 2, fewer
    polynomial = _from_roots(_roots(hessenberg, coefficients) * region.radius, region.radius)
    return polynomial.divided(polynomial.log(np.zeros(1, complex))[0].real), tau / region.radius


def barrier(region: Region, degree: int, front: float, tau: float) -> Polynomial:
    """A polynomial of modulus at least 1 wherever ``Re z >= front``, and small on the rest of the
    region. It is orthogonal on the outline, so by Fejér's theorem its roots lie inside."""
    z, corner = region.outline(6 * degree + 40, front), region.corners(front)[-2]
    # Reweighting drives the modulus on the outline towards a shape: level along the front, lower
    # behind it, and raised at the front's corner until the dip that forms there is filled.
    shape = np.clip(np.exp(tau * (z.real - front) + 0.5), 0.3, 1)
    bump = np.exp(-((abs(z - corner) / max(0.05 * corner.imag, 0.5 / tau)) ** 2))
    weights, best = np.sqrt(abs(np.gradient(z))) / shape, (np.inf, Polynomial(z.real, z.real, 1))
    for attempt in range(7):
        values, hessenberg = _orthogonal(z / region.radius, degree, weights)
        if attempt >= 2:
            roots = np.linalg.eigvals(hessenberg[:degree]).astype(complex) * region.radius
            q = _from_roots(roots, region.radius)
            # The least modulus is on the line, and above all roots it only grows.
            heights = roots.imag.max() * np.linspace(0, 1, 4 * degree) ** 2
            near = corner.imag * np.linspace(0.8, 1.2, 81)
            logs = q.log(front + 1j * np.concatenate([heights, near, abs(roots.imag)])).real
            dip = logs[0] - logs.min()
            best = min(best, (dip, q.divided(logs.min())), key=lambda pair: pair[0])
            if dip < 0.01:
                break
            shape = shape * np.exp(min(1.5 * dip + 0.03, 1) * bump)
        weights = np.linalg.norm(values[-2:], axis=0) / shape
    return best[1]


def level_barrier(
    region: Region, degree: int, front: float, margin: float, tau: float
) -> Polynomial | None:
    """A `barrier` that has already fallen at ``margin`` behind the front, at every frequency.

    It is a fit of exp(tau (z - front)) that is very close along the front, for a tau up to the one
    given. Above the region the fit's error takes over, and tau is such that the two do not cancel
    there. Roots to the right of the front are mirrored in it. That keeps the modulus on the line,
    raises it to the right and lowers it to the left.
    """
    radius, height = region.radius, region.corners(front)[-2].imag
    z = region.outline(4 * degree + 40, front) - front
    above = 1j * height * (1 + np.geomspace(1e-4, radius / height, 150))
    ripple = min(0.04 * tau * margin, 0.02)
    allowed = ripple + 0.15 * (1 - np.exp(tau * z.real))
    weights = np.concatenate([1 / allowed, np.full(len(above), _UNWEIGHTED)])
    values, hessenberg = _orthogonal(np.concatenate([z, above]) / radius, degree, weights)
    rows = np.ascontiguousarray(values[:, : len(z)]).view(float)
    for shorter in tau * 0.985 ** np.arange(60):
        target = np.exp(shorter * z) / allowed
        coefficients = rows @ target.view(float)
        fit = coefficients @ values
        is_close = abs(fit[: len(z)] - target).max() <= 1
        if is_close and abs(fit[len(z) :]).min() >= (1 - ripple) * _UNWEIGHTED:
            break
    else:
        return None
    roots = _roots(hessenberg, coefficients) * radius
    roots.real = front - abs(roots.real)
    return normalized(_from_roots(roots, radius), region, front)


def normalized(q: Polynomial, region: Region, front: float) -> Polynomial:
    """Scaled so closely to the least modulus 1 on the line that a high power has it too."""
    roots = np.sqrt(np.maximum(q.products - q.totals**2 / 4, 0))
    height, top = region.corners(front)[-2].imag, max(roots.max(), region.radius)
    along = height * np.sin(np.linspace(0, np.pi / 2, 4 * q.degree))
    above = height * (1 + np.geomspace(1e-4, top / height, 150))
    heights = np.unique(np.concatenate([along, above, roots]))
    logs = q.log(front + 1j * heights).real
    around = np.pad(logs, 1, constant_values=np.inf)
    dips = np.flatnonzero((logs <= around[:-2]) & (logs <= around[2:]))
    low, high = heights[(dips - 1).clip(0)], heights[(dips + 1).clip(max=len(heights) - 1)]
    closer = q.log(front + 1j * np.linspace(low, high, 17).ravel()).real
    return q.divided(min(logs.min(), closer.min()))


def _roots(hessenberg: Reals, coefficients: Reals) -> Points:
    """A fit's roots are the eigenvalues of the recurrence, with the fit in its last column."""
    degree = len(coefficients) - 1
    comrade = hessenberg[:degree, :degree].copy()
    comrade[:, -1] -= hessenberg[degree, degree - 1] * coefficients[:-1] / coefficients[-1]
    return np.linalg.eigvals(comrade).astype(complex)


def _orthogonal(z: Points, degree: int, weights: Reals) -> tuple[Points, Reals]:
    """The real polynomials that, times ``weights``, are orthonormal on ``z``: those products,
    and the polynomials' recurrence."""
    values = np.empty((degree + 1, len(z)), dtype=complex)
    rows, hessenberg = values.view(float), np.zeros((degree + 1, degree))
    values[0] = weights / np.linalg.norm(weights)
    for j in range(degree):
        row = (z * values[j]).view(float)
        for _ in range(2):
            column = rows[: j + 1] @ row
            row -= column @ rows[: j + 1]
            hessenberg[: j + 1, j] += column
            if row @ row > 0.01 * (column @ column):  # Little has cancelled, so one pass does.
                break
        hessenberg[j + 1, j] = np.sqrt(row @ row)
        rows[j + 1] = row / hessenberg[j + 1, j]
    return values, hessenberg


def _from_roots(roots: Points, radius: float) -> Polynomial:
    """Pair the roots, each pair as far as can be from those before it. In this order, Leja's,
    partial products stay moderate (Reichel, BIT 30, 332 (1990))."""
    upper, real = roots[roots.imag > 0], np.sort(roots[roots.imag == 0].real)
    first = np.concatenate([upper, real[::2]]) + 0j
    second = np.concatenate([upper.conj(), real[1::2]])
    distances = np.log(abs((first[:, None] - first) * (first[:, None] - second)) + 1e-300)
    order, score = [int(abs(first).argmax())], np.zeros(len(first))
    while len(order) < len(first):
        score += distances[:, order[-1]]
        score[order[-1]] = -np.inf
        order.append(int(score.argmax()))
    return Polynomial((first + second).real[order], (first * second).real[order], radius**-2)
