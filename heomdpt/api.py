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
    """Find the slowest solutions of ``A x = lambda x`` in each sector, and the steady state.

    ``A`` is the HEOM Liouvillian of Debecker, Martin and Damanet, Phys. Rev. A 110, 042201 (2024).
    For bosonic baths whose correlation functions are sums of ``G_j exp(-w_j tau)``::

        d rho(n,m)/dt = -i[H, rho(n,m)] - sum_j (n_j w_j + m_j w_j*) rho(n,m)
                        + sum_j (G_j n_j L_j rho(n-e_j,m) + G_j* m_j rho(n,m-e_j) L_j†)
                        + sum_j ([rho(n+e_j,m), L_j†] + [L_j, rho(n,m+e_j)])

    ``rho(0,0)`` is the system's state, and Markovian channels act on every matrix. Under
    ``mpiexec`` all ranks must call this function, and each gets the result.

    Args:
        model: A built-in name, a model file, ``file.py:function``, such a function itself, or a
            finished `Model`, which takes no ``N``, ``g`` or ``parameters``.
        N: The size.
        g: The coupling.
        k_max: The depth, which is the largest ``sum_j (n_j + m_j)`` that is kept. ``"auto"``
            raises it until the values are within ``tolerance``.
        sectors: One charge, several, or ``"auto"``. With two symmetries, one sector is written
            ``[(1, 0)]``. The steady state and the observables need sector 0.
        count: Eigenvalues a sector. In sector 0 the first is the steady state's.
        parameters: Values for the model's parameters, by name.
        progress: Is called with a sentence at each stage, as ``print`` can be.
        **options: Any of the following.

    Keyword Args:
        tolerance: The absolute error that the automatic truncations are to reach. By default it
            is relative: 1e-4 of an observable, and from 1e-4 to 2e-3 of a decay rate.
        max_depth: The deepest hierarchy that ``k_max="auto"`` tries; by default 30.
        closure: How the hierarchy is cut. ``"none"`` drops the deeper matrices. ``"displaced"``
            first centres each bath mode where the system drives it, so that an ordered phase
            needs less depth. ``"auto"`` is the cheaper one, or ``"none"`` with a fixed ``k_max``.
        basis: For the system's operators: matrix ``"elements"``, or for one collective spin its
            ``"multipoles"`` up to an order that the solver chooses. ``"auto"`` is the cheaper
            one, or ``"elements"`` with a fixed ``k_max``.
        check_depth: Whether a fixed ``k_max`` is compared with a neighbouring depth, to expose
            artefacts. ``"auto"`` does so where one is suspected, and gives errors where that
            takes hardly any time.
        method: The eigensolver: ``"auto"``, ``"dense"``, ``"polynomial"``, ``"secular"`` or
            ``"shift_invert"``.
        generator: ``"heom"``, or in its place the Markovian ``"embedding"`` or the master
            equation of ``"second_order"`` or ``"fourth_order"``.
        max_memory_mb: For all ranks together; by default what the machine or the job has.

    Returns:
        The result. A value in doubt raises nothing: see its ``status`` and ``warnings``.

    Raises:
        InputError: The model or an argument is bad, or the point cannot fit into memory.
        SolveError: No method gave a trustworthy number.

    >>> result = solve("lmg", N=6, g=0.3, k_max=4, sectors=[0, 1])
    >>> round(result.observables["Sz"], 6), round(result.gap(0).real, 6)
    (-1.890156, -0.124441)
    >>> result = solve("lmg", N=6, g=0.3, k_max=4, closure="displaced")
    >>> result.closure, result.basis, round(result.gap(0).real, 3)
    ('displaced', 'elements', -0.124)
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
        result = solve_point(model, request, progress=progress, is_alone=True)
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
