"""A model with the operators that a curve names, at each coupling that the curve visits."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from heomdpt.errors import InputError
from heomdpt.model.core import Model
from heomdpt.model.load.extension import MatrixModes
from heomdpt.model.load.family import Family
from heomdpt.model.load.matrices import _Reader
from heomdpt.model.operators.algebra import Algebra, Scaled
from heomdpt.model.operators.sparse import Operator
from heomdpt.model.terms import Factor
from heomdpt.text.entry import Entry
from heomdpt.text.expression import CONSTANTS, unknown_symbol
from heomdpt.text.yaml_file import Document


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
        self._whole: dict[object, Model] = {}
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
        """The same object for the same arguments, so that what is cached for it is found."""
        if (key := (g, tuple((levels or {}).items()))) not in self._whole:
            self._whole[key] = self._at(g, levels)
        return self._whole[key]

    def _at(self, g: float, levels: Mapping[str, int] | None) -> Model:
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
