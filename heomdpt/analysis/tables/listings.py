"""The tables that list what was computed, point by point."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from heomdpt.analysis.data import Outcome
from heomdpt.analysis.samples import Place, Sample, join_flags
from heomdpt.data.sectors import Sector, sector_label

Row = dict[str, Any]


def spectrum_rows(place: Place) -> Iterator[Row]:
    """One row for each slow eigenvalue, or for each that was asked and is missing."""
    for outcome, sample in place.requested:
        head = _head(place, outcome, sample)
        for sector in sample.modes if sample else _asked_sectors(outcome):
            if sample is None or not sample.modes[sector]:
                for index in range(outcome.point.request.count):
                    yield {**head, "sector": sector_label(sector), "index": index}
                continue
            for mode in sample.modes[sector]:
                marks = ["artefact"] if mode.artefact else []
                yield {
                    **head,
                    "sector": sector_label(sector),
                    "index": mode.index,
                    "re": mode.value.real,
                    "im": mode.value.imag,
                    "residual": mode.residual,
                    "status": join_flags([*sample.result.flags, *marks]),
                    "quantity": mode.quantity,
                    "error": mode.error,
                    "dimension": sample.result.sectors[sector].dimension,
                }


def unstable_rows(place: Place) -> Iterator[Row]:
    """One row for each eigenvalue found with a positive real part."""
    for outcome, sample in place.requested:
        for sector, spectrum in sample.result.sectors.items() if sample else ():
            for value, residual in zip(spectrum.unstable, spectrum.unstable_residuals, strict=True):
                yield {
                    **_head(place, outcome, sample),
                    "sector": sector_label(sector),
                    "re": value.real,
                    "im": value.imag,
                    "residual": residual,
                }


def gap_rows(place: Place) -> Iterator[Row]:
    """One row for each point and sector."""
    for outcome, sample in place.requested:
        head = _head(place, outcome, sample)
        for sector in sample.modes if sample else _asked_sectors(outcome):
            row = {**head, "sector": sector_label(sector)}
            if sample and (mode := sample.gap(sector)):
                value = mode.value
                row |= {"gap": -value.real, "re": value.real, "im": value.imag, "error": mode.error}
            elif sample:
                row["status"] = join_flags([*sample.result.flags, "no_gap"])
            yield row


def observable_rows(place: Place, names: list[str]) -> Iterator[Row]:
    """One row for each point and observable. A point that lacks them gets empty ``names``."""
    for outcome, sample in place.requested:
        head = _head(place, outcome, sample)
        if sample and sample.values:
            for name, value in sample.values.items():
                yield {
                    **head,
                    "observable": name,
                    "value": value.real,
                    "value_im": float(value.imag),
                    "error": sample.errors[name],
                }
        elif head["status"] != "ok" and 0 in _asked_sectors(outcome):
            yield from ({**head, "observable": name} for name in names or [""])


def convergence_rows(place: Place, names: list[str]) -> Iterator[Row]:
    """C_k of each observable and S_k of each eigenvalue, which is followed by matching."""
    rows = []
    for low, high in pairwise(place.ladder):
        flags = [*low.result.flags, *high.result.flags]
        head = {
            "N": place.N,
            "g": place.g,
            "k_max": low.result.k_max,
            "next_k_max": high.result.k_max,
            "status": join_flags(flags),
        }
        for name, value in low.values.items():
            if name in high.values:
                rows.append(
                    {**head, "quantity": name, "difference": abs(value - high.values[name])}
                )
        for sector, modes in low.modes.items():
            for mode in modes:
                if mode.artefact or mode.is_steady or sector not in high.modes:
                    continue
                if mode.deeper:
                    step: Row = {"difference": abs(mode.value - mode.deeper.value)}
                else:
                    step = {"difference": math.nan, "status": join_flags([*flags, "unmatched"])}
                rows.append({**head, "quantity": mode.quantity, **step})
    yield from rows
    quantities = list(dict.fromkeys(row["quantity"] for row in rows)) or names or [""]
    for outcome, sample in place.requested:
        if sample is None:
            yield from ({**_head(place, outcome, None), "quantity": name} for name in quantities)


def _head(place: Place, outcome: Outcome, sample: Sample | None) -> Row:
    asked = outcome.point.request.k_max
    return {
        "N": place.N,
        "g": place.g,
        "k_max": sample.result.k_max if sample else None if asked == "auto" else asked,
        "status": sample.result.status if sample else "failed",
        "deepest": sample is not None and sample is place.deepest,
        "closure": sample.result.closure if sample else "",
        "basis": sample.result.basis if sample else "",
        "l_max": sample.result.l_max if sample else None,
    }


def _asked_sectors(outcome: Outcome) -> tuple[Sector, ...]:
    sectors = outcome.point.request.sectors
    return (0,) if sectors == "auto" else sectors
