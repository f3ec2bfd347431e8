"""A model with the operators that a curve names, at each coupling that the curve visits.

A bath whose strength follows g is the same bath with a weaker coupling operator. Written that way
it has the same indices at every g, and the hierarchy's matrices keep their meaning when g changes.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from heomdpt.errors import InputError
from heomdpt.hierarchy.indices import slots_of
from heomdpt.model import terms
from heomdpt.model.continua import Liberties, Refinement, Rungs, refined
from heomdpt.model.core import Bath, Model
from heomdpt.model.load.extension import MatrixModes
from heomdpt.model.load.family import Family
from heomdpt.model.load.matrices import _Reader
from heomdpt.model.operators.algebra import Algebra, Scaled
from heomdpt.model.operators.sparse import Operator
from heomdpt.model.terms import Factor
from heomdpt.text.entry import Entry
from heomdpt.text.expression import CONSTANTS, unknown_symbol
from heomdpt.text.yaml_file import Document

_FAINT = 1e-12
"""Stands for a coupling of 0, which would lose its kind and its charge."""


def entry_of(label: str, value: Any) -> Entry:
    """An argument that is named in errors."""
    return Entry(Document(Path(label)), (), value)


class Subject:
    """Builds the models. Each operator becomes an observable under the name that it is given.

    Those that ``act`` on the hierarchy must be polynomials for the model to keep its terms.
    """

    def __init__(
        self,
        source: Family | Model,
        point: tuple[int, float, Mapping[str, complex]],
        operators: Mapping[str, Entry],
        acting: Sequence[str] = (),
    ) -> None:
        self._source, (self._N, self.g, self._parameters) = source, point
        self._acting, self._built = acting, dict[float, Model]()
        self.own = self._plain(self.g)
        """The model as the user gave it."""
        texts = {name: x for name, x in operators.items() if isinstance(x.value, str)}
        self._aliases = {
            name: x.value.strip()
            for name, x in texts.items()
            if x.value.strip() in self.own.observables
        }
        written = {name: x for name, x in texts.items() if name not in self._aliases}
        if isinstance(source, Family) and written and (wider := source.observing(written)):
            self._source = wider
        else:
            written = {}
        self._others = {k: x for k, x in operators.items() if k not in {*written, *self._aliases}}
        self.at(self.g)

    def _plain(self, g: float) -> Model:
        if isinstance(self._source, Model):
            return self._source
        return self._source.build(self._N, g, self._parameters)

    def at(self, g: float, levels: Mapping[str, int] | None = None) -> Model:
        if g not in self._built:
            self._built[g] = self._with_others(self._plain(g), g)
        model = self._built[g]
        if levels and model.fock and dict(levels) != dict(model.fock.sizes):
            model = model.at_levels(levels)
        observables = dict(model.observables)
        observables |= {name: observables[own] for name, own in self._aliases.items()}
        found = replace(model, observables=observables).with_fock(model.fock)
        if old := model.terms:
            known = dict(old.observables)
            known |= {name: known[own] for name, own in self._aliases.items() if own in known}
            if known.keys() >= set(self._acting):
                found.with_terms(replace(old, observables=known))
        return found

    def _with_others(self, model: Model, g: float) -> Model:
        if not self._others:
            return model
        numbers = {"N": self._N, "g": g} if isinstance(self._source, Family) else {}
        added = {name: _matrix(entry, model, numbers) for name, entry in self._others.items()}
        modes = model.fock if isinstance(model.fock, MatrixModes) else None
        if model.fock and model.fock.automatic:
            entry = next(iter(self._others.values()))
            raise entry.error("a matrix has a fixed size, so write an expression with fock: auto")
        wider = replace(model, observables={**model.observables, **added})
        return wider.with_terms(model.terms).with_fock(modes)


def _matrix(entry: Entry, model: Model, numbers: Mapping[str, float]) -> csr_array:
    """A given matrix, or an expression in the observables of a model that is given as matrices."""
    if isinstance(entry.value, str):
        symbols: dict[str, Any] = CONSTANTS | {name: complex(x) for name, x in numbers.items()}
        symbols |= {name: Scaled(1, Operator.of(x)) for name, x in model.observables.items()}
        node = entry.node
        with entry.blamed():
            if unknown := [name for name in node.names() if name not in symbols]:
                cause = unknown_symbol(unknown[0], symbols)
                raise InputError(f"{cause} A model from Python has names for its observables only")
            return Algebra((Factor("_", "fock", model.dimension),)).operator(node, symbols).array()
    reader = _Reader()
    reader.size = model.dimension
    operator = reader.operator(entry)
    if (
        model.blocks is not None
        and np.ptp(model.blocks[[operator.rows, operator.columns]], 0).any()
    ):
        raise entry.error("it connects two total spins, which no sum over identical spins does")
    return operator.array()


def finite_models(
    models: Sequence[Model], rungs: Rungs, liberties: Liberties
) -> tuple[list[Model], Refinement]:
    """The models of some couplings with one set of indices, and how the first was refined."""
    models = _aligned(models) if len(models) > 1 else list(models)
    found = [refined(model, rungs, liberties, models[0]) for model in models]
    finite = [x.model for x in found]
    shapes = {tuple((x.kind, x.bath, x.cost) for x in slots_of(model)) for model in finite}
    if len(shapes) > 1:
        raise InputError("the baths have other indices at each g: let g change their strength only")
    if not all(model.terms for model in finite):
        finite = [replace(model) for model in finite]
    return finite, found[0]


def _aligned(models: Sequence[Model]) -> list[Model]:
    first = models[0]
    for model in models:
        if (model.dimension, len(model.baths)) != (first.dimension, len(first.baths)):
            raise InputError("the number of states or of baths changes with g: keep them fixed")
        if model.symmetry.moduli != first.symmetry.moduli or not np.array_equal(
            model.symmetry.charges, first.symmetry.charges
        ):
            raise InputError("the symmetry changes with g: state one that holds for every g")
    for b in range(len(first.baths)):
        strongest = max(models, key=lambda model: _strength(model.baths[b]))
        models = [_with_bath_of(strongest, b, model) for model in models]
    return list(models)


def _strength(bath: Bath) -> float:
    return float(sum(abs(x.G) for x in bath.exponents) * (abs(bath.coupling.data) ** 2).sum())


def _with_bath_of(strongest: Model, b: int, model: Model) -> Model:
    own, other = model.baths[b], strongest.baths[b]
    if model is strongest or not _strength(other):
        return model
    if not _strength(own):
        donor, factor = strongest, _FAINT
    elif (ratio := _ratio(own, other, lambda x, y: x.omega == y.omega)) is not None:
        donor, factor = model, math.sqrt(ratio)
    elif _keeps_its_variables(own, other, model, b):
        return model
    else:
        raise InputError(
            f"g changes the shape of baths[{b}], and its memory has no meaning in another bath: "
            "let g change its strength only, or give it as modes with G > 0"
        )
    baths, charges = list(model.baths), model.symmetry.bath_charges.copy()
    baths[b] = replace(other, coupling=factor * donor.baths[b].coupling)
    charges[:, b] = donor.symmetry.bath_charges[:, b]
    found = replace(
        model, baths=tuple(baths), symmetry=replace(model.symmetry, bath_charges=charges)
    )
    if model.terms and donor.terms:
        lines = list(model.terms.baths)
        coupling = terms.combined([(factor, donor.terms.baths[b].coupling)])
        lines[b] = replace(lines[b], coupling=coupling, exponents=other.exponents)
        found.with_terms(replace(model.terms, baths=tuple(lines)))
    return found


def _ratio(own: Bath, other: Bath, agree: Callable[[Any, Any], bool]) -> float | None:
    """The one factor between the G of two baths with the same decay rates, if there is one."""
    if len(own.exponents) != len(other.exponents):
        return None
    pairs = list(zip(own.exponents, other.exponents, strict=True))
    ratio = sum(abs(x.G) for x, _ in pairs) / sum(abs(y.G) for _, y in pairs)
    is_alike = all(
        x.kappa == y.kappa and agree(x, y) and abs(x.G - ratio * y.G) <= 1e-9 * abs(x.G)
        for x, y in pairs
    )
    return ratio if is_alike else None


def _keeps_its_variables(own: Bath, other: Bath, model: Model, b: int) -> bool:
    """Whether each index stands for the moments of one damped mode, whatever its parameters."""
    exponents = (*own.exponents, *other.exponents)
    are_modes = all(x.G.real >= 0 and not x.G.imag for x in exponents)
    is_given = not own.portions and not other.portions
    return are_modes and is_given and all(x.is_alone for x in slots_of(model) if x.bath == b)
