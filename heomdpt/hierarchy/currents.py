"""The particles per unit time that each lead gives to the system.

A lead loses a particle whenever ``L†`` acts, and gains one with ``L``. Both rates are read from the
very terms that move the system's matrix. So where nothing else changes the number of fermions, the
currents of a steady state sum to 0 at every truncation.
"""

from collections import defaultdict
from collections.abc import Callable

from heomdpt.data.states import States
from heomdpt.hierarchy.equations import stand_ins
from heomdpt.hierarchy.fermions import mean, outflow
from heomdpt.hierarchy.truncated import Hierarchy


def currents(hierarchy: Hierarchy, matrix: Callable[[int], States]) -> dict[str, complex]:
    """By name, for the state whose matrices are given by their numbers. They are linear in it.

    At depth 0 the leads do not act, and there are none.
    """
    baths, operators = hierarchy.model.baths, hierarchy.basis.operators
    if not hierarchy.truncation.k_max or not any(bath.lead for bath in baths):
        return {}
    rates: dict[int, complex] = defaultdict(complex)
    for slot, number in zip(hierarchy.slots, hierarchy.indices.up[:, 0].tolist(), strict=True):
        if slot.is_fermionic and number >= 0:
            rates[slot.bath] += outflow(slot, operators, matrix(number))
    system = matrix(0)
    for (b, cost), K in stand_ins(hierarchy.slots, operators).items():
        if baths[b].lead and not 0 < cost <= hierarchy.truncation.k_max:
            loss = operators.times(operators.adjoint(operators.couplings[b]), K)
            rates[b] += sum(mean(x, operators, system) for x in (loss, operators.adjoint(loss)))
    found: dict[str, complex] = defaultdict(complex)
    for b, bath in enumerate(baths):
        if bath.lead:
            found[bath.lead.current] += rates[b] if bath.lead.is_filled else -rates[b]
    return dict(found)
