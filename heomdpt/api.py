"""Solving one point from Python."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from numbers import Integral
from pathlib import Path
from typing import Any, Literal

from heomdpt.data.request import Request
from heomdpt.data.result import Result
from heomdpt.data.sectors import Sector, parse_sector, sector_of
from heomdpt.errors import InputError
from heomdpt.linalg.parallel import abort_on_error
from heomdpt.model.core import Model
from heomdpt.model.load.family import load_family
from heomdpt.solver.point import solve_point


def solve(
    model: str | Path | Model | Callable[..., Model],
    *,
    N: int | None = None,
    g: float | None = None,
    k_max: int | Literal["auto"] = "auto",
    sectors: int | Iterable[Sector] | Literal["auto"] = (0,),
    count: int = 3,
    parameters: Mapping[str, complex] | None = None,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Result:
    """Find the ``count`` slowest solutions of ``A x = lambda x`` in each sector, and the steady
    state, where ``A`` is the HEOM Liouvillian at depth ``k_max``.

    ``model`` is a built-in name, a model file, ``file.py:function``, such a function itself, or a
    finished `Model`, which takes no ``N``, ``g`` or ``parameters``. The ``options`` are
    ``tolerance``, ``max_depth``, ``max_memory_mb``, ``check_depth``, ``method`` and ``generator``.
    Under ``mpiexec`` all ranks must call it, and each gets the result.

    >>> result = solve("lmg", N=6, g=0.3, k_max=4, sectors=[0, 1])
    >>> round(result.observables["Sz"], 6), round(result.gap(0).real, 6)
    (-1.890156, -0.124441)
    """
    known = [field.name for field in fields(Request)]
    if unknown := sorted(options.keys() - set(known)):
        raise InputError(f"there is no option {unknown[0]}: choose from {', '.join(known[3:])}")
    request = Request(_plain(k_max), _sectors(sectors), _plain(count), **_plain(options))
    inputs: dict[str, Any] = {}
    if isinstance(model, Model):
        if N is not None or g is not None or parameters:
            raise InputError("a finished Model takes no N, g or parameters: leave them out")
    elif N is None or g is None:
        raise InputError("this model depends on its size and its coupling: give both N and g")
    else:
        family = load_family(model)
        model = family.build(N, g, parameters)
        values = {**family.defaults, **(parameters or {})}
        inputs = {
            "model": family.name,
            "fingerprint": family.fingerprint,
            "N": int(N),
            "g": float(g),
        }
        inputs["parameters"] = {name: _json(complex(value)) for name, value in values.items()}
    with abort_on_error():
        result = solve_point(model, request, progress=progress)
    result.inputs = inputs | result.inputs
    return result


def _plain(value: Any) -> Any:
    """NumPy's numbers as Python's, which JSON can store."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return value.item() if getattr(value, "shape", None) == () else value


def _json(value: complex) -> float | list[float]:
    return [value.real, value.imag] if value.imag else value.real


def _sectors(sectors: Any) -> tuple[Sector, ...] | Literal["auto"]:
    if isinstance(sectors, str) and sectors == "auto":
        return "auto"
    listed = [sectors] if isinstance(sectors, str) or not isinstance(sectors, Iterable) else sectors
    return tuple(dict.fromkeys(map(_sector, listed)))


def _sector(sector: Any) -> Sector:
    if isinstance(sector, str):
        return parse_sector(sector)
    charges = tuple(sector) if isinstance(sector, Iterable) else (sector,)
    if not charges or not all(isinstance(q, Integral) for q in charges):
        raise InputError(f"sector {sector!r} is not a charge: give whole numbers, such as 1")
    return sector_of(tuple(int(q) for q in charges))
