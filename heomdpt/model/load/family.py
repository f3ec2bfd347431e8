"""A model as a function of its size, its coupling and its parameters."""

import cmath
import hashlib
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from numbers import Complex
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from heomdpt.errors import InputError
from heomdpt.model import builtin
from heomdpt.model.core import Model
from heomdpt.model.load.modelfile import ModelFile
from heomdpt.model.load.probing import Parameters
from heomdpt.model.terms import Terms
from heomdpt.text.entry import Entry
from heomdpt.text.files import locate, read_text
from heomdpt.text.limits import MAX_N
from heomdpt.text.spelling import suggestion
from heomdpt.text.yaml_file import Document, load_yaml

if TYPE_CHECKING:
    from heomdpt.model.load.watch import Watch


class Source(Protocol):
    """What a `Family` asks of a file or a function, with arguments that it has checked."""

    def build(self, N: int, g: float, parameters: Parameters) -> Model: ...

    def terms(self, N: int, g: float, parameters: Parameters) -> Terms: ...

    def traits(self, N: int, g: float, parameters: Parameters) -> frozenset[str]: ...

    def critical_coupling(self, parameters: Parameters) -> float | None: ...


class _BuiltInFile(ModelFile):
    """Its errors name the parameter that the user set, and no place in a file."""

    def numbers_at(self, N: int, g: float, parameters: Parameters) -> dict[str, Any]:
        builtin.check_parameters(self.name, {"g": g, **parameters})
        return super().numbers_at(N, g, parameters)

    def critical_coupling(self, parameters: Parameters) -> float | None:
        builtin.check_parameters(self.name, parameters)
        return builtin.MODELS[self.name].critical_coupling(parameters)


@dataclass(frozen=True, eq=False)
class Family:
    """A built-in model, a model file or a Python function."""

    name: str
    defaults: Parameters
    fingerprint: str
    """Changes with any content that the models depend on, but see `watch`."""
    _source: Source
    text: str = ""
    """The source of a model file or Python file."""
    watch: "Watch | None" = None
    """What a Python file has read so far, which is known only as its points are built."""

    def build(self, N: int, g: float, parameters: Mapping[str, Any] | None = None) -> Model:
        """The model at one point. Parameters that are not given keep their defaults."""
        return self._source.build(*self._point(N, g, parameters, MAX_N))

    def observing(self, expressions: Mapping[str, Entry]) -> "Family | None":
        """With more observables, if it is written as expressions."""
        if not isinstance(self._source, ModelFile):
            return None
        return replace(self, _source=self._source.observing(expressions))

    def terms(self, N: int, g: float, parameters: Mapping[str, Any] | None = None) -> Terms:
        """The model as polynomials, at any size: no matrix is made. Raises `NoTermsError`."""
        return self._source.terms(*self._point(N, g, parameters, 2**52))

    def traits(
        self, N: int, g: float, parameters: Mapping[str, Any] | None = None
    ) -> frozenset[str]:
        """`Model.traits` at one point, without fitting a file's baths."""
        return self._source.traits(*self._point(N, g, parameters, MAX_N))

    def critical_coupling(self, parameters: Mapping[str, Any] | None = None) -> float | None:
        """The exact ``g_c``, if the model states one."""
        return self._source.critical_coupling(self._complete(parameters))

    def _point(
        self, N: int, g: float, parameters: Mapping[str, Any] | None, largest: int
    ) -> tuple[int, float, Parameters]:
        size, coupling = _number("N", N), _number("g", g)
        if isinstance(size, complex) or not size.is_integer() or not 1 <= size <= largest:
            raise InputError(f"N is {N}: give a whole number from 1 to {largest}")
        if isinstance(coupling, complex):
            raise InputError(f"g is {g}: give a real number")
        return int(size), coupling, self._complete(parameters)

    def _complete(self, parameters: Mapping[str, Any] | None) -> Parameters:
        given = dict(parameters or {})
        for name in given:
            if name not in self.defaults:
                raise InputError(
                    f"{self.name} has no parameter {name!r}: {suggestion(name, self.defaults)}"
                )
        return self.defaults | {name: _number(name, value) for name, value in given.items()}


def _number(name: str, value: object) -> float | complex:
    try:
        if isinstance(value, Complex) and not isinstance(value, bool) and cmath.isfinite(value):
            number = complex(value)
            return number if number.imag else number.real
    except OverflowError:
        value = "too large"
    raise InputError(f"{name} is {value!r}: give a finite number")


def load_family(
    name_or_path: str | Path | Callable[..., Model],
    base_dir: Path = Path(),
    swept: str | None = None,
) -> Family:
    """A built-in model by name, a model file, ``file.py:function`` or a function itself.

    Paths are relative to ``base_dir``. The symmetry is the one that holds for every ``g`` and for
    every value of the parameter ``swept``; the other parameters count with their given values.
    """
    if callable(name_or_path):
        from heomdpt.model.load.function import ModelFunction

        return _family(ModelFunction(name_or_path, swept), swept)
    name = str(name_or_path).strip()
    if isinstance(name_or_path, str) and name in builtin.MODELS:
        source = _BuiltInFile(Document(Path(name), builtin.MODELS[name].description), "", swept)
        return Family(name, source.defaults, f"builtin:{name}", source)
    if match := re.fullmatch(r"(.*\.py)(?:::?\s*(\w*))?", name, re.IGNORECASE | re.DOTALL):
        from heomdpt.model.load.function import load_function

        return _family(load_function(locate(match[1], base_dir), match[2], swept), swept)
    path = locate(name, base_dir)
    if not path.suffix and not os.path.isfile(path):  # noqa: PTH113 - Path raises on a long name
        raise InputError(
            f"model {name[:200]!r} is neither a file nor a built-in model: "
            f"{suggestion(name, builtin.MODELS)}"
        )
    return _family(ModelFile(load_yaml(path), read_text(path), swept), swept)


def _family(source: Any, swept: str | None) -> Family:
    fingerprint = hashlib.sha256(repr((source.content, swept)).encode()).hexdigest()
    watch = getattr(source, "watch", None)
    return Family(source.name, source.defaults, fingerprint, source, source.text, watch)
