"""What to compute at a point. Light: no NumPy."""

import math
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Literal, get_args

from heomdpt.data.generators import GENERATORS, HEOM, Generator
from heomdpt.data.sectors import Sector
from heomdpt.errors import InputError

Method = Literal["auto", "dense", "polynomial", "secular", "shift_invert"]
Closure = Literal["auto", "none", "displaced"]
BasisName = Literal["auto", "elements", "multipoles"]

MAX_COUNT = 200
MAX_DEPTH = 200
DEFAULT_TOLERANCE = 1e-4
"""Relative to each value, as `heomdpt.solver.tolerance` sets out."""

_ALWAYS_NAMED = (
    *("k_max", "sectors", "count", "tolerance", "max_depth", "max_memory_mb", "check_depth"),
    *("method", "generator"),
)


@dataclass(frozen=True)
class Request:
    """The depth, sectors and solver settings of one point."""

    k_max: int | Literal["auto"]
    """The depth; for the embedding, the most quanta that a mode holds."""
    sectors: tuple[Sector, ...] | Literal["auto"] = (0,)
    count: int = 3
    """Eigenvalues a sector. In sector 0 the first is the steady state's."""
    tolerance: float | None = None
    """The absolute error that the automatic truncations are to reach. By default it is relative."""
    max_depth: int = 30
    """With ``k_max="auto"``: the deepest hierarchy to try."""
    max_memory_mb: float | None = None
    """Memory of all ranks together; by default what the machine or the job has."""
    check_depth: bool | Literal["auto"] = "auto"
    """Solve a neighbouring depth too, to expose artefacts; "auto" does where one is suspected."""
    method: Method = "auto"
    generator: str = HEOM.name
    closure: Closure = "auto"
    """How the hierarchy is cut. With a fixed ``k_max``, "auto" is "none"."""
    basis: BasisName = "auto"
    """For the system's operators. With a fixed ``k_max``, "auto" is "elements"."""

    def __post_init__(self) -> None:
        if self.k_max != "auto":
            _check_whole("k_max", self.k_max, 0, MAX_DEPTH, ", or auto")
        _check_whole("count", self.count, 1, MAX_COUNT)
        _check_whole("max_depth", self.max_depth, 3, MAX_DEPTH)
        if self.tolerance is not None:
            _check_positive("tolerance", self.tolerance)
        if self.max_memory_mb is not None:
            _check_positive("max_memory_mb", self.max_memory_mb)
        if not self.sectors:
            raise InputError("sectors is empty: name at least one, such as 0, or write auto")
        _check_choice("check_depth", self.check_depth, (True, False, "auto"))
        _check_choice("method", self.method, get_args(Method))
        _check_choice("generator", self.generator, tuple(GENERATORS))
        _check_choice("closure", self.closure, get_args(Closure))
        _check_choice("basis", self.basis, get_args(BasisName))
        for name, value in (("closure", "displaced"), ("basis", "multipoles")):
            if getattr(self, name) == value and self.equation is not HEOM:
                raise InputError(
                    f"{name} {value} is for the generator {HEOM.name}, not {self.generator}: "
                    f"leave {name} out"
                )

    @property
    def equation(self) -> Generator:
        """The generator that `generator` names."""
        return GENERATORS[self.generator]

    def identity(self) -> dict[str, Any]:
        """What tells this request from others in the name of a record.

        A field that came after the first release counts only where it is not at its default, so
        adding one renames no record.
        """
        asked = {
            field.name: getattr(self, field.name)
            for field in fields(self)
            if field.name in _ALWAYS_NAMED or getattr(self, field.name) != field.default
        }
        # The first release's default was absolute. The store tells the two apart.
        asked["tolerance"] = self.tolerance or DEFAULT_TOLERANCE
        if self.k_max == "auto":
            # More memory does not change a converged result, and the store knows which ran short.
            asked["max_memory_mb"] = None
        return asked


def _check_whole(name: str, value: object, low: int, high: int, other: str = "") -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} is {value!r}: give a whole number from {low} to {high}{other}")


def _check_positive(name: str, value: object) -> None:
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} is {value!r}: give a finite number above 0")


def _check_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} is {value!r}: choose one of {', '.join(map(str, choices))}")
