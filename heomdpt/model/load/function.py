"""A family of models from a user's function ``f(N, g, name=default, ...)``."""

import inspect
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import fields
from functools import lru_cache
from numbers import Complex
from pathlib import Path
from typing import Any

from heomdpt.errors import InputError
from heomdpt.model.core import Model
from heomdpt.model.load.matrices import FoundModel
from heomdpt.model.load.probing import COUPLINGS, Parameters, at_generic_value
from heomdpt.model.load.script import importing_from, named_files, run_script
from heomdpt.model.load.watch import Watch
from heomdpt.model.operators.sparse import Operator
from heomdpt.model.symmetry.charges import Charges, Pattern, find_charges
from heomdpt.model.terms import NoTermsError, Terms
from heomdpt.text.files import read_text
from heomdpt.text.spelling import suggestion

_REFERENCE_SIZE = 6
"""Below it, larger N are tried too, to show the terms that vanish in a small space."""
_REFERENCE_DIMENSION = 100


class ModelFunction:
    """Calls the function at each point, and at a few generic ones to find the symmetry."""

    def __init__(
        self,
        function: Callable[..., Model],
        swept: str | None,
        path: Path | None = None,
        watch: Watch | None = None,
    ) -> None:
        self.function, self.swept, self.path, self.watch = function, swept, path, watch
        self.name: str = getattr(function, "__name__", "model")
        self.place = f"{path}:{self.name}" if path else self.name
        self.text = read_text(path) if path else ""
        self.content: Any = id(function)
        self.defaults: Parameters = {}
        self.whole: set[str] = set()
        arguments = inspect.signature(function).parameters
        if not {"N", "g"} <= arguments.keys():
            raise InputError(f"{self.place} must take the arguments N and g")
        for name, argument in arguments.items():
            default = argument.default
            if name in ("N", "g") or argument.kind in (
                argument.VAR_KEYWORD,
                argument.VAR_POSITIONAL,
            ):
                continue
            if default is argument.empty:
                raise InputError(f"{self.place}: give the parameter {name} a default value")
            if isinstance(default, Complex) and not isinstance(default, bool):
                self.defaults[name] = complex(default) if default.imag else float(default.real)
                if isinstance(default, int):
                    self.whole.add(name)
        self._probes = lru_cache(maxsize=4)(self._generic)
        self._charges = lru_cache(maxsize=64)(self._find_charges)

    def critical_coupling(self, parameters: Parameters) -> float | None:
        return None

    def terms(self, N: int, g: float, parameters: Parameters) -> Terms:
        raise NoTermsError(f"{self.place} gives matrices: write it as a model file to have terms")

    def traits(self, N: int, g: float, parameters: Parameters) -> frozenset[str]:
        return self._call(N, g, parameters).traits

    def build(self, N: int, g: float, parameters: Parameters) -> Model:
        model = self._call(N, g, parameters)
        if not isinstance(model, FoundModel):
            return model
        key, pattern = (N, tuple(parameters.items())), _pattern(model)
        charges = self._charges(*key, model.levels.tobytes(), model.oriented)
        symmetry = charges and charges.symmetry(pattern)
        values = {field.name: getattr(model, field.name) for field in fields(Model) if field.init}
        if not symmetry:
            patterns = [*self._probes(*key), pattern]
            symmetry = find_charges(model.levels, patterns, oriented=model.oriented).symmetry(
                pattern
            )
            if charges:
                values["warnings"] += (
                    f"{self.name} has a term at g = {g:g} that it lacks at other g, so that the "
                    "sectors may differ along a sweep: state the symmetry in build_model",
                )
        values["symmetry"] = symmetry
        return Model(**values).with_fock(model.fock)

    def _call(self, N: int, g: float, parameters: Parameters) -> Model:
        arguments = {
            name: int(value) if name in self.whole and value == int(value.real) else value
            for name, value in parameters.items()
        }
        where = f"{self.place} at N = {N}, g = {g:g}"
        if self.path is None or self.watch is None:
            model = self.function(N=N, g=g, **arguments)
        else:
            with _users_code(self.path, self.watch, where):
                model = self.function(N=N, g=g, **arguments)
        if not isinstance(model, Model):
            raise InputError(
                f"{where} returned {type(model).__name__}: return heomdpt.build_model(...)"
            )
        return model

    def _find_charges(
        self, N: int, items: tuple[Any, ...], space: bytes, oriented: bool
    ) -> Charges | None:
        patterns = self._probes(N, items)
        levels = next((p.levels for p in patterns if p.levels.tobytes() == space), None)
        return None if levels is None else find_charges(levels, patterns, oriented=oriented)

    def _generic(self, N: int, items: tuple[Any, ...]) -> list[Pattern]:
        def probe(N: int, g: float, scale: float = 1) -> list[Pattern]:
            def call(g: float, parameters: Parameters) -> Model:
                try:
                    return self._call(N, g, parameters)
                except Exception as error:
                    raise InputError(error) from None

            # The function need not be defined at points that nobody asked for.
            with suppress(InputError), warnings.catch_warnings(action="ignore"):
                model = at_generic_value(call, scale * g, dict(items), self.swept, scale)
                return [_pattern(model)] if isinstance(model, FoundModel) else []
            return []

        patterns = [pattern for g in COUPLINGS for pattern in probe(N, g)]
        for pattern in probe(N, 0.0):
            # In extreme units a term of order 1 would be lost in rounding, or swamp the others.
            scale = float(abs(pattern.hamiltonian.values).max(initial=0))
            patterns.append(pattern)
            if scale and not 1e-6 < scale < 1e6:
                patterns += probe(N, COUPLINGS[0], scale)
        for larger in range(N + 1, _REFERENCE_SIZE + 1):
            if not patterns or patterns[-1].hamiltonian.size > _REFERENCE_DIMENSION:
                break
            patterns += probe(larger, COUPLINGS[0]) or probe(larger, COUPLINGS[1])
        return patterns


def _pattern(model: FoundModel) -> Pattern:
    couplings = [Operator.of(bath.coupling) for bath in model.baths]
    channels = [Operator.of(channel) for channel in model.lindblad]
    return Pattern(model.levels, Operator.of(model.hamiltonian), couplings, channels)


@contextmanager
def _users_code(path: Path, watch: Watch, where: str) -> Iterator[None]:
    """Keep its printing out of the results, and turn its exceptions into input errors."""
    try:
        with redirect_stdout(sys.stderr), importing_from(path.parent), watch.watching():
            yield
    except SyntaxError as error:
        line = f", line {error.lineno}" if error.lineno else ""
        raise InputError(f"{error.filename or path}{line}: {error.msg}") from None
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path.absolute())]
        cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(f"{where}{f', line {lines[-1]}' if lines else ''}: {cause}") from None


def load_function(path: Path, name: str | None, swept: str | None) -> ModelFunction:
    """Run a Python file and take one of its functions."""
    if not name:
        raise InputError(f"{path}: name the function too, as in {path.name}:model")
    watch = Watch(path, named_files(path))
    content = sorted({f"{Path(one.path).name} {one.state}" for one in watch.named})
    with _users_code(path, watch, str(path)):
        namespace = vars(run_script(path))
    if not callable(namespace.get(name)):
        functions = [key for key, value in namespace.items() if inspect.isfunction(value)]
        raise InputError(f"{path} has no function {name!r}: {suggestion(name, functions)}")
    source = ModelFunction(namespace[name], swept, path, watch)
    source.name, source.content = f"{path.stem}:{name}", (name, content)
    return source
