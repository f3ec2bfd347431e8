"""YAML as people type it, with the line of each value for error messages."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from heomdpt.errors import InputError
from heomdpt.text.files import read_text

MAX_YAML_BYTES = 1_000_000
MAX_YAML_VALUES = 200_000
MAX_YAML_DEPTH = 30

Keys = tuple[Any, ...]
"""The way to a value in a document: mapping keys and list positions."""

_INTEGER = re.compile(r"[-+]?[0-9]{1,300}")
_FLOAT = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_WORDS: dict[str, Any] = {"": None, "~": None, "null": None, "true": True, "false": False}
_WORDS |= {".nan": math.nan, ".inf": math.inf, "+.inf": math.inf, "-.inf": -math.inf}


@dataclass
class Document:
    """The plain data of a YAML file, and where each value stands."""

    path: Path
    data: Any = None
    lines: dict[Keys, int] = field(default_factory=dict)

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
    text = _without_tabs(read_text(path, MAX_YAML_BYTES), path)
    try:
        roots = list(yaml.compose_all(text, Loader=yaml.BaseLoader))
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
    document.data = _Builder(document).value(roots[0], ())
    return document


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
    return f"{message}; check the indentation, brackets and colons of {shown!r}"


class _Builder:
    """Turns YAML's nodes into plain data, counting them so that aliases cannot multiply."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.count = 0

    def value(self, node: Any, keys: Keys, depth: int = 0) -> Any:
        self.count += 1
        if self.count > MAX_YAML_VALUES or depth > MAX_YAML_DEPTH:
            raise self.document.error(
                keys[:3], f"past the limit of {MAX_YAML_VALUES} values or {MAX_YAML_DEPTH} levels"
            )
        if node.id == "scalar":
            return node.value if node.style else _scalar(node.value)
        if node.id == "mapping":
            return self.mapping(node, keys, depth + 1)
        self.refuse_decimal_commas(node.value, keys)
        for index, item in enumerate(node.value):
            self.document.lines[(*keys, index)] = item.start_mark.line + 1
        return [self.value(item, (*keys, n), depth + 1) for n, item in enumerate(node.value)]

    def mapping(self, node: Any, keys: Keys, depth: int) -> dict[Any, Any]:
        own: dict[Any, Any] = {}
        merged: dict[Any, Any] = {}
        for name, item in node.value:
            place = f"{self.document.path}, line {name.start_mark.line + 1}"
            if name.id != "scalar":
                raise InputError(f"{place}: a key must be a name, not a list or a mapping")
            key = self.value(name, keys)
            if key == "<<":
                for part in item.value if item.id == "sequence" else [item]:
                    if part.id != "mapping":
                        raise InputError(f"{place}: << merges only mappings")
                    merged = self.value(part, keys, depth) | merged
                continue
            if node.flow_style and item.value == "":
                if isinstance(key, int | float):
                    raise InputError(f"{place}: {name.value} has no key; write 0.5, not 0,5")
                if ":" in name.value:
                    raise InputError(f"{place}: put a space after the colon in {name.value!r}")
            if key in own:
                first = self.document.lines[(*keys, key)]
                raise InputError(f"{place}: the key {key} is repeated from line {first}; keep one")
            self.document.lines[(*keys, key)] = name.start_mark.line + 1
            own[key] = self.value(item, (*keys, key), depth)
        return merged | own

    def refuse_decimal_commas(self, items: list[Any], keys: Keys) -> None:
        """YAML would read ``[0,5, 1,5]`` as four whole numbers."""
        if len(items) < 3 or not all(
            i.id == "scalar" and _INTEGER.fullmatch(i.value) for i in items
        ):
            return
        tight = [
            n
            for n in range(len(items) - 1)
            if items[n + 1].start_mark.index == items[n].end_mark.index + 1
        ]
        if tight and not any(n + 1 in tight for n in tight):
            pair = f"{items[tight[0]].value},{items[tight[0] + 1].value}"
            raise self.document.error(
                keys,
                f"{pair} is ambiguous: write {pair.replace(',', '.')} for one number, "
                f"or {pair.replace(',', ', ')} for two",
            )


def _scalar(text: str) -> Any:
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text)
    return _WORDS.get(text.lower(), text)
