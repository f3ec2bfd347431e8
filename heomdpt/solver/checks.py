"""The error that one truncation causes, found by solving with a better one at the same depth."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import ClassVar, NamedTuple

from heomdpt.data.result import Flag, Result
from heomdpt.solver.shifts import Shifts
from heomdpt.solver.variants import CHEAP, OutOfReachError, Setting, Variants

_DECISIVE = 30
_PATIENCE = 3
"""Steps without a smaller error after which a truncation is given up."""


class Comparison(NamedTuple):
    """A better setting to compare with."""

    setting: Setting
    factor: float
    """The error is taken to be this multiple of the distance to it."""
    successor: Setting
    """What to try next if that is too much."""


@dataclass(frozen=True)
class Assessment:
    """What is known about one truncation at one setting."""

    setting: Setting
    shifts: Shifts | None = None
    ratio: float = math.inf
    """The error over the tolerance."""
    obstacle: str = ""
    """Why it was not checked, or not converged."""
    is_alarming: bool = False
    """Whether the obstacle is a reason for distrust even where the user fixed the truncation."""
    least_depth: int = 0
    """The depth at which to look again, if the result was too shallow to judge by."""


class Check(ABC):
    """One kind of truncation, either those that the solver chooses or those that the user fixed."""

    name: ClassVar[str]
    """As in `Result.budget`."""
    flag: ClassVar[Flag]
    subject: ClassVar[str]
    least_share: ClassVar[float] = 1e-5
    """No error is stated below this share of the tolerance: a shift may be small by chance."""

    def __init__(self, variants: Variants, is_automatic: bool) -> None:
        self.variants, self.is_automatic = variants, is_automatic

    @property
    @abstractmethod
    def advice(self) -> str:
        """What makes this error smaller."""

    @abstractmethod
    def probes(self, setting: Setting, result: Result) -> Iterator[Comparison]:
        """Raises `OutOfReachError` if one that is needed cannot be had."""

    def guessed_rate(self, setting: Setting) -> float:
        """The rate from which modes may belong to this truncation, and not to the system."""
        return math.inf

    def ratio(self, shifts: Shifts, setting: Setting, result: Result) -> float:
        model, request = self.variants[setting].model, self.variants.job.request
        return shifts.ratio(result, model, request, self.guessed_rate(setting))

    def run(self, setting: Setting, result: Result, share: float) -> Assessment:
        """The error at this setting. An automatic truncation is raised until it is in its share."""
        least, idle = math.inf, 0
        while True:
            found, successor = self._measure(
                setting, result, share if self.is_automatic else math.inf
            )
            if not successor:
                return found
            if successor == setting:
                return replace(found, obstacle="no better fit was found")
            idle = 0 if found.ratio < 0.8 * least or "cutoff" in result.flags else idle + 1
            least = found.ratio if not idle else least
            if idle == _PATIENCE:
                return replace(found, obstacle="raising it has stopped helping")
            try:
                setting, result = successor, self.variants.listed(successor, result)
            except OutOfReachError as error:
                return replace(found, obstacle=str(error))

    def _measure(
        self, setting: Setting, result: Result, limit: float
    ) -> tuple[Assessment, Setting | None]:
        shifts, ratio = None, math.inf
        try:
            for probe in self.probes(setting, result):
                moved = self.variants.shifts(
                    result, probe.setting, self.guessed_rate(probe.setting)
                )
                moved = moved.times(probe.factor)
                shifts = shifts.joined(moved) if shifts else moved
                ratio = self.ratio(shifts, setting, result)
                depth = self.variants.least_depth(probe.setting)
                if ratio > limit and result.k_max < depth:
                    obstacle = f"it cannot be judged at k_max {result.k_max}"
                    return Assessment(setting, shifts, ratio, obstacle, least_depth=depth), None
                if ratio > limit or (self.is_automatic and self.is_too_small(setting, result)):
                    return Assessment(setting, shifts, ratio), probe.successor
        except OutOfReachError as error:
            return Assessment(
                setting, shifts, ratio, str(error), isinstance(error, StateBeyondError)
            ), None
        return Assessment(setting, shifts, ratio), None

    def is_too_small(self, setting: Setting, result: Result) -> bool:
        """Whether the result shows by itself that the truncation has to be raised."""
        return False


class StateBeyondError(OutOfReachError):
    """A state is known to lie beyond a truncation that cannot be raised to hold it."""


class AutomaticBaths(Check):
    """Two better stand-ins, since errors change sign and one may agree by chance."""

    name = "bath"
    flag = "not_converged"
    subject = "the expansion of the baths"
    advice = "lower the tolerance"
    least_share = 0.03

    def guessed_rate(self, setting: Setting) -> float:
        return self.variants[setting].guessed_rate

    def probes(self, setting: Setting, result: Result) -> Iterator[Comparison]:
        rung = setting.rungs.automatic
        better, best = (setting.with_rungs(automatic=rung + step) for step in (1, 2))
        if self.variants[better].choice == self.variants[setting].choice:
            if not rung:
                raise OutOfReachError("no better fit was found")
            # The last of the ladder, which is at least twice as good as the one before.
            worse = setting.with_rungs(automatic=rung - 1)
            yield Comparison(worse, 1, setting)
            return
        yield Comparison(better, 2, better)
        # After a large gain the second would only repeat the first.
        is_decisive = self.variants[better].error < self.variants[setting].error / _DECISIVE
        if is_decisive and not self.variants.takes_at_most(CHEAP / 4, best, result):
            return
        if self.variants[best].choice != self.variants[better].choice:
            yield Comparison(best, 1.5, better)


class FixedBaths(Check):
    """The distance to a stand-in that is converged well enough to judge by."""

    name = "bath"
    flag = "not_converged"
    subject = "the expansion of the baths"
    advice = "give the baths more terms, or leave out their terms and tolerance"

    def guessed_rate(self, setting: Setting) -> float:
        """The user's expansion has its own rates about where the first stand-in has."""
        rung = setting.rungs.fixed
        return self.variants[setting.with_rungs(fixed=rung or 0)].guessed_rate

    def probes(self, setting: Setting, result: Result) -> Iterator[Comparison]:
        variants = self.variants
        if variants.job.request.equation.embeds:
            raise OutOfReachError("an embedding takes the exponents as they are")
        ladder = [setting.with_rungs(fixed=rung) for rung in range(6)]
        variants.require_cheap(ladder[1], result)
        for lower, higher in pairwise(ladder):
            if not variants.takes_at_most(CHEAP, higher, result):
                break
            best, below = higher, variants.listed(lower, result)
            step = self.ratio(
                variants.shifts(below, higher, self.guessed_rate(higher)), lower, below
            )
            distance = self.ratio(
                variants.shifts(result, higher, self.guessed_rate(higher)), setting, result
            )
            if step <= max(0.2 * distance, 0.5):
                yield Comparison(higher, 1.3, setting)
                yield Comparison(lower, 1, setting)
                return
        yield Comparison(best, 2, setting)
