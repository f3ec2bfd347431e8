"""Dissipative phase transitions of quantum systems whose environment has memory.

The names below are the public interface. Each is imported when first used.

>>> import heomdpt
>>> round(heomdpt.solve("lmg", N=6, g=0.3, k_max=4).gap(0).real, 6)
-0.124441
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from heomdpt.api import solve
    from heomdpt.classical.entry import limit
    from heomdpt.classical.results import Limit, LimitSweep
    from heomdpt.data.curves import CorrelationFunction, Emission, Evolution
    from heomdpt.data.records import load, save
    from heomdpt.data.result import Result, Spectrum
    from heomdpt.dynamics.entry import correlation, emission, evolve
    from heomdpt.errors import InputError, SolveError
    from heomdpt.model.core import Model
    from heomdpt.model.load.matrices import build_model
    from heomdpt.study.launch import run, status
    from heomdpt.study.status import StudyStatus

__version__ = "0.1.0"

__all__ = [
    "CorrelationFunction",
    "Emission",
    "Evolution",
    "InputError",
    "Limit",
    "LimitSweep",
    "Model",
    "Result",
    "SolveError",
    "Spectrum",
    "StudyStatus",
    "build_model",
    "correlation",
    "emission",
    "evolve",
    "limit",
    "load",
    "run",
    "save",
    "solve",
    "status",
]

_HOMES = {
    "CorrelationFunction": "data.curves",
    "Emission": "data.curves",
    "Evolution": "data.curves",
    "InputError": "errors",
    "Limit": "classical.results",
    "LimitSweep": "classical.results",
    "Model": "model.core",
    "Result": "data.result",
    "SolveError": "errors",
    "Spectrum": "data.result",
    "StudyStatus": "study.status",
    "build_model": "model.load.matrices",
    "correlation": "dynamics.entry",
    "emission": "dynamics.entry",
    "evolve": "dynamics.entry",
    "limit": "classical.entry",
    "load": "data.records",
    "run": "study.launch",
    "save": "data.records",
    "solve": "api",
    "status": "study.launch",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'heomdpt' has no attribute {name!r}")
    return getattr(import_module(f"heomdpt.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
