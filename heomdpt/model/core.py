"""A system with its baths, at one size and one coupling."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array

from heomdpt.baths.exponents import Exponent, Portion
from heomdpt.data.sectors import Sector, sector_label, sector_of
from heomdpt.errors import InputError
from heomdpt.model.terms import Terms


@dataclass(frozen=True, eq=False)
class Origin:
    """What a bath's exponents stand for, so that the solver can take better ones."""

    exponents: tuple[Exponent, ...]
    """The bath's own. If they were replaced since, this is not their origin."""
    name: str
    given: tuple[Exponent, ...]
    """Those that are exact."""
    portions: tuple[Portion, ...]
    """The rest. Each has a continuum."""


class Side(NamedTuple):
    """A lead is two baths: its empty states with ``L``, and then its filled ones with ``L†``."""

    current: str
    """The name of the lead's current."""
    is_filled: bool


@dataclass(frozen=True, eq=False)
class Bath:
    """A bath that couples through ``coupling``, which need not be Hermitian."""

    coupling: csr_array
    exponents: tuple[Exponent, ...]
    origin: Origin | None = field(default=None, repr=False)
    terminators: Mapping[int, csr_array] = field(default_factory=dict, repr=False)
    """To second order, as in `heomdpt.model.continua`: under 0 what the exponents leave out, and
    under each cost above 1 the exponents with that cost, for where the depth has no room."""
    is_paired: bool = False
    """Whether conjugate rates share their indices."""
    is_graded: bool = False
    """Whether weak, fast exponents get less depth."""
    lead: Side | None = None
    """None for a bosonic bath."""
    guessed_rate: float = np.inf
    """The slowest rate that the solver's expansion has, and the bath itself has not."""

    @property
    def portions(self) -> tuple[Portion, ...]:
        """The continua that its exponents approximate."""
        is_current = self.origin and self.origin.exponents is self.exponents
        return self.origin.portions if self.origin and is_current else ()


@dataclass(frozen=True, eq=False)
class Symmetry:
    """Diagonal charges ``Q`` with ``[Q, H] = 0`` and ``[Q, L] = -c L`` for each bath's ``L``.

    A model without symmetry has a single charge of modulus 1.
    """

    moduli: tuple[int, ...]
    """``p`` for each Z_p charge, 0 for each U(1) charge."""
    charges: NDArray[np.int64]
    """``Q`` of each basis state, with shape (charges, states)."""
    bath_charges: NDArray[np.int64]
    """``c`` of each bath, with shape (charges, baths)."""

    def charges_of(self, sector: Sector) -> tuple[int, ...]:
        """The sector's charges, each reduced by its modulus."""
        values = sector if isinstance(sector, tuple) else (sector,)
        if not any(values):
            return (0,) * len(self.moduli)
        if self.moduli == (1,):
            raise InputError(
                f"sector {sector_label(sector)} is empty: the model has no symmetry, "
                "so its only sector is 0"
            )
        if len(values) != len(self.moduli):
            example = ",".join(["1"] + ["0"] * (len(self.moduli) - 1))
            raise InputError(
                f"sector {sector_label(sector)} does not fit the symmetry {self.group}: "
                f"give one charge for each factor, such as {example}"
            )
        return tuple(q % p if p else q for q, p in zip(values, self.moduli, strict=True))

    def reduced(self, charges: ArrayLike) -> NDArray[np.int64]:
        """Charges along the last axis, each reduced by its modulus."""
        values, moduli = np.asarray(charges, dtype=np.int64), np.array(self.moduli)
        return np.where(moduli > 0, values % moduli.clip(min=1), values)

    def is_real(self, sector: Sector) -> bool:
        """Whether ``q = -q``."""
        return self.charges_of(self.conjugate(sector)) == self.charges_of(sector)

    def conjugate(self, sector: Sector) -> Sector:
        """The sector ``-q``, whose spectrum is the complex conjugate."""
        return sector_of(self.charges_of(tuple(-q for q in self.charges_of(sector))))

    @property
    def group(self) -> str:
        """The group's name, such as ``U(1) x Z2``."""
        return " x ".join(f"Z{p}" if p else "U(1)" for p in self.moduli if p != 1) or "none"


class FockModes(Protocol):
    """The Fock modes of a model that can be built again with other cut-offs."""

    @property
    def sizes(self) -> Mapping[str, int]:
        """The number of levels of each mode."""

    @property
    def automatic(self) -> frozenset[str]:
        """The modes whose cut-off the solver chooses."""

    def resized(self, model: "Model", sizes: Mapping[str, int]) -> "Model":
        """The model with these numbers of levels. Raises `InputError` if there is none."""


@dataclass(frozen=True, eq=False)
class Model:
    """A system with its baths, at one size and coupling. `build_model` makes one.

    The system obeys ``d rho/dt = -i[H, rho] + sum_c (c rho c† - {c†c, rho}/2)``, and each bath acts
    on it through its ``coupling``. All operators are complex ``csr_array``.

    >>> import numpy as np
    >>> from heomdpt import build_model
    >>> model = build_model(np.diag([0.5, -0.5]), lindblad=[np.array([[0, 0], [1, 0]])])
    >>> model.dimension, model.symmetry.group
    (2, 'U(1)')
    """

    hamiltonian: csr_array
    """``H``."""
    baths: tuple[Bath, ...]
    """Each with its coupling and its exponents."""
    lindblad: tuple[csr_array, ...]
    """The Markovian channels ``c``."""
    observables: Mapping[str, csr_array]
    """What to measure in the steady state, by name."""
    symmetry: Symmetry
    """The charges that split the generator into sectors."""
    top_levels: Mapping[str, NDArray[np.bool_]] = field(default_factory=dict)
    """For each truncated Fock mode, which basis states have it in its highest level."""
    notes: tuple[str, ...] = ()
    """Facts to show the user, such as the error of a fitted bath."""
    warnings: tuple[str, ...] = ()
    """Reasons to distrust the model itself, such as a bath that is poorly approximated."""
    traits: frozenset[str] = frozenset()
    """The kinds of factor and bath that it was written with, such as ``fock`` and ``drude``."""
    blocks: NDArray[np.int64] | None = field(default=None, repr=False)
    """With identical spins, a number for the total spins of each basis state. States have no
    entries between two blocks, and of a channel's term only those within one count."""
    parity: NDArray[np.bool_] | None = field(default=None, repr=False)
    """With fermions, which basis states hold an odd number of them."""
    terms: Terms | None = field(default=None, init=False, repr=False)
    """The operators as polynomials, if they were written so. A copy with other operators, as
    `dataclasses.replace` makes it, has none."""
    fock: FockModes | None = field(default=None, init=False, repr=False)
    """How a model file gives other cut-offs. A copy has none, as for `terms`."""

    def at_levels(self, levels: Mapping[str, int]) -> "Model":
        """The model at the `Result.levels` that the solver chose for ``fock: auto``.

        Args:
            levels: The number of levels, by the name of the mode.

        >>> from heomdpt import build_model
        >>> build_model([[0, 0], [0, 1]]).at_levels({}).dimension
        2
        """
        return self.fock.resized(self, levels) if self.fock and levels else self

    def with_terms(self, terms: Terms | None) -> "Model":
        """Attach the terms that these very operators were made from."""
        object.__setattr__(self, "terms", terms)
        return self

    def with_fock(self, fock: FockModes | None) -> "Model":
        """Attach the means to build this very model with other cut-offs."""
        object.__setattr__(self, "fock", fock)
        return self

    @property
    def dimension(self) -> int:
        """The number of basis states of the system."""
        return int(self.hamiltonian.shape[0])


def currents_of(model: Model) -> dict[str, csr_array]:
    """By the name of each lead's current, about the most that it could be: ``Gamma L†L / 2``."""
    found = {}
    for empty, filled in pairwise(model.baths):
        if empty.lead and not empty.lead.is_filled:
            rate = abs(sum(e.G.real / e.kappa for e in (*empty.exponents, *filled.exponents)))
            found[empty.lead.current] = csr_array(rate * (filled.coupling @ empty.coupling))
    return found


def yardstick(model: Model, name: str) -> csr_array:
    """The operator that gives the scale of one of a result's observables."""
    return model.observables[name] if name in model.observables else currents_of(model)[name]


def block_states(model: Model) -> list[NDArray[np.intp]]:
    """The basis states of each block. Without identical spins there is only one."""
    if model.blocks is None:
        return [np.arange(model.dimension)]
    return [np.flatnonzero(model.blocks == block) for block in np.unique(model.blocks)]


def rate_operator(model: Model, channel: csr_array) -> csr_array:
    """``c†c``, which for a channel on each of identical spins is the sum over them."""
    product = (channel.conj().T @ channel).tocoo()
    if model.blocks is not None:
        product.data[model.blocks[product.row] != model.blocks[product.col]] = 0
        product.eliminate_zeros()
    return csr_array(product)
