"""YAML as people type it, with the line of each value for error messages."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from heomdpt.errors import InputError
from heomdpt.text.files import check_guess, read_guessing
from heomdpt.text.slips import (
    check_dashes,
    check_lone_key,
    list_of,
    may_hide_items,
    rejoined,
    rejoined_pairs,
)
from heomdpt.text.typed import key_of, value_of

MAX_YAML_BYTES = 1_000_000
MAX_YAML_VALUES = 200_000
MAX_YAML_DEPTH = 30
_TOO_LARGE = f"past the limit of {MAX_YAML_VALUES} values or {MAX_YAML_DEPTH} levels"

Keys = tuple[Any, ...]
"""The way to a value in a document: mapping keys and list positions."""


@dataclass
class Document:
    """The plain data of a YAML file, and where each value stands."""

    path: Path
    data: Any = None
    lines: dict[Keys, int] = field(default_factory=dict)

    @cached_property
    def names(self) -> set[Any]:
        """The keys of all its mappings."""
        return {keys[-1] for keys in self.lines}

    def place(self, keys: Sequence[Any] = ()) -> str:
        """Such as ``model.yaml, line 7, baths[0].coupling``."""
        known = (tuple(keys[:n]) for n in range(len(keys), 0, -1))
        line = next((self.lines[way] for way in known if way in self.lines), None)
        way = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)
        return ", ".join(
            filter(None, [str(self.path), f"line {line}" if line else "", way.lstrip(".")])
        )

    def error(self, keys: Sequence[Any], cause: object) -> InputError:
        """The error to raise for the value at ``keys``."""
        return InputError(f"{self.place(keys)}: {cause}")


def load_yaml(path: Path) -> Document:
    """Read YAML in which ``1e-4`` is a number, ``no`` and dates are text, and no key repeats."""
    import yaml

    document = Document(Path(path))
    text, guessed = read_guessing(path, MAX_YAML_BYTES)
    text = re.sub(r"(?m)^```\w* *$", "", _without_tabs(text, path))  # Pasted with its fence.
    try:
        roots = _composed(text, path)
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(error, text, path)) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{path}, line {line}: remove the control character") from None
    except RecursionError:
        raise InputError(f"{path}: nested deeper than the limit of {MAX_YAML_DEPTH}") from None
    roots = [root for root in roots if root.value != ""]
    if not roots:
        raise InputError(f"{path}: the file is empty")
    if len(roots) > 1:
        line = roots[1].start_mark.line + 1
        raise InputError(f"{path}, line {line}: a second document starts; remove the --- above")
    document.data = _Builder(document, text, guessed).value(roots[0], ())
    return document


def _composed(text: str, path: Path) -> list[Any]:
    """A large file goes to libyaml, which is faster but says less, and has no limit on depth."""
    import yaml

    if len(text) < 30_000 or not yaml.__with_libyaml__:
        return list(yaml.compose_all(text, Loader=yaml.BaseLoader))
    depth = 0
    for count, event in enumerate(yaml.parse(text, Loader=yaml.CBaseLoader)):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_YAML_DEPTH + 1 or count > MAX_YAML_VALUES:
            raise InputError(f"{path}: {_TOO_LARGE}")
    return list(yaml.compose_all(text, Loader=yaml.CBaseLoader))


def _without_tabs(text: str, path: Path) -> str:
    indents = [re.match(r"[ \t]*(?=[^\s#])|", line)[0] for line in text.split("\n")]  # type: ignore[index]
    tabbed = next((n for n, indent in enumerate(indents, 1) if "\t" in indent), None)
    if tabbed and any(indent.startswith(" ") for indent in indents):
        raise InputError(f"{path}, line {tabbed}: tabs and spaces both indent; use spaces only")
    return text.replace("\t", "  ")


def _syntax_message(error: Any, text: str, path: Path) -> str:
    line = error.problem_mark.line
    message = f"{path}, line {line + 1}: this is not valid YAML: {error.problem}"
    if error.context_mark and error.context_mark.line != line:
        message += f" ({error.context} from line {error.context_mark.line + 1})"
    shown = [*text.split("\n"), ""][line].strip()[:80]
    for mark in filter(None, [error.context_mark, error.problem_mark]):
        if re.match(r" *-[^\s-]", item := [*text.split("\n"), ""][mark.line]):
            return f"{message}; put a space after the dash of {item.strip()[:80]!r}"
    return f"{message}; check the indentation, brackets and colons of {shown!r}"


class _Builder:
    """Turns YAML's nodes into plain data, counting them so that aliases cannot multiply."""

    def __init__(self, document: Document, text: str, guessed: dict[int, set[str]]) -> None:
        self.document, self.text, self.guessed = document, text, guessed
        self.count = 0

    def value(self, node: Any, keys: Keys, depth: int = 0) -> Any:
        self.count += 1
        if self.count > MAX_YAML_VALUES or depth > MAX_YAML_DEPTH:
            raise self.document.error(keys[:3], _TOO_LARGE)
        if node.id == "scalar":
            self.check_encoding(node)
            if node.style:
                return node.value
            if may_hide_items(node):
                with self.blamed(node):
                    check_dashes(node, self.text)
            return value_of(node.value)
        if node.id == "mapping":
            return self.mapping(node, keys, depth + 1)
        items = rejoined(node.value, self.text) if node.flow_style else node.value
        for index, item in enumerate(items):
            self.document.lines[(*keys, index)] = item.start_mark.line + 1
        values = [self.value(item, (*keys, n), depth + 1) for n, item in enumerate(items)]
        try:
            return list_of(values, items) if node.flow_style else values
        except InputError as error:
            raise self.document.error(keys, error) from None

    def mapping(self, node: Any, keys: Keys, depth: int) -> dict[Any, Any]:
        own: dict[Any, Any] = {}
        merged: dict[Any, Any] = {}
        for name, item in rejoined_pairs(node.value, self.text) if node.flow_style else node.value:
            place = self.place(name)
            if name.id != "scalar":
                raise InputError(f"{place}: a key must be a name, not a list or a mapping")
            self.count += 1
            self.check_encoding(name)
            key = name.value if name.style else key_of(name.value)
            if key == "<<":
                for part in item.value if item.id == "sequence" else [item]:
                    if part.id != "mapping":
                        raise InputError(f"{place}: << merges only mappings")
                    merged = self.value(part, keys, depth) | merged
                continue
            if node.flow_style and item.value == "":
                with self.blamed(name):
                    check_lone_key(name.value)
            if key in own:
                first = self.document.lines[(*keys, key)]
                raise InputError(f"{place}: the key {key} is repeated from line {first}; keep one")
            self.document.lines[(*keys, key)] = name.start_mark.line + 1
            own[key] = self.value(item, (*keys, key), depth)
        return merged | own

    def check_encoding(self, node: Any) -> None:
        if self.guessed:
            lines = range(node.start_mark.line + 1, node.end_mark.line + 2)
            if any(self.guessed.get(line, set()) & set(node.value) for line in lines):
                check_guess(node.value, self.place(node))

    def place(self, node: Any) -> str:
        return f"{self.document.path}, line {node.start_mark.line + 1}"

    @contextmanager
    def blamed(self, node: Any) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.place(node)}: {error}") from None
