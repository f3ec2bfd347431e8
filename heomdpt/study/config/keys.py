"""Checking the keys of a YAML mapping, with errors that give the place and the fix."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError

from heomdpt.study.config.values import (
    listed,
    positive,
    shown,
    switch,
    text,
)
from heomdpt.text.spelling import suggestion
from heomdpt.text.yaml_file import Document, Keys


def choice(*choices: Any) -> Callable[[Any], Any]:
    names = {str(choice).lower(): choice for choice in choices}

    def read(value: Any) -> Any:
        word = str(switch(value)).strip().lower()
        if word not in names:
            raise ValueError(f"{shown(value)} is not allowed: {suggestion(word, names)}")
        return names[word]

    return read


def each(read: Callable[[Any], Any]) -> Callable[[Any], list[Any]]:
    return lambda value: [] if value == [] else list(dict.fromkeys(map(read, listed(value))))


class KnownKeys(BaseModel):
    """A mapping that refuses any other key."""

    model_config = ConfigDict(extra="forbid", defer_build=True)
    examples: ClassVar[dict[str, str]] = {}
    """A value for each required key, to show when it is missing."""

    @classmethod
    def misplaced(cls, key: object) -> str:
        """Where this unknown key belongs, if it is known elsewhere."""
        return ""


Text = Annotated[Any, PlainValidator(text)]
Positive = Annotated[Any, PlainValidator(positive)]
K = TypeVar("K", bound=KnownKeys)


def check(schema: type[K], data: Any, document: Document, keys: Keys = ()) -> K:
    """The checked keys, or an `InputError` with the file, the place, the value and the fix."""
    if isinstance(data, dict):
        # A known key with nothing after it keeps its default.
        data = {k: v for k, v in data.items() if v is not None or k not in schema.model_fields}
    try:
        return schema.model_validate({} if data is None else data)
    except ValidationError as failure:
        # A misspelt key also makes the right one missing, and only the former helps.
        error = min(failure.errors(), key=lambda error: error["type"] == "missing")
    place = tuple(part for part in error["loc"] if part != "[key]")
    if error["type"] in ("extra_forbidden", "invalid_key"):
        within: Any = schema if len(place) == 1 else schema.model_fields[str(place[0])].annotation
        known = within.model_fields
        cause = f"unknown key {place[-1]}: {suggestion(place[-1], known)}"
        cause = within.misplaced(place[-1]) or cause
    elif error["type"] == "missing":
        place, name = place[:-1], str(place[-1])
        cause = f"the key {name} is missing: add a line such as {name}: {schema.examples[name]}"
    elif error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
    else:
        cause = f"{shown(error['input'])} is not a mapping: write lines of the form key: value"
    raise document.error((*keys, *place), cause)
