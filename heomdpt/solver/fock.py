"""Enough Fock levels: for the state that is seen, and for those that may lie beyond the cut.

At a first-order transition the other branch may lie wholly above an empty top level. The fixed
points of the mean-field equations say where. A model that has no such equations, or no stable
fixed point, is probed with a much larger cut-off.
"""

import math
from collections.abc import Iterator

from heomdpt.data.result import Result
from heomdpt.data.states import stored
from heomdpt.solver.checks import Check, Comparison, StateBeyondError
from heomdpt.solver.guess import attractors, levels_for, some_more
from heomdpt.solver.summary import TOP_POPULATION
from heomdpt.solver.variants import ANY_TIME, CHEAP, Setting, Variants

SUSPICIOUS = 30.0
"""The estimated seconds that a solve may take where a state is known to lie beyond the cut."""
_FAR = (4, 2.5)
"""Factors on the cut-off. The first that is cheap is tried."""


class FockLevels(Check):
    """Some more levels, and then many more where a state may hide."""

    name = "fock"
    flag = "cutoff"
    subject = "the cut-off of the Fock modes"

    def __init__(self, variants: Variants, is_automatic: bool) -> None:
        super().__init__(variants, is_automatic)
        fock = variants.model.fock
        assert fock
        self.modes = [name for name in fock.sizes if (name in fock.automatic) == is_automatic]

    @property
    def advice(self) -> str:
        if self.is_automatic:
            return "lower the tolerance"
        return f"give {' and '.join(self.modes)} more levels, or fock: auto in a model file"

    def is_too_small(self, setting: Setting, result: Result) -> bool:
        return bool(self._full(setting, result))

    def probes(self, setting: Setting, result: Result) -> Iterator[Comparison]:
        sizes = {name: size for name, size in setting.levels if name in self.modes}
        if self.is_automatic and (full := self._full(setting, result)):
            larger = setting.with_levels({name: math.ceil(1.4 * sizes[name]) + 1 for name in full})
            yield Comparison(larger, 2, larger)
        near = some_more(sizes)
        if beyond := self._beyond(setting, result, sizes, near):
            yield Comparison(beyond, 2, beyond)
            return
        larger = setting.with_levels(near)
        if not self.is_automatic:
            self.variants.require_cheap(larger, result)
        yield Comparison(larger, 2, larger)
        if not attractors(self.variants.model):
            yield from self._far(setting, result, sizes)

    def _full(self, setting: Setting, result: Result) -> list[str]:
        """The modes with a populated top level."""
        state = stored(result, "steady_state")
        if not state or "cutoff" not in result.flags:
            return []
        tops, populations = self.variants[setting].model.top_levels, state.diagonal().real
        return [name for name in self.modes if abs(populations[tops[name]].sum()) > TOP_POPULATION]

    def _beyond(
        self, setting: Setting, result: Result, sizes: dict[str, int], near: dict[str, int]
    ) -> Setting | None:
        """A setting that holds every attractor, if this one does not."""
        states = attractors(self.variants.model)
        quanta = {name: max((x.modes[name] for x in states), default=0) for name in sizes}
        outside = [
            name
            for name in sizes
            if quanta[name] > 1 and levels_for(quanta[name], 2.5) > sizes[name]
        ]
        if not outside:
            return None
        larger = setting.with_levels(
            {name: max(near[name], levels_for(quanta[name]) + 2) for name in sizes}
        )
        if not self.variants.takes_at_most(
            ANY_TIME if self.is_automatic else SUSPICIOUS, larger, result
        ):
            name = outside[0]
            raise StateBeyondError(
                f"the mean-field equations have a stable state with {quanta[name]:.3g} quanta in "
                f"{name}, which needs about {levels_for(quanta[name])} levels and has {sizes[name]}"
            )
        return larger

    def _width(self, setting: Setting) -> float:
        model = self.variants[setting].model
        losses = (abs(c).max() ** 2 for c in model.lindblad)
        return float(abs(model.hamiltonian).max() + sum(losses)) or 1.0

    def _far(self, setting: Setting, result: Result, sizes: dict[str, int]) -> Iterator[Comparison]:
        for factor in _FAR:
            larger = setting.with_levels({name: math.ceil(factor * x) for name, x in sizes.items()})
            # The estimate does not know that a wider spectrum takes more products.
            if self.variants.takes_at_most(CHEAP, larger, result) and self.variants.takes_at_most(
                CHEAP * self._width(setting) / self._width(larger), larger, result
            ):
                yield Comparison(larger, 2, larger)
                return
        result.notes.append(
            f"a state far beyond the levels of {' and '.join(sizes)} was not ruled out"
        )
