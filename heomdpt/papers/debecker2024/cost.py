"""Figures 1 and 8: the hierarchy against the Markovian embedding."""

import pandas as pd

from heomdpt.analysis.tables.comparison import dimension_table, embedding_size, hierarchy_size
from heomdpt.model.embedding import embed
from heomdpt.model.load.family import load_family
from heomdpt.papers.evidence import Claim, Evidence, Finding, by_size, extreme_sizes

_STUDY = "lmg_embedding"


def _smaller(_: Evidence) -> Finding:
    table = dimension_table()
    ours = (
        f"The ratio runs from {table['ratio'].max():.3g} down to {table['ratio'].min():.1e} for "
        f"k_max ≤ {table['k_max'].max()} and M ≤ {table['M'].max()}."
    )
    return Finding(table["ratio"].max() < 1, ours)


def _printed_dimension(_: Evidence) -> Finding:
    printed = 3 + 1
    ours = (
        f"For M = 1 and k_max = 3 it is {embedding_size(3, 1)} d², not {printed} d²: the exponent "
        f"is 2M. As printed, the ratio of Fig. 1 would be {hierarchy_size(3, 1) / printed:g}."
    )
    return Finding(embedding_size(3, 1) == printed, ours)


def _built_dimension(_: Evidence) -> str:
    model = load_family("lmg").build(4, 0.3)
    factor = embed(model, 3).dimension ** 2 / model.dimension**2
    return f"The embedding of lmg, built with 3 quanta, has {factor:g} d² unknowns."


def _rows(evidence: Evidence) -> pd.DataFrame:
    return evidence.rows(_STUDY, "embedding", "ratio", observable="Sz")


def _under(evidence: Evidence) -> Finding:
    rows = _rows(evidence)
    ours = (
        f"Under 0.4 at {(rows['ratio'] < 0.4).sum()} of {len(rows)} points. Largest: "
        f"{by_size(rows.groupby('N')['ratio'].max())}."
    )
    return Finding(rows["ratio"].max() < 0.4, ours)


def _under_by_error(evidence: Evidence) -> str:
    rows = evidence.rows(_STUDY, "embedding", "settled_ratio", observable="Sz")
    largest = by_size(rows.groupby("N")["settled_ratio"].max())
    return f"Truncating by the distance from the converged ⟨Sz⟩ instead, the largest is {largest}."


def _falls(evidence: Evidence) -> Finding:
    rows = _rows(evidence)
    extreme_sizes(rows)
    mean = rows.pivot_table("ratio", "g", "N").dropna().mean()
    return Finding(bool((mean.diff().dropna() < 0).all()), f"Mean over g: {by_size(mean)}.")


def _falls_by_error(evidence: Evidence) -> str:
    rows = evidence.rows(_STUDY, "embedding", "settled_ratio", observable="Sz")
    mean = by_size(rows.pivot_table("settled_ratio", "g", "N").dropna().mean())
    return f"Truncating by the distance from the converged ⟨Sz⟩ instead, the mean is {mean}."


def _same(evidence: Evidence) -> Finding:
    rows = _rows(evidence)
    largest, tolerance = rows["difference"].max(), rows["tolerance"].iloc[0]
    ours = (
        f"Largest difference {largest:.1e}, median {rows['difference'].median():.1e}, at a "
        f"tolerance of {tolerance:g}."
    )
    return Finding(largest < 10 * tolerance, ours)


CLAIMS = [
    Claim(
        "1",
        "The HEOM generator is smaller than the embedding's with N_c = k_max.",
        "Every ratio is under 1.",
        _smaller,
    ),
    Claim(
        "1",
        "As printed, the embedding's generator has dimension d² (k_max + 1)^M.",
        "The formula counts the elements of the enlarged density matrix.",
        _printed_dimension,
        _built_dimension,
    ),
    Claim(
        "8",
        "For lmg at a tolerance of 1e-4, the ratio of dimensions is under 0.4 at every g and N.",
        "The largest ratio is under 0.4. The sizes are ours: the paper's text names none.",
        _under,
        _under_by_error,
    ),
    Claim(
        "8",
        "That ratio falls with N.",
        "Its mean over g falls at each step in N.",
        _falls,
        _falls_by_error,
    ),
    Claim(
        "8",
        "The two generators give the same ⟨Sz⟩ at that tolerance.",
        "No difference reaches ten times the tolerance.",
        _same,
    ),
]
