"""A model from NumPy, SciPy or QuTiP operators."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse

from heomdpt.baths.description import KINDS, BathDescription
from heomdpt.baths.environments import Environment, is_environment
from heomdpt.baths.lead_parts import LEAD_KINDS, FermionicEnvironment, is_fermionic_environment
from heomdpt.model.core import Model
from heomdpt.model.load.baths import CouplingKind, expand_baths
from heomdpt.model.load.extension import MatrixModes
from heomdpt.model.load.local import (
    check_collective,
    jump_operator,
    read_local_matrices,
    split_channels,
    with_ensembles,
)
from heomdpt.model.load.observables import read_observables
from heomdpt.model.load.parity import (
    Parity,
    check_names,
    inferred_parity,
    is_even,
    is_lead,
    is_odd,
    odd_hamiltonian,
)
from heomdpt.model.operators.algebra import Algebra, digits
from heomdpt.model.operators.space import Space
from heomdpt.model.operators.sparse import Operator, add, check_entries
from heomdpt.model.symmetry.charges import Integers, Pattern, find_charges
from heomdpt.model.symmetry.statements import check_statements, read_statements, stated_charges
from heomdpt.text.entry import Entry
from heomdpt.text.expression import CONSTANTS, ROUNDING
from heomdpt.text.limits import MAX_DIMENSION
from heomdpt.text.yaml_file import Document


@dataclass(frozen=True, eq=False)
class FoundModel(Model):
    """A model whose symmetry was found at this point alone, so that a sweep has to redo it."""

    levels: Integers = field(kw_only=True, repr=False)
    oriented: bool = field(kw_only=True, repr=False)


def build_model(
    hamiltonian: Any,
    *,
    baths: Any = (),
    lindblad: Any = (),
    observables: Mapping[str, Any] | None = None,
    space: Mapping[str, Mapping[str, float] | str] | None = None,
    symmetry: Any = "auto",
) -> Model:
    """A model at one size and coupling, from NumPy arrays, SciPy sparse arrays or ``Qobj``.

    It stands for ``d rho/dt = -i[H, rho] + sum_c (c rho c† - {c†c, rho}/2)`` together with baths
    whose correlation functions are ``sum_j G_j exp(-(kappa_j + i omega_j) tau)``. The arguments
    are the keys of a model file.

    Args:
        hamiltonian: ``H``, or a list of terms to add.
        baths: Each a dictionary as in a file, or QuTiP's pair ``(environment, coupling)``.
        lindblad: The channels ``c``, with the square roots of their rates. ``{"each": c}``, with
            a 2 by 2 matrix, is one channel on each of identical spins.
        observables: Operators to measure in the steady state, by name.
        space: The tensor factors, as in ``{"a": {"fock": 10}, "S": {"spin": 0.5}}``, so that a
            populated top Fock level is reported. ``"d": "fermion"`` is a fermion, first empty and
            then filled, whose operators must anticommute as those of ``qutip.fdestroy`` do.
        symmetry: ``"auto"`` to find it, ``"none"``, or the diagonal operators that are conserved.

    Raises:
        InputError: An operator has another size, ``H`` is not Hermitian, or a key is wrong.

    >>> import numpy as np
    >>> Sz, Sm = np.diag([0.5, -0.5]), np.array([[0, 0], [1, 0]])
    >>> bath = {"coupling": Sm, "exponents": {"G": 0.1, "kappa": 1, "omega": 1}}
    >>> build_model(Sz, baths=[bath], observables={"Sz": Sz}).symmetry.group
    'U(1)'
    """
    root = Entry(Document(Path("build_model")), (), None)
    whole = root.child("hamiltonian", hamiltonian)
    listed = isinstance(hamiltonian, list | tuple) and any(_is_matrix(x) for x in hamiltonian)
    entries = whole.items() if listed else [whole]
    factors = None if space is None else Space(root.child("space", space))
    collective, local = split_channels(root.child("lindblad", lindblad), factors)
    each = read_local_matrices(local, factors, lambda x: _Reader().operator(x)) if factors else []
    reader = _Reader(factors.algebra(CONSTANTS) if factors and each else None)
    terms = [reader.operator(entry) for entry in entries]
    H = add([(1, term) for term in terms])
    _check_hermitian(H, whole)
    descriptions = _baths(root.child("baths", baths))
    couplings = [reader.operator(bath.coupling) for bath in descriptions]
    channels = [reader.operator(entry) for entry in collective]
    named = read_observables(root.child("observables", observables))
    measured = {name: reader.operator(entry).tidied.array() for name, entry in named.items()}
    levels, top_levels = reader.space(root.child("space", space), [*couplings, *channels])
    parity = _parity(factors, H, descriptions, couplings, channels, root.child("baths", baths))
    if not is_even(H, parity):
        names = [f"hamiltonian[{i}]" if listed else "its entries" for i in range(len(terms))]
        raise odd_hamiltonian(zip(names, terms, strict=True), parity, whole)
    for channel, entry in zip(channels, collective, strict=True):
        is_odd(channel, parity, entry)
    kinds = [
        CouplingKind.of(L, is_odd(L, parity, x.coupling) if len(L.values) else is_lead(x))
        for L, x in zip(couplings, descriptions, strict=True)
    ]
    channels += [jump_operator(reader.spins, channel) for channel in each if reader.spins]
    pattern = Pattern(levels, H.tidied, couplings, channels)

    def culprit(kind: str, position: int, places: list[tuple[int, int]]) -> str:
        if kind == "bath":
            return f"baths[{position}]"
        if kind == "channel":
            return f"lindblad[{(*[*collective, *local][position].keys, 0)[1]}]"
        index = max(range(len(terms)), key=lambda i: abs(terms[i].entry(*places[0])))
        return f"the entry {places[0]} of hamiltonian{f'[{index}]' if listed else ''}"

    statements = read_statements(root.child("symmetry", symmetry))
    if statements is None:
        charges = find_charges(levels, [pattern], oriented=space is not None)
    else:
        stated = [reader.operator(statement.charge) for statement in statements]
        charges = stated_charges(statements, stated, CONSTANTS, H.size)
        check_statements(statements, charges, pattern, culprit)
    found = charges.symmetry(pattern)
    assert found
    expanded = expand_baths(descriptions, kinds, CONSTANTS)
    traits = {kind for bath in descriptions for kind in bath.traits(CONSTANTS)}
    traits |= {"spins"} if each else set()
    traits |= set() if parity is None else {"fermion"}
    fields = with_ensembles(expanded.model_fields(couplings, found), reader.spins, each)
    fields |= {
        "traits": frozenset(traits | {"fock"} if top_levels else traits),
        "hamiltonian": pattern.hamiltonian.array(),
        "lindblad": tuple(channel.array() for channel in channels),
        "observables": measured,
        "top_levels": top_levels,
        "parity": parity,
    }
    check_names(Model(**fields), named)
    modes = MatrixModes.of(levels, top_levels)
    if statements is None:
        return FoundModel(**fields, levels=levels, oriented=space is not None).with_fock(modes)
    return Model(**fields).with_fock(modes)


def _parity(
    space: Space | None,
    H: Operator,
    baths: list[BathDescription],
    couplings: list[Operator],
    channels: list[Operator],
    entry: Entry,
) -> Parity | None:
    leads = [L for L, bath in zip(couplings, baths, strict=True) if is_lead(bath)]
    if space or not leads:
        return space.algebra(CONSTANTS).parity if space else None
    return inferred_parity(H, leads, [*couplings, *channels], entry)


def _is_matrix(value: object) -> bool:
    return len(getattr(value, "shape", ())) == 2


def _is_ladder(operator: Operator, level: Integers) -> bool:
    """Whether the entries that lower this factor are those of a power of a mode's ``a``."""
    lowering = operator.where(level[operator.columns] > level[operator.rows])
    before, after = level[lowering.columns], level[lowering.rows]
    if not len(before) or np.ptp(before) == 0 or np.ptp(before - after):
        return False
    log_factorial = np.cumsum(np.log(np.arange(level.max() + 1).clip(min=1)))
    ratios = 2 * np.log(abs(lowering.values)) - log_factorial[before] + log_factorial[after]
    return bool(np.ptp(ratios) < 1e-8)


def _check_hermitian(H: Operator, entry: Entry) -> None:
    if not H.hermitian:
        i, j = int(H.asymmetry.rows[0]), int(H.asymmetry.columns[0])
        raise entry.error(
            f"the Hamiltonian is not Hermitian: the entry ({i}, {j}) is {H.entry(i, j):g} and "
            f"({j}, {i}) is {H.entry(j, i):g}; add the adjoint, and put losses under lindblad"
        )


def _baths(entry: Entry) -> list[BathDescription]:
    def is_pair(value: object) -> bool:
        return isinstance(value, list | tuple) and len(value) == 2 and any(map(_is_matrix, value))

    descriptions = []
    for item in [entry] if is_pair(entry.value) else entry.items():
        value = item.value
        if is_pair(value):
            environment, coupling = value if _is_matrix(value[1]) else value[::-1]
            value = {"coupling": coupling, "environment": environment}
        elif is_environment(value) or is_fermionic_environment(value):
            # QuTiP's older bath classes carry their coupling in each exponent.
            first = next(iter(getattr(value, "exponents", [])), None)
            coupling = {"coupling": first.Q} if first and hasattr(first, "Q") else {}
            value = coupling | {"environment": value}
        bath = Entry(item.document, item.keys, value)
        descriptions.append(
            BathDescription(bath, KINDS | LEAD_KINDS | {"environment": _environment})
        )
    return descriptions


def _environment(entry: Entry) -> Environment | FermionicEnvironment:
    return (FermionicEnvironment if is_fermionic_environment(entry.value) else Environment)(entry)


class _Reader:
    """Converts operators, and checks that all of them act on one space."""

    def __init__(self, spins: Algebra | None = None) -> None:
        self.spins = spins
        """The space's algebra, if it has identical spins."""
        self.size = 0
        self.shape: tuple[int, ...] = ()

    def operator(self, entry: Entry) -> Operator:
        value = entry.value
        if hasattr(value, "dims") and hasattr(value, "isoper"):
            value = self._from_qutip(entry)
        try:
            value = value if issparse(value) else np.asarray(value)
            numeric = value.dtype.kind in "biufc"
        except (TypeError, ValueError):
            numeric = False
        if not numeric:
            raise entry.error(f"expected a matrix of numbers, not {type(entry.value).__name__}")
        if value.ndim != 2 or value.shape[0] != value.shape[1] or not value.shape[0]:
            raise entry.error(f"expected a square matrix, not one of shape {value.shape}")
        size = value.shape[0]
        if size > MAX_DIMENSION:
            raise entry.error(f"{size} basis states are past the limit of {MAX_DIMENSION}")
        if self.size and size != self.size:
            raise entry.error(f"the operator has {size} rows, but the Hamiltonian has {self.size}")
        self.size = size
        with entry.blamed():
            check_entries(value.nnz if issparse(value) else np.count_nonzero(value))
        matrix = csr_array(value, dtype=complex, copy=True)
        matrix.sum_duplicates()
        if not (abs(matrix.data) < 1e150).all():
            raise entry.error("an entry is NaN, infinite or above 1e150")
        operator = Operator.of(matrix, noise=ROUNDING)
        if self.spins and self.spins.identity.size == size:
            check_collective(operator, entry, self.spins)
        return operator

    def _from_qutip(self, entry: Entry) -> Any:
        value = entry.value
        if not value.isoper or not hasattr(value, "data"):
            raise entry.error("expected a constant operator, not a state or a superoperator")
        shape = tuple(value.dims[0])
        if len(shape) > 1 and math.prod(shape) == value.shape[0]:
            if self.shape and shape != self.shape:
                raise entry.error(f"the tensor factors are {shape}, but elsewhere {self.shape}")
            self.shape = shape
        return value.data if issparse(value.data) else value.to("csr").data_as("csr_matrix")

    def space(self, entry: Entry, losses: list[Operator]) -> tuple[Integers, Mapping[str, Any]]:
        """The quantum numbers of the states, and the top levels of the Fock modes."""
        if entry.value is None:
            levels = digits(self.shape or (self.size,))
            return levels, {
                f"in factor {factor}": level == level.max()
                for factor, level in enumerate(levels)
                if any(_is_ladder(op, level) for loss in losses for op in (loss, loss.adjoint))
            }
        space = Space(entry)
        if space.automatic:
            raise entry.error("matrices have a fixed size: fock: auto needs a model file")
        algebra = space.algebra(CONSTANTS)
        shape = tuple(factor.size for factor in algebra.factors)
        if math.prod(shape) != self.size or self.shape not in ((), shape):
            raise entry.error(
                f"its sizes are {shape}, but the operators' {self.shape or self.size}"
            )
        return algebra.levels, algebra.top_levels
