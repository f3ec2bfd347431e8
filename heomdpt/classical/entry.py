"""`heomdpt.limit`."""

from collections.abc import Iterable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any, overload

from heomdpt.classical.results import Limit, LimitSweep
from heomdpt.classical.sweep import sweep_limit
from heomdpt.errors import InputError
from heomdpt.model.core import Model
from heomdpt.model.load.family import load_family

MAX_COUPLINGS = 2001
Parameters = Mapping[str, complex] | None


@overload
def limit(model: str | Path, *, g: float, parameters: Parameters = None) -> Limit: ...
@overload
def limit(
    model: str | Path, *, g: Iterable[float], parameters: Parameters = None
) -> LimitSweep: ...
def limit(
    model: str | Path, *, g: float | Iterable[float], parameters: Parameters = None
) -> Limit | LimitSweep:
    """Find the attractors of a model's classical equations, which hold as N → ∞.

    A model that has no such limit is no error: the result then has a ``reason``.

    Args:
        model: A built-in name or a model file. A Python function gives matrices, from which no
            equations follow.
        g: One coupling, for a `Limit`. Or several, such as the two ends of a range, for a
            `LimitSweep` with every bifurcation between the lowest and the highest.
        parameters: Values for the model's parameters, by name.

    >>> state = limit("dicke_u1", g=3).attractors[0]
    >>> state.kind, state.broken, round(state.observables["Sz/N"], 6)
    ('fixed', 'U(1)', -0.277778)
    >>> [(found.kind, round(found.g, 6)) for found in limit("dicke_u1", g=(1, 4)).bifurcations]
    [('pitchfork', 2.236068)]
    """
    if isinstance(model, Model):
        raise InputError("a finished Model has one size: give a built-in name or a model file")
    g = g.item() if getattr(g, "shape", None) == () else g  # type: ignore[union-attr]
    is_sweep = isinstance(g, Iterable) and not isinstance(g, str)
    given: list[Any] = list(g) if is_sweep else [g]  # type: ignore[arg-type]
    if not 1 <= len(given) <= MAX_COUPLINGS:
        raise InputError(f"g has {len(given)} values: give 1 to {MAX_COUPLINGS}")
    for value in given:
        if not isinstance(value, Real) or isinstance(value, bool) or not abs(value) < 1e100:  # type: ignore[operator]
            raise InputError(f"g is {value!r}: give a real number below 1e100, or several")
    sweep = sweep_limit(load_family(model), given, parameters)
    return sweep if is_sweep else sweep.at(float(given[0]))
