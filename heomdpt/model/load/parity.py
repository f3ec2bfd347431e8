"""The parity of the number of fermions: of states, and of the operators of a model."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from heomdpt.baths.description import BathDescription
from heomdpt.baths.lead_parts import FermionicPart
from heomdpt.errors import InputError
from heomdpt.model.core import Model, currents_of
from heomdpt.model.operators.sparse import Operator
from heomdpt.text.entry import Entry

Parity = NDArray[np.bool_]
"""Which basis states hold an odd number of fermions."""


def _flips(operator: Operator, parity: Parity) -> NDArray[np.bool_]:
    return np.asarray(parity[operator.rows] != parity[operator.columns])


def is_odd(operator: Operator, parity: Parity | None, entry: Entry) -> bool:
    """Whether a coupling or a channel changes the parity. It must do so always or never."""
    flips = _flips(operator, parity) if parity is not None else np.zeros(0, bool)
    if flips.any() and not flips.all():
        raise entry.error(
            "this adds terms that are even in the fermions to terms that are odd, which no "
            "environment can couple to: give each kind a bath or a channel of its own"
        )
    return bool(flips.any())


def odd_hamiltonian(
    terms: Iterable[tuple[str, Operator]], parity: Parity | None, entry: Entry
) -> InputError:
    """The refusal of a Hamiltonian with these named terms, which changes the parity."""
    odd = [text for text, term in terms if not is_even(term, parity)]
    return entry.error(
        f"the Hamiltonian is odd in the fermions, because of {' and '.join(odd[:3])}: every term "
        "needs an even number of them, as in dag(d)*d. Single fermions come and go through a lead"
    )


def is_even(operator: Operator, parity: Parity | None) -> bool:
    """Whether no entry changes the parity."""
    return parity is None or not _flips(operator, parity).any()


def is_lead(bath: BathDescription) -> bool:
    """Whether the description alone shows that the bath is fermionic."""
    return any(isinstance(part, FermionicPart) for part in bath.parts)


def check_names(model: Model, observables: Mapping[str, Entry]) -> None:
    """Refuse an observable that has the name of a lead's current."""
    for name in sorted(observables.keys() & currents_of(model).keys()):
        raise observables[name].error(f"{name} is the current of a lead; choose another name")


def inferred_parity(
    hamiltonian: Operator, leads: Sequence[Operator], others: Sequence[Operator], entry: Entry
) -> Parity:
    """For matrices without a ``space``: the Hamiltonian keeps the parity, and leads change it."""
    from scipy.sparse.csgraph import connected_components

    # Each state appears twice, as even and as odd. An entry joins the choices that it allows.
    d, odd = hamiltonian.size, [(lead, 1) for lead in leads]
    joined = [
        np.stack([x.rows + d * side, x.columns + d * (side ^ flips)])
        for x, flips in [(hamiltonian, 0), *odd]
        for side in (0, 1)
    ]
    rows, columns = np.hstack(joined)
    graph = csr_array((np.ones(len(rows)), (rows, columns)), shape=(2 * d, 2 * d))
    as_even, as_odd = connected_components(graph, directed=False)[1].reshape(2, d)
    if (as_even == as_odd).any():
        raise entry.error(
            "no parity of the states is kept by the Hamiltonian and changed by the coupling of "
            "every lead: either the Hamiltonian is odd in the fermions, or a lead's coupling is "
            "bosonic. Give space, as in {'d': 'fermion'}, to learn which"
        )
    part = np.minimum(as_even, as_odd)
    if any((part[x.rows] != part[x.columns]).any() for x in others):
        raise entry.error(
            "the leads do not show whether every other coupling and channel is even or odd in the "
            "fermions: give space, as in {'d': 'fermion', 'a': {'fock': 10}}"
        )
    return np.asarray(as_even > as_odd)
