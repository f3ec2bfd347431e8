"""Figures 6 and 7: how the steady state and the spectrum converge with depth."""

from functools import partial

import numpy as np
import pandas as pd

from heomdpt.papers.evidence import Claim, Evidence, Finding, MissingDataError, extreme_sizes

_NAMES = {"Sz": "C_k(Sz)", "lambda_1^0": "S_k(λ₁⁽⁰⁾)", "lambda_0^1": "S_k(λ₀⁽¹⁾)"}
# The paper's text and its caption name different eigenvalues of lmg, so both are tested.
_QUANTITIES = {"lmg": ["Sz", "lambda_1^0", "lambda_0^1"], "dicke": ["Sz", "lambda_0^1"]}
_ROUNDING = 1e-11


def _changes(evidence: Evidence, model: str, quantity: str) -> pd.DataFrame:
    rows = evidence.rows(f"{model}_convergence", "convergence", "difference", quantity=quantity)
    return rows.assign(difference=np.maximum(rows["difference"], _ROUNDING))


def _ratios(above: pd.DataFrame, below: pd.DataFrame, on: list[str]) -> pd.Series:
    both = above.merge(below, on=on)
    if both.empty:
        raise MissingDataError("the points to compare are missing")
    return both["difference_x"] / both["difference_y"]


def _compare(evidence: Evidence, model: str, along: str, rises: bool) -> Finding:
    """The change at the largest value of a column over that at its smallest."""
    medians = {}
    for quantity in _QUANTITIES[model]:
        rows = _changes(evidence, model, quantity)
        extreme_sizes(rows)
        low, high = rows[along].min(), rows[along].max()
        others = [column for column in ("N", "g", "k_max") if column != along]
        ratios = _ratios(rows[rows[along] == high], rows[rows[along] == low], others)
        medians[_NAMES[quantity]] = ratios.median()
    factors = ", ".join(f"{name} by {median:.3g}" for name, median in medians.items())
    ours = f"From {along} = {low:.3g} to {high:.3g}, the median change multiplies {factors}."
    return Finding(all((median > 1) == rises for median in medians.values()), ours)


def _harder(evidence: Evidence, model: str) -> Finding:
    observable = _changes(evidence, model, "Sz")
    ratios = {
        _NAMES[quantity]: _ratios(
            _changes(evidence, model, quantity), observable, ["N", "g", "k_max"]
        )
        for quantity in _QUANTITIES[model][1:]
    }
    ours = "; ".join(
        f"{name} / C_k(Sz) has the median {ratio.median():.2g} and is above 1 at "
        f"{(ratio > 1).sum()} of {len(ratio)} points"
        for name, ratio in ratios.items()
    )
    return Finding(any(ratio.median() > 1 for ratio in ratios.values()), f"{ours}.")


def _harder_by_error(evidence: Evidence, model: str) -> str:
    """The same comparison with distances from the deepest k_max in place of single steps."""

    def errors(rows: pd.DataFrame, values: pd.Series) -> pd.DataFrame:
        rows = rows.assign(value=values)
        both = rows[~rows["deepest"]].merge(
            rows[rows["deepest"]], on=["N", "g"], suffixes=("", "_")
        )
        distance = np.maximum((both["value"] - both["value_"]).abs(), _ROUNDING)
        return both.assign(difference=distance, size=both["value_"].abs())

    study, on = f"{model}_convergence", ["N", "g", "k_max"]
    spin = evidence.rows(study, "observables", "value", observable="Sz")
    spin = errors(spin, spin["value"])
    parts = []
    for quantity in _QUANTITIES[model][1:]:
        gaps = evidence.rows(study, "gaps", "gap", sector=quantity[-1])
        gaps = errors(gaps, gaps["re"] + 1j * gaps["im"])
        absolute = _ratios(gaps, spin, on).median()
        relative = _ratios(
            gaps.assign(difference=gaps["difference"] / gaps["size"]),
            spin.assign(difference=spin["difference"] / (spin["N"] / 2)),
            on,
        ).median()
        parts.append(
            f"{absolute:.2g} for {_NAMES[quantity][4:-1]} ({relative:.3g} in relative terms)"
        )
    return (
        f"With distances from the deepest k_max, the median ratio is {' and '.join(parts)}. "
        "Relative means divided by |λ| and by N/2."
    )


def _shared(figure: str, model: str, name: str) -> list[Claim]:
    return [
        Claim(
            figure,
            f"In {name}, C_k and S_k fall with k on the whole.",
            "From the first k to the last, the median ratio is under 1.",
            partial(_compare, model=model, along="k_max", rises=False),
        ),
        Claim(
            figure,
            "They grow with N.",
            "From the smaller N to the larger, the median ratio is above 1.",
            partial(_compare, model=model, along="N", rises=True),
        ),
        Claim(
            figure,
            "The eigenvalue is harder to converge than ⟨Sz⟩.",
            "The median of S_k / C_k is above 1, for an eigenvalue that the paper names.",
            partial(_harder, model=model),
            partial(_harder_by_error, model=model),
        ),
    ]


CLAIMS = [
    *_shared("6", "lmg", "lmg"),
    *_shared("7", "dicke", "dicke_u1"),
    Claim(
        "7",
        "They grow with g.",
        "From the smallest g to the largest, the median ratio is above 1.",
        partial(_compare, model="dicke", along="g", rises=True),
    ),
]
