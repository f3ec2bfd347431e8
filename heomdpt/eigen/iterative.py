"""The slowest modes of a large sector: search, certify, and search again while in doubt.

1. Search: the engine's Krylov-Schur method (Stewart, SIAM J. Matrix Anal. Appl. 23, 601 (2001))
   finds the dominant modes of a function of A: a fit of exp(tau A), or (A - shift)^-1.
   A good guess is converged by `following` instead.
2. Certify: `certificate` shows that no slower mode is missing, or hands back a vector that is rich
   in one, from which the search starts again.
3. Refine: an eigenvalue that is tiny or ill-conditioned is converged to rounding level.
"""

from dataclasses import replace

import numpy as np

from heomdpt.eigen.certificate import Doubt, certify
from heomdpt.eigen.filtering import MAX_ROUGH_DEGREE, Filter
from heomdpt.eigen.following import MAX_STEPS, follow
from heomdpt.eigen.goal import TOLERANCE, Goal
from heomdpt.eigen.region import Points
from heomdpt.eigen.secular.regime import MAX_CLUSTER, Unsuited
from heomdpt.eigen.subspace import Subspace
from heomdpt.linalg import engine
from heomdpt.linalg.interface import Search, Transform, Vectors
from heomdpt.linalg.operator import SectorOperator

_CERTIFICATE_SHARE = 1 / 50
"""The degree of the certificate's polynomial, over the products that the search took."""
_TIGHT_TOLERANCE = 1e-15
_WARM_STEEPNESS = 0.7
"""A good guess needs less filtering."""
_USUAL_STEPS = 40
"""Of a search at that steepness. The certificate is no shorter for a better guess."""
_MAX_STEPS = 240
_MAX_ROUNDS = 16
_MIN_UNWANTED, _MAX_UNWANTED = 80, 400
_SPARE_NUMBERS = 4e6
"""Modes that were not asked for may take about this many numbers, within those two bounds."""
_GUESSES_KEPT = 300
MANY_UNSTABLE = 40


class Iteration:
    """One sector's search. What the polynomial has found is kept if shift-invert takes over."""

    def __init__(self, operator: SectorOperator, goal: Goal) -> None:
        self._operator, self._goal = operator, goal
        operator.stage = "surveying the spectrum"
        self._filter, self._last_products = Filter(operator), 0
        self._found = Subspace(operator, operator.random())
        self.modes = replace(self._found.modes(self.radius), certified=False)
        self._guess, self._failures = goal.start, 0
        self.is_too_slow = False
        """Whether the secular modes have converged, but their certificate would take too long."""

    @property
    def radius(self) -> float:
        """About the largest |eigenvalue|."""
        return self._filter.region.radius

    @property
    def reach(self) -> float | None:
        """`Filter.reach`, unless growing modes have misled the pilot."""
        return None if len(self.modes.unstable()) else self._filter.reach

    @property
    def is_rough(self) -> bool:
        return self._goal.is_rough

    @property
    def is_swamped(self) -> bool:
        """Whether so many modes are unstable that the stable ones lie deep inside the spectrum."""
        return len(self.modes.unstable()) > MANY_UNSTABLE

    def by_secular(self, max_products: float, max_cluster: int = MAX_CLUSTER) -> bool:
        """Converge the guesses of the secular approximation, which suits weak damping.

        It is given up if it ties more than ``max_cluster`` elements together.
        """
        if self._span_everything():
            return True
        try:
            left = self._converge_guesses(max_cluster)
        except Unsuited:
            return False
        self._take_modes()
        if self._goal.stop_if_unstable and len(self.modes.unstable()):
            return True
        if len(self.modes.slowest(self._goal.count)) < self._goal.count:
            return False
        if self._goal.is_rough:
            return True
        self._filter.learn(np.minimum(left.real, 0) + 1j * left.imag)
        self._filter.tune(self._found, 1)
        return self._certify(max_products, left)

    def _converge_guesses(self, max_cluster: int) -> Points:
        """Returns the slowest of the guesses that are left."""
        from heomdpt.eigen.secular.search import SecularSearch  # It loads much of SciPy.

        self._operator.stage = "converging the secular approximation"
        search = SecularSearch(self._operator, self._goal.count, self.radius, max_cluster)
        for basis in search.bases(not self._goal.is_rough):
            self._found.extend(basis, 1e-7 * self.radius)
        return search.left[:_GUESSES_KEPT]

    def by_polynomial(self, max_products: float, max_failures: int = 4) -> bool:
        """Search with a fit of exp(tau A), whose dominant modes are the slowest ones."""
        if self._span_everything():
            return True
        if self._follow_guess(max_products) and self._is_finished(max_products):
            return True
        for _ in range(_MAX_ROUNDS):
            # Unstable modes come in crowds, and a cluster converges only as a whole.
            missing = max(1, self._goal.count - self._credible())
            missing += 6 * self._failures
            if len(self.modes.unstable()) and not self._credible():
                missing += min(2 * len(self.modes.unstable()), 12)
            if len(self.modes.unstable()) and not self._failures:
                self._filter.aim(self._filter.tau)  # They limit tau, so a trial would add nothing.
                start = self._operator.random()
            else:
                steepness = 1 if self._guess is None else _WARM_STEEPNESS
                start = self._filter.tune(self._found, missing, steepness)
            if self._guess is not None:
                start, self._guess = self._guess + 1e-8 * start, None
            polynomial = self._filter.polynomial
            steps = (max_products - self._operator.products) / polynomial.degree
            if steps < 30:
                break
            transform = self._filter.transform(polynomial)
            self._failures += not self._search(transform, start, missing, steps)
            if self._is_finished(max_products):
                return True
            if self._failures > max_failures or self.is_swamped or self._room() < 1:
                break
        return False

    def _follow_guess(self, max_products: float) -> bool:
        """Whether the guess has converged. If not, it may at least have become better."""
        count, filter_ = self._goal.count, self._filter
        if self._guess is None or len(self._found) or 4 * count > MAX_STEPS:
            return False
        if self._goal.reach:
            filter_.adopt(self._goal.reach, _WARM_STEEPNESS)
            start = self._guess + 1e-6 * self._operator.random()
        else:
            start = self._guess + 1e-8 * filter_.tune(self._found, count, _WARM_STEEPNESS)
        self._operator.stage, run = "searching for slow modes", None
        if self._operator.products + MAX_STEPS * filter_.polynomial.degree <= max_products:
            run = follow(self._operator, filter_.polynomial, start, count, self._goal.residual)
        if run is None:
            filter_.forget_aim()
            return False
        if not (run.is_converged and self._found.extend(run.basis, 1e-7 * self.radius)):
            self._guess = run.basis.sum(axis=0)
            return False
        self._guess, self._last_products = None, _USUAL_STEPS * filter_.polynomial.degree
        filter_.review(run.gains, count)
        self._take_modes()
        return True

    def _is_finished(self, max_products: float) -> bool:
        """After a search: certify and refine, if it has found enough."""
        if self._goal.stop_if_unstable and len(self.modes.unstable()):
            return True
        if self._credible() < self._goal.count or not self._certify(max_products):
            return False
        self._refine(self._filter.transform(self._filter.polynomial))
        return True

    def _take_modes(self) -> None:
        modes = self._found.modes(self.radius)
        self.modes = replace(modes, certified=False, has_steady_state=self._goal.has_steady_state)
        self._filter.learn(self.modes.values)

    def by_shift_invert(self, max_products: float) -> bool:
        """Search near 0, then certify with as many products as are allowed."""
        if self._span_everything():
            return True
        self._operator.stage = "factoring"
        # Exactly 0 would be singular in the sector of the steady state.
        inverse = self._operator.inverse(1e-6 * self.radius)
        for _ in range(_MAX_ROUNDS):
            count = max(self._goal.count + 2, min(len(self._found), 32) * bool(self._goal.disk))
            self._search(inverse, self._operator.random(), count, np.inf)
            is_far = abs(self.modes.values).max(initial=0) >= self._goal.disk or self._room() < 1
            if is_far and len(self.modes.slowest(self._goal.count)) == self._goal.count:
                break
        else:
            return False
        if not (self.is_swamped or self._goal.is_rough):
            max_products += self._operator.products
            self._filter.tune(self._found, 1)
            self._certify(max_products)
        self._refine(inverse)
        return True

    def _span_everything(self) -> bool:
        """In a sector no larger than a Krylov basis, any full basis is an invariant subspace."""
        size, radius = len(self._operator.form.unknowns), self.radius
        if size > 2 * Search.width(self._goal.count):
            return False
        while len(self._found) < size:
            self._found.extend(self._operator.random()[None], np.inf)
        self.modes = self._found.modes(radius)
        return True

    def _credible(self) -> int:
        stable = self.modes.values[self.modes.slowest(len(self._found))]
        return int(self._filter.ranks_truly(stable).sum())

    def _search(self, transform: Transform, start: Vectors, count: int, steps: float) -> bool:
        self._operator.stage = "searching for slow modes"
        found, radius = self._found, self.radius
        search = Search(count, TOLERANCE, int(min(steps, _MAX_STEPS + 6 * count)))
        before = self._operator.products
        vectors = engine.current().dominant(
            found.deflate(transform), found.remove_from(start), search
        )
        self._last_products = self._operator.products - before
        if not (found.extend(vectors, 1e-7 * radius) or self._merge(transform, vectors)):
            return False
        self._take_modes()
        return True

    def _merge(self, transform: Transform, vectors: Vectors) -> bool:
        """Converge these vectors together with all that was found, without deflation.

        Unstable modes are far from orthogonal, so each layer of them that is deflated magnifies the
        errors of the layer before, until new modes are no longer accurate enough to be added.
        """
        growing, radius = len(self.modes.unstable()), self.radius
        if not growing or not len(vectors):
            return False
        both = self._found.widened(vectors)
        again = self._converge_whole(transform, both, 1e-7 * radius)
        if len(again) <= len(self._found) or len(again.modes(radius).unstable()) < growing:
            return False
        self._found = again
        return True

    def _converge_whole(self, transform: Transform, basis: Vectors, residual: float) -> Subspace:
        """The invariant subspace that is close to this basis, or as much of it as converges."""
        start = basis.sum(axis=0)
        search = Search(len(basis), _TIGHT_TOLERANCE, _MAX_STEPS // 2)
        again = Subspace(self._operator, start)
        again.extend(engine.current().dominant(transform, start, search), residual)
        return again

    def _certify(self, max_products: float, left: Points | None = None) -> bool:
        """``left`` are guesses at the slowest eigenvalues that were not found."""
        if self._goal.is_rough:
            return True
        degree, searches = self._last_products * _CERTIFICATE_SHARE, 0
        for _ in range(_MAX_ROUNDS + self._goal.count):
            values, wanted = self.modes.values, self.modes.slowest(self._goal.count)
            front = min(0.0, values[wanted].real.min())
            q = self._filter.steep_barrier(front, left, values) if left is not None else None
            q = q or self._filter.barrier(front, values, degree)
            steps = (max_products - self._operator.products) / q.degree
            if steps < 30:
                self.is_too_slow = left is not None
                break
            self._operator.stage = "checking that none is missing"
            is_rough = not searches and q.log(values).real.max() < 3
            is_rough = is_rough and q.degree <= MAX_ROUGH_DEGREE
            answer = certify(self._operator, self._found, q, self._spare(), is_rough)
            if not isinstance(answer, Doubt):
                self.modes = replace(self.modes, conditions=answer, certified=True)
                return True
            if self._filter.mend(answer.suspects[answer.suspects.real < front], front):
                continue
            if left is not None and not answer.has_evidence:
                left = front + (left.real - front) / 2 + 1j * left.imag  # They were too hopeful.
                continue
            # Repeated doubt means a cluster at the front, which is cheapest to take as a whole.
            count = min(max(len(answer.suspects), 8 * searches**2), self._room())
            if count < 1 or not self._search(
                self._filter.transform(q), answer.vector, count, steps
            ):
                break
            searches += 1
        return False

    def _spare(self) -> Points:
        """Eigenvalues of which one more copy would not enter the list of the slowest."""
        values, wanted = self.modes.values, self.modes.slowest(self._goal.count)
        same = 1e-9 * self.modes.radius
        ahead = values[wanted][abs(values[wanted] - values[wanted[-1]]) > same]
        return values[(abs(values[:, None] - ahead) > same).all(axis=1)]

    def _room(self) -> int:
        """How many more modes may be found."""
        size = len(self._operator.form.unknowns)
        unwanted = int(np.clip(_SPARE_NUMBERS / size, _MIN_UNWANTED, _MAX_UNWANTED))
        return min(2 * self._goal.count + unwanted, size) - len(self._found)

    def _refine(self, transform: Transform) -> None:
        """Converge to rounding level if a wanted eigenvalue is tiny or ill-conditioned."""
        old, wanted = self.modes, self.modes.slowest(self._goal.count)
        values, errors = old.values[wanted], old.errors[wanted]
        allowed = np.minimum(1e-5 * abs(values.real), 1e-6 * abs(values).max())
        gap = wanted[0]
        if self._goal.has_steady_state:
            gap = old.neighbour(wanted[0])
            allowed[0] = 1e-7 * abs(old.values[gap])
        if ((errors <= allowed) | (old.residuals[wanted] < 1e-14 * old.radius)).all():
            return
        loss = abs(old.values[gap].real) * self._filter.tau
        if (old.residuals[wanted] < self._goal.sufficient(loss) * old.radius).all():
            return
        self._operator.stage = "refining"
        again = self._converge_whole(transform, self._found.basis, 1e-9 * old.radius)
        if not len(again):
            return
        new = again.modes(old.radius)
        partners = abs(values[:, None] - new.values).argmin(axis=1)
        is_same = abs(values - new.values[partners]) <= 10 * errors + 1e-9 * old.radius
        if len(set(partners)) == len(partners) and is_same.all():
            self.modes = old.replaced(wanted, new.only(partners))
