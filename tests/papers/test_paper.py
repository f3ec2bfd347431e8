"""The paper's configuration, shrunken, through the real workflow."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml

from heomdpt.analysis.tables.csvfile import read_csv, write_csv
from heomdpt.papers.claims import write_claims
from heomdpt.papers.debecker2024 import CLAIMS
from heomdpt.study.config.configuration import load_configuration

pytestmark = pytest.mark.long

CONFIG = Path(__file__).parents[2] / "config"
FULL, SMALL = (
    yaml.safe_load((CONFIG / f"{name}.yaml").read_text()) for name in ("paper", "paper_small")
)
FIGURES = {
    "lmg_embedding": ["dimension_ratio", "embedding"],
    "lmg_phases": ["phases"],
    "lmg_field_phases": ["broken_symmetry"],
    "dicke_sweep": ["observables", "gaps", "comparison"],
    "dicke_scaling": ["scaling", "comparison"],
    "dicke_large": ["scaling"],
    "lmg_convergence": ["convergence"],
    "dicke_convergence": ["convergence"],
}


@pytest.fixture(scope="module")
def results(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    done = run("heomdpt", "run", str(CONFIG / "paper_small.yaml"), "-j1", cwd=folder, timeout=900)
    assert done.returncode == 0, done.stderr
    return folder / SMALL["results"]


def claims_after(results, folder, table, change):
    """The claims by their text, once `change` has replaced one table."""
    shutil.copytree(results, folder, ignore=shutil.ignore_patterns("records", "figures", "*.html"))
    write_csv(change(read_csv(folder / table)), folder / table)
    write_claims(folder, list(SMALL["studies"]))
    return read_csv(folder / "claims.csv").set_index("claim")


def test_the_small_copy_differs_only_in_its_grids():
    def analyses(configuration):
        grids = {"g", "g_over_gc", "N", "k_max", "tolerance"}
        return {
            name: {key: value for key, value in study.items() if key not in grids}
            for name, study in configuration["studies"].items()
        }

    assert analyses(SMALL) == analyses(FULL)


def test_the_full_configuration_has_the_papers_sizes_and_depths():
    studies = {study.name: study for study in load_configuration(CONFIG / "paper.yaml").studies}

    def depths(name):
        series = [one for one in studies[name].series if one.request.generator == "heom"]
        return {one.N: one.request.k_max for one in series}

    assert depths("lmg_field_phases") == {40: 9, 50: 9}
    assert depths("dicke_scaling") == {N: 7 + (N > 50) + (N > 90) for N in range(10, 101, 10)}
    assert set(depths("lmg_phases")) == {30, 50}
    assert max(depths("dicke_large")) >= 1000


def test_every_figure_is_drawn(results):
    for study, names in FIGURES.items():
        page = (results / study / "report.html").read_text()
        for name in names:
            assert f'id="figure-{name}"' in page, (study, name)
            assert len(pd.read_csv(results / study / "figures" / f"{name}.csv")) > 1


def test_every_claim_is_decided(results):
    claims = read_csv(results / "claims.csv")
    assert len(claims) == len(CLAIMS)
    assert claims[claims["verdict"] == "undecided"]["ours"].tolist() == []
    assert not claims["second_method"].fillna("").str.startswith("Not checked").any()
    assert not claims["ours"].str.contains(r"\bnan\b").any()
    assert (results / "claims.html").read_text().count("<tr>") == len(CLAIMS) + 1


@pytest.mark.parametrize(("offset", "verdict"), [(0.0, "agrees"), (0.2, "disagrees")])
def test_a_verdict_follows_the_data(results, tmp_path, offset, verdict):
    def line(gaps):
        return gaps.assign(gap=offset + 1 / gaps["N"])

    claims = claims_after(results, tmp_path / "copy", "dicke_scaling/gaps.csv", line)
    claim = claims.loc["That gap closes at 1.49 g_c."]
    assert claim["verdict"] == verdict
    assert f"{offset:.4f}" in claim["ours"].split("limit")[1]


def test_failed_points_leave_a_claim_undecided(results, tmp_path):
    def fail(gaps):
        lost = gaps["N"] > gaps["N"].min()
        return gaps.assign(gap=gaps["gap"].mask(lost), status=gaps["status"].mask(lost, "failed"))

    claims = claims_after(results, tmp_path / "copy", "dicke_scaling/gaps.csv", fail)
    assert claims.loc["That gap closes at 1.49 g_c."]["verdict"] == "undecided"


def test_tables_of_studies_outside_the_run_are_no_evidence(results, tmp_path):
    shutil.copytree(results / "dicke_scaling", tmp_path / "dicke_scaling")
    write_claims(tmp_path, ["other"])
    claims = read_csv(tmp_path / "claims.csv")
    assert set(claims[claims["figure"].astype(str) != "1"]["verdict"]) == {"undecided"}
