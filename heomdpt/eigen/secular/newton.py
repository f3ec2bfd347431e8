"""Converges the guesses of one frequency to an invariant subspace of the true matrix.

For ``A X = X T`` with the residual ``R``, Newton's step ``X -= D`` and ``T -= C`` solves

    A D - D T - X C = R,        X† D = 0

(Chatelin, Computing, Suppl. 5, 67 (1984)). A rough solution will do, and is found in the `Frame`.
There ``T`` is taken as triangular, which gives one column after the other. Elements far from
resonance are divided by their diagonal, and the few hundred near it go to a sparse factorization.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.linalg import schur
from scipy.linalg.lapack import ztrexc
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.sparse.linalg import splu

from heomdpt.data.states import Complex
from heomdpt.eigen.modes import Reals
from heomdpt.eigen.polynomial import PRODUCT
from heomdpt.eigen.secular.frame import Frame
from heomdpt.eigen.secular.rates import Places, Rates
from heomdpt.linalg.interface import Transform, by_parts
from heomdpt.linalg.operator import SectorOperator
from heomdpt.linalg.parallel import world

_MAX_RESONANT = 200
_MAX_DENSE = 120
_RESONANT = 0.2
"""Division by the diagonal leaves about this share of an error, or more near resonance."""
_PIECE = 2048
_MAX_STEPS = 80
_PATIENCE = 6
"""The steps in which the residual has to fall to a third."""
_TIGHT, _LOOSE, _USABLE = 1e-14, 1e-9, 1e-8
"""Residuals over the radius: the aims for wanted and for other modes, and the most that serves."""


class Coordinates:
    """Between this rank's part of a vector and the whole of it in the frame, on every rank."""

    def __init__(self, operator: SectorOperator, frame: Frame) -> None:
        self._frame, self._world = frame, operator.world
        matrix = operator.form.to_elements()[frame.order]
        if not operator.is_real:
            matrix = matrix[:, : operator.form.local_size // 2]
        self._gather, self._scatter = csr_array(matrix), csr_array(matrix.T.conj())
        self._is_plain = not operator.is_real and not frame.is_turned and self._world.size == 1

    def enter(self, x: Complex) -> Complex:
        return x if self._is_plain else self._frame.enter(self._world.sum(self._gather @ x))

    def leave(self, xi: Complex) -> Complex:
        return xi if self._is_plain else np.asarray(self._scatter @ self._frame.leave(xi))


class Step:
    """The rough solution of Newton's equation, for the modes with about these eigenvalues."""

    def __init__(self, rates: Rates, core: Places, values: Complex) -> None:
        """``core`` lists the elements that they live on."""
        self._rates, B, center, count = rates, rates.matrix, values.mean(), len(values)
        self.resonant = P = _resonant(rates, core, center)
        self._own = rates.diagonal.copy()
        self._own[P] = np.inf
        self._into, self._out_of = csr_array(B[P]), csr_array(rates.by_columns[:, P])
        with np.errstate(divide="ignore", invalid="ignore"):
            self._inverse = 1 / (rates.free - center)
        self._inverse[rates.kept] = 0
        self._inverse_near = self._inverse[rates.near]
        detours = (self._into * (1 / (self._own - center))) @ self._out_of
        block = (self._into[:, P] - detours).toarray()
        T, Q = _sorted_schur(block[: len(core), : len(core)], values)
        self.triangle, self._Q = T[:count, :count], np.zeros((len(P), count), dtype=complex)
        self._Q[: len(core)] = Q[:, :count]
        bordered = np.block([[block, -self._Q], [self._Q.T.conj(), np.zeros((count, count))]])
        self._solvers = _solvers(bordered, len(P), self.triangle.diagonal())

    def first(self) -> Iterator[Complex]:
        """The guesses themselves, with what they drive in other elements."""
        for z, column in zip(self.triangle.diagonal(), self._Q.T, strict=True):
            yield self._completed(np.zeros_like(self._inverse), 0, column, 1 / (self._own - z))

    def solve(self, residuals: Iterator[Complex], C: Complex) -> Iterator[Complex]:
        """The columns of ``D``. Those of ``C`` are filled in on the way."""
        rates, n = self._rates, len(self.resonant)
        done = np.zeros((len(C), n), dtype=complex)
        for j, r in enumerate(residuals):
            d, inverse = r * self._inverse, 1 / (self._own - self.triangle[j, j])
            reduced = r[rates.kept] - rates.back @ d[rates.near]
            far = reduced * inverse
            right = reduced[self.resonant] - self._into @ far + self.triangle[:j, j] @ done[:j]
            both = self._solvers[j](np.concatenate([right, np.zeros(len(C))]))
            done[j], C[:, j] = both[:n], both[n:]
            yield self._completed(d, far, done[j], inverse)

    def _completed(self, d: Complex, far: Any, resonant: Complex, inverse: Complex) -> Complex:
        """Put in the resonant elements, then what they drive at depth 0, then at depth 1."""
        rates, top = self._rates, far - inverse * (self._out_of @ resonant)
        top[self.resonant] = resonant
        d[rates.kept] = top
        d[rates.near] -= self._inverse_near * (rates.forth @ top)
        return d


def _solvers(matrix: Complex, size: int, shifts: Complex) -> list[Transform]:
    """For each shift of the first ``size`` diagonal entries, the solution with that matrix."""
    ones = np.arange(len(matrix)) < size
    if len(matrix) <= _MAX_DENSE:
        return [np.linalg.inv(matrix - np.diag(z * ones)).dot for z in shifts]
    sparse = csc_array(matrix)
    return [splu(csc_array(sparse - diags_array(z * ones))).solve for z in shifts]


def _sorted_schur(matrix: Complex, values: Complex) -> tuple[Complex, Complex]:
    """A Schur form that begins with the eigenvalues nearest to these."""
    T, Q = schur(matrix, "complex")
    for place, value in enumerate(values):
        nearest = place + abs(T.diagonal()[place:] - value).argmin()
        T, Q, _ = ztrexc(T, Q, nearest + 1, place + 1)
    return T, Q


def _resonant(rates: Rates, core: Places, center: complex) -> Places:
    """The core, and the nearest of the elements that the diagonal alone would serve badly."""
    distances = abs(rates.diagonal - center)
    is_resonant = rates.outflow >= _RESONANT * distances
    is_resonant[core] = False
    others = np.flatnonzero(is_resonant)
    return np.concatenate([core, others[np.argsort(distances[others])[:_MAX_RESONANT]]])


def converge(
    operator: SectorOperator, coordinates: Coordinates, step: Step, wanted: int, radius: float
) -> Complex:
    """A basis in rows for as many of the slowest modes as converge.

    The ``wanted`` slowest go on to rounding level. The others only have to be deflated.
    """

    def multiply(x: Complex) -> Complex:
        return operator.recur(PRODUCT, x)

    product = by_parts(multiply) if operator.is_real else multiply
    X, T = np.array([coordinates.leave(x) for x in step.first()]), step.triangle.copy()
    aims = radius * np.where(np.arange(len(X)) < wanted, _TIGHT, _LOOSE)
    R, D = -T.T @ X, np.empty_like(X)
    for x, r in zip(X, R, strict=True):
        r += product(x)
    history: list[float] = []
    while True:
        Z = operator.world.bcast(_sorted_schur(T, np.sort(np.linalg.eigvals(T))[::-1])[1])
        residuals = _norms(Z, R)
        history.append(float((residuals / aims).max()))
        if history[-1] <= 1 or _is_stuck(history):
            del R, D
            return np.asarray(Z.T[np.logical_and.accumulate(residuals <= _USABLE * radius)] @ X)
        C, scale = np.empty_like(T), residuals.max()
        scaled = (coordinates.enter(r * (1 / scale)) for r in R)  # For single precision.
        for d, xi in zip(D, step.solve(scaled, C), strict=True):
            np.multiply(coordinates.leave(xi), scale, out=d)
        C = scale * operator.world.bcast(C)
        if not np.isfinite(C).all():
            return X[:0]
        X -= D
        # A fresh residual would bring new rounding errors, which a step may magnify a millionfold.
        for r, d, t, c in zip(R, D, T.T, C.T, strict=True):
            r += t @ D + c @ X - product(d)
        T -= C


def _norms(Z: Complex, R: Complex) -> Reals:
    """Of the rows of ``Z^T R``, which is formed piece by piece."""
    pieces = ((Z.T @ R[:, i : i + _PIECE]).view(float) for i in range(0, R.shape[1], _PIECE))
    squares = sum((np.einsum("ij,ij->i", x, x) for x in pieces), np.zeros(len(Z)))
    return np.asarray(np.sqrt(world().sum(squares)))


def _is_stuck(history: list[float]) -> bool:
    if len(history) > _MAX_STEPS or not history[-1] < 1e3 * history[0]:
        return True
    return len(history) > _PATIENCE and history[-1] > history[-1 - _PATIENCE] / 3
