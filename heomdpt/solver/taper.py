"""A shallower hierarchy for the basis elements in which the slow modes have little weight.

The slow modes of many identical spins fill a small part of their N³/6 elements. An element's error
is about its weight ``w`` times the error of its depth, so a ladder gives it the depth

    k = k_max - ceil(log(w / w_full) / log(0.3)),        k = k_max for w >= w_full.

The *floor* is a depth at which the whole sector was solved and found stable, and no element gets
less. The first five levels above it are cheap and matter most, so there ``k`` falls half as fast.

The weights are the largest that earlier rungs have shown. So any two rungs deepen every element
above the floor and lift more from it, and their steps measure the error. Where the depth changes
between elements, errors of either sign arise, so one small step is given no credit.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from heomdpt.data.sectors import Sector
from heomdpt.eigen.goal import Goal
from heomdpt.eigen.modes import Modes, Reals
from heomdpt.hierarchy.real_form import RealForm
from heomdpt.hierarchy.tapered_form import TaperedForm
from heomdpt.hierarchy.truncated import Hierarchy, Truncation
from heomdpt.hierarchy.unknowns import Unknowns
from heomdpt.linalg.interface import split
from heomdpt.linalg.parallel import world
from heomdpt.liouville.interface import Charge, Labels
from heomdpt.model.core import Model

LEAST_UNKNOWNS = 8000
"""A smaller sector is solved whole."""
_LEAST_FLOOR = 2
_GENTLE_LEVELS = 5
_FULL_WEIGHT = 0.1
_WEIGHT_PER_LEVEL = 0.3
_SMALL_RATE = 0.1
"""Of the baths' slowest. A mode that is slower still tunnels through elements whose weight is as
small as its rate, so ``w_full`` falls with it."""
_SPARE_MODES, _SPARE_WEIGHT = 2, 0.1
"""The floor may rank the modes wrongly, so a few more than are wanted count, with less weight."""


def may_taper(model: Model, truncation: Truncation) -> bool:
    """Fock levels and expanded baths are checked against a whole hierarchy, which would take the
    taper for an error of theirs."""
    has_other_cuts = bool(model.fock) or any(x.origin and x.origin.portions for x in model.baths)
    return model.blocks is not None and truncation.is_displaced and not has_other_cuts


@dataclass(frozen=True, eq=False)
class _Profile:
    """What the rungs so far have shown of one sector."""

    states: int
    labels: Labels
    """Ascending."""
    weights: Reals
    """In units of ``w_full``."""

    @staticmethod
    def largest(states: int, labels: Labels, weights: Reals) -> "_Profile":
        """From labels that may repeat."""
        distinct, places = np.unique(labels, return_inverse=True)
        found = np.zeros(len(distinct))
        np.maximum.at(found, places, weights)
        return _Profile(states, distinct, found)

    def weights_of(self, labels: Labels) -> Reals:
        """A new level can bring new charges. Their ``|a><b|`` weigh as the lighter of a and b."""
        of_states = np.zeros(self.states)
        for side in np.divmod(self.labels, self.states):
            np.maximum.at(of_states, side, self.weights)
        guesses = np.minimum(*(of_states[side] for side in np.divmod(labels, self.states)))
        nearest = np.searchsorted(self.labels, labels).clip(max=len(self.labels) - 1)
        return np.where(self.labels[nearest] == labels, self.weights[nearest], guesses)


class Taper:
    """The depths of one ladder's elements. It is the same on all ranks."""

    def __init__(self) -> None:
        self._floors: dict[Charge, int] = {}
        self._profiles: dict[Charge, _Profile] = {}

    def goal(self, hierarchy: Hierarchy, sector: Sector, goal: Goal) -> Goal:
        """With spare modes, if the weights will be taken from this rung."""
        is_new = _charge(hierarchy, sector) not in self._profiles
        is_scout = is_new and _can_scout(hierarchy, sector, goal)
        return replace(goal, count=goal.count + _SPARE_MODES) if is_scout else goal

    def form(self, unknowns: Unknowns, sector: Sector) -> RealForm:
        """This rank's part of the unknowns that are kept."""
        hierarchy, ranks = unknowns.hierarchy, (world().rank, world().size)
        charge, k_max = _charge(hierarchy, sector), hierarchy.truncation.k_max
        if charge not in self._profiles:
            return RealForm(unknowns, *ranks)
        profile, kinds = self._profiles[charge], unknowns.labels_of_kind
        of_kind = [self._depths(charge, profile.weights_of(x), k_max) for x in kinds]
        pairs = zip(unknowns.kind, unknowns.indices.depths, strict=True)
        return TaperedForm(unknowns, np.concatenate([of_kind[x] >= k for x, k in pairs]), *ranks)

    def share(self, hierarchy: Hierarchy, sector: Sector) -> float:
        """About the share of a sector's unknowns that are kept."""
        charge = _charge(hierarchy, sector)
        if charge not in self._profiles:
            return 1.0
        depths = self._depths(charge, self._profiles[charge].weights, hierarchy.truncation.k_max)
        matrices = np.searchsorted(hierarchy.indices.depths, depths, side="right")
        return float(matrices.mean() / hierarchy.matrices)

    def _depths(self, charge: Charge, weights: Reals, k_max: int) -> NDArray[np.int64]:
        lags = np.ceil(np.log(weights.clip(1e-300, 1)) / np.log(_WEIGHT_PER_LEVEL))
        floor, depths = self._floors[charge], k_max - lags.astype(np.int64)
        return np.maximum(depths, (depths + floor + _GENTLE_LEVELS) // 2).clip(min=floor)

    def learn(self, form: RealForm, sector: Sector, goal: Goal, modes: Modes) -> None:
        """Take in a rung. After one that grows, the next is solved whole."""
        hierarchy = form.unknowns.hierarchy
        charge, k_max = _charge(hierarchy, sector), hierarchy.truncation.k_max
        if len(modes.unstable()) or k_max < _LEAST_FLOOR:
            self._floors.pop(charge, None)
            self._profiles.pop(charge, None)
            return
        self._floors.setdefault(charge, k_max)
        earlier = self._profiles.get(charge)
        if earlier or _can_scout(hierarchy, sector, goal):
            parts = world().allgather(_local_weights(form, goal, modes, not earlier))
            labels, weights = (np.concatenate(x) for x in zip(*parts, strict=True))
            if earlier:  # An element that the floor has kept out still has its guessed weight.
                every = np.concatenate([earlier.labels, *form.unknowns.labels_of_kind])
                labels = np.concatenate([labels, every])
                weights = np.concatenate([weights, earlier.weights_of(every)])
            self._profiles[charge] = _Profile.largest(hierarchy.model.dimension, labels, weights)


def _charge(hierarchy: Hierarchy, sector: Sector) -> Charge:
    return hierarchy.model.symmetry.charges_of(sector)


def _can_scout(hierarchy: Hierarchy, sector: Sector, goal: Goal) -> bool:
    is_deep = hierarchy.truncation.k_max >= _LEAST_FLOOR
    return goal.is_rough and is_deep and hierarchy.dimension(sector) >= LEAST_UNKNOWNS


def _local_weights(
    form: RealForm, goal: Goal, modes: Modes, has_spare: bool
) -> tuple[Labels, Reals]:
    """The labels of this rank's unknowns, and their largest weights in any of the slow modes."""
    unknowns, slow = form.unknowns, modes.slowest(goal.count)
    sizes = abs(modes.vectors(slow) if unknowns.is_real else split(modes.vectors(slow)))
    peaks = np.max(world().allgather(sizes.max(axis=1, initial=0)), axis=0)
    if has_spare:
        peaks[goal.count - _SPARE_MODES :] /= _SPARE_WEIGHT
    baths = unknowns.hierarchy.model.baths
    kappa = min(exponent.kappa for bath in baths for exponent in bath.exponents)
    rate = -modes.values[slow][int(goal.has_steady_state) :].real.max(initial=-np.inf)
    full = _FULL_WEIGHT * np.clip(rate / (_SMALL_RATE * kappa), 1e-16, 1) if kappa else _FULL_WEIGHT
    weights = (sizes / peaks[:, None]).max(axis=0, initial=0) / full
    labels = unknowns.label[form.local_elements()]
    if unknowns.is_real:
        return np.concatenate([labels, unknowns.basis.adjoint(labels)]), np.tile(weights, 2)
    return labels, weights
