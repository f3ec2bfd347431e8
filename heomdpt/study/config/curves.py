"""The keys ``evolve`` and ``emission`` of a study."""

from typing import Annotated, Any, ClassVar

from pydantic import PlainValidator

from heomdpt.data.point import CurveRequest
from heomdpt.data.request import MAX_COUNT, Request
from heomdpt.study.config.keys import KnownKeys, Text, choice, each
from heomdpt.study.config.values import grid, listed, real, text, whole
from heomdpt.text.limits import MAX_N


def _points(value: Any) -> list[float]:
    """A list or a range as for g, which may have ``log: true``, or the command line's text."""
    from heomdpt.dynamics.arguments import grid as typed

    def numbers(item: Any) -> list[Any]:
        if isinstance(item, dict) and "log" in item:
            rest = {key: x for key, x in item.items() if key != "log"}
            even = grid(real)(rest)
            is_log = choice(True, False)(item["log"])
            return numbers(f"{even[0]!r}:{even[-1]!r}:{len(even)}:log") if is_log else even
        return (
            typed("the range", item).tolist() if isinstance(item, str) and ":" in item else [item]
        )

    return grid(real)([x for item in listed(value) for x in numbers(item)])


def _ramp(value: Any) -> Any:
    if isinstance(value, dict):
        value = [list(pair) for pair in value.items()]
    return [list(map(real, listed(x))) for x in value] if isinstance(value, list) else text(value)


Points = Annotated[Any, PlainValidator(_points)]
Sizes = Annotated[Any, PlainValidator(grid(whole(1, MAX_N)))]


class EvolveKeys(KnownKeys):
    """The arguments of `heomdpt.evolve`. A ``ramp`` takes the place of the study's g."""

    examples: ClassVar[dict[str, str]] = {"times": "{start: 0, stop: 50, num: 101}"}

    times: Points
    ground_of: Text = None
    from_g: Annotated[Any, PlainValidator(real)] = None
    ramp: Annotated[Any, PlainValidator(_ramp)] = None
    observables: Annotated[Any, PlainValidator(each(text))] = None
    N: Sizes = None


class EmissionKeys(KnownKeys):
    """The arguments of `heomdpt.emission`."""

    examples: ClassVar[dict[str, str]] = {
        "operator": "Sm",
        "frequencies": "{start: -2, stop: 2, num: 201}",
    }

    operator: Text
    frequencies: Points
    count: Annotated[Any, PlainValidator(whole(1, MAX_COUNT))] = Request.count
    spectral: Annotated[Any, PlainValidator(choice(True, False))] = False
    N: Sizes = None


def given(keys: KnownKeys) -> dict[str, Any]:
    """Plain values that are again valid keys."""
    return {name: value for name, value in keys if value is not None}


def curve_request(kind: str, keys: KnownKeys) -> CurveRequest:
    def frozen(value: Any) -> Any:
        return tuple(map(frozen, value)) if isinstance(value, list) else value

    arguments = {"g" if name == "ramp" else name: frozen(x) for name, x in given(keys).items()}
    sizes = arguments.pop("N", ())
    return CurveRequest(kind, tuple(sorted(arguments.items())), sizes)
