"""The keys of a configuration. config/README.md explains each."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, get_args

from pydantic import Field, PlainValidator

from heomdpt.data.generators import GENERATORS
from heomdpt.data.request import MAX_COUNT, MAX_DEPTH, BasisName, Closure, Method, Request
from heomdpt.data.sectors import Sector, parse_sector, sector_of
from heomdpt.study.config.automatic import ends, time_span
from heomdpt.study.config.keys import KnownKeys, Positive, Text, choice, each
from heomdpt.study.config.values import (
    grid,
    is_word,
    listed,
    number,
    real,
    switch,
    text,
    whole,
)
from heomdpt.text.limits import MAX_N

MAX_RANKS = 4096
MAX_REFINE = 10

_size = whole(1, MAX_N)


def _auto_or(read: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def read_either(value: Any) -> Any:
        if not any(is_word(item, "auto") for item in listed(value)):
            return read(value)
        if len(listed(value)) > 1:
            raise ValueError(f"{value} mixes auto with numbers: give one or the other")
        return "auto"

    return read_either


_depths = _auto_or(grid(whole(0, MAX_DEPTH, "auto")))


def _k_max(value: Any) -> Any:
    if isinstance(value, dict) and not any(str(key).isalpha() for key in value):
        return {_size(N): _depths(depths) for N, depths in value.items()}
    return _depths(value)


def _sector(value: Any) -> Sector:
    charge = whole(-MAX_N, MAX_N)
    if isinstance(value, list):
        return sector_of(tuple(map(charge, listed(value))))
    return parse_sector(value) if isinstance(value, str) else charge(value)


def _sectors(value: Any) -> Any:
    if len(listed(value)) == 1 and is_word(listed(value)[0], "auto"):
        return "auto"
    return each(_sector)(value)


def _parameter(value: Any) -> Any:
    if not isinstance(value, list | dict):
        return number(value)
    values = grid(real)(value)
    return values if len(values) > 1 else values[0]


def _phases(value: Any) -> bool | str:
    return switch(value) if isinstance(switch(value), bool) else text(value)


def _rounds(value: Any) -> int:
    value = switch(value)
    return 2 * value if isinstance(value, bool) else whole(0, MAX_REFINE)(value)


class Units(KnownKeys):
    """Text for the axes."""

    rate: Text = None
    g: Text = None


class StudyKeys(KnownKeys):
    """One entry of ``studies``."""

    examples: ClassVar[dict[str, str]] = {"model": "my_model.yaml", "N": "[10, 20]"}

    model: Text
    parameters: dict[Text, Annotated[Any, PlainValidator(_parameter)]] = Field(default_factory=dict)
    g: Annotated[Any, PlainValidator(_auto_or(grid(real)))] = None
    g_range: Annotated[Any, PlainValidator(ends)] = None
    g_over_gc: Annotated[Any, PlainValidator(grid(real))] = None
    N: Annotated[Any, PlainValidator(_auto_or(grid(whole(1, MAX_N, "auto"))))]
    time_budget: Annotated[Any, PlainValidator(time_span)] = None
    k_max: Annotated[Any, PlainValidator(_k_max)] = "auto"
    tolerance: Positive = Request.tolerance
    max_depth: Annotated[Any, PlainValidator(whole(3, MAX_DEPTH))] = Request.max_depth
    max_memory_mb: Positive = None
    check_depth: Annotated[Any, PlainValidator(choice(True, False, "auto"))] = Request.check_depth
    sectors: Annotated[Any, PlainValidator(_sectors)] = "auto"
    count: Annotated[Any, PlainValidator(whole(1, MAX_COUNT))] = Request.count
    method: Annotated[Any, PlainValidator(choice(*get_args(Method)))] = Request.method
    closure: Annotated[Any, PlainValidator(choice(*get_args(Closure)))] = Request.closure
    basis: Annotated[Any, PlainValidator(choice(*get_args(BasisName)))] = Request.basis
    ranks: Annotated[Any, PlainValidator(whole(1, MAX_RANKS, "auto"))] = "auto"
    refine: Annotated[Any, PlainValidator(_rounds)] = 0
    compare: Annotated[Any, PlainValidator(each(choice(*list(GENERATORS)[1:])))] = Field(
        default_factory=list
    )
    phases: Annotated[Any, PlainValidator(_phases)] = False
    dimension_ratio: Annotated[Any, PlainValidator(choice(True, False))] = False
    limit: Annotated[Any, PlainValidator(choice(True, False, "auto"))] = "auto"
    evolve: Any = None
    emission: Any = None
    g_name: Text = None
    units: Units = Units()


class ConfigurationKeys(KnownKeys):
    """The top level."""

    examples: ClassVar[dict[str, str]] = {"studies": "{name: ...}"}

    results: Text = "results"
    studies: dict[Any, Any]
    claims: Annotated[Any, PlainValidator(choice("debecker2024"))] = None

    @classmethod
    def misplaced(cls, key: object) -> str:
        if key in StudyKeys.model_fields:
            return f"{key} is a key of a study: indent it under a name under studies"
        return ""
