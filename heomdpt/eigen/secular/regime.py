"""Tells from a model's operators alone whether the secular approximation is worth a try."""

from collections import defaultdict

import numpy as np
from scipy.sparse import csr_array

from heomdpt.model.core import Bath, Model

MAX_CLUSTER = 600
"""The most elements that the approximation may tie together."""
_WEAK = 0.05
"""The most quanta that a typical state of the system may keep in one bath."""
_SLOW = 3000
"""The radius of the spectrum over the slowest rate, from which the polynomial takes long."""


class Unsuited(Exception):
    """The secular approximation does not describe this sector."""


def is_weakly_coupled(model: Model) -> bool:
    """Whether the baths stay close to rest, as the second order in their coupling assumes."""
    return all(_quanta(bath).sum() < _WEAK for bath in model.baths)


def seems_slow(model: Model, radius: float) -> bool:
    """Whether some bath or channel takes long to move the system across its states."""
    rates = [2 * _quanta(bath) @ [x.kappa for x in bath.exponents] for bath in model.baths]
    # Channels that link the same states count as one, and dephasing links none.
    by_steps: dict[frozenset[int], float] = defaultdict(float)
    for channel in model.lindblad:
        steps = frozenset(abs(np.subtract(*channel.nonzero())).tolist()) - {0}
        by_steps[steps] += _mean_square(channel)
    dephasing = by_steps.pop(frozenset(), 0.0)
    return bool(
        min([*rates, *by_steps.values()], default=dephasing) * _SLOW < radius * model.dimension
    )


def _quanta(bath: Bath) -> np.ndarray:
    """In each of its exponents."""
    responses = [abs(x.G) / (x.kappa**2 + x.omega**2) for x in bath.exponents]
    return _mean_square(bath.coupling) * np.array(responses)


def _mean_square(operator: csr_array) -> float:
    return float((abs(operator.data) ** 2).sum() / operator.shape[0])
