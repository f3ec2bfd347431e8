"""Figure 5: the transition of the two-mode Dicke model, and the sizes beyond the paper's."""

import math
from functools import partial

import numpy as np
import pandas as pd

from heomdpt.papers.evidence import (
    Claim,
    Evidence,
    Finding,
    MissingDataError,
    by_size,
    extreme_sizes,
)
from heomdpt.report.page import with_error

_G_C = math.sqrt(5)
_NORMAL, _BROKEN = 0.6 * _G_C, 1.49 * _G_C
_CLOSED = 0.1
"""A limit counts as 0 if it is under this part of the value at the smallest N."""


def _slowest(evidence: Evidence, study: str, **equal: float) -> pd.DataFrame:
    """The slowest eigenvalue over all q > 0 at each point."""
    rows = evidence.rows(study, "gaps", "gap", deepest=True, **equal)
    rows = rows[rows["sector"] != "0"].sort_values("gap").drop_duplicates(["N", "g"])
    return rows.sort_values("N")


def _two_point(values: pd.Series) -> float:
    """The line in 1/N through the two largest sizes, at 1/N = 0."""
    if len(values) < 2:
        raise MissingDataError("the claim needs two sizes")
    (n, a), (m, b) = values.sort_index().iloc[-2:].items()
    return float((m * b - n * a) / (m - n))


def _limit(values: pd.Series) -> tuple[bool, str]:
    limit = _two_point(values)
    first, last = (by_size(values.iloc[[end]], ".4f") for end in (0, -1))
    text = f"From {first} to {last}; two-point limit {limit:.4f}"
    return abs(limit) < _CLOSED * abs(values.iloc[0]), text


def _vanishes(evidence: Evidence, g: float, column: str, expected: bool) -> Finding:
    closed, text = _limit(_slowest(evidence, "dicke_scaling", g=g).set_index("N")[column])
    return Finding(closed == expected, f"{text}.")


def _by_factorization(evidence: Evidence) -> str:
    other = evidence.rows("dicke_shift_invert", "gaps", "gap", deepest=True)
    both = other.merge(
        evidence.rows("dicke_scaling", "gaps", "gap"), on=["N", "g", "k_max", "sector"]
    )
    if both.empty:
        raise MissingDataError("the two studies share no point")
    largest = np.hypot(both["re_x"] - both["re_y"], both["im_x"] - both["im_y"]).max()
    sizes = " and ".join(map(str, both["N"].unique()))
    return f"Shift-invert gives the same eigenvalue to {largest:.0e} at N = {sizes}."


def _beyond(evidence: Evidence) -> Finding:
    gaps = _slowest(evidence, "dicke_large", g=_BROKEN)
    values = gaps.set_index("N")["gap"]
    before = _two_point(_slowest(evidence, "dicke_scaling", g=_BROKEN).set_index("N")["gap"])
    quantity = f"re_lambda_0^{gaps['sector'].iloc[-1]}"
    fit = evidence.rows(
        "dicke_large", "scaling", "limit", g=_BROKEN, quantity=quantity, method="finite_size"
    ).iloc[0]
    last = gaps.iloc[-1]
    ours = (
        f"At N = {last['N']} (k_max = {last['k_max']}) the gap is "
        f"{with_error(last['gap'], last['error'])}. The two-point limit moves from {before:.4f} to "
        f"{_two_point(values):.4f}; the best fit gives {with_error(-fit['limit'], fit['error'])}."
    )
    return Finding(abs(_two_point(values)) < abs(before), ours)


def _distance(rows: pd.DataFrame) -> pd.Series:
    """Of each row's magnetization from mean field."""
    mean_field = -1 / ((rows["g"] / _G_C) ** 2).clip(1)
    return (2 * rows["value"] / rows["N"] - mean_field).abs()


def _mean_field(evidence: Evidence) -> Finding:
    rows = evidence.rows("dicke_sweep", "observables", "value", observable="Sz", deepest=True)
    extreme_sizes(rows)
    largest = _distance(rows).groupby(rows["N"]).max()
    ours = f"Largest distance: {by_size(largest, '.3f')}."
    return Finding(bool((largest.diff().dropna() < 0).all()), ours)


def _shrinks(evidence: Evidence) -> Finding:
    rows = _slowest(evidence, "dicke_sweep")
    rows = rows[rows["g"] > 1.001 * _G_C]
    extreme_sizes(rows)
    falls = rows.groupby("g")["gap"].agg(lambda gaps: (gaps.diff().dropna() < 0).all())
    return Finding(falls.all(), f"It does at {falls.sum()} of {len(falls)} couplings above g_c.")


def _weak(evidence: Evidence, generator: str, quantity: str, g: float) -> pd.DataFrame:
    return evidence.rows(
        "dicke_scaling", "comparison", "value", generator=generator, quantity=quantity, g=g
    ).sort_values("N")


def _steady(evidence: Evidence, generator: str, expected: bool) -> Finding:
    rows = _weak(evidence, generator, "Sz", _BROKEN).tail(1)
    row = rows.iloc[0]
    value, heom = (2 * row[column] / row["N"] for column in ("value", "heom"))
    ours = f"It gives {value:.4f} at N = {row['N']}; HEOM {heom:.4f}, mean field {-(1.49**-2):.4f}."
    return Finding((_distance(rows).iloc[0] < 0.05) == expected, ours)


def _fourth_order_gap(evidence: Evidence) -> Finding:
    rows = _weak(evidence, "fourth_order", "re_gap^1", _BROKEN)
    closed, text = _limit(-rows.set_index("N")["value"])
    return Finding(not closed, f"{text}.")


def _fourth_order_further(evidence: Evidence) -> str:
    fourth = {"generator": "fourth_order", "quantity": "re_gap^1", "g": _BROKEN}
    gaps = -evidence.rows("dicke_large", "comparison", "value", **fourth).set_index("N")["value"]
    parts = evidence.rows("dicke_large", "comparison", "value", **fourth | {"quantity": "im_gap^1"})
    return (
        f"At larger sizes it is {by_size(gaps.iloc[-2:], '.4f')}, with the two-point limit "
        f"{_two_point(gaps):.4f}. The imaginary part has the limit "
        f"{_two_point(parts.set_index('N')['value']):.4f}."
    )


def _fourth_order_normal(evidence: Evidence) -> Finding:
    row = _weak(evidence, "fourth_order", "re_gap^1", _NORMAL).iloc[-1]
    part = row["difference"] / abs(row["heom"])
    ours = f"{-row['value']:.4f} against {-row['heom']:.4f} at N = {row['N']}: {part:.0%} apart."
    return Finding(part < 0.2, ours)


_ZERO = "The two-point limit is under a tenth of the value at the smallest N."
_NOT_ZERO = "The two-point limit is at least a tenth of the value at the smallest N."
_OURS = " Ours is the time-local equation, not the one that the paper plots."

CLAIMS = [
    Claim(
        "5",
        "In dicke_u1, ⟨Sz⟩/(N/2) approaches mean field as N grows.",
        "The largest distance over g falls at each step in N.",
        _mean_field,
    ),
    Claim(
        "5",
        "Above g_c the gap over all q > 0 shrinks with N.",
        "It falls at each step in N, at every coupling.",
        _shrinks,
    ),
    Claim(
        "5",
        "That gap closes at 1.49 g_c.",
        _ZERO,
        partial(_vanishes, g=_BROKEN, column="gap", expected=True),
        _by_factorization,
    ),
    Claim(
        "5",
        "It stays open at 0.6 g_c.",
        _NOT_ZERO,
        partial(_vanishes, g=_NORMAL, column="gap", expected=False),
    ),
    Claim(
        "5",
        "The imaginary part of that eigenvalue vanishes at 1.49 g_c.",
        _ZERO,
        partial(_vanishes, g=_BROKEN, column="im", expected=True),
    ),
    Claim(
        "5",
        "The second-order equation misses the transition.",
        "At 1.49 g_c and the largest N, ⟨Sz⟩/(N/2) is 0.05 or more from mean field.",
        partial(_steady, generator="second_order", expected=False),
    ),
    Claim(
        "5",
        "A fourth-order equation has the right steady state.",
        "There, ⟨Sz⟩/(N/2) is within 0.05 of mean field." + _OURS,
        partial(_steady, generator="fourth_order", expected=True),
    ),
    Claim(
        "5",
        "Its gap does not close at 1.49 g_c.",
        _NOT_ZERO + _OURS,
        _fourth_order_gap,
        _fourth_order_further,
    ),
    Claim(
        "5",
        "Its gap agrees with the hierarchy's at 0.6 g_c.",
        "They are within 20% at the largest N." + _OURS,
        _fourth_order_normal,
    ),
    Claim(
        "5+",
        "Past the paper: the gap at 1.49 g_c still closes at larger N and converged depth.",
        "The two-point limit moves closer to 0.",
        _beyond,
    ),
]
