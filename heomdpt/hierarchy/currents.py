"""The particles per unit time that each lead gives to the system.

A lead loses a particle whenever ``L†`` acts, and gains one with ``L``. Both rates are read from the
very terms that move the system's matrix. So where nothing else changes the number of fermions, the
currents of a steady state sum to 0 at every truncation.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator

from scipy.sparse import csr_array

from heomdpt.data.states import States
from heomdpt.hierarchy.equations import stand_ins
from heomdpt.hierarchy.fermions import outflow
from heomdpt.hierarchy.truncated import Hierarchy
from heomdpt.liouville.algebras import Sum


def currents(hierarchy: Hierarchy, matrix: Callable[[int], States]) -> dict[str, complex]:
    """By name, for the state whose matrices are given by their numbers."""
    found: dict[str, complex] = defaultdict(complex)
    for name, number, operator in current_terms(hierarchy):
        found[name] += complex(matrix(number).expectation(operator))
    return dict(found)


def current_terms(hierarchy: Hierarchy) -> Iterator[tuple[str, int, csr_array]]:
    """Each current's summands: the number of a matrix, and the operator to take its mean of.

    At depth 0 the leads do not act, and there are none.
    """
    model, operators, k_max = hierarchy.model, hierarchy.basis.operators, hierarchy.truncation.k_max
    if not k_max or not any(bath.lead for bath in model.baths):
        return
    rates: list[tuple[int, int, Sum]] = []
    for slot, number in zip(hierarchy.slots, hierarchy.indices.up[:, 0].tolist(), strict=True):
        if slot.is_fermionic and number >= 0:
            rates.append((slot.bath, number, outflow(slot, operators)))
    for (b, cost), K in stand_ins(hierarchy.slots, operators).items():
        if model.baths[b].lead and not 0 < cost <= k_max:
            loss = operators.times(operators.adjoint(operators.couplings[b]), K)
            rates += [(b, 0, loss), (b, 0, operators.adjoint(loss))]
    nothing = csr_array(model.hamiltonian.shape, dtype=complex)
    for b, number, rate in sorted(rates, key=lambda x: x[0]):
        lead = model.baths[b].lead
        assert lead
        total = sum((c * operators.matrix(x).array() for x, c in rate.items()), nothing)
        yield lead.current, number, total if lead.is_filled else -total
