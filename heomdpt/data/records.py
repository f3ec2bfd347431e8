"""A point's HDF5 file."""

import io
import json
import os
from functools import cache
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from heomdpt.data.atomic import write_atomically
from heomdpt.data.curve_records import read_curve, write_curve
from heomdpt.data.curves import CurveResult
from heomdpt.data.result import Result, Spectrum
from heomdpt.data.sectors import parse_sector, sector_label
from heomdpt.data.states import States, stored
from heomdpt.errors import InputError

FORMAT_VERSION = 3
"""The latest. A record states the earliest format that can hold it. Curves need 3."""
_LARGEST_DENSE = 256
"""The matrices of a system with more states are stored as their non-zero entries: format 2."""

_JSON_FIELDS = (
    "observable_errors",
    "occupations",
    "flags",
    "warnings",
    "notes",
    "inputs",
    "timings",
    "versions",
)
_LATER_JSON_FIELDS: tuple[str, ...] = (
    "levels",
    "budget",
    "closure",
    "basis",
    "l_max",
    "absorption",
)
"""Fields that earlier releases did not write. Where one is absent, it keeps its default."""
_ARRAY_TYPES = {
    "eigenvalues": complex,
    "residuals": float,
    "unstable": complex,
    "unstable_residuals": float,
    "errors": float,
    "artefact": bool,
}


class DamagedRecordError(InputError):
    """The file is not a whole record, and its point has to be computed again."""


def save(result: Result | CurveResult, path: str | os.PathLike[str]) -> None:
    """Write a result as an HDF5 record, which appears whole or not at all.

    Args:
        result: What `solve`, `evolve`, `emission`, `correlation` or `load` returned.
        path: The file. Missing folders are made, and a file that exists is replaced.

    Raises:
        OSError: The disk is full, or the folder cannot be written to.

    >>> import tempfile
    >>> from heomdpt import solve
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(solve("lmg", N=2, g=0.3, k_max=3), f"{folder}/point.h5")
    ...     os.listdir(folder)
    ['point.h5']
    """
    # HDF5 cannot recover from a failed write, so it only ever writes to memory.
    image = io.BytesIO()
    with h5py.File(image, "w", libver=("v110", "v110")) as file:
        file.attrs["format_version"] = 1
        if isinstance(result, CurveResult):
            file.attrs["format_version"] = 3
            write_curve(file.create_group("curve"), result)
        else:
            _write(file, result)
    write_atomically(Path(path), image.getvalue())


def load(path: str | os.PathLike[str]) -> Any:
    """Read a record of this release or of any earlier one: a `Result`, or the curve that was saved.

    Args:
        path: A file that `save`, ``heomdpt solve --output`` or a study wrote.

    Raises:
        InputError: The file is damaged, or is of a later release's format.

    >>> import tempfile
    >>> from heomdpt import solve
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(solve("lmg", N=2, g=0.3, k_max=3), f"{folder}/point.h5")
    ...     load(f"{folder}/point.h5").k_max
    3
    """
    content = Path(path).read_bytes()
    try:
        with h5py.File(io.BytesIO(content), "r") as file:
            version = int(file.attrs["format_version"])
            if version <= FORMAT_VERSION:
                return read_curve(file["curve"]) if file.id.links.exists(b"curve") else _read(file)
    except (OSError, KeyError, ValueError, RuntimeError, OverflowError) as error:
        raise DamagedRecordError(f"{path} is not a whole heomdpt record: {error}") from None
    raise InputError(
        f"{path} has record format {version}, and this heomdpt reads up to {FORMAT_VERSION}: "
        "upgrade heomdpt"
    )


def _write(group: h5py.Group, result: Result) -> None:
    group.attrs["k_max"] = result.k_max
    group.attrs["symmetry"] = result.symmetry
    for name in (*_JSON_FIELDS, *_LATER_JSON_FIELDS):
        _write_json(group, name, getattr(result, name))
    observables = {
        name: [value.real, value.imag] if isinstance(value, complex) else value
        for name, value in result.observables.items()
    }
    _write_json(group, "observables", observables)
    _write_states(group, "steady_state", stored(result, "steady_state"))
    sectors = group.create_group("sectors", track_order=True)
    for sector, spectrum in result.sectors.items():
        member = sectors.create_group(sector_label(sector))
        member.attrs.update(dimension=spectrum.dimension, products=spectrum.products)
        member.attrs["method"] = np.bytes_(spectrum.method)
        _write_states(member, "modes", stored(spectrum, "modes"))
        for name in _ARRAY_TYPES:
            _write_array(member, name, getattr(spectrum, name))
    others = group.create_group("other_depths", track_order=True)
    for other in result.other_depths:
        _write(others.create_group(str(other.k_max)), other)


def _write_json(group: h5py.Group, name: str, value: Any) -> None:
    # Unlike a variable-length string, one of fixed length is covered by the header's checksum.
    group.attrs[name] = np.bytes_(json.dumps(value))


def _write_states(group: h5py.Group, name: str, states: States | None) -> None:
    if states is None:
        return
    if states.d <= _LARGEST_DENSE:
        _write_array(group, name, states.dense())
        return
    group.file.attrs["format_version"] = 2
    packed = group.create_group(f"{name}_entries")
    packed.attrs["d"] = states.d
    _write_array(packed, "places", states.places)
    _write_array(packed, "values", states.values)


def _write_array(group: h5py.Group, name: str, array: np.ndarray) -> None:
    compression = {"compression": "gzip", "compression_opts": 1} if array.nbytes > 4096 else {}
    group.create_dataset(name, data=array, fletcher32=array.size > 0, **compression)


def _read(group: h5py.Group) -> Result:
    def parsed(name: str) -> Any:
        return json.loads(_attribute(group, name).item())

    sectors = {}
    for label in group["sectors"]:
        member = group["sectors"][label]  # Unlike items(), this raises for a damaged group.
        sectors[parse_sector(label)] = Spectrum(
            dimension=int(_attribute(member, "dimension")),
            method=_attribute(member, "method").item().decode(),
            products=int(_attribute(member, "products")),
            modes=_states(member, "modes"),
            **{name: _array(member, name, kind) for name, kind in _ARRAY_TYPES.items()},
        )
    has_state = any(map(group.id.links.exists, (b"steady_state", b"steady_state_entries")))
    later = [name for name in _LATER_JSON_FIELDS if h5py.h5a.exists(group.id, name.encode())]
    return Result(
        k_max=int(_attribute(group, "k_max")),
        sectors=sectors,
        steady_state=_states(group, "steady_state") if has_state else None,
        observables={
            name: complex(*value) if isinstance(value, list) else value
            for name, value in parsed("observables").items()
        },
        symmetry=tuple(_attribute(group, "symmetry").tolist()),
        other_depths=[_read(group["other_depths"][depth]) for depth in group["other_depths"]],
        **{name: parsed(name) for name in (*_JSON_FIELDS, *later)},
    )


def _states(group: h5py.Group, name: str) -> Any:
    if group.id.links.exists(name.encode()):
        return _array(group, name, complex)
    packed = group[f"{name}_entries"]
    places, values = _array(packed, "places", np.int64), _array(packed, "values", complex)
    return States(int(_attribute(packed, "d")), places, values)


# h5py's low-level interface reads small items several times faster, and a study has thousands.


def _attribute(group: h5py.Group, name: str) -> np.ndarray:
    attribute = h5py.h5a.open(group.id, name.encode())
    value = np.empty(attribute.shape, attribute.dtype)
    attribute.read(value, _memory_type(value.dtype))
    return value


def _array(group: h5py.Group, name: str, kind: type) -> Any:
    dataset = h5py.h5d.open(group.id, name.encode())
    value: np.ndarray = np.empty(dataset.shape, kind)
    if value.size:
        dataset.read(h5py.h5s.ALL, h5py.h5s.ALL, value, _memory_type(value.dtype))
    return value


@cache
def _memory_type(dtype: Any) -> Any:
    return h5py.h5t.py_create(dtype)
