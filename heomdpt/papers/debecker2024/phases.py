"""Figures 3 and 4: the phases in the slow modes of the two LMG models."""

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

_LOWER, _UPPER = -0.75, 1.0
"""The critical couplings of lmg_field."""


def _coexisting(evidence: Evidence) -> pd.DataFrame:
    return evidence.rows("lmg_phases", "phases", "fidelity_mean", sector="0").sort_values("g")


def _crossing(rows: pd.DataFrame, below: str, above: str) -> float:
    """The first g at which one fidelity overtakes another, by linear interpolation."""
    g, lead = (
        rows["g"].to_numpy(),
        (rows[f"fidelity_{above}"] - rows[f"fidelity_{below}"]).to_numpy(),
    )
    steps = np.flatnonzero((lead[:-1] < 0) & (lead[1:] >= 0))
    if not len(steps):
        raise MissingDataError(f"the fidelities do not cross on the grid at N = {rows['N'].max()}")
    return float(np.interp(0, lead[steps[0] : steps[0] + 2], g[steps[0] : steps[0] + 2]))


def _magnetizations(evidence: Evidence) -> Finding:
    rows = extreme_sizes(_coexisting(evidence))[1]
    N, middle = rows["N"].max(), _crossing(rows, "minus", "plus")
    minus = rows[rows["g"] < middle]["minus"] / (N / 2)
    plus = rows[rows["g"] >= middle]["plus"] / (N / 2)
    ours = (
        f"At N = {N}, ρ₋ has {minus.min():.2f} to {minus.max():.2f} below g = {middle:.3f}, and ρ₊ "
        f"has {plus.min():.3f} to {plus.max():.3f} above."
    )
    return Finding((minus + 1).abs().max() < 0.25 and plus.abs().max() < 0.25, ours)


def _narrows(evidence: Evidence) -> Finding:
    ends = {
        rows["N"].max(): (_crossing(rows, "minus", "mean"), _crossing(rows, "mean", "plus"))
        for rows in extreme_sizes(_coexisting(evidence))
    }
    small, large = (high - low for low, high in ends.values())
    ours = "; ".join(
        f"g from {low:.4f} to {high:.4f}, width {high - low:.4f} (N = {N})"
        for N, (low, high) in ends.items()
    )
    return Finding(0 < large < small, f"Best for {ours}.")


def _higher(evidence: Evidence) -> Finding:
    rows = pd.concat(extreme_sizes(_coexisting(evidence)))
    best = rows.groupby("N")[["fidelity_minus", "fidelity_mean", "fidelity_plus"]].max()
    ours = "; ".join(
        f"{name}: {by_size(best[column], '.4f')}"
        for name, column in zip(("ρ₋", "mean", "ρ₊"), best, strict=True)
    )
    return Finding(bool((best.iloc[1] > best.iloc[0]).all()), f"Highest on the grid. {ours}.")


def _lowered(evidence: Evidence) -> Finding:
    middle = pd.Series(
        {
            rows["N"].max(): _crossing(rows, "minus", "plus")
            for rows in extreme_sizes(_coexisting(evidence))
        }
    )
    return Finding(middle.max() < 0.5, f"The fidelities are equal at g = {by_size(middle, '.4f')}.")


def _infidelities(evidence: Evidence) -> tuple[pd.DataFrame, pd.DataFrame]:
    """1 - F by g and N, in the broken phases at negative and at positive g."""
    rows = evidence.rows("lmg_field_phases", "phases", "fidelity_mean", sector="1")
    table = 1 - pd.concat(extreme_sizes(rows)).pivot_table("fidelity_mean", "g", "N")
    first, third = table[table.index < _LOWER], table[table.index > _UPPER]
    if first.iloc[:, -1].isna().all() or third.iloc[:, -1].isna().all():
        raise MissingDataError("λ₀⁽¹⁾ is real nowhere on the grid in one of the broken phases")
    return first, third


def _faithful(evidence: Evidence) -> Finding:
    first, third = (phase.max().dropna() for phase in _infidelities(evidence))
    ours = f"Largest 1 − F in phase I: {by_size(first, '.1e')}; in III: {by_size(third, '.1e')}."
    return Finding(max(first.max(), third.max()) < 0.05, ours)


def _slower(evidence: Evidence) -> Finding:
    first, third = (phase.iloc[:, -1].dropna() for phase in _infidelities(evidence))
    first = first.sort_index(ascending=False)
    mirrored = np.interp(
        third.index - _UPPER, _LOWER - first.index, np.log(first), left=np.nan, right=np.nan
    )
    ratios = (third / np.exp(mirrored)).dropna()
    if ratios.empty:
        raise MissingDataError("the two phases have no points equally far from their transitions")
    ours = (
        f"At N = {third.name}, 1 − F in III is {ratios.min():.2g} to {ratios.max():.2g} times that "
        f"in I. λ₀⁽¹⁾ is first real at {_LOWER - first.index[0]:.2g} from the transition in I, and "
        f"at {third.index[0] - _UPPER:.2g} in III."
    )
    return Finding(ratios.median() > 1, ours)


def _empty_mode(evidence: Evidence) -> Finding:
    rows = evidence.rows(
        "lmg_field_phases", "observables", "value", observable="occupation_0", deepest=True
    )
    third = pd.concat(extreme_sizes(rows[rows["g"] > _UPPER])).groupby("N")["value"].max()
    share = third / third.index
    ours = f"Largest ⟨a†a⟩ there: {by_size(third)}; over N: {by_size(share, '.2g')}."
    return Finding(share.iloc[1] < share.iloc[0], ours)


CLAIMS = [
    Claim(
        "3",
        "In lmg, ρ₋ has ⟨Sz⟩/(N/2) near −1 below the transition, and ρ₊ near 0 above it.",
        "At the larger N, each is within 0.25 of its value.",
        _magnetizations,
    ),
    Claim(
        "3",
        "The mean of the two phases fits the steady state best in a region that narrows with N.",
        "The width between the crossings of its fidelity with those of ρ₋ and ρ₊ falls.",
        _narrows,
    ),
    Claim("3", "The fidelities rise with N.", "The highest value of each of them rises.", _higher),
    Claim(
        "3",
        "Memory moves the transition of lmg below g = 1/2.",
        "ρ₋ and ρ₊ have equal fidelities at a g under 1/2.",
        _lowered,
    ),
    Claim(
        "4",
        "In both broken phases of lmg_field, the mean of ρ± is close to the steady state.",
        "F > 0.95 wherever λ₀⁽¹⁾ is real.",
        _faithful,
    ),
    Claim(
        "4",
        "It gets there more slowly in phase III (g > 1) than in phase I (g < −3/4).",
        "At the larger N and equally far from the transitions, 1 − F is mostly higher in III.",
        _slower,
    ),
    Claim(
        "4",
        "The bath mode is empty in phase III.",
        "Read as a statement about large N: the largest ⟨a†a⟩/N falls with N.",
        _empty_mode,
    ),
]
