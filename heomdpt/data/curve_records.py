"""A curve's part of an HDF5 record: each array is a dataset, and each other field JSON text."""

import json
from dataclasses import fields
from typing import Any

import h5py
import numpy as np

from heomdpt.data.curves import CorrelationFunction, CurveResult, Emission, Evolution

_KINDS = {kind.__name__.lower(): kind for kind in (Evolution, Emission, CorrelationFunction)}
_BY_NAME = ("observables", "observable_errors")


def write_curve(group: h5py.Group, curve: CurveResult) -> None:
    plain: dict[str, Any] = {"kind": type(curve).__name__.lower()}
    arrays: dict[str, Any] = {}
    for name in (field.name for field in fields(curve)):
        value = getattr(curve, name)
        if name in _BY_NAME:  # A user's name may hold a slash.
            plain[name] = list(value)
            arrays |= {f"{name}_{i}": x for i, x in enumerate(value.values())}
        elif isinstance(value, np.ndarray | complex):
            arrays[name] = np.atleast_1d(value)
        else:
            plain[name] = value
    arrays["description"] = np.frombuffer(json.dumps(plain).encode(), dtype=np.uint8)
    for name, array in arrays.items():
        group.create_dataset(name, data=array, fletcher32=array.size > 0)


def read_curve(group: h5py.Group) -> CurveResult:
    found = json.loads(group["description"][()].tobytes())
    kind = _KINDS[found.pop("kind")]
    for field in fields(kind):
        name = field.name
        if name in _BY_NAME:
            found[name] = {key: group[f"{name}_{i}"][()] for i, key in enumerate(found[name])}
        elif name not in found:
            found[name] = complex(group[name][0]) if field.type is complex else group[name][()]
    known = {field.name for field in fields(kind)}
    return kind(**{name: value for name, value in found.items() if name in known})
