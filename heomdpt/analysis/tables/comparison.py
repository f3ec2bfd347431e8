"""The hierarchy beside other methods: weak-coupling equations and the embedding."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pandas as pd

from heomdpt.analysis.data import StudyData
from heomdpt.analysis.samples import Place, Sample, collect
from heomdpt.analysis.tables.phases import point_columns, study_frame
from heomdpt.data.generators import GENERATORS
from heomdpt.data.point import Point
from heomdpt.data.result import Result
from heomdpt.data.sectors import sector_label
from heomdpt.model.core import block_states

_COMPARISON = (
    *("N", "g", "generator", "k_max", "quantity", "value", "error", "heom", "difference"),
    "status",
)
_EMBEDDING = (
    *("N", "g", "observable", "tolerance", "k_max", "N_c", "dimension_heom"),
    *("dimension_embedding", "ratio", "heom", "embedding", "difference", "settled_ratio"),
    "status",
)

Depths = dict[int, Sample]


def hierarchy_size(k_max: int, M: int) -> int:
    """The number of matrices in a hierarchy of M exponentials.

    >>> hierarchy_size(2, 1)
    6
    """
    return math.comb(2 * M + k_max, k_max)


def embedding_size(N_c: int, M: int) -> int:
    """The factor by which M modes of at most N_c quanta enlarge the system's Liouvillian."""
    return int((N_c + 1) ** (2 * M))


def dimension_table(k_max: int = 10, M: int = 6) -> pd.DataFrame:
    """The dimension of the HEOM generator over the embedding's with N_c = k_max, up to these."""
    rows = [
        (m, k, hierarchy_size(k, m) / embedding_size(k, m))
        for m in range(1, M + 1)
        for k in range(1, k_max + 1)
    ]
    return pd.DataFrame(rows, columns=["M", "k_max", "ratio"])


def comparison_table(data: StudyData) -> pd.DataFrame:
    """Observables and gaps of each generator at its deepest truncation, beside the hierarchy's.

    The quantities are the observables' real parts, and ``re_gap^q`` and ``im_gap^q`` for the
    slowest eigenvalue of sector q other than the steady state's.
    """
    rows = []
    for _, place, generators in _places(data):
        deepest = {name: own.deepest for name, own in generators.items() if own.deepest}
        reference = _quantities(deepest["heom"]) if "heom" in deepest else {}
        for generator in generators:
            if generator not in deepest:
                rows.append(place | {"generator": generator, "status": "failed"})
                continue
            result = deepest[generator].result
            for quantity, (value, error) in _quantities(deepest[generator]).items():
                heom = reference[quantity][0] if quantity in reference else math.nan
                row: dict[str, Any] = {
                    "generator": generator,
                    "k_max": result.k_max,
                    "quantity": quantity,
                }
                row |= {
                    "value": value,
                    "error": error,
                    "heom": heom,
                    "difference": abs(value - heom),
                }
                rows.append(place | row | {"status": result.status})
    return study_frame(data, rows, _COMPARISON).astype({"k_max": "Int64"})


def embedding_table(data: StudyData, tolerance: float) -> pd.DataFrame:
    """For each observable, the first k_max and the first N_c that it changes by less than
    ``tolerance`` from to the next, with the two generators' dimensions and values there.

    One step can be small by chance. ``settled_ratio`` is therefore the ratio of dimensions at the
    truncations from which on the observable stays that close to the deepest hierarchy's.
    """
    rows = []
    for point, place, generators in _places(data):
        model = data.build(point)
        M = sum(len(bath.exponents) for bath in model.baths)
        elements = sum(len(states) ** 2 for states in block_states(model))
        for name in model.observables:
            row: dict[str, Any] = place | {"observable": name, "tolerance": tolerance}
            flags: list[str] = []
            values, settled = [], []
            deepest = generators["heom"].deepest if "heom" in generators else None
            limit = deepest.values.get(name, math.nan) if deepest else math.nan
            for generator, key, size in (
                ("heom", "k_max", hierarchy_size),
                ("embedding", "N_c", embedding_size),
            ):
                ladder = generators[generator].ladder if generator in generators else []
                depths = {sample.result.k_max: sample for sample in ladder}
                if (k := _settled_from(depths, name, limit, tolerance)) is not None:
                    settled.append(size(k, M))
                result = _first_within(depths, name, tolerance)
                if result is None:
                    flags.append("not_converged")
                    continue
                values.append(result.observables[name])
                row[key], row[generator] = result.k_max, values[-1].real
                row[f"dimension_{generator}"] = size(result.k_max, M) * elements
                flags += result.flags
                if result.k_max > 1 and result.k_max - 1 not in depths:
                    flags.append("upper_bound")
            if len(values) == 2:
                row["ratio"] = row["dimension_heom"] / row["dimension_embedding"]
                row["difference"] = abs(values[0] - values[1])
                row["settled_ratio"] = settled[0] / settled[1] if len(settled) == 2 else math.nan
            rows.append(row | {"status": "+".join(dict.fromkeys(flags)) or "ok"})
    whole = ("k_max", "N_c", "dimension_heom", "dimension_embedding")
    return study_frame(data, rows, _EMBEDDING).astype(dict.fromkeys(whole, "Int64"))


def _first_within(depths: Depths, name: str, tolerance: float) -> Result | None:
    values = {k: sample.values[name] for k, sample in depths.items() if name in sample.values}
    for k in sorted(values):
        if k + 1 in values and abs(values[k] - values[k + 1]) < tolerance:
            return depths[k].result
    return None


def _settled_from(depths: Depths, name: str, limit: complex, tolerance: float) -> int | None:
    settled = None
    for k in sorted(depths, reverse=True):
        if not abs(depths[k].values.get(name, math.nan) - limit) < tolerance:
            break
        settled = k
    return settled


def _quantities(sample: Sample) -> dict[str, tuple[float, float]]:
    """Values with their truncation errors."""
    observables = sample.result.observables
    values = {name: (float(value.real), sample.errors[name]) for name, value in observables.items()}
    for sector in sample.modes:
        if gap := sample.gap(sector):
            values[f"re_gap^{sector_label(sector)}"] = gap.value.real, gap.error
            values[f"im_gap^{sector_label(sector)}"] = gap.value.imag, gap.error
    return values


def _places(data: StudyData) -> Iterator[tuple[Point, dict[str, Any], dict[str, Place]]]:
    """Each size, coupling and parameter set, with what every generator gave there."""
    places: dict[Any, dict[str, Place]] = defaultdict(dict)
    for generator in GENERATORS:
        for place in collect(data, generator):
            places[place.setting, place.N, place.g][generator] = place
    for generators in places.values():
        point = next(iter(generators.values())).requested[0][0].point
        yield point, point_columns(data, point), generators
