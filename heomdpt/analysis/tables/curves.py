"""The tables of a study's evolutions and spectra."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from heomdpt.analysis.data import CurveOutcome, StudyData
from heomdpt.analysis.tables.build import swept_column
from heomdpt.analysis.tables.names import CURVE_COLUMNS
from heomdpt.data.curves import Emission, Evolution

Columns = dict[str, Any]


def curve_tables(data: StudyData) -> dict[str, pd.DataFrame]:
    """Those that the study asks for, by name. A curve that failed has one row without values."""
    parts: dict[str, list[pd.DataFrame]] = {}
    swept = swept_column(data)
    for outcome in data.curves:
        point, result = outcome.point, outcome.result
        place: Columns = {"model": data.model}
        place |= {swept: dict(point.parameters)[data.swept]} if swept and data.swept else {}
        place |= {"N": point.N, "g": point.g, "status": result.status if result else "failed"}
        place |= {"k_max": result.k_max} if result else {}
        for name, columns in _columns(outcome):
            rows = pd.DataFrame(place | columns, index=None if columns else [0])
            parts.setdefault(name, []).append(rows)
    first = ["model", *filter(None, [swept])]
    return {
        name: pd.concat(rows, ignore_index=True)
        .reindex(columns=first + CURVE_COLUMNS[name].split())
        .astype({"k_max": "Int64"})
        for name, rows in parts.items()
    }


def _columns(outcome: CurveOutcome) -> Iterator[tuple[str, Columns]]:
    result, curve = outcome.result, outcome.point.curve
    if isinstance(result, Evolution):
        for name, values in result.observables.items():
            rows = {"t": result.times, "g": result.g, "observable": name, "value": values.real}
            rows |= {"value_im": values.imag} if np.iscomplexobj(values) else {}
            yield "evolution", rows | {"error": result.observable_errors[name]}
    elif isinstance(result, Emission):
        rows = {"omega": result.frequencies, "emission": result.emission, "error": result.errors}
        yield "emission", rows
        values, weights = result.eigenvalues, result.weights
        rows = {"index": np.arange(len(values)), "re": values.real, "im": values.imag}
        rows |= {"error": result.eigenvalue_errors, "weight_error": result.weight_errors}
        rows |= {"weight": weights.real, "weight_im": weights.imag}
        yield "emission_modes", rows | {"total": result.total, "coherent": result.coherent}
    elif curve and curve.kind == "evolve":
        yield "evolution", {"g": [np.nan]} if curve.is_ramp else {}
    else:
        yield from (("emission", {}), ("emission_modes", {}))
