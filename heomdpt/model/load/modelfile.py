"""Model files: read and checked once, then evaluated at each point."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice
from typing import Any

from heomdpt.baths.description import KINDS, BathDescription, Tabulated
from heomdpt.baths.lead_parts import LEAD_KINDS
from heomdpt.errors import InputError
from heomdpt.model.core import Model, Symmetry
from heomdpt.model.load.baths import CouplingKind, expand_baths
from heomdpt.model.load.expansion import Expanded
from heomdpt.model.load.local import (
    expressions_of,
    jump_operator,
    read_local,
    split_channels,
    with_ensembles,
)
from heomdpt.model.load.observables import read_observables
from heomdpt.model.load.parity import check_names, is_even, is_lead, is_odd, odd_hamiltonian
from heomdpt.model.load.probing import COUPLINGS, Parameters, at_generic_value
from heomdpt.model.operators.algebra import Algebra
from heomdpt.model.operators.space import Space, check_name
from heomdpt.model.operators.sparse import Operator, add
from heomdpt.model.symmetry.charges import Charges, Pattern, find_charges
from heomdpt.model.symmetry.statements import check_statements, read_statements, stated_charges
from heomdpt.model.terms import NoTermsError, Terms
from heomdpt.text.entry import Entry, Symbols
from heomdpt.text.expression import CONSTANTS, unknown_symbol
from heomdpt.text.yaml_file import Document

_OPTIONAL = ("parameters", "baths", "lindblad", "observables", "symmetry", "g_c")
_REFERENCE_SIZES = (12, 6, 4, 3, 2)
"""Values of N that show the terms which vanish in a small space, such as ``Sp**2`` at N = 1."""
_REFERENCE_DIMENSION = 1000


class ModelFile:
    """The family of models that a YAML file describes."""

    def __init__(self, document: Document, text: str, swept: str | None) -> None:
        root = Entry(document, (), document.data)
        if isinstance(document.data, dict) and "studies" in document.data:
            raise root.error("this is a study, not a model: start it with heomdpt run")
        fields = root.fields(["space", "hamiltonian"], _OPTIONAL)
        absent = root.child("", None)
        self.name, self.text, self.swept = document.path.stem, text, swept
        self.space = Space(fields["space"])
        self.hamiltonian = fields["hamiltonian"]
        self.summands = self.hamiltonian.items() or [self.hamiltonian]
        self.baths = [
            BathDescription(x, KINDS | LEAD_KINDS) for x in fields.get("baths", absent).items()
        ]
        self.channels, local = split_channels(fields.get("lindblad", absent), self.space)
        self.observables = read_observables(fields.get("observables") or self._usual(root))
        self.statements = read_statements(fields.get("symmetry"))
        self.g_c = fields.get("g_c")
        self.defaults: Parameters = {}
        self.numbers: dict[str, Entry] = {}
        """Parameters that follow from others; those in `operators` need the space too."""
        self.operators: dict[str, Entry] = {}
        self.varying = frozenset(filter(None, ["N", "g", swept]))
        self._read_parameters(fields.get("parameters", absent))
        self._check_symbols([entry for item in local for entry in expressions_of(item)])
        self.local = read_local(local, self.space, self.operators)
        tables = [p.digest for bath in self.baths for p in bath.parts if isinstance(p, Tabulated)]
        self.content = (document.data, tables)
        self._charges = lru_cache(maxsize=64)(self._find_charges)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_charges"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _charges=lru_cache(maxsize=64)(self._find_charges))

    def observing(self, expressions: Mapping[str, Entry]) -> "ModelFile":
        """A copy with more observables."""
        other = copy(self)
        other.observables = self.observables | dict(expressions)
        other._check_symbols([])
        return other

    def _usual(self, root: Entry) -> Entry:
        pairs = [
            (f"{name}z",) * 2 if "spin" in kind else (f"n_{name}", f"dag({name})*{name}")
            for name, kind, _ in self.space.factors
        ]
        return root.child("observables", {pair[0]: pair[1] for pair in pairs})

    def _read_parameters(self, entry: Entry) -> None:
        known = ["N", "g", *CONSTANTS]
        for symbol, factor in self.space.symbols.items():
            if symbol in known:
                raise factor.error(f"{symbol} has a meaning already; choose another name")
        known += self.space.symbols
        parameters = entry.named("{omega: 1, kappa: 0.5}")
        for name, parameter in parameters.items():
            check_name(name, parameter)
            if name in known:
                raise parameter.error(
                    f"{name} is set by the study or the command line; remove it here"
                    if name in ("N", "g")
                    else f"{name} has a meaning already; choose another name"
                )
            if set(parameter.node.names()) <= set(CONSTANTS):
                value = parameter.number(CONSTANTS)
                self.defaults[name] = value if value.imag else value.real
        known += self.defaults
        for name, parameter in parameters.items():
            if name not in self.defaults:
                used = parameter.node.names()
                if later := [other for other in used if other in parameters and other not in known]:
                    raise parameter.error(f"{later[0]} must be defined above {name}")
                _check_known([parameter], known)
                operator = any(x in self.space.symbols or x in self.operators for x in used)
                (self.operators if operator else self.numbers)[name] = parameter
                known.append(name)
                if self.varying.intersection(used):
                    self.varying |= {name}

    def _check_symbols(self, local: list[Entry]) -> None:
        entries = [*self.summands, *self.channels, *local, *self.observables.values()]
        entries += [
            size for name, _, size in self.space.factors if name not in self.space.automatic
        ]
        for bath in self.baths:
            entries += [bath.coupling, *bath.expressions()]
        for statement in self.statements or []:
            entries += filter(None, [statement.charge, statement.modulus])
        numbers = [*CONSTANTS, *self.defaults, *self.numbers]
        _check_known(entries, ["N", "g", *numbers, *self.space.symbols, *self.operators])
        _check_known(filter(None, [self.g_c]), numbers)

    def critical_coupling(self, parameters: Parameters) -> float | None:
        if self.g_c is None:
            return None
        symbols = CONSTANTS | {name: complex(value) for name, value in parameters.items()}
        for name, entry in self.numbers.items():
            if symbols.keys() >= set(entry.node.names()):
                symbols[name] = entry.number(symbols)
        return self.g_c.real(symbols)

    def build(
        self, N: int, g: float, parameters: Parameters, levels: Mapping[str, int] | None = None
    ) -> Model:
        try:
            return self._build(N, g, parameters, levels)
        except InputError as error:
            raise InputError(f"{error} (at N = {N}, g = {g:g})") from None

    def terms(self, N: int, g: float, parameters: Parameters) -> Terms:
        numbers = self.numbers_at(N, g, parameters)
        expanded = self._expanded(numbers)
        return expanded.terms(expand_baths(self.baths, expanded.kinds, numbers, self.varying))

    def traits(self, N: int, g: float, parameters: Parameters) -> frozenset[str]:
        kinds = frozenset(kind for _, kind, _ in self.space.factors)
        numbers = self.numbers_at(N, g, parameters)
        return kinds.union(*(bath.traits(numbers) for bath in self.baths))

    def _expanded(self, numbers: Symbols, levels: Mapping[str, int] | None = None) -> Expanded:
        expanded = Expanded(self.space.sized(numbers, levels), numbers, self.operators)
        couplings = [bath.coupling for bath in self.baths]
        each = [channel.polynomial(numbers) for channel in self.local]
        return expanded.read(self.summands, couplings, self.channels, self.observables, each)

    def _build(
        self, N: int, g: float, parameters: Parameters, levels: Mapping[str, int] | None
    ) -> Model:
        numbers = self.numbers_at(N, g, parameters)
        point = _Evaluation(self, self.space.algebra(numbers, levels=levels), numbers)
        pattern = point.pattern
        self._check_parities(point)
        self._check_hermitian(point)
        kinds = [self._kind(b, point, N, parameters) for b in range(len(self.baths))]
        symmetry = self._symmetry(point, N, parameters)
        observables = {name: point.operator(entry) for name, entry in self.observables.items()}
        baths = expand_baths(self.baths, kinds, point.symbols, self.varying)
        model = Model(
            hamiltonian=pattern.hamiltonian.tidied.array(),
            lindblad=tuple(channel.array() for channel in pattern.channels),
            observables={name: operator.tidied.array() for name, operator in observables.items()},
            top_levels=point.algebra.top_levels,
            traits=self.traits(N, g, parameters),
            parity=point.algebra.parity,
            **with_ensembles(
                baths.model_fields(pattern.couplings, symmetry), point.algebra, point.local
            ),
        )
        check_names(model, self.observables)
        with suppress(NoTermsError):
            model.with_terms(self._expanded(numbers, levels).terms(baths))
        sizes = {x.name: x.size for x in point.algebra.factors if x.kind == "fock"}
        modes = _FileModes(sizes, self.space.automatic, self, (N, g, parameters))
        return model.with_fock(modes if sizes else None)

    def numbers_at(self, N: int, g: float, parameters: Parameters) -> dict[str, Any]:
        given = {"N": N, "g": g, **parameters}
        symbols = CONSTANTS | {name: complex(value) for name, value in given.items()}
        for name, entry in self.numbers.items():
            symbols[name] = entry.number(symbols)
        return symbols

    def _check_parities(self, point: "_Evaluation") -> None:
        parity = point.algebra.parity
        if not is_even(point.pattern.hamiltonian, parity):
            raise odd_hamiltonian(point.summands(self.summands), parity, self.hamiltonian)
        for channel, entry in zip(point.pattern.channels, self.channels, strict=False):
            is_odd(channel, parity, entry)

    def _kind(self, b: int, point: "_Evaluation", N: int, parameters: Parameters) -> CouplingKind:
        """A coupling that vanishes here has the parity that it has at other points."""
        coupling, parity, bath = point.pattern.couplings[b], point.algebra.parity, self.baths[b]
        if parity is None or len(coupling.values):
            return CouplingKind.of(coupling, is_odd(coupling, parity, bath.coupling))
        others = (x.pattern.couplings[b] for x in self._generic(N, parameters, point.algebra))
        odd = is_lead(bath) or any(is_odd(x, parity, bath.coupling) for x in others)
        return CouplingKind.of(coupling, odd)

    def _check_hermitian(self, point: "_Evaluation") -> None:
        excess = point.pattern.hamiltonian.asymmetry
        if len(excess.values):
            i, j = int(excess.rows[0]), int(excess.columns[0])
            terms = [
                text
                for text, term in point.summands(self.summands)
                if term.asymmetry.entry(i, j) or term.asymmetry.entry(j, i)
            ]
            raise self.hamiltonian.error(
                f"the Hamiltonian is not Hermitian, because of {' and '.join(terms[:3])}: "
                "add the adjoint with dag(), and put losses under lindblad"
            )

    def _symmetry(self, point: "_Evaluation", N: int, parameters: Parameters) -> Symmetry:
        charges = self._charges(point.algebra, N, tuple(parameters.items()))
        symmetry = charges and charges.symmetry(point.pattern)
        if not symmetry:
            # No generic point could be evaluated, or this one has a term that they lack.
            charges = self._find_charges(point.algebra, N, tuple(parameters.items()), point)
            symmetry = charges and charges.symmetry(point.pattern)
        assert symmetry
        return symmetry

    def _find_charges(
        self, algebra: Algebra, N: int, items: tuple[Any, ...], *actual: "_Evaluation"
    ) -> Charges | None:
        parameters = dict(items)
        points = [*actual, *islice(self._generic(N, parameters, algebra), 2)]
        if not points:
            return None
        if self.statements is not None:
            operators = [points[0].operator(statement.charge) for statement in self.statements]
            size = algebra.identity.size
            charges = stated_charges(self.statements, operators, points[0].symbols, size)
            for point in points:
                check_statements(self.statements, charges, point.pattern, point.culprit)
            changes = {key: charges.lowering(op) for key, op in points[-1].pattern.shifting.items()}
            return replace(charges, shifts={key: c[:, 0] for key, c in changes.items() if c.size})
        references = (p for n in _REFERENCE_SIZES for p in self._generic(n, parameters, None))
        points += islice(references, 1)
        return find_charges(algebra.levels, [point.pattern for point in points], oriented=True)

    def _generic(
        self, N: int, parameters: Parameters, algebra: Algebra | None
    ) -> Iterator["_Evaluation"]:
        def evaluated(g: float, parameters: Parameters) -> _Evaluation:
            numbers = self.numbers_at(N, g, parameters)
            space = algebra or self.space.algebra(numbers, _REFERENCE_DIMENSION)
            return _Evaluation(self, space, numbers)

        for g in COUPLINGS:
            with suppress(InputError):
                yield at_generic_value(evaluated, g, parameters, self.swept)


@dataclass(frozen=True, eq=False)
class _FileModes:
    """The `FockModes` of a file's model."""

    sizes: Mapping[str, int]
    automatic: frozenset[str]
    file: ModelFile
    point: tuple[int, float, Parameters]

    def resized(self, model: Model, sizes: Mapping[str, int]) -> Model:
        return self.file.build(*self.point, {**self.sizes, **sizes})


class _Evaluation:
    """A file's operators at one point."""

    def __init__(self, file: ModelFile, algebra: Algebra, numbers: Symbols) -> None:
        self.file, self.algebra = file, algebra
        self.symbols = {**numbers, **algebra.symbols}
        for name, entry in file.operators.items():
            with entry.blamed():
                self.symbols[name] = algebra.evaluate(entry.node, self.symbols)
        terms = [(1 + 0j, self.operator(entry)) for entry in file.summands]
        self.local = [channel.polynomial(numbers) for channel in file.local]
        self.pattern = Pattern(
            algebra.levels,
            add(terms) if len(terms) > 1 else terms[0][1],
            [self.operator(bath.coupling) for bath in file.baths],
            [self.operator(entry) for entry in file.channels]
            + [jump_operator(algebra, channel) for channel in self.local],
        )

    def operator(self, entry: Entry) -> Operator:
        node = entry.node
        with entry.blamed():
            return self.algebra.operator(node, self.symbols)

    def summands(self, entries: list[Entry]) -> Iterator[tuple[str, Operator]]:
        for node in (node for entry in entries for node in entry.node.terms()):
            yield node.text[:80], self.algebra.operator(node, self.symbols)

    def culprit(self, kind: str, position: int, entries: list[tuple[int, int]]) -> str:
        if kind == "hamiltonian":
            terms = [
                text for text, term in self.summands(self.file.summands) if term.entry(*entries[0])
            ]
            return f"the Hamiltonian's term {' with '.join(terms[:3])}"
        if kind == "bath":
            return f"the coupling {self.file.baths[position].coupling.node.text[:80]}"
        channels = [*self.file.channels, *(channel.entry for channel in self.file.local)]
        return f"the Lindblad operator {channels[position].node.text[:80]}"


def _check_known(entries: Iterable[Entry], known: list[str]) -> None:
    for entry in entries:
        for name in entry.node.names():
            if name not in known:
                raise entry.error(unknown_symbol(name, known))
