"""A value of a model's description that knows its place, for error messages."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from numbers import Complex
from typing import Any

from heomdpt.errors import InputError
from heomdpt.text.expression import Arithmetic, Node, parse
from heomdpt.text.limits import MAX_ITEMS
from heomdpt.text.spelling import suggestion
from heomdpt.text.typed import refuse_doubtful
from heomdpt.text.yaml_file import Document, Keys

Symbols = Mapping[str, Any]
"""What the names in expressions stand for."""

_BLANK = ("parameters", "baths", "lindblad", "observables", "symmetry", "terms", "tolerance")
"""Keys that count as absent without a value. Elsewhere a blank is a forgotten number."""


@dataclass(frozen=True, eq=False)
class Entry:
    """Part of a model file, or of the arguments of `build_model`."""

    document: Document
    keys: Keys
    value: Any

    def error(self, cause: object) -> InputError:
        return self.document.error(self.keys, cause)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put this place before any input error raised inside."""
        try:
            yield
        except InputError as error:
            raise self.error(error) from None

    def child(self, key: Any, value: Any) -> "Entry":
        return Entry(self.document, (*self.keys, key), value)

    def items(self) -> list["Entry"]:
        """The members of a list; anything else is a list of one, and nothing an empty one."""
        if self.value is None:
            return []
        if not isinstance(self.value, list | tuple):
            return [self]
        self._check_length()
        with self.blamed():
            refuse_doubtful(self.value)
        return [self.child(index, value) for index, value in enumerate(self.value)]

    def named(self, example: str) -> dict[str, "Entry"]:
        """The members of a mapping whose keys the user chooses."""
        if self.value is None:
            return {}
        if not isinstance(self.value, Mapping):
            raise self.error(f"expected names with values, as in {example}")
        self._check_length()
        members = {str(key): self.child(key, value) for key, value in self.value.items()}
        if len(members) < len(self.value):
            raise self.error("a name is repeated")
        return members

    def fields(self, required: Sequence[str], optional: Sequence[str] = ()) -> dict[str, "Entry"]:
        """The members of a mapping with known keys."""
        known = [*required, *optional]
        members = self.named("{" + ", ".join(f"{key}: ..." for key in required or known) + "}")
        for key, member in members.items():
            if key not in known:
                raise member.error(f"unknown key {key!r}: {suggestion(key, known)}")
        members = {k: m for k, m in members.items() if m.value is not None or k not in _BLANK}
        for key in required:
            if key not in members:
                raise self.error(f"{key} is missing")
        return members

    def _check_length(self) -> None:
        if len(self.value) > MAX_ITEMS:
            raise self.error(f"{len(self.value)} entries are past the limit of {MAX_ITEMS}")

    @cached_property
    def node(self) -> Node:
        """The value as an expression."""
        value = self.value
        if isinstance(value, bool) or not isinstance(value, str | Complex):
            found = "nothing" if value is None else repr(value)[:60]
            raise self.error(f"expected a number or an expression, not {found}")
        with self.blamed():
            if isinstance(value, str):
                return parse(value, self.document.names)
            kind: Any = next((x for x in (int, float) if isinstance(value, x)), complex)
            return Node("number", repr(kind(value)))

    def number(self, symbols: Symbols) -> complex:
        """The value as a finite number."""
        node = self.node
        with self.blamed():
            for name in node.names():
                if not isinstance(symbols.get(name, 0j), complex):
                    raise InputError(f"expected a number, but {name} is an operator")
            return complex(Arithmetic().evaluate(node, symbols))

    def real(self, symbols: Symbols) -> float:
        value = self.number(symbols)
        if abs(value.imag) > 1e-14 * abs(value.real):
            raise self.error(f"{self._shown(value)}: give a real number")
        return value.real

    def positive(self, symbols: Symbols, *, or_zero: bool = False) -> float:
        value = self.real(symbols)
        if value < 0 or (value == 0 and not or_zero):
            bound = "0 or more" if or_zero else "above 0"
            raise self.error(f"{self._shown(value)}: it must be {bound}")
        return value

    def whole(self, symbols: Symbols, low: int, high: int) -> int:
        value = self.real(symbols)
        if abs(value - round(value)) > 1e-9 or not low <= round(value) <= high:
            raise self.error(f"{self._shown(value)}: give a whole number from {low} to {high}")
        return round(value)

    def _shown(self, value: complex) -> str:
        source = f" ({self.node.text[:80]})" if self.node.names() else ""
        return f"{self.keys[-1]} is {value:.10g}{source}"
