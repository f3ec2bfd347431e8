"""The slowest mode in each sector, from the linearized motion around a state.

The fluctuations are Gaussian, so the Liouvillian has the eigenvalues ``Σ_k n_k λ_k`` for all whole
``n_k ≥ 0``. Each ``λ_k`` has a charge under the part of the symmetry that the state keeps, and a
sum lies in the sectors that agree with the sum of those charges. A sector that only a broken
symmetry tells from 0 has the gap 0, and so has the phase of a cycle.

An unstable state has eigenvalues too: ``-Σ_u λ_u - Σ_k n_k |λ_k|`` in their real parts, where ``u``
counts the growing directions. The first sum is the rate at which a packet leaves the state, and
can be slower than any decay at the attractor: past a pitchfork it is half as fast.
"""

import heapq

import numpy as np

from heomdpt.classical.equations import amplitude
from heomdpt.classical.flow import Layout
from heomdpt.classical.group import PhaseGroup, modulo
from heomdpt.classical.orbit import Orbit, free_directions
from heomdpt.data.sectors import Sector
from heomdpt.model.core import Model
from heomdpt.model.operators.algebra import algebra_of

_MOST_SUMS = 5000


def sector_group(model: Model, layout: Layout) -> PhaseGroup | None:
    """The symmetry as the solver labels it. None if its charges are not linear in the quanta."""
    weights = _weights(model)
    if not weights:
        return None
    for i, charge in enumerate(model.symmetry.bath_charges.T.tolist()):
        weights |= {amplitude(i, j).factor: charge for j in range(len(layout.variables))}
    return PhaseGroup(layout.variables, model.symmetry.moduli, weights)


def _weights(model: Model) -> dict[str, list[int]]:
    assert model.terms
    factors, symmetry = model.terms.factors, model.symmetry
    levels = algebra_of(factors).levels
    if levels.shape[1] != model.dimension:
        return {}
    total = levels.sum(axis=0)
    charges = symmetry.charges - symmetry.charges[:, [total.argmin()]]
    steps = charges[:, [np.flatnonzero((total == 1) & (level == 1))[0] for level in levels]]
    for row, modulus in zip(charges - steps @ levels, symmetry.moduli, strict=True):
        if (row % modulus if modulus else row).any():
            return {}
    return {x.name: w for x, w in zip(factors, steps.T.tolist(), strict=True)}


def gap(
    orbit: Orbit,
    silent: list[tuple[int, float]],
    group: PhaseGroup,
    sector: Sector,
    has_twins: bool,
) -> float | None:
    """The real part, in the layout's units. ``silent`` is `LeadingOrder.silent`."""
    charges = list(sector) if isinstance(sector, tuple) else [sector]
    charges = charges if any(charges) else [0] * len(group.moduli)
    if len(charges) != len(group.moduli) or (any(charges) and group.moduli == (1,)):
        return None
    lattice = group.lattice(orbit.present)
    target = modulo(charges, lattice)
    is_steady = not any(modulo(charges, group.lattice(np.zeros_like(orbit.present))))
    has_more = has_twins or orbit.flow.layout.group.broken(orbit.present) != group.broken(
        orbit.present
    )
    escape = float(orbit.exponents.real[orbit.exponents.real > orbit.noise].sum())
    if not any(target) and (escape or orbit.period or has_more or not is_steady):
        return 0.0 - escape
    if orbit.period:
        return None
    steps = _decay_rates(orbit, group)
    for bath, rate in silent:
        step = modulo(group.charge((amplitude(bath, 0),)), lattice)
        steps[step] = min(rate, steps.get(step, rate))
    queue = sorted((rate, charge) for charge, rate in steps.items())
    seen: set[tuple[int, ...]] = set()
    while queue and len(seen) < _MOST_SUMS:
        total, charge = heapq.heappop(queue)
        if charge == target:
            return 0.0 - total - escape
        if charge not in seen:
            seen.add(charge)
            for step, rate in steps.items():
                summed = modulo([x + y for x, y in zip(charge, step, strict=True)], lattice)
                heapq.heappush(queue, (total + rate, summed))
    return None


def _decay_rates(orbit: Orbit, group: PhaseGroup) -> dict[tuple[int, ...], float]:
    """The least, of decay or growth, for each charge that the state's own symmetry tells apart."""
    layout, lattice = orbit.flow.layout, group.lattice(orbit.present)
    columns: dict[tuple[int, ...], list[np.ndarray]] = {}
    for x, vector, charge in zip(layout.variables, layout.basis.T, group.charges, strict=True):
        for sign, column in ((1, vector), (-1, vector.conj()))[: 1 + x.lowers]:
            columns.setdefault(modulo((sign * charge).tolist(), lattice), []).append(column)
    free = free_directions(orbit.flow, orbit.points[0])
    jacobian = free.T @ orbit.flow.jacobian(orbit.points, orbit.rotation)[0] @ free
    rates = {}
    for charge, vectors in columns.items():
        basis, values, _ = np.linalg.svd(free.T @ np.transpose(vectors), full_matrices=False)
        if (basis := basis[:, values > 0.5]).size:
            growth = np.linalg.eigvals(basis.conj().T @ jacobian @ basis).real
            rates[charge] = float(abs(growth).min())
    return rates
