"""Channels that act on each of several identical spins: ``each:`` under ``lindblad``."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from heomdpt.model.operators.algebra import Algebra, algebra_of
from heomdpt.model.operators.space import Space
from heomdpt.model.operators.sparse import Operator, add
from heomdpt.model.terms import Factor, Letter, Polynomial, collected
from heomdpt.text.entry import Entry, Symbols

Reader = Callable[[Entry], Operator]

_USE_ONE_SPIN = "for spins that only act together, write {spin: N/2}, which is far cheaper"


class LocalChannel(NamedTuple):
    """One operator for each spin of an ensemble."""

    factor: str
    entry: Entry
    abbreviations: Mapping[str, Entry]
    """Those with operators that the expression needs, in the order of their definitions."""

    def polynomial(self, numbers: Symbols) -> Polynomial:
        """The operator, with the ensemble's letters standing for one spin's own."""
        algebra = algebra_of((Factor(self.factor, "spin", 2),))
        symbols = {**numbers, **algebra.symbols}
        for name, entry in self.abbreviations.items():
            with entry.blamed():
                symbols[name] = algebra.evaluate(entry.node, symbols)
        with self.entry.blamed():
            return of_one_spin(self.factor, algebra.operator(self.entry.node, symbols))


def of_one_spin(factor: str, matrix: Operator) -> Polynomial:
    """A 2 by 2 matrix, with the upper state first, as a sum of 1, ``s+``, ``s_z`` and ``s-``."""
    up, z, down = ((Letter(factor, lowers, "spins"),) for lowers in (-1, 0, 1))
    upper, lower = matrix.entry(0, 0), matrix.entry(1, 1)
    diagonal = [((), upper / 2), ((), lower / 2), (z, upper), (z, -lower)]
    return collected([*diagonal, (up, matrix.entry(0, 1)), (down, matrix.entry(1, 0))])


def jump_operator(algebra: Algebra, channel: Polynomial) -> Operator:
    """The one operator ``K`` that stands for the channels of all spins."""
    if not any(channel):  # A multiple of the identity does nothing.
        return algebra.identity.scaled(0)
    ensemble = algebra.ensembles[max(channel)[0].factor]
    return add(
        [(c, ensemble.jump(word[0].lowers if word else None)) for word, c in channel.items()]
    )


def split_channels(entry: Entry, space: Space | None) -> tuple[list[Entry], list[Entry]]:
    """The collective and the local channels of ``lindblad``. Identical spins need the latter."""
    items = entry.items()
    local = [item for item in items if isinstance(item.value, Mapping)]
    ensembles = space.of_kind("spins") if space else []
    for item in local:
        item.fields(["each"], ["of"])
        if not ensembles:
            spins = space.of_kind("spin") if space else []
            raise item.error(
                "each: needs identical spins, and "
                + (f"{spins[0]} is one collective spin" if spins else "the space has none")
                + f": write {{{next(iter(spins), 'S')}: {{spins: N}}}} under space, or leave out "
                "each: for one collective channel"
            )
    return [item for item in items if item not in local], local


def _stated_ensemble(item: Entry, space: Space) -> str | None:
    """The value of ``of``, which a matrix needs where there are several ensembles."""
    stated, ensembles = item.fields(["each"], ["of"]).get("of"), space.of_kind("spins")
    if stated and stated.value not in ensembles:
        raise stated.error(f"name the identical spins that it acts on: {' or '.join(ensembles)}")
    return stated.value if stated else None


def expressions_of(item: Entry) -> list[Entry]:
    """What stands under ``each`` in a file: one channel, or a list of them."""
    entry = item.fields(["each"], ["of"])["each"]
    return entry.items() or [entry]


def read_local(
    items: Sequence[Entry], space: Space, abbreviations: Mapping[str, Entry]
) -> list[LocalChannel]:
    """A file's local channels, each with the ensemble that its expression names."""
    channels = []
    for item, entry in [(x, entry) for x in items for entry in expressions_of(x)]:
        stated = _stated_ensemble(item, space)
        names = set(entry.node.names())
        for name in reversed(list(abbreviations)):
            names.update(abbreviations[name].node.names() if name in names else ())
        named = {str(space.symbols[name].keys[-1]) for name in names & space.symbols.keys()}
        factor = _only_ensemble(entry, named | ({stated} if stated else set()), space)
        needed = {name: x for name, x in abbreviations.items() if name in names}
        channels.append(LocalChannel(factor, entry, needed))
    _check_all_have_channels(space, (channel.factor for channel in channels))
    return channels


def _only_ensemble(entry: Entry, factors: set[str], space: Space) -> str:
    ensembles = space.of_kind("spins")
    example = f"as in each: sqrt(0.2)*{ensembles[0]}m"
    if others := sorted(factors - set(ensembles)):
        is_spin = others[0] in space.of_kind("spin")
        raise entry.error(
            f"each: takes operators of identical spins alone, {example}, and {others[0]} is "
            f"{'one collective spin' if is_spin else 'a mode'}: give it a channel without each:"
        )
    if not factors:
        raise entry.error(f"this names no operator: each: takes one of a single spin, {example}")
    if len(factors) > 1:
        names = " and ".join(sorted(factors))
        raise entry.error(f"each: acts on one spin at a time, but this names {names}: split it")
    return next(iter(factors))


def _check_all_have_channels(space: Space, served: Iterable[str]) -> None:
    """Refuse identical spins whose total spin nothing can change."""
    for name in sorted(set(space.of_kind("spins")) - set(served)):
        raise space.symbols[f"{name}z"].error(
            f"no each: channel acts on {name}, so its total spin is conserved, with a steady state "
            f"for every value: add one under lindblad, as in each: sqrt(0.2)*{name}m, or, "
            + _USE_ONE_SPIN
        )


def with_ensembles(
    fields: dict[str, Any], algebra: Algebra | None, channels: Iterable[Polynomial]
) -> dict[str, Any]:
    """These fields of a `Model`, and what identical spins add to them."""
    if not algebra or not algebra.ensembles:
        return fields
    served = {letter.factor for channel in channels for word in channel for letter in word}
    note = "the spectrum is that of the operators that are symmetric under permutation of the spins"
    warnings = tuple(
        f"the each: channels of {name} vanish here, so its total spin is conserved, with a steady "
        f"state for every value: {_USE_ONE_SPIN}"
        for name, ensemble in algebra.ensembles.items()
        if name not in served and ensemble.N > 1
    )
    remarks = {"notes": (note, *fields["notes"]), "warnings": (*warnings, *fields["warnings"])}
    return fields | remarks | {"blocks": algebra.blocks}


def read_local_matrices(items: Sequence[Entry], space: Space, read: Reader) -> list[Polynomial]:
    """The local channels of `build_model`, each a 2 by 2 matrix."""
    factors, channels = [], []
    for item in items:
        entry, ensembles = item.fields(["each"], ["of"])["each"], space.of_kind("spins")
        factors.append(_stated_ensemble(item, space) or ensembles[0])
        if len(ensembles) > 1 and not _stated_ensemble(item, space):
            raise item.error(f"say which spins it acts on, as in 'of': {ensembles[0]!r}")
        matrix = read(entry)
        if matrix.size != 2:
            raise entry.error(
                f"give one spin's operator, a 2 by 2 matrix: this has {matrix.size} rows"
            )
        channels.append(of_one_spin(factors[-1], matrix))
    _check_all_have_channels(space, factors)
    return channels


def check_collective(operator: Operator, entry: Entry, algebra: Algebra) -> None:
    """Refuse a matrix that joins two total spins, as no sum over the spins does."""
    for name, ensemble in algebra.ensembles.items():
        joins = ensemble.block[operator.rows] != ensemble.block[operator.columns]
        if joins.any():
            place = int(operator.rows[joins][0]), int(operator.columns[joins][0])
            raise entry.error(
                f"the entry {place} joins two total spins of {name}, which no operator does that "
                "treats all spins alike: use the Dicke states from j = N/2 down, as "
                "qutip.piqs.jspin does, and each for a channel on single spins"
            )
